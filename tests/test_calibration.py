"""Calibration, against the exact solution of advection."""

import numpy as np
import pytest
import xarray as xr

import shiftrom as sr
from shiftrom.analysis.calibration.search import descend
from shiftrom.analysis.calibration.sensors import Sensors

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


def test_the_jitter_of_a_loose_solve_does_not_shrink_the_standard_errors():
    """In units of the noise, the standard error is 1 / |slopes| = 0.04."""
    slopes, rng = np.full(100, 2.5), np.random.default_rng(0)
    noise, frequencies = rng.normal(size=100), rng.uniform(1e5, 1e6, 100)

    def residuals(points):
        return slopes * (points - 0.5) + noise + 0.01 * np.sin(frequencies * points)

    minimum = descend(residuals, np.array([0.8]))
    assert 1 / np.linalg.norm(minimum.jac) == pytest.approx(0.04, rel=0.05)
    # The jitter changes the cost by about 0.1, and so moves the minimum by up to half a standard error.
    assert minimum.x[0] == pytest.approx(0.5 - noise.mean() / 2.5, abs=0.02)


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
    assert "does not explain" in notes(2 * measure(1.1), {"c": (1, 1.2)}, noise=NOISE)
    in_millimetres = notes(measure(1.1).assign_coords(x=1000 * PLACES + 0.5), {"c": (1, 1.2)})
    assert "wrapped round" in in_millimetres and "explains little" in in_millimetres
    assert not notes(measure(1.1), {"c": (1, 1.2)})


def test_an_answer_that_is_not_unique_is_flagged(rom):
    """One picture at t = 1 cannot tell how often the pulse has gone round."""
    places = np.linspace(0, 1, 30)
    values = np.exp(-((((places - 0.3) % 1 - 0.5) / 0.1) ** 2))
    measured = xr.DataArray(values, {"x": places}).assign_coords(time=1.0)
    with pytest.warns(sr.SolveWarning, match="not unique"):
        fit = sr.calibrate(rom, measured, {"c": (0, 2)}, noise=NOISE)
    assert fit.parameters["c"] % 1 == pytest.approx(0.3, abs=1e-3)


def test_a_small_error_of_the_model_adds_up_over_many_readings(rom):
    exact = rom.problem.simulate({"c": 1.1})
    noise = 5 * float(rom.solve({"c": 1.1})["expected_error"] * exact.std())
    with pytest.warns(sr.SolveWarning, match="may shift the answer by 14 standard errors"):
        sr.calibrate(rom, exact, {"c": (1, 1.2)}, noise=noise, points=8)  # 14 is √(51 · 100) / 5


def test_a_doubtful_best_point_is_flagged(rom):
    interpolated = sr.interpolate(rom.problem.simulate({"c": np.linspace(0.5, 1, 4)}))
    with pytest.warns(sr.SolveWarning, match="doubtful at the best point"):
        sr.calibrate(interpolated, measure(1.1), {"c": (0.5, 1.5)}, points=16)


def test_a_fit_is_stored_and_drawn(rom, tmp_path):
    fit = sr.calibrate(rom, measure(1.1), {"c": (1, 1.2)}, points=8)
    fit.save(tmp_path / "fit.nc")
    stored = sr.load(tmp_path / "fit.nc")
    assert str(stored) == str(fit)
    xr.testing.assert_equal(stored.predicted, fit.predicted)
    np.testing.assert_allclose(stored.plot().axes[0].lines[0].get_ydata(), fit.measured[:, 0])

    stacked = sr.calibrate(rom, measure(1.1).stack(reading=["time", "x"]), {"c": (1, 1.2)}, points=8)
    stacked.save(tmp_path / "fit.nc")
    np.testing.assert_allclose(sr.load(tmp_path / "fit.nc").predicted, fit.predicted.values.ravel())


def decay(equations):
    return sr.Problem(
        domain={"x": {"stop": 1, "points": 8}},
        boundary="periodic",
        time={"stop": 0.5, "step": 0.1},
        parameters={"k": 20},
        equations=equations,
        initial=dict.fromkeys(equations, 1),
    )


def test_readings_between_coarse_snapshots():
    problem, times = decay({"u": "-k*u"}), np.linspace(0.01, 0.3, 20)
    measured = xr.DataArray(np.exp(-20 * times), {"time": times}).assign_coords(x=0.5)
    keys = {"ranges": {"k": (15, 25)}, "noise": 0.002, "points": 8}
    assert sr.calibrate(problem, measured, **keys).parameters["k"] == pytest.approx(20, rel=1e-6)
    interpolated = sr.interpolate(problem.simulate({"k": np.linspace(15, 25, 6)}), frames=False)
    with pytest.warns(sr.SolveWarning) as caught:
        sr.calibrate(interpolated, measured, **keys)
    assert any("model's error" in str(warning.message) for warning in caught)


