"""A file a time step, and a file a run."""

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr
from shiftrom.core.errors import InputError
from shiftrom.readers import entries
from shiftrom.study.workflow.plan import _plan_study

X, T = np.arange(32) / 32, np.arange(12) / 20
SPEEDS = [0.5, 1.0, 1.5]


def wave(speed=1.0):
    return np.sin(2 * np.pi * (X - speed * T[:, None]))


def read(path, **options):
    return sr.read_snapshots(path, quiet=True, **options)


@pytest.fixture
def runs(tmp_path):
    for number, speed in zip((2, 10, 11), SPEEDS):
        run = xr.Dataset({"u": (("t", "x"), wave(speed))}, {"t": T, "x": X}, {"c": speed, "version": 3})
        run.to_netcdf(tmp_path / f"run{number}.nc")
    return tmp_path


def test_steps_are_ordered_by_the_number_in_their_names(tmp_path):
    for step, row in enumerate(wave()):
        np.savetxt(tmp_path / f"v2_{5 * step}.csv", np.c_[X, row], delimiter=",", header="x,T", comments="")
    for given in (tmp_path, tmp_path / "*.csv", sorted(tmp_path.iterdir())):
        data = read(given)
        np.testing.assert_allclose(data.sel(field="T"), wave())
        np.testing.assert_array_equal(data.time, 5 * np.arange(12))


def test_a_stated_time_beats_the_name(tmp_path):
    for step, row in enumerate(wave()):
        np.savez(tmp_path / f"{20 - step}.npz", u=row, x=X, t=T[step])
    data = read(tmp_path)
    np.testing.assert_allclose(data[:, 0], wave())
    np.testing.assert_allclose(data.time, T)
    np.savez(tmp_path / "15.npz", u=row, x=2 * X, t=T[5])
    with pytest.raises(InputError, match=r"15\.npz.*'x' differs"):
        read(tmp_path)


def test_stretches_of_time_with_their_own_epochs_are_joined(tmp_path):
    for day in (1, 2):
        time = ("time", 4 * np.arange(6), {"units": f"hours since 2020-01-0{day}"})
        part = xr.Dataset({"u": (("time", "x"), wave()[6 * day - 6 : 6 * day])}, {"time": time, "x": X})
        part.to_netcdf(tmp_path / f"{3 - day}.nc")
    data = read(tmp_path)
    np.testing.assert_allclose(data[:, 0], wave())
    assert len(np.unique(np.diff(data.time))) == 1


def test_parameters_come_from_attributes_a_mapping_or_a_table(runs):
    (runs / "runs.csv").write_text("Runs of May;\nfile;c\nrun11.nc;1,5\nrun2.nc;0,5\nrun10.nc;1\n")
    for parameters in (None, ["c"], {"c": SPEEDS}, runs / "runs.csv"):
        data = read(runs, parameters=parameters)
        np.testing.assert_allclose(data[:, :, 0], [wave(speed) for speed in SPEEDS])
        assert data["c"].values.tolist() == SPEEDS
        assert "version" not in data.coords
    with pytest.raises(InputError, match="each of the 3 files"):
        read(runs, parameters={"c": [1, 2]})


def test_a_run_that_does_not_match_is_named(runs):
    xr.Dataset({"u": (("t", "x"), wave())}, {"t": T, "x": 2 * X}, {"c": 2}).to_netcdf(runs / "run12.nc")
    with pytest.raises(InputError, match=r"run12\.nc.*period"):
        read(runs)


def test_the_limit_on_size_holds_for_the_set(runs, monkeypatch):
    monkeypatch.setattr(entries, "MAX_VALUES", 2 * wave().size)
    with pytest.raises(InputError, match="set of 3 files"):
        read(runs)


def test_a_study_sees_a_changed_and_an_added_file(runs):
    study = runs / "study.yaml"
    study.write_text("snapshots: {file: 'run*.nc'}")
    stamps = {_plan_study(study, None)["training"]["snapshots"]["stamp"]}
    for name in ("run10.nc", "run12.nc"):
        (runs / name).write_bytes((runs / "run2.nc").read_bytes())
        stamps.add(_plan_study(study, None)["training"]["snapshots"]["stamp"])
    assert len(stamps) == 3
