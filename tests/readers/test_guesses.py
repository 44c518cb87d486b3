import tracemalloc
import warnings

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr
from shiftrom.core.errors import GuessWarning
from shiftrom.core.snapshots import Snapshots
from shiftrom.core.times import from_first

pytestmark = pytest.mark.filterwarnings("error::shiftrom.GuessWarning")

X, Y, T = np.arange(24) / 24, np.arange(16) / 16, np.arange(30) / 30
U = np.exp(-(((X - 0.3 - 0.8 * T[:, None]) / 0.15) ** 2))
PLANE = U[:, :, None] * np.exp(-(((Y - 0.4) / 0.3) ** 2))
XX, YY = np.meshgrid(X, Y, indexing="ij")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        if isinstance(content, dict):
            np.savez(path := tmp_path / "a.npz", **content)
        else:
            content.to_netcdf(path := tmp_path / "a.nc")
        return sr.read_snapshots(path, **options)

    return read


@pytest.mark.parametrize(
    "time, space", [("t_vals", "x_vals"), ("sim_time", "cells"), ("timeArray", "xCoords"), ("T", "X")]
)
def test_names_beat_lengths(read, time, space):
    data = read({"u": U, time: T, space: X})
    np.testing.assert_array_equal(data[:, 0], U)
    np.testing.assert_array_equal(data.x, X)


def test_a_temperature_is_no_time(read, tmp_path):
    np.testing.assert_array_equal(read({"T": U, "t": T, "x": X})[:, 0], U)
    np.testing.assert_array_equal(read({"u": U, "T": 300 + T, "time": T, "x": X}).time, T)
    table = xr.DataArray(U, {"t": T, "x": X}, name="T").to_dataframe()
    table.to_csv(tmp_path / "a.csv")
    np.testing.assert_allclose(sr.read_snapshots(tmp_path / "a.csv")[:, 0], U)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("grid", ["lines", "mesh", "nodes", "counts"])
def test_flattened_planes(read, order, grid):
    given = {
        "lines": {"x": X, "y": Y},
        "mesh": {"X": XX, "Y": YY},
        "nodes": {"x": XX.ravel(order), "y": YY.ravel(order)},
        "counts": {"nx": 24, "ny": 16},
    }[grid]
    flat = np.stack([frame.ravel(order) for frame in PLANE], axis=1)
    np.testing.assert_array_equal(read({"u": flat, "t": T, **given}, periodic=False)[:, 0], PLANE)


