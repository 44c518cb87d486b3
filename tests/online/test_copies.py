"""Models, bases, problems and errors survive pickle, deepcopy and a process pool."""

import copy
import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import pytest
import xarray as xr
from cases import periodic

import shiftrom as sr
from shiftrom.online import results
from shiftrom.online.projected.reduction import assemble

EVALUATORS = ["tensors", "tables", "sampled", "comoving", "grid", "plain"]
POINT = {"c": 0.9}
TIMES = [0, 0.05, 0.1]


@cache
def used_model(evaluator):
    """A model with outputs and a richer model that has solved once, and the result."""
    problem = periodic(points=64, step=0.05)
    truth = problem.simulate()
    basis, richer = (sr.shifted_pod(truth, [rank], paths=[problem.times]) for rank in (2, 3))
    outputs = {"mass": "integral", "probe": {"point": 0.6}}
    rom = sr.reduce(problem, basis, richer=richer, outputs=outputs, evaluator=evaluator)
    return rom, rom.solve(POINT, times=TIMES)


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy])
@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_a_copy_solves_like_its_original(evaluator, duplicate):
    rom, expected = used_model(evaluator)
    xr.testing.assert_identical(duplicate(rom).solve(POINT, times=TIMES), expected)
    xr.testing.assert_identical(rom.solve(POINT, times=TIMES), expected)


@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy])
def test_copies_of_a_problem_and_a_basis_give_the_same_model(duplicate):
    rom, expected = used_model("tensors")
    run = sr.reduce(duplicate(rom.problem), duplicate(rom.basis)).solve(POINT, times=TIMES)
    xr.testing.assert_identical(run.amplitude, expected.amplitude)


def test_a_fresh_process_solves_and_reports_mistakes():
    """An address that travelled with a model would point at nothing there."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for evaluator in EVALUATORS:
            rom, expected = used_model(evaluator)
            xr.testing.assert_identical(pool.submit(rom.solve, POINT, times=TIMES).result(), expected)
        xr.testing.assert_allclose(pool.submit(rom.problem.simulate).result(), rom.problem.simulate())
        with pytest.raises(sr.InputError, match=r"^times: should be ascending") as caught:
            pool.submit(rom.solve, times=[1, 0]).result()
    assert caught.value.place == ("times",)


def test_an_input_error_keeps_its_parts():
    error = pickled(sr.InputError("too small", ("sweep", 2), "study.yaml"))
    assert (error.cause, error.place, error.source) == ("too small", ("sweep", 2), "study.yaml")
    assert str(error) == "study.yaml: sweep.2: too small"


@pytest.mark.parametrize("keep", ["all", "outputs", "steps"])
@pytest.mark.parametrize("speed", [0.9, [0.5, 0.9]])
def test_results_need_no_private_method_of_xarray(speed, keep, monkeypatch):
    rom, _ = used_model("tensors")
    expected = rom.solve({"c": speed}, keep=keep)
    monkeypatch.setattr(results, "UNCHECKED_CONSTRUCTOR", "_no_such_method")
    run = rom.solve({"c": speed}, keep=keep)
    xr.testing.assert_identical(run, expected)
    assert set(run.xindexes) == set(expected.xindexes)


@pytest.mark.parametrize("phase", ["residual", "guided"])
def test_no_solve_changes_a_model(phase, tmp_path):
    """This problem makes a model remember initial projections, growth rates and scans of the forcing."""
    problem = periodic(
        "mu*dxx(u) - c*dx(u) + c*sin(2*pi*x)*u + exp(-((t - 0.3*c)/0.05)**2)",
        points=64,
        step=0.05,
        initial={"u": "exp(-((x - 0.5*c)/0.15)**2)"},
    )
    speeds = np.array([0.8, 1.0, 1.2])
    basis = sr.shifted_pod(problem.simulate({"c": speeds}), [4], paths=[np.outer(speeds, problem.times)])
    fresh, used = (assemble(problem, basis, evaluator="grid", phase=phase) for _ in range(2))
    fresh.save(tmp_path / "fresh.nc")
    with warnings.catch_warnings(action="ignore", category=sr.SolveWarning):
        used.solve({"c": [0.85, 1.1, 30.0]}, times=[0, 2])
        used.solve(POINT, max_steps=2)
        used.solve(initial=np.ones((1, 64)), integrator="stiff")
        xr.testing.assert_identical(used.solve(POINT), fresh.solve(POINT))
    used.save(tmp_path / "used.nc")
    with xr.open_datatree(tmp_path / "used.nc") as after, xr.open_datatree(tmp_path / "fresh.nc") as before:
        xr.testing.assert_identical(after, before)
