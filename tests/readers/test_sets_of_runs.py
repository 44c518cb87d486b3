"""Runs with times and grids of their own, and runs that broke off, blew up or repeat another."""

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr
from shiftrom.core.errors import GuessWarning, SolveWarning
from shiftrom.readers.listing import files_in

X, T = np.arange(64) / 64, np.linspace(0, 0.5, 21)
SPEEDS = [0.8, 0.9, 1.0, 1.1, 1.2]


def wave(c, t=T, x=X):
    return np.sin(2 * np.pi * (x - c * t[:, None]))


def read(folder, lines, **options):
    for index, (c, (t, x)) in enumerate(zip(SPEEDS, lines)):
        np.savez(folder / f"run_{index}.npz", u=wave(c, t, x), x=x, t=t)
    return sr.read_snapshots(folder, parameters={"c": SPEEDS[: len(lines)]}, quiet=True, **options)


def exact(data):
    return np.array([wave(c, data.time.values, data.x.values) for c in data.c.values])


@pytest.mark.parametrize(
    ("lines", "periodic", "error"),
    [
        ([(np.linspace(0, 0.5, n), X) for n in (24, 31, 27)], True, 1e-4),
        ([(np.arange(step / 3, 0.5, step), X) for step in (0.02, 0.017, 0.023)], True, 1e-4),
        ([(T, X), (T[::2], X), (T, X)], True, 1e-14),
        ([(T, (np.arange(n) + 0.5) / n) for n in (40, 64, 50)], True, 1e-5),
        ([(T, np.linspace(0, 1, n)) for n in (40, 64, 50)], False, 1e-4),
    ],
)
def test_runs_get_common_times_and_grids(tmp_path, lines, periodic, error):
    data = read(tmp_path, lines, periodic=periodic)
    assert abs(data.values[:, :, 0] - exact(data)).max() < error
    assert np.ptp(data.time.values) > 0.45 and "the runs differ in" in data.attrs["notes"]


def test_times_too_sparse_to_interpolate_are_warned_of(tmp_path):
    with pytest.warns(SolveWarning, match="differ in time"):
        read(tmp_path, [(np.linspace(0, 3, n), X) for n in (9, 10)])


def test_a_short_run_is_not_extended(tmp_path):
    data = read(tmp_path, [(T[:8], X), (T, X), (T, X)])
    assert "run_0.npz covers only" in data.attrs["notes"] and data[0, 8:].isnull().all()
    np.testing.assert_array_equal(data[0, :8, 0], wave(0.8)[:8])


def test_a_file_that_overflowed_is_read_as_far_as_it_goes(tmp_path):
    read(tmp_path, [(T, X)] * 2)
    np.savez(tmp_path / "run_2.npz", u=np.where(T[:, None] > 0.31, np.inf, wave(1)), x=X, t=T)
    with pytest.warns(GuessWarning, match="run_2.npz blew up"):
        data = sr.read_snapshots(tmp_path, quiet=True)
    assert data[2, 13:].isnull().all() and data[2, :13].notnull().all()


@pytest.mark.parametrize(
    "names",
    [
        ["c_-1.2", "c_-0.8", "c_0.5", "c_+2"],
        ["c-10", "c-2", "c0", "c+1"],
        ["-2", "-1", "3"],
        ["run-1", "run-2", "run-10"],
        ["2024-01-02", "2024-01-10", "2024-02-01"],
    ],
)
def test_signs_in_names_count_and_hyphens_do_not(tmp_path, names):
    for name in names:
        (tmp_path / f"{name}.npz").touch()
    assert [file.stem for file in files_in(tmp_path)] == names


def test_values_that_contradict_the_names_are_warned_of(tmp_path):
    for c in (-1.2, -0.8):
        np.savez(tmp_path / f"c{c}.npz", u=wave(c), x=X, t=T)
    with pytest.warns(GuessWarning, match="another order"):
        sr.read_snapshots(tmp_path, parameters={"c": [-1.2, -0.8]}, quiet=True)


def array(speeds=SPEEDS):
    coords = {"c": ("sample", speeds), "time": T, "x": X}
    return xr.DataArray([wave(c) for c in speeds], coords, ("sample", "time", "x"))


def predicted(data):
    model = sr.interpolate(data, frames=False, periodic=True)
    return model.reconstruct(model.solve({"c": 1.08})).squeeze()


@pytest.mark.parametrize(
    ("times", "factor", "cause"),
    [
        (slice(8, None), np.nan, "broke off after t = 0.175"),
        (slice(8, None), 0, "broke off after t = 0.175"),
        (slice(-1, None), np.nan, "broke off"),
        (slice(None), np.nan, "has no values"),
        (slice(0, 5), np.nan, "begins only"),
        (slice(4, 16), np.nan, "has no values between"),
        (slice(15, None), 1e30, "blew up"),
        (slice(15, None), 5.0 ** np.arange(1, 7)[:, None], "blew up"),
    ],
)
def test_a_spoilt_run_is_named_and_left_out(times, factor, cause):
    data = array()
    data.values[3, times] *= factor
    with pytest.warns(SolveWarning, match=rf"run 3 \(c = 1.1\), which {cause}"):
        fields = predicted(data)
    np.testing.assert_array_equal(fields, predicted(array().drop_isel(sample=3)))


def test_if_most_runs_are_short_the_model_ends_with_them():
    data = array()
    for run in range(1, 5):
        data[run, 21 - run :] = np.nan
    with pytest.warns(SolveWarning, match="ends at t = 0.4"):
        fields = predicted(data)
    assert abs(fields - wave(1.08)[:17]).max() < 1e-3


def test_a_large_run_has_not_blown_up():
    data = array() * xr.DataArray([1, 1, 1, 1, 1e4], dims="sample")
    assert sr.interpolate(data, frames=False).validation.sizes["sample"] == 5


def test_repeats_and_run_numbers_change_nothing():
    data = array([*SPEEDS, 1.0]).assign_coords(run=("sample", np.arange(6)))
    np.testing.assert_array_equal(predicted(data), predicted(array()))
    data[5] *= 1.1
    with pytest.raises(sr.InputError, match=r"run 2 \(c = 1\) and run 5"):
        predicted(data)
    with pytest.warns(SolveWarning, match="run 5 .* repeats the values of run 2"):
        predicted(array([*SPEEDS, 1.0]).assign_coords(c=("sample", [*SPEEDS, 1.3])))
