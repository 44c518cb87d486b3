"""Inputs in time that a solve replaces."""

import pickle

import numpy as np
import pytest
import xarray as xr
from cases import ADVECTION, periodic

import shiftrom as sr

FEED = {"time": [0, 0.13, 0.31, 0.52, 1], "value": [0, 0.2, 0.1, 0, 0]}
OTHER = {"time": [0, 0.217, 0.403, 0.611, 1.5], "value": [0, 0, 0.3, 0.05, 0.05]}
OUTPUTS = {"inlet": {"point": 0.0}, "mass": "integral"}


def fed(feed, equation=ADVECTION + " + feed*sin(3*x)"):
    ends = {"u": {"left": {"value": "c*feed"}, "right": {"slope": "-feed"}}}
    return periodic(
        equation, 81, 0.05, boundary=ends, inputs={"feed": feed}, parameters={"c": 0.4, "mu": 0.02}
    )


@pytest.fixture(scope="module")
def bases():
    problem = fed(FEED)
    truth = problem.simulate()
    return sr.pod(truth, 6), sr.shifted_pod(truth, [3], paths=[0.4 * problem.times])


@pytest.mark.parametrize("evaluator", ["tensors", "tables", "sampled", "grid", "plain"])
def test_a_replaced_input_acts_like_a_new_reduction(evaluator, bases):
    basis = bases[evaluator in ("tables", "sampled")]
    options = {"evaluator": evaluator, "outputs": OUTPUTS, "phase": "freeze", "points": 32}
    rom, anew = (sr.reduce(fed(feed), basis, **options) for feed in (FEED, OTHER))
    before = rom.solve()
    run = rom.solve(inputs={"feed": OTHER})
    # The estimates differ, since each model checks itself with its own input.
    xr.testing.assert_allclose(
        run.drop_vars("expected_error"), anew.solve().drop_vars("expected_error"), rtol=1e-4, atol=1e-6
    )
    xr.testing.assert_identical(pickle.loads(pickle.dumps(rom)).solve(), before)
    xr.testing.assert_identical(rom.solve(), before)

    inlet = 0.4 * np.interp(run.time, OTHER["time"], OTHER["value"])
    np.testing.assert_allclose(run.output.sel(quantity="inlet"), inlet, atol=1e-9)
    np.testing.assert_allclose(rom.reconstruct(run)[:, 0, 0], inlet)
    assert rom.reconstruct(run.isel(time=9))[0, 0] == pytest.approx(inlet[9])


def test_bounds_hold_for_a_replaced_input(bases):
    problem = fed(FEED)
    rom = sr.reduce(problem, bases[0], richer=sr.pod(problem.simulate(), 10))
    points = {"c": [0.3, 0.5]}
    run = rom.solve(points, inputs={"feed": OTHER})
    squares = (rom.reconstruct(run) - fed(OTHER).simulate(points)).values ** 2 * problem.grid.weights
    error = np.sqrt(squares.sum(axis=(2, 3)))
    assert np.all(error <= run.error_bound) and np.all(error <= run.error_bound_two_level)


@pytest.mark.parametrize("integrator", ["auto", "rk23", "stiff", "trapezoidal"])
def test_a_pulse_between_two_snapshots_is_not_missed(integrator):
    problem = periodic("feed", 16, 0.25, inputs={"feed": FEED}, initial={"u": 1})
    rom = sr.reduce(problem, sr.pod(problem.simulate(), 1), integrator=integrator)
    kinks = [0.3, 0.3001, 0.3002]
    pulse = {"time": [0, *kinks, 0.5 + 1e-15, 1 - 1e-15, 1], "value": [0, 0, 1e4, 0, 0, 0, 0]}
    run = rom.solve(inputs={"feed": pulse}, keep="steps")
    assert set(kinks) <= set(run.step_time.values)
    np.testing.assert_allclose(rom.reconstruct(run)[-1], 2, 1e-6)


def test_mistakes_are_refused(bases):
    rom = sr.reduce(fed(FEED), bases[0])
    with pytest.raises(sr.InputError, match="'feed' ends at 1;"):
        rom.solve(times=[1.2])
    assert rom.solve(times=[1.2], inputs={"feed": OTHER}).status == "ok"
    with pytest.raises(sr.InputError, match="food"):
        rom.solve(inputs={"food": OTHER})
    with pytest.raises(sr.InputError, match="covers"):
        rom.solve(inputs={"feed": {"time": [0, 0.5], "value": [0, 1]}})
    with pytest.raises(sr.InputError, match="lacks 'input_feed'"):
        rom.reconstruct(rom.solve().drop_vars("input_feed"))


def test_a_late_start_warns_of_an_input_that_differs_before_it(bases):
    rom = sr.reduce(fed(FEED), bases[0], start=0.3)
    assert rom.solve(inputs={"feed": {**FEED, "value": [0, 0.2, 0.1, 1, 1]}}).status == "ok"
    with pytest.warns(sr.SolveWarning, match="another 'feed'"):
        rom.solve(inputs={"feed": OTHER})


def test_a_stored_model_holds_its_inputs(bases, tmp_path):
    rom = sr.reduce(fed(FEED), bases[0], outputs=OUTPUTS)
    rom.save(tmp_path / "rom.nc")
    for inputs in (None, {"feed": OTHER}):
        xr.testing.assert_identical(
            sr.load(tmp_path / "rom.nc").solve(inputs=inputs), rom.solve(inputs=inputs)
        )