def test_a_lone_reading_does_not_pass_for_an_exact_one():
    problem, times = decay({"u": "-k*u", "v": "-k*v"}), np.linspace(0.01, 0.15, 21)
    values = np.exp(-20 * times) + np.random.default_rng(0).normal(0, 0.01, len(times))
    coords = {"time": ("row", times), "field": ("row", ["u"] * 20 + ["v"]), "x": 0.5}
    measured = xr.DataArray(values, coords, "row")
    with pytest.warns(sr.SolveWarning, match="too few readings to estimate the noise of v"):
        fit = sr.calibrate(problem, measured, {"k": (15, 25)}, points=8)
    informed = sr.calibrate(problem, measured, {"k": (15, 25)}, points=8, noise=0.01)
    assert fit.standard_errors["k"] == pytest.approx(informed.standard_errors["k"], rel=0.35)


@pytest.mark.parametrize("wrong", [{"model": "rom.nc"}, {"keep": "final"}, {"ranges": {"c": (1, (2, 3))}}])
def test_a_wrong_argument_is_named(rom, wrong):
    with pytest.raises(sr.InputError, match=next(iter(wrong))):
        sr.calibrate(**{"model": rom, "measured": measure(1), "ranges": {"c": (0, 2)}, **wrong})


def channel():
    """Two fields, a bounded axis, a moving frame and one at rest."""
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 81}},
        boundary={"u": {"left": {"value": 0}, "right": "open"}, "v": {"left": "open", "right": "open"}},
        time={"stop": 0.3, "step": 0.03},
        parameters={"c": 1},
        equations={"u": "-c*dx(u)", "v": "-c*v"},
        initial={"u": "exp(-((x - 0.4)/0.1)**2)", "v": "cos(3*x)"},
    )
    return problem, {"ranks": [1, 1], "paths": [problem.times, None]}


def plane():
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 32}, "y": {"start": -1, "stop": 1, "points": 41}},
        boundary="periodic",
        time={"stop": 0.3, "step": 0.03},
        parameters={"c": 1},
        equations={"u": "-c*dx(u) + 2*c*dy(u)"},
        initial={"u": "sin(2*pi*x)*exp(cos(pi*y))"},
    )
    return problem, {"ranks": [1], "paths": [np.outer(problem.times, [1, -2])]}


@pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")
@pytest.mark.parametrize("case", [channel, plane])
@pytest.mark.parametrize("interpolated", [False, True])
def test_sensors_read_what_is_reconstructed(case, interpolated):
    problem, frames = case()
    if interpolated:
        model = sr.interpolate(problem.simulate({"c": [0.8, 1, 1.2]}), problem=problem)
    else:
        model = sr.reduce(problem, sr.shifted_pod(problem.simulate(), **frames), evaluator="plain")
    speeds = np.array([0.93, 1.1])
    fields = model.reconstruct(model.solve({"c": speeds}, times=problem.times[[2, 7]]))
    inner = fields.isel(x=slice(3, None, 2), time=[1, 0])
    for expected, is_direct in [(inner, True), (fields, case is plane)]:  # the channel's left end has a value
        sensors = Sensors(model, expected.isel(sample=0, drop=True), {})
        assert (sensors._probes is not None) == is_direct
        found = sensors.predict(["c"], speeds[:, None])
        np.testing.assert_allclose(found, expected.values.reshape(2, -1), atol=1e-6)


def test_late_measurements_are_refused(rom):
    with pytest.raises(sr.InputError, match="lies outside"):
        sr.calibrate(rom, measure(1).assign_coords(time=TIMES + 1), {"c": (0, 2)})


def test_a_range_of_decades_is_searched_in_its_logarithm():
    problem = sr.Problem(
        domain={"x": {"stop": 1, "points": 16}},
        boundary="periodic",
        time={"stop": 1000, "step": 100},
        parameters={"k": 2e-3},
        equations={"u": "-k*u"},
        initial={"u": "2 + sin(2*pi*x)"},
    )
    measured = problem.simulate().isel(field=0, x=[2, 9])
    wide, narrow = (
        sr.calibrate(problem, measured, {"k": ends}, noise=0.01, points=16)
        for ends in ((1e-7, 10), (1e-3, 3e-3))
    )
    assert wide.parameters["k"] == pytest.approx(2e-3, rel=1e-3)
    assert wide.standard_errors["k"] == pytest.approx(narrow.standard_errors["k"], rel=0.02)