AMBIGUOUS = {
    "matrix": ({"u": U}, "t x", U),
    "frames": ({"u": PLANE.transpose(2, 1, 0)}, ["y", "x", "time"], PLANE),
    "square": (
        {"u": PLANE[:, :16].swapaxes(1, 2), "t": T, "x": X[:16], "y": Y},
        "time,y,x",
        PLANE[:, :16],
    ),
    "flat square": (
        {"u": PLANE[:, :16].reshape(30, -1), "t": T, "x": X[:16], "y": Y},
        "t y x",
        PLANE[:, :16].swapaxes(1, 2),
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_ambiguity_warns_and_axes_settles_it(read, case):
    content, axes, expected = AMBIGUOUS[case]
    with pytest.warns(GuessWarning, match="`axes`"):
        read(content)
    data = read(content, axes=axes, periodic=False)
    np.testing.assert_array_equal(data[:, 0], expected)
    if "x" in content:
        np.testing.assert_array_equal(data.x, content["x"])


def test_a_meshgrid_states_the_order_of_a_square(read):
    x, y = np.meshgrid(X[:16], Y)
    data = read({"u": PLANE[:, :16].swapaxes(1, 2), "t": T, "x": x, "y": y}, periodic=False)
    np.testing.assert_array_equal(data[:, 0], PLANE[:, :16])


def test_axes_names_runs_and_fields(read):
    values = U[None, :, :, None] * np.arange(1, 21).reshape(4, 1, 1, 5)
    data = read({"u": values}, axes="sample time x field")
    np.testing.assert_array_equal(data, values.swapaxes(2, 3))


@pytest.mark.parametrize("axes", ["time", "t x x", "t x y", "time depth", 3])
def test_wrong_axes_are_refused(read, axes):
    with pytest.raises(sr.InputError, match="axes: "):
        read({"u": U}, axes=axes)


def test_restarts(read):
    rows = np.r_[0:20, 17:30]
    np.testing.assert_array_equal(read({"u": U[rows], "t": T[rows], "x": X})[:, 0], U)
    drift = np.arange(33)[:, None] < 20
    with pytest.warns(GuessWarning, match="later ones"):
        data = read({"u": U[rows] + 1e-3 * drift, "t": T[rows], "x": X})
    np.testing.assert_array_equal(data[17:, 0], U[17:])
    with pytest.raises(sr.InputError, match="occurs twice"):
        read({"u": U[rows] + drift, "t": T[rows], "x": X})


@pytest.mark.parametrize("start, lowest", [(150, -180), (-50, 0)])
@pytest.mark.parametrize("sort", [False, True])
def test_longitudes_across_the_seam(read, start, lowest, sort):
    lon = start + 5.0 * np.arange(24)
    given = xr.DataArray(U, {"time": T, "lon": (lon - lowest) % 360 + lowest})
    data = read(given.sortby("lon") if sort else given)
    np.testing.assert_array_equal(data.x, lon)
    np.testing.assert_array_equal(data[:, 0], U)


@pytest.mark.parametrize("name, periodic", [("lon", None), ("x", True)])
def test_land_at_the_seam_is_no_repeat(read, name, periodic):
    sea = np.where(X > 0.8, np.nan, U)
    data = read(xr.DataArray(sea, {"time": T, name: 360 * X}), periodic=periodic)
    np.testing.assert_array_equal(data[:, 0], sea)
    assert data.x.periodic


@pytest.mark.parametrize("mark, kind", [(-1e300, "f8"), (9.96921e36, "f4"), (-9999, "i2"), (-999.9, "f4")])
def test_marks_of_missing_values(read, mark, kind):
    values = (100 * U).astype(kind)
    values[:, 5] = mark
    data = read({"u": values, "t": T, "x": X})
    np.testing.assert_array_equal(np.isnan(data[:, 0]), values == values[0, 5])


@pytest.mark.parametrize("values", [1e20 * (1 + U), 1e20 * U, 9999 * U / U.max(), 9999.0 * (U > 0.5)])
def test_large_values_are_no_marks(read, values):
    np.testing.assert_array_equal(read({"u": values, "t": T, "x": X}, periodic=False)[:, 0], values)


def test_no_arithmetic_in_integers(read):
    assert not read({"u": np.rint(200 * U).astype("u1"), "t": T, "x": X}).x.periodic
    np.testing.assert_array_equal(from_first(np.int8([-100, 100])), [0, 200])
    np.testing.assert_array_equal(from_first(2**62 + np.arange(2)), [0, 1])
    centuries = np.array(["1700", "2100"], "M8[ns]")
    np.testing.assert_array_equal(from_first(centuries), [0, 146097 * 86400])


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day", "julian"])
@pytest.mark.parametrize("unit, length", [("hours", 3600), ("ms", 1e-3), ("d", 86400)])
def test_units_and_calendars(read, unit, length, calendar):
    counts = (350616 + 8766 * np.arange(30)).astype("i4")
    attrs = {"units": f"{unit} since 1900-01-01", "calendar": calendar}
    given = xr.Dataset({"u": (("n", "x"), U, {"units": "K"})}, {"n": ("n", counts, attrs), "x": X})
    data = read(given)
    elapsed = 8766.0 * length * np.arange(30)
    np.testing.assert_allclose(data.time, elapsed)
    assert data.units == "K"
    in_memory = xr.DataArray(U, {"time": data.date.values, "x": X})
    np.testing.assert_allclose(Snapshots.of(in_memory).layout.times, elapsed, atol=1e-5)
    if unit == "hours":
        np.testing.assert_array_equal(data.date, xr.decode_cf(given).n)


def test_peak_memory(tmp_path):
    values = np.random.default_rng(0).random((2000, 200))
    rows = np.r_[0:100, 90:200]
    np.savez(tmp_path / "a.npz", u=values[:, rows], x=-np.arange(2000.0), t=rows)
    tracemalloc.start()
    with warnings.catch_warnings(action="error"):
        sr.read_snapshots(tmp_path / "a.npz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * values.nbytes
