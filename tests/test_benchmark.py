"""The baselines must solve the same problems. Their speed is no matter for a test."""

import pytest
from cases import BURGERS, shipped, solved

import shiftrom as sr
from shiftrom.benchmark import baselines


def error(truth, values):
    return sr.relative_error(truth, truth.copy(data=values.reshape(truth.shape)))


def test_scipy_baselines():
    for make, (problem, truth) in ((baselines.advection, solved()), (baselines.burgers, solved(BURGERS))):
        assert error(truth, make(problem)({})) < 1e-5
    fire = sr.Problem(**shipped("fire").settings.model_dump() | {"time": {"stop": 20, "step": 10}})
    assert error(fire.simulate(), baselines.fire(fire)({})) < 1e-5


def test_pymor_baseline():
    pytest.importorskip("pymor")
    problem, truth = solved()
    solve, back = baselines.pymor_advection(problem, truth.values[:, 0], 11)
    assert error(truth, back(solve({"c": 1.0}))) == pytest.approx(7.2e-3, 0.05)
