"""Where a file has two readings, fit stops, and the options that it shows settle the matter."""

import h5py
import numpy as np
import scipy.io
import xarray
from samples import DRIFT, assert_equations, drift, save_hdf5, save_table, spiral


def test_square_array(wsindy, tmp_path):
    u, x, t = drift(50, 50)
    save_hdf5(tmp_path / "a.h5", u=u.T, x=x, t=t)
    assert "--axes x,t or --axes t,x" in wsindy.refuses("fit", "a.h5")
    assert "--axes t,x" in wsindy("inspect", "a.h5").stdout
    assert_equations(wsindy.json("fit", "a.h5", "--axes", "t,x"), DRIFT)


def test_square_array_with_equal_coordinates(wsindy, tmp_path):
    u, x, _ = drift(50, 50)
    save_hdf5(tmp_path / "a.h5", u=u, x=x, t=x)
    assert "--axes" in wsindy.refuses("fit", "a.h5")


def test_dimension_scales_settle_a_square_array(wsindy, tmp_path):
    u, x, t = drift(50, 50)
    with h5py.File(save_hdf5(tmp_path / "a.h5", u=u.T, x=x, t=t), "a") as file:
        for dimension, name in zip(file["u"].dims, "tx", strict=True):
            file[name].make_scale()
            dimension.attach_scale(file[name])
    assert_equations(wsindy.json("fit", "a.h5"), DRIFT)

    both = xarray.Dataset({"u": (("t", "x"), u.T), "v": (("x", "t"), u)}, {"x": x, "t": t})
    both.to_netcdf(tmp_path / "a.nc", engine="netcdf4")
    for name in "uv":
        assert_equations(wsindy.json("fit", "a.nc", "--fields", f"u={name}"), DRIFT)


def test_axes_in_the_wrong_order(wsindy, tmp_path):
    u, x, t = drift()
    save_hdf5(tmp_path / "a.h5", u=u.T, x=x, t=t)
    assert "--axes t,x" in wsindy.refuses("fit", "a.h5", "--axes", "x,t")


def test_times_of_the_wrong_length(wsindy, tmp_path):
    u, x, t = drift()
    save_hdf5(tmp_path / "a.h5", u=u, x=x, t=t[1:])
    assert "t (47)" in wsindy.refuses("fit", "a.h5")


def test_two_candidate_fields(wsindy, tmp_path):
    u, x, t = drift()
    np.savez(tmp_path / "a.npz", u=u, guess=u**2, x=x, t=t)
    assert "--fields u,guess" in wsindy.refuses("fit", "a.npz")
    assert_equations(wsindy.json("fit", "a.npz", "--fields", "u"), DRIFT)


def test_cells_that_may_be_fields_or_trajectories(wsindy, tmp_path):
    u, x, t = drift()
    cells = np.empty(2, dtype=object)
    cells[:] = [u, drift(phase=1)[0]]
    scipy.io.savemat(tmp_path / "a.mat", {"U": cells, "x": x, "t": t})
    assert "--fields 'U{1},U{2}' or --trajectory U" in wsindy.refuses("fit", "a.mat")
    assert wsindy.json("inspect", "a.mat", "--fields", "U{1},U{2}")["fields"] == ["u1", "u2"]
    assert len(wsindy.json("inspect", "a.mat", "--trajectory", "U")["trajectories"]) == 2


def test_time_that_restarts(wsindy, tmp_path):
    t, x, y = np.hstack([spiral(), spiral(150, radius=1)])
    save_table(tmp_path / "a.csv", t=t, x=x, y=y)
    save_table(tmp_path / "b.csv", t=t, x=x, y=y, mouse=np.arange(350) >= 200)
    for name, column in (("a.csv", "t"), ("b.csv", "mouse")):
        for options in ([], ["--trajectory", column]):
            reading = wsindy.json("inspect", name, *options)
            assert [run["shape"] for run in reading["trajectories"]] == [[200], [150]]
            assert reading["fields"] == ["x", "y"]


def test_marks_and_dates_with_two_meanings(wsindy, tmp_path):
    rows = [f'{t},"{t},{t * 37 % 900 + 100}"' for t in range(1, 30)]
    (tmp_path / "a.csv").write_text("\n".join(["t,n", *rows]))
    assert "line 2 has 1,137" in wsindy.refuses("fit", "a.csv")
    point, comma = (wsindy.json("inspect", "a.csv", "--decimal", m) for m in ("point", "comma"))
    assert np.isclose(point["noise"][0], 1000 * comma["noise"][0])

    rows = [f"01/{i:02}/2024,{i * i}" for i in range(1, 13)]
    (tmp_path / "b.csv").write_text("\n".join(["date,n", *rows]))
    assert "--date-order" in wsindy.refuses("fit", "b.csv")
    for order, days in (("mdy", 11), ("dmy", 335)):
        reading = wsindy.json("inspect", "b.csv", "--date-order", order)
        assert reading["trajectories"][0]["end"] == [days]


def test_files_of_different_systems(wsindy, tmp_path):
    t, x, y = spiral()
    save_table(tmp_path / "a.csv", t=t, x=x, y=y)
    save_table(tmp_path / "b.csv", t=t, x=x, z=y)
    assert "b.csv: one trajectory has x, z" in wsindy.refuses("fit", "a.csv", "b.csv")
