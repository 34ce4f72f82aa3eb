"""Tables as people save them give the same numbers as the clean file."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from samples import assert_close, drift, fingerprint, save_hdf5, save_table, spiral

T, X, Y = spiral(60, radius=3000, step=0.125)
ROWS = [
    (t, round(x, 3), round(y, 3))
    for t, x, y in zip(T.tolist(), X.tolist(), Y.tolist(), strict=True)
]
START = datetime(2024, 2, 29, 23, 59, 57)


def table(header="t,x,y", row="{t},{x},{y}", rows=ROWS, end="\n"):
    lines = (
        row.format(i=i, t=t, x=x, y=y, at=START + timedelta(seconds=t))
        for i, (t, x, y) in enumerate(rows)
    )
    return end.join([header, *lines, ""])


CLEAN = table()
LINES = CLEAN.splitlines()
SAVED = {
    "bom": ("\ufeff" + CLEAN).encode(),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": table("t (s),x [µm],y (°C)", end="\r\n").encode("cp1252"),
    "old mac": table(end="\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "thousands": table(row='{t},"{x:,.3f}","{y:,.3f}"'),
    "thousands points": table("t;x;y", "{t};{x:,.3f};{y:,.3f}").translate({44: 46, 46: 44}),
    "aligned": table("  t (s)    x (m)    y (m)", "{t:8}  {x:14.7e}  {y:14.7e}").replace("e", "D"),
    "numpy header": table("# made today, by me\n# t x y", "{t} {x} {y}"),
    "no header": table("", "{t}\t{x}\t{y}"),
    "titles": 'Run 12,,\nRate,8\n"a, b",,\n\n2024\n' + table("t,x,y\ns,m,m"),
    "group row": "clock,sensor,sensor\n" + CLEAN,
    "two-line heading": table('"t\n(s)","x\n(m)","y\n(m)"'),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "trailing separators": table("t,x,y,", "{t}, {x}, {y},") + ",,,\n\n,,,\n",
    "interrupted": "\n".join([*LINES[:9], "", "# pause", LINES[0], *LINES[9:], "Total,1,2", "End"]),
    "pandas index": table(",t,x,y", "{i},{t},{x},{y}"),
    "indices of indices": table(",Unnamed: 0,Unnamed: 0.1,t,x,y", "{i},{i},{i}0,{t},{x},{y}"),
    "rownames": table("rownames,X,t,x,y", "{i}7,{i},{t},{x},{y}"),
    "write.table": table('"t" "x" "y"', '"{i}" {t} {x} {y}'),
    "write.table with names": table('"x"\t"y"\t"time"', '"row {i}"\t{x}\t{y}\t{t}'),
    "write.table unquoted": table("t x y", "{i} {t} {x} {y}"),
    "a column more than names": table("t,x,y", "{t},{x},{y},0"),
    "durations": table("Time,x,y", "{t} sec,{x},{y}"),
    "line breaks in a note": table("t,x,y,note", '{t},{x},{y},"a ""b"",\n\n1,2,3,\n\n\nc"'),
    "line breaks between spaces": table('"t" "x" "y" "note"', '{t} {x} {y} "a\nb"'),
    "ditto marks": table("t,x,y,note", '{t},{x},{y},"'),
    "a stray quotation mark": '"Run 5\n' + table(),
    "durations between tabs": table("Time\tx\ty", "{t} sec\t{x}\t{y}"),
    "durations with commas": table("Time;x;y", "{t} sec;{x};{y}").replace(".", ","),
    "readr's row numbers": table("...1,t,x,y", "{i},{t},{x},{y}"),
    "more settings than rows": "".join(f"p{i},{i},2\n" for i in range(80)) + table(),
    "inches in a note": table("t,x,y,note", '{t},{x},{y},5" pipe'),
    "minutes past the hour": table(row="{at:%M:%S.%f},{x},{y}"),
    "time last and a label": table("x,site,y,Time", "{x},north {i},{y},{t}"),
    "first that increases": table("a,s,b", "{x},{t},{y}"),
    "newest first": table(rows=ROWS[::-1]),
    "shuffled": table(rows=[ROWS[i * 37 % 60] for i in range(60)]),
    "a row twice": table(rows=ROWS[:20] + ROWS[19:]),
    "iso stamps": table("when,x,y", "{at:%Y-%m-%dT%H:%M:%S.%f}Z,{x},{y}"),
    "clock past midnight": table(row="{at:%I:%M:%S.%f %p},{x},{y}"),
    "date and clock": table("date time x y", "{at:%m/%d/%Y %H:%M:%S.%f} {x} {y}"),
    "stamps too coarse": table(row="{at:%d.%m.%Y %H:%M:%S},{x},{y}"),
}


@pytest.fixture
def clean(wsindy, tmp_path):
    (tmp_path / "clean.csv").write_text(CLEAN)
    return fingerprint(wsindy, "clean.csv")


@pytest.mark.parametrize("name", SAVED)
def test_as_saved(wsindy, tmp_path, clean, name):
    text = SAVED[name]
    (tmp_path / "a.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    assert_close(fingerprint(wsindy, "a.csv"), clean)
    if name not in ("no header", "first that increases"):
        assert wsindy.json("inspect", "a.csv")["fields"] == ["x", "y"]


def test_workbook(wsindy, tmp_path, clean):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the run", 12])
    sheet = book.create_sheet("Run 1")
    for row in [["Pendulum"], [], [None, "When", "x (m)", "y (m)"]]:
        sheet.append(row)
    for t, x, y in ROWS:
        sheet.append([None, START + timedelta(seconds=t), x, str(y)])
    book.save(tmp_path / "a.xlsx")
    assert_close(fingerprint(wsindy, "a.xlsx"), clean)

    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    assert "--sheet 'Run 1'" in wsindy.refuses("fit", "a.xlsx")
    assert "--sheet 'Run 1'" in wsindy.json("inspect", "a.xlsx")["needs"]
    assert_close(fingerprint(wsindy, "a.xlsx", "--sheet", "run 1"), clean)


@pytest.mark.parametrize("marker", ["", "n/a", "#DIV/0!", "-"])
def test_missing_values(wsindy, tmp_path, marker):
    for name, text in (("a.csv", marker), ("b.csv", "NaN")):
        (tmp_path / name).write_text(table(rows=[*ROWS[:30], (T[30], text, Y[30]), *ROWS[31:]]))
    assert_close(fingerprint(wsindy, "a.csv"), fingerprint(wsindy, "b.csv"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace(LINES[1], "0,ca. 3,4"), 'column x: line 2 has "ca. 3"'),
        (CLEAN.replace(LINES[7], "soon,3,4"), 'column t: line 8 has "soon"'),
        (CLEAN.replace(LINES[7], LINES[7] + ",5"), "line 8 has 4 cells"),
        (CLEAN.replace(LINES[7], "0.75,3"), "line 8 has 2 cells"),
        (CLEAN.replace(LINES[7], "0.625,3,4"), "line 7 and line 8 both have the time 0.625"),
        (table(row="{t},{x} mV,{y}"), "which is not a number"),
        (CLEAN.replace(LINES[7], '0.75,3,"4'), "column y: line 8 has"),
        (table("t,x,x"), 'two columns are named "x"'),
        (table("x,y", "{x},{y}"), "--spacing DT"),
        ("t,x,y\n", "no rows of numbers"),
        ("", "empty"),
    ],
    ids=range(11),
)
def test_faults_are_named(wsindy, tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    message = wsindy.refuses("fit", "a.csv")
    assert "a.csv" in message and cause in message


def test_doubts_are_warned_of(wsindy, tmp_path):
    serial = [(45000 + t, x / 100, -9999 if t == 1 else y / 100) for t, x, y in ROWS]
    (tmp_path / "a.csv").write_text(table("Date,x,y", rows=serial))
    warnings = wsindy("inspect", "a.csv").stderr
    assert "time is in days" in warnings and "-9999 in column y" in warnings


def test_a_time_that_repeats_as_an_input_steps(wsindy, tmp_path):
    force = np.where(T < 3, 50, 20)
    save_table(tmp_path / "a.csv", t=T, x=X, f=force)
    rows = [0, *range(25), *range(24, 60)]
    stepped = force[rows]
    stepped[[0, 25]] = 0, 50
    save_table(tmp_path / "b.csv", t=T[rows], x=X[rows], f=stepped)
    assert_close(*(fingerprint(wsindy, name, "--inputs", "f") for name in ("a.csv", "b.csv")))
    assert "only f changes" in wsindy("inspect", "b.csv").stderr


def test_a_point_with_no_place_is_named(wsindy, tmp_path):
    u, x, t = drift()
    places = np.tile(x, len(t))
    places[455] = np.nan
    save_table(tmp_path / "a.csv", x=places, t=t.repeat(len(x)), u=u.T.ravel())
    assert "line 457 lacks" in wsindy.refuses("fit", "a.csv")


def test_moving_sensors_are_not_taken_for_a_coarse_clock(wsindy, tmp_path):
    u, x, t = drift()
    places = x + np.random.default_rng(0).uniform(0, 0.05, u.T.shape)
    save_table(tmp_path / "a.csv", t=t.repeat(len(x)), x=places.ravel(), u=u.T.ravel())
    assert wsindy.json("inspect", "a.csv")["trajectories"][0]["points"]["count"] == u.size


def test_grids(wsindy, tmp_path):
    u, x, t = drift()
    expected = fingerprint(wsindy, save_hdf5(tmp_path / "plain.h5", u=u, x=x, t=t))
    order = np.random.default_rng(0).permutation(u.size)
    xs, ts, us = (a.ravel() for a in (*np.meshgrid(x, t, indexing="ij"), u))
    save_table(tmp_path / "long.csv", x=xs, t=ts, u=us)
    save_table(tmp_path / "shuffled.csv", y=us[order], time=ts[order], x=xs[order])
    pd.DataFrame(u.T, pd.Index(t, name="t"), x).to_csv(tmp_path / "wide.csv")
    for name in ("long.csv", "shuffled.csv", "wide.csv"):
        assert_close(fingerprint(wsindy, name), expected)

    save_table(tmp_path / "names.csv", a=xs, b=ts, u=us)
    np.savetxt(tmp_path / "bare.txt", np.c_[ts, xs, us])
    pd.DataFrame(u, x, t).to_csv(tmp_path / "edges.csv")
    for name, axes in (("names.csv", "a,b"), ("bare.txt", "x=2,t=1"), ("edges.csv", "x,t")):
        assert "--" in wsindy.refuses("fit", name)
        assert_close(fingerprint(wsindy, name, "--axes", axes), expected)


def test_trajectories_by_column_and_by_file(wsindy, tmp_path):
    (t, x, y), (s, p, q) = spiral(), spiral(150, radius=1)
    save_table(tmp_path / "a.csv", t=t, x=x, y=y)
    save_table(tmp_path / "b.csv", y=q, time=s, x=p)
    runs = [pd.DataFrame({"trial": "A", "t": t, "x": x, "y": y})]
    runs.append(pd.DataFrame({"trial": "B", "t": s, "x": p, "y": q}))
    pd.concat(runs).sort_values("t", kind="stable").to_csv(tmp_path / "both.csv")
    assert_close(fingerprint(wsindy, "both.csv"), fingerprint(wsindy, "a.csv", "b.csv"))
