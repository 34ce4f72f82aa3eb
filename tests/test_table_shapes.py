"""Tables that are melted, merged, cut or marked give the numbers of the plain table."""

import numpy as np
import pandas as pd
import pytest
from samples import assert_close, drift, fingerprint, save_hdf5, spiral

T, X, Y = spiral(100)
PLAIN = pd.DataFrame({"t": T, "x": X, "y": Y})
RUNS = pd.concat([PLAIN.assign(run=1), PLAIN.assign(run=2, x=Y, y=-X)])


@pytest.fixture
def same(wsindy, tmp_path):
    """Checks that a table, or the file of that name, reads as the `plain` table does."""

    def check(table, *options, plain=PLAIN):
        if not isinstance(table, str):
            table.to_csv(tmp_path / "a.csv", index=False)
        name = table if isinstance(table, str) else "a.csv"
        plain.to_csv(tmp_path / "plain.csv", index=False)
        assert_close(fingerprint(wsindy, name, *options), fingerprint(wsindy, "plain.csv"))
        return wsindy.json("inspect", name, *options)

    return check


def test_melted(wsindy, same, tmp_path):
    melted = PLAIN.melt("t")
    assert same(melted)["fields"] == ["x", "y"]
    same(melted.sort_values("t", kind="stable").set_axis(["t", "species", "count"], axis=1))
    same(melted.drop(140), plain=PLAIN.assign(y=PLAIN.y.drop(40)))
    same(melted.assign(t=pd.to_datetime(melted.t, unit="s")))
    with_units = same(melted.assign(unit=melted.variable.map({"x": "m", "y": "V"})))
    assert with_units["sources"]["y"]["units"] == "V"
    levels = PLAIN.assign(x=X.round(), y=Y.round())
    same(levels.melt("t", value_name="count"), plain=levels)
    same(RUNS.melt(["run", "t"]), plain=RUNS)
    same(melted, "--fields", "y", plain=PLAIN[["t", "y"]])
    runs = melted.rename(columns={"variable": "run"})
    same(melted, "--trajectory", "variable", plain=runs)

    unclear = melted.rename(columns={"variable": "what"})
    same(unclear, "--fields", "x,y")
    assert "or --fields x,y if it names fields" in wsindy.refuses("fit", "a.csv")
    melted.assign(t=melted.t + 0.01 * (melted.variable == "y")).to_csv(tmp_path / "a.csv")
    assert "never share a time" in wsindy.refuses("fit", "a.csv")


def test_melted_fields_in_space(same):
    u, x, t = drift(30, 24)
    long = pd.DataFrame({"x": x.repeat(24), "t": np.tile(t, 30), "u": u.ravel()})
    long["v"] = long.u**2
    same(long.melt(["x", "t"]), plain=long)


def test_a_melted_frame(ws):
    with pytest.warns(ws.WsindyWarning, match="names the fields"):
        model = ws.fit(PLAIN.melt("t"), degree=1)
    assert model.coefficients["x"] == pytest.approx({"x": -0.1, "y": 2}, rel=1e-3)


def test_merged_cells(same, tmp_path):
    RUNS.set_index(["run", "t"]).to_excel(tmp_path / "a.xlsx")
    same("a.xlsx", plain=RUNS)
    same(RUNS.assign(run=RUNS.run.mask(RUNS.t > 0)), plain=RUNS)
    u, x, t = drift(30, 24)
    long = pd.DataFrame({"t": t.repeat(30), "x": np.tile(x, 24), "u": u.T.ravel()})
    long.set_index(["t", "x"]).to_excel(tmp_path / "a.xlsx")
    same("a.xlsx", plain=long)


def test_formulas_that_xlsxwriter_left_at_zero(wsindy, same, tmp_path):
    formulas = PLAIN.assign(z=[f"=2*B{row + 2}" for row in range(100)])
    formulas.to_excel(tmp_path / "a.xlsx", index=False, engine="xlsxwriter")
    assert "have no saved values" in wsindy.refuses("fit", "a.xlsx")
    same("a.xlsx", "--fields", "x,y")
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="xlsxwriter") as writer:
        PLAIN.to_excel(writer, index=False)
        for row, x in enumerate(X):
            writer.sheets["Sheet1"].write_formula(row + 1, 1, f"={x}", None, x)
    same("a.xlsx")


def test_percentages_and_truth_values(same, tmp_path):
    percent = PLAIN.assign(x=[f"{100 * x}%" for x in X])
    assert "fractions" in same(percent)["warnings"][0]
    (tmp_path / "b.csv").write_text(percent.to_csv(index=False, sep=";").replace(".", ","))
    same("b.csv")
    is_on = T % 2 < 1
    for texts in (is_on, np.where(is_on, "ON", "OFF")):
        same(PLAIN.assign(y=texts), plain=PLAIN.assign(y=1 * is_on))


@pytest.mark.parametrize("last", ["5.0", "5.0,0.1\n", "5.0,1.1e+00,1.2", "5.0,1.1e+00,1.234567e-"])
def test_a_cut_last_line(same, tmp_path, last):
    (tmp_path / "b.csv").write_text(PLAIN.to_csv(index=False, float_format="%.12e") + last)
    assert "line, 102, is cut short" in same("b.csv")["warnings"][0]


@pytest.mark.parametrize("mark", [-9999, -999.9, 9999, -99.99, -32768, 9.9e37])
def test_marks_for_missing_values(same, mark):
    holes = PLAIN.assign(x=PLAIN.x.mask(PLAIN.index % 40 == 20))
    assert "is taken as missing" in same(holes.fillna(mark), plain=holes)["warnings"][0]


def test_a_mark_for_a_missing_time(same):
    same(PLAIN.assign(t=PLAIN.t.mask(PLAIN.index == 9, -9999)), plain=PLAIN.drop(9))


@pytest.mark.parametrize("options", [[], ["--memory", "4K"]])
def test_marks_in_arrays(wsindy, tmp_path, options):
    u, x, t = drift()
    for name, mark in (("a.h5", -999.9), ("b.h5", np.nan)):
        u[3, 4:6] = mark
        save_hdf5(tmp_path / name, u=(u + 1000 * (np.abs(u) < 9)).astype("f4"), x=x, t=t)
    assert_close(fingerprint(wsindy, "a.h5", *options), fingerprint(wsindy, "b.h5", *options))


def test_nines_that_are_values(wsindy, tmp_path):
    columns = {"s": 999 * 0.3 ** np.arange(100), "valve": 99 * (T > 2), "p": -999 + 50 * X}
    pd.DataFrame({"t": T, **columns}).to_csv(tmp_path / "a.csv", index=False)
    assert wsindy.json("inspect", "a.csv")["warnings"] == []
