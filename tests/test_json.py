"""JSON and JSON lines give what their plain twins give."""

import gzip
import json

import pandas as pd
import pytest
import xarray
from samples import assert_close, drift, fingerprint, save_hdf5, spiral

U, X, T = drift()
S, P, Q = spiral()
FRAME = pd.DataFrame({"t": S, "x": P, "y": Q})
ROWS = FRAME.to_dict("records")


@pytest.fixture
def same(wsindy, tmp_path):
    def check(texts, *runs):
        paths = [save_hdf5(tmp_path / f"{i}.h5", **run) for i, run in enumerate(runs)]
        expected = fingerprint(wsindy, *paths)
        for text in texts:
            (tmp_path / "a").write_bytes(text if isinstance(text, bytes) else text.encode())
            assert_close(fingerprint(wsindy, "a"), expected)

    return check


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize("orient", ["columns", "records", "index", "split", "table", "values"])
def test_from_pandas(same, orient):
    dated = FRAME.assign(t=pd.Timestamp("2024-01-01") + pd.to_timedelta(50 * FRAME.index, "ms"))
    frames = [FRAME, dated]
    if orient not in ("records", "values"):
        frames += [FRAME.set_index("t"), dated.set_index("t")]
    same([f.to_json(orient=orient, date_format="iso", double_precision=15) for f in frames], FRAME)


def test_records_and_lists(same):
    nested = [{"t": t, "state": {"x": x, "y": y}, "sensor": "a"} for t, x, y in FRAME.values]
    texts = [
        lines(ROWS),
        lines(ROWS) + '{"t": 10.0, "x": 0.',
        lines(nested),
        lines({"t": t, "y": [x, y]} for t, x, y in FRAME.values),
        lines(FRAME.values.tolist()),
        lines(ROWS).encode("utf-16"),
        gzip.compress(lines(ROWS).encode()),
        json.dumps({"device": {"gain": 2, "name": "NaN"}, "samples": ROWS}, indent=2),
        json.dumps(FRAME.to_dict("list")),
        json.dumps({"t": list(S), "y": [list(P), list(Q)], "y0": [0, 2]}),
    ]
    same(texts, FRAME)


def test_missing_values(same):
    holed = FRAME.assign(x=FRAME.x.mask(FRAME.index == 70)).round(12)
    absent = [{k: v for k, v in row.items() if v == v} for row in holed.to_dict("records")]
    nulls = holed.to_json(orient="records", lines=True, double_precision=15)
    same([json.dumps(holed.to_dict("list")), lines(absent), nulls], holed)


def test_grids_and_runs(same):
    array = xarray.DataArray(U, {"x": X, "t": T}, name="u")
    texts = [
        json.dumps({"u": U.T.tolist(), "x": list(X), "t": list(T)}),
        lines({"t": t, "x": list(X), "u": list(u)} for t, u in zip(T, U.T, strict=True)),
        json.dumps(array.to_dict()),
        json.dumps(array.to_dataset().to_dict()),
    ]
    same(texts, {"u": U, "x": X, "t": T})
    runs = [FRAME, FRAME[:150] * [1, 2, 2]]
    same([json.dumps([run.to_dict("list") for run in runs])], *runs)


def test_faults_are_named(wsindy, tmp_path):
    (tmp_path / "a").write_text(json.dumps(ROWS)[:-40])
    assert "truncated" in wsindy.refuses("fit", "a")
    (tmp_path / "a").write_text(lines(ROWS[:50]) + "{oops}\n" + lines(ROWS[50:]))
    assert "line 51" in wsindy.refuses("fit", "a")
    (tmp_path / "a").write_text(json.dumps({"u": [[1, 2], [3]], "note": "text"}))
    assert "unequal length" in wsindy.refuses("fit", "a")
    (tmp_path / "a").write_text("[" * 100_000)
    assert "recursion" in wsindy.refuses("fit", "a")
