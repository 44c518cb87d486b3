"""Counted work, and the choice of an evaluator by it."""

import numpy as np
import pytest
import xarray as xr
from cases import BURGERS, keys, periodic, solved

import shiftrom as sr
from shiftrom.online.projected.evaluators.tables.evaluator import TableEvaluator
from shiftrom.online.projected.reduction import assemble
from shiftrom.problem.integrate import StepLimitReached, counted_runs
from shiftrom.problem.native.cost import rate_cost
from shiftrom.problem.settings import FullSolver

pytestmark = pytest.mark.filterwarnings("ignore::shiftrom.SolveWarning")


def test_a_counted_solve_is_the_solve_with_its_work():
    problem, truth = solved()
    rom = assemble(problem, sr.pod(truth, 8), outputs={"mass": "integral"}, integrator="rk45")
    points = {"c": [0.5, 2.0]}
    run, operations = rom.solve_counted(points)
    xr.testing.assert_identical(run, rom.solve(points))
    np.testing.assert_array_equal(operations, rom.solve_counted(points)[1])
    assert np.all(operations > 6 * run.steps.values * rom._evaluator.cost)  # a step has six new stages
    assert operations[1] > operations[0]


def test_the_full_model_counts_each_call_of_a_function():
    calls = []

    def rhs(t, u, parameters):
        calls.append(parameters["c"])
        return -parameters["c"] * u

    given = {key: value for key, value in keys(points=16, step=0.5).items() if key != "equations"}
    problem = sr.Problem(**given, rhs=rhs)
    table, _ = problem.points({"c": [2.0, 60.0]})
    _, operations = counted_runs(problem, table, problem.initial_state, FullSolver(integrator="rk45"))
    assert operations[1] / operations[0] == pytest.approx(calls.count(60) / calls.count(2))


def test_the_full_models_work_follows_its_steps():
    problem = periodic(points=400, step=0.1)
    solver, (table, _) = FullSolver(integrator="rk45"), problem.points(None)
    runs, (operations,) = counted_runs(problem, table, problem.initial_state, solver)
    states, step_times = problem.trajectory(problem.parameters, integrator="rk45")
    np.testing.assert_array_equal(runs[0], states)
    assert 1 < operations / (6 * len(step_times) * rate_cost(problem)) < 4
    with pytest.raises(StepLimitReached):
        counted_runs(problem, table, problem.initial_state, FullSolver(max_steps=3))


def test_auto_takes_the_grid_where_the_tensors_are_larger():
    problem, truth = solved(BURGERS)
    assert assemble(problem, sr.pod(truth, 5)).evaluator == "tensors"
    large = assemble(problem, sr.pod(truth, 50))
    assert large.evaluator == "comoving"
    assert large.notes[0] == "not tensors: it would take more work than comoving"


def test_tables_are_not_computed_for_a_few_rates(monkeypatch):
    problem, truth = solved()
    basis = sr.shifted_pod(truth, [2, 1], paths=[problem.times, 0.5 * problem.times])
    assert assemble(problem, basis).evaluator == "tables"
    monkeypatch.setattr(TableEvaluator, "precompute", lambda ansatz: pytest.fail("they cannot win"))
    assert assemble(problem, basis, expected_rates=1000).evaluator == "grid"


def test_a_linear_model_is_sampled_where_only_the_grid_could_give_a_bound():
    problem = periodic("-c*dx(u) + sin(2*pi*(x - t))", 2000, 0.1)
    basis = sr.shifted_pod(problem.simulate(), [2], paths=[problem.times])
    assert "error_bound" in assemble(problem, basis, evaluator="comoving").solve(times=0.01)
    assert assemble(problem, basis).evaluator == "sampled"
