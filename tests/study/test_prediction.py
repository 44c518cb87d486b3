"""Predictions from files of runs, with no equation."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import shiftrom as sr
from shiftrom.cli import main
from shiftrom.study.settings.schema import Study
from shiftrom.study.steps.prediction import Prediction, asked_points

X, T = np.arange(64) / 64, np.linspace(0, 0.5, 12)
SPEEDS = [0.8, 0.9, 1.0, 1.1, 1.2]


def pulse(c):
    values = np.exp(-c * T[:, None] + 8 * (np.cos(2 * np.pi * (X - c * T[:, None] - 0.3)) - 1))
    return xr.DataArray(values, {"time": T, "x": X, "c": c}, ("time", "x"), "u")


@pytest.fixture
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = xr.concat(map(pulse, SPEEDS), "sample")
    data.to_netcdf("runs.nc")
    return data


def test_the_command_predicts_and_doubts_points_beyond_the_runs(runs, capsys):
    assert main(["predict", "runs.nc", "--at", "c=0.93,1.4", "--accuracy", "0.01", "-o", "out"]) == 0
    assert "outside the runs" in capsys.readouterr().out
    fields = sr.load("out/prediction.nc")
    np.testing.assert_allclose(fields.isel(sample=0).squeeze(), pulse(0.93), atol=1e-3)
    assert pd.read_csv("out/prediction.csv")["doubtful"].tolist() == [False, True]
    errors = pd.read_csv("out/leave_one_out.csv")
    assert errors["c"].tolist() == SPEEDS
    assert errors["extrapolated"].tolist() == [True, False, False, False, True]
    assert errors["error"][1:-1].max() < 1e-3
    model = sr.load("out/model.nc")
    np.testing.assert_allclose(model.reconstruct(model.solve({"c": 0.93})), fields[0], atol=1e-12)


@pytest.mark.parametrize(
    ("asked", "cause"), [("c", "should be like"), ("cc=1", "parameter 'cc'"), ("c=nan", "finite")]
)
def test_mistaken_points_are_refused(runs, capsys, asked, cause):
    assert main(["predict", "runs.nc", "--at", asked]) == 1
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_stored_prediction_keeps_the_dates(runs, calendar):
    dates = xr.date_range("2020-02-25", periods=len(T), calendar=calendar)
    runs.assign_coords(time=dates).to_netcdf("dated.nc")
    model = sr.interpolate(sr.read_snapshots("dated.nc", quiet=True), frames=False, accuracy=1)
    Prediction.of(model, {"c": np.array([0.93])}).save("fields.nc", "points.csv")
    np.testing.assert_array_equal(sr.load("fields.nc")["date"], dates.values)


def test_one_run_is_refused(runs, capsys):
    pulse(1.0).to_netcdf("one.nc")
    assert main(["predict", "one.nc"]) == 1
    assert "at least two runs" in capsys.readouterr().err


def test_points_are_complete_and_fit_a_file(runs):
    with pytest.raises(sr.InputError, match="'mu' too"):
        asked_points(runs.assign_coords(mu=("sample", np.arange(5))), {"c": 1})
    with pytest.raises(sr.InputError, match="fit one file"):
        asked_points(runs, {"c": {"start": 0, "stop": 1, "count": 10**6}})


def test_a_sweep_with_no_problem_needs_an_interpolated_model():
    keys = {"snapshots": {"file": "runs.nc"}, "sweep": {"c": 1}}
    assert list(Study.parse(keys).families()) == ["interpolated"]
    with pytest.raises(sr.InputError, match="method interpolated"):
        Study.parse(keys | {"models": {"pod": {"method": "pod", "rank": 2}}})
