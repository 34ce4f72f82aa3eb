"""The files of instruments and loggers give the samples that were measured."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
import xlwt
from samples import assert_close, fingerprint, save_table, spiral

T, X, Y = (values.tolist() for values in spiral(120, step=0.025))
ROWS = list(zip(T, X, Y, strict=True))
START = datetime(2024, 5, 1, 23, 59, 59)


def lines(row, rows=ROWS):
    def text(i, t, x, y):
        at = f"{START + timedelta(seconds=t):%H:%M:%S.%f}"[:-3]
        return row.format(i=i, t=t, x=x, y=y, at=at, millis=round(1000 * t))

    return "".join(text(i, *sample) + "\r\n" for i, sample in enumerate(rows))


@pytest.fixture
def same(wsindy, tmp_path):
    """Checks that a text reads as plain files of its runs do, and gives the reading."""

    def check(text, *options, runs=(ROWS,)):
        if text is not None:
            (tmp_path / "a").write_text(text, newline="")
        columns = [dict(zip("txy", np.transpose(rows), strict=False)) for rows in runs]
        plain = [save_table(tmp_path / f"{i}.csv", **run) for i, run in enumerate(columns)]
        assert_close(fingerprint(wsindy, "a", *options), fingerprint(wsindy, *plain))
        return wsindy.json("inspect", "a", *options)

    return check


def lvm(columns, segments, restart=False, pause=0, axis="Time", steps=(0.025, 0.025)):
    gap = "\t\t" if columns == "Multi" else "\t"
    text = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
    text += f"X_Columns\t{columns}\nDate\t2024/05/01\nTime\t23:59:58.5\n***End_of_Header***\t\n"
    for number, rows in enumerate(segments):
        first = rows[0][0]
        at = f"{START + timedelta(seconds=first + number * pause):%H:%M:%S.%f}"
        rows = [(t - first * restart, x, y) for t, x, y in rows]
        tags = {"Samples": len(rows), "Time": at, "Y_Unit_Label": "Volts", "X_Dimension": axis}
        text += "\t\n***Start_Special***\nPacket_Notes\n12\t13\n***End_Special***\nChannels\t2\n"
        text += "".join(f"{tag}\t{v}{gap}{v}\t\n" for tag, v in (tags | {"X0": rows[0][0]}).items())
        text += f"Delta_X\t{steps[0]}{gap}{steps[1]}\t\n***End_of_Header***\t\t\n"
        names, row = {
            "No": ("X_Value\tA\tB", "\t{x}\t{y}"),
            "One": ("X_Value\tA\tB", "{t}\t{x}\t{y}"),
            "Multi": ("X_Value\tA\tX_Value\tB", "{t}\t{x}\t{t}\t{y}"),
        }[columns]
        text += f"{names}\tComment\n" + lines(row + "\tfirst", rows[:1]) + lines(row, rows[1:])
    return text


@pytest.mark.parametrize("columns", ["No", "One", "Multi"])
def test_labview(same, columns):
    whole = lvm(columns, [ROWS])
    reading = same(whole)
    assert reading["fields"] == ["A", "B"] and reading["sources"]["B"]["units"] == "Volts"
    assert reading["files"][0]["variables"][-1]["shape"] is None
    same(whole.replace(".", ","))
    if columns != "No":
        same(whole.split("Comment\n")[1].replace("\tfirst", ""))
    same(whole.replace("\t", ",").replace("Tab", "Comma"))
    thirds = [ROWS[:40], ROWS[40:80], ROWS[80:]]
    same(lvm(columns, thirds))
    same(lvm(columns, thirds, restart=True))
    same(lvm(columns, thirds, restart=True, pause=60), runs=thirds)
    same(lvm(columns, [[row] for row in ROWS], restart=True, steps=(1, 1)))


def test_labview_without_a_step(wsindy, same):
    text = lvm("No", [[(0, x, y) for _, x, y in ROWS]], steps=(1, 1))
    counted = [(i, x, y) for i, (_, x, y) in enumerate(ROWS)]
    same(text, "--spacing", 1, runs=[counted])
    assert "Delta_X is 1" in wsindy.refuses("fit", "a")
    same(text, "--spacing", 0.025)
    timed = lvm("No", [[(0, t, x) for t, x, _ in ROWS]], steps=(1, 1)).replace("\tA\t", "\tTime\t")
    assert same(timed, runs=[[row[:2] for row in ROWS]])["axes"] == ["Time"]


def test_labview_with_an_empty_channel_and_free_text(same):
    text = lvm("One", [[(t, x, "") for t, x, _ in ROWS]], steps=(0.025, 1))
    text = text.replace("Samples\t120\t120", 'Notes\t"Bench\n12 volts\nSamples\t120\t0')
    assert same(text, runs=[[row[:2] for row in ROWS]])["fields"] == ["A"]


def test_labview_refuses_what_is_no_record_in_time(wsindy, tmp_path):
    for text, cause in [
        (lvm("No", [ROWS], axis="Frequency"), "over Frequency"),
        (lvm("No", [ROWS], steps=(1, 2)), "differ in Delta_X"),
        (lvm("No", [ROWS]).replace("X0\t0.0", "X0\t1.5"), "differ in X0"),
    ]:
        (tmp_path / "a.lvm").write_text(text)
        assert cause in wsindy.refuses("fit", "a.lvm")


def test_tektronix(wsindy, same, tmp_path):
    header = "Model,MSO54\n\nHorizontal Units,s,\nSample Interval,0.025,\nVertical Units,V,A\n"
    header += "Vertical Scale,1,2\nVertical Position,0,0\n,,\nLabel,,\nTIME,CH1,CH2\n"
    # With so few digits, times are uneven and then repeat.
    assert same(header + lines("{t:.1e},{x},{y}"))["sources"]["CH2"]["units"] == "A"
    same(header.replace("TIME,", "") + lines("{x},{y}"))
    gap = ROWS[:50] + ROWS[51:]
    assert "times differ" in same(header + lines("{t},{x},{y}", gap), runs=[gap])["warnings"][0]

    def settings(source):
        named = ['"Record Length",120,"Points"', "Sample Interval,2.5e-2,", f"Source,{source},"]
        return named + [",,"] * (len(ROWS) - len(named))

    beside = zip(settings("CH2"), settings("MATH"), ROWS, strict=True)
    text = "".join(f"{a},{t:.2f}, {x},,{b},{t:.2f}, {y},\n" for a, b, (t, x, y) in beside)
    assert same(text)["fields"] == ["CH2", "MATH"]


@pytest.mark.parametrize(
    "text",
    [
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.5e+00,2.5e-02\n" + lines("{i},{x},{y},"),
        "CH1(V),CH2(V),t0 = -1.5s, tInc = 2.5e-02,\n" + lines("{x},{y},,"),
        "Time(s),CH1(V),CH2(V),t0 =0, tInc = 2.5e-02\n" + lines("{t:.2f},{x},{y}"),
        "X,CH1,CH2,\nSecond,Volt,Volt,\n" + lines("{t},{x},{y},"),
        "X,CH1,CH2,\n" + lines("{t},{x},{y},"),
        "Bench 2\nX;CH1;CH2;Start;Increment\nSequence;Volt;Volt;-1,5;0,025\n"
        + lines("{i};{x};{y};;").replace(".", ","),
    ],
    ids=["numbered", "bare", "rounded times", "times", "no units", "saved again"],
)
def test_rigol(same, text):
    assert same(text)["fields"] == ["CH1", "CH2"]


@pytest.mark.parametrize(
    ("text", "options", "fields"),
    [
        (lines("{at} -> {x},{y}"), [], ["u1", "u2"]),
        (
            "23:59:58.000 -> Ready!\n23:59:58.100 -> a\tb\n" + lines("{at} -> {x}\t{y}"),
            [],
            ["a", "b"],
        ),
        (lines("{at} -> a:{x} b:{y}"), [], ["a", "b"]),
        (lines("10:00:00.000 -> time={t}, a={x}, b={y}"), [], ["a", "b"]),
        ("Gain: 2\n.5,b:7\n" + lines("a:{x},b:{y}"), ["--spacing", 0.025], ["a", "b"]),
        (lines("Temp in: {x} C\tFlow: {y} l/s"), ["--spacing", 0.025], ["Temp in", "Flow"]),
        (lines("a = {x}\nb = {y}"), ["--spacing", 0.025], ["a", "b"]),
        (lines(">a:{x}\n>b:{y}"), ["--spacing", 0.025], ["a", "b"]),
        (lines("[{at}] Pin 1: {x} V Pin 2: {y} V"), [], ["Pin 1", "Pin 2"]),
        (
            lines("{at} > Acc X: 1, Y: {x}\n{at} > Rot X: 2, Y: {y}"),
            ["--fields", "Y,Y_2"],
            ["Y", "Y_2"],
        ),
        (lines("10:00:00.000 -> {t},{x},{y}"), [], ["u1", "u2"]),
        (lines("{at} -> {i},{x},{y}"), [], ["u1", "u2"]),
    ],
    ids=range(12),
)
def test_arduino(same, text, options, fields):
    assert same(text, *options)["fields"] == fields


def test_arduino_prefers_the_board_clock_to_the_stamps(same):
    reading = same(lines("{at} -> {millis},{x},{y}"), runs=[[(1000 * t, x, y) for t, x, y in ROWS]])
    assert "millis()" in reading["warnings"][0]


def test_arduino_takes_no_rising_reading_for_a_clock(same):
    rows = [(t, round(5000 * (1 - np.exp(-t))), y) for t, _, y in ROWS]
    same(lines("{at} -> {x},{y}", rows), runs=[rows])


def test_arduino_lines_that_arrive_in_bursts(wsindy, tmp_path):
    bursts = np.cumsum(np.random.default_rng(0).choice([0.033, 0.047, 0.068], len(ROWS)))
    rows = [(bursts[np.searchsorted(bursts, t)], x, y) for t, x, y in ROWS]
    (tmp_path / "a").write_text(lines("{at} -> {x},{y}", rows))
    reading = wsindy.json("inspect", "a")
    assert reading["trajectories"][0]["mean_step"] == [pytest.approx(0.025, rel=0.005)]
    assert "even steps" in reading["warnings"][0]


def beside(header, short, long=ROWS):
    padded = short + [("", "", "")] * (len(long) - len(short))
    rows = (",".join(map(str, a + b)) for a, b in zip(padded, long, strict=True))
    return "\n".join([header, *rows])


SLOW = [(2 * t, y, x) for t, x, y in ROWS[:70]]


@pytest.mark.parametrize(
    "header",
    [
        "Run 1: Time (s),Run 1: x (m),Run 1: y (m),Latest: Time (s),Latest: x (m),Latest: y (m)",
        ",".join(f"{name} Run #{run}" for run in (1, 2) for name in ("Time (s)", "x (m)", "y (m)")),
        "First,,,Second,,\nt,x,y,t,x,y",
        "t,x,y,t.1,x.1,y.1",
        "t1,x1,y1,t2,x2,y2",
        "time_a [s],x_a,y_a,time_b [s],x_b,y_b",
        "run1_t,run1_x,run1_y,run2_t,run2_x,run2_y",
        "Seconds,x,y,Seconds,x,y",
        "t...1,x...2,y...3,t...4,x...5,y...6",
    ],
    ids=range(9),
)
def test_runs_side_by_side(same, header):
    assert same(beside(header, SLOW), runs=[SLOW, ROWS])["fields"] == ["x", "y"]
    same(None, "--fields", "x", runs=[[row[:2] for row in run] for run in (SLOW, ROWS)])
    same(None, "--fields", "5,6")


def test_runs_that_end_in_their_times(same):
    last = [[(x, y, t) for t, x, y in run] for run in (SLOW, ROWS)]
    same(beside("x1,y1,t1,x2,y2,t2", *last), runs=[SLOW, ROWS])


def test_blocks_that_are_not_runs(wsindy, same, tmp_path):
    twice = [(t, 2 * x, 2 * y) for t, x, y in ROWS]
    (tmp_path / "a").write_text(beside("t1,x1,y1,t2,x2,y2", twice))
    reading = wsindy.json("inspect", "a")
    assert len(reading["fields"]) == 4 and "--trajectory t1" in reading["warnings"][0]
    same(None, "--trajectory", "t1", runs=[twice, ROWS])
    (tmp_path / "a").write_text(beside("time,a,b,time,c,d", SLOW))
    assert "--fields a,b" in wsindy.refuses("fit", "a")
    same(None, "--fields", "a,b", runs=[SLOW])
    same("time,x,GPS time,y\n" + lines("{t},{x},1{millis:05},{y}"))
    millis = [(1000 * t, x, y) for t, x, y in ROWS]
    same(beside("t (s),x,y,t (ms),x,y", SLOW, millis), runs=[SLOW, ROWS])


SETTINGS = ["Gain,2", "Offset,0.5", "Mode,DC", "Rate,40"]
DATA = lines("{t},{x},{y}").split()


@pytest.mark.parametrize(
    "rows",
    [
        ["Gain,1,1", "Offset,0,0", "Range,10,10", "t,x,y", *DATA],
        ["Gain,1,1", "Offset,0,0", "", "t,x,y", "s,V,V", *DATA],
        ["rate,gain,offset", "40,1,0", "40,2,0", "t,x,y", *DATA],
        ["t,x,y", "Gain,1,1", "Offset,0,0", *DATA],
        [f"{a},,{b}" for a, b in zip(["t,x,y", *DATA], SETTINGS + [","] * 117, strict=True)],
        [f"{b},,{a}" for a, b in zip(["t,x,y", *DATA], SETTINGS + [","] * 117, strict=True)],
        ["t,x,y", *(f"{a},,{b}" for a, b in zip(DATA, SETTINGS, strict=False)), *DATA[4:]],
    ],
    ids=["above", "and units", "bare", "below the header", "right", "left", "right and ragged"],
)
def test_settings_above_and_beside(same, rows):
    assert same("\n".join(rows))["fields"] == ["x", "y"]


def test_phyphox_workbook(wsindy, same, tmp_path):
    book = xlwt.Workbook()
    device = [("property", "value"), *((f"sensor {i} range", i) for i in range(20))]
    sheets = {"Raw Data": [("Time (s)", "x (m)", "y (m)"), *ROWS], "Metadata Device": device}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.write(i, j, value)
    book.save(tmp_path / "a")
    listing = same(None)["files"][0]
    assert listing["format"] == "xls" and listing["variables"][-1]["name"] == "Metadata Device"
    (tmp_path / "cut.xls").write_bytes((tmp_path / "a").read_bytes()[:3000])
    assert "damaged" in wsindy.refuses("fit", "cut.xls")


@pytest.mark.parametrize("column", [0, 2])
def test_formulas_that_were_never_computed(wsindy, tmp_path, column):
    book = openpyxl.Workbook()
    book.active.append(["t", "x", "y"])
    for i, row in enumerate(ROWS):
        book.active.append([f"=B{i + 1}+1" if i and j == column else row[j] for j in range(3)])
    book.save(tmp_path / "a.xlsx")
    assert "formulas from row 3 on have no saved values" in wsindy.refuses("fit", "a.xlsx")
