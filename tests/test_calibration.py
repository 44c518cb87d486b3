"""Calibration, against the exact solution of advection."""

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr

TIMES, PLACES, NOISE = np.linspace(0.03, 0.97, 12), np.array([0.123, 0.456, 0.999]), 0.02


@pytest.fixture(scope="module")
def rom():
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 100}},
        boundary="periodic",
        time={"stop": 1, "step": 0.02},
        parameters={"c": 1, "d": 0},
        equations={"u": "-(c + d)*dx(u)"},
        initial={"u": "exp(-((x - 0.5)/0.1)**2)"},
    )
    basis = sr.shifted_pod(problem.simulate(), ranks=[1])
    return sr.reduce(problem, basis, outputs={"mass": "integral"})


def measure(speed, seed=0):
    values = np.exp(-((((PLACES - speed * TIMES[:, None]) % 1 - 0.5) / 0.1) ** 2))
    values += np.random.default_rng(seed).normal(0, NOISE, values.shape)
    values[3, 1] = np.nan
    return xr.DataArray(values, {"time": TIMES, "x": PLACES})


def test_standard_errors_match_the_scatter(rom):
    fits = [sr.calibrate(rom, measure(2.3, seed), {"c": (2.2, 2.4)}, points=8) for seed in range(30)]
    scatter = np.sqrt(np.mean([(fit.parameters["c"] - 2.3) ** 2 for fit in fits]))
    assert np.mean([fit.standard_errors["c"] for fit in fits]) == pytest.approx(scatter, rel=0.35)


def test_every_kind_of_model_finds_the_speed(rom):
    interpolated = sr.interpolate(rom.problem.simulate({"c": np.linspace(0.5, 1.5, 4)}))
    for model, ends in [(rom, (-5, 5)), (rom.problem, (0.5, 1.5)), (interpolated, (0.5, 1.5))]:
        fit = sr.calibrate(model, measure(1.1).T, {"c": ends}, points=64)
        assert fit.parameters["c"] == pytest.approx(1.1, abs=0.01)


@pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")
def test_doubts(rom):
    def notes(measured, ranges, **keys):
        return " ".join(sr.calibrate(rom, measured, ranges, points=8, **keys).notes)

    mass = xr.DataArray(np.full(12, 0.177), {"time": TIMES}).assign_coords(quantity="mass")
    assert "cannot determine" in notes(mass, {"c": (1, 2)}, noise=NOISE)
    assert "tell apart: c, d" in notes(measure(1.1), {"c": (1, 1.1), "d": (0, 0.1)})
    assert "end of its range" in notes(measure(1.1), {"c": (1, 1.08)})
    assert "model's error" in notes(measure(1.1), {"c": (1, 1.2)}, noise=1e-12)


def test_late_measurements_are_refused(rom):
    with pytest.raises(sr.InputError, match="lies outside"):
        sr.calibrate(rom, measure(1).assign_coords(time=TIMES + 1), {"c": (0, 2)})
