"""The baselines solve the same problems, and the tables tell the truth. No test times anything."""

import math

import numpy as np
import pandas as pd
import pytest
from cases import BURGERS, keys, solved

import shiftrom as sr
from shiftrom.benchmark import baselines, calibration, tables
from shiftrom.benchmark.cases import Case
from shiftrom.benchmark.rows import TARGETS, cost, gain
from shiftrom.benchmark.work_precision import WorkPrecision
from shiftrom.building.baseline import Setting, Sweep, cheapest, full_curve, payoff
from shiftrom.plots.work_precision import error_against_time


def error(truth, values):
    return sr.relative_error(truth, truth.copy(data=values.reshape(truth.shape)))


def test_scipy_baselines():
    for make, (problem, truth) in ((baselines.advection, solved()), (baselines.burgers, solved(BURGERS))):
        assert error(truth, make(problem)({})) < 1e-5


def test_pymor_baseline():
    pytest.importorskip("pymor")
    problem, truth = solved()
    solve, back = baselines.pymor_advection(problem, truth.values[:, 0], 11)
    assert error(truth, back(solve({"c": 1.0}))) == pytest.approx(7.2e-3, 0.05)


def test_the_baseline_is_the_fastest_setting_that_is_as_accurate():
    curve = [Setting("8", "rk45", 0.1, *pair) for pair in ((1e-1, 1), (1e-2, 3), (1e-3, 2), (1e-4, 5))]
    assert [cheapest(curve, error).seconds for error in (0.5, 2e-2, 5e-4, 1e-9)] == [1, 2, 5, 5]
    assert payoff(10, 1, 4) == 4 and payoff(10, 4, 1) == math.inf


def test_an_open_grid_is_coarsened_as_far_as_the_error_allows():
    """One sine wave needs the fewest points that are tried."""
    problem = sr.Problem(**keys(points=128, step=0.1) | {"initial": {"u": "sin(2*pi*x)"}})
    x, t, mu = problem.grid.axes[0].nodes, problem.times[:, None, None], problem.parameters["mu"]
    exact = np.exp(-4 * np.pi**2 * mu * t) * np.sin(2 * np.pi * (x - t))
    sweep = Sweep(problem, problem.points({"c": 1})[0], exact[None], {})
    for open_grid, grid in ((False, "128"), (True, "16")):
        best = cheapest(full_curve(sweep, 1e-2, open_grid), 1e-2)
        assert best.grid == grid and best.error <= 1e-2


def test_a_work_precision_diagram_fills_the_tables_and_the_figure(tmp_path):
    problem = sr.Problem(**keys(points=64, step=0.05))
    diagram = WorkPrecision.along(Case("Pulse", problem, {"c": (0.5, 1.5)}, 1e-2, {}), 3)
    diagram.add_built("shifted_pod")
    diagram.add_scipy(baselines.advection)
    model, row = diagram.models["shifted_pod"], diagram.row("shifted_pod")
    plain = sr.relative_error(problem.simulate({"c": 1.5}), model.reconstruct(model.solve({"c": 1.5})))
    assert plain <= row["error"] <= 1e-2  # the distance from the mean is less than the norm
    assert row["full_error"] <= row["error"] and diagram.row("scipy")["error"] <= 1e-2

    diagram.table().to_csv(tmp_path / "sweeps.csv")
    page = "<!-- table: headline -->\nold\n<!-- end -->\n<!-- table: suite -->\nkept\n<!-- end -->"
    found = tables.tables(tmp_path)
    new = tables.filled(page, found)
    assert f"| Pulse | {row['ranks']} |" in new and "old" not in new and "kept" in new
    assert tables.filled(new, found) == new
    assert error_against_time(diagram.table()).axes[0].get_title("left") == "Pulse"

    (fits,) = calibration.rows(diagram)
    assert fits.our_error < 3 and fits.our_error == pytest.approx(fits.baseline_error, abs=0.3)
    assert "| Pulse, shifted POD |" in tables.calibration(pd.DataFrame([fits]))


def test_the_suites_table_gives_no_gain_to_a_model_that_misses():
    results = pd.DataFrame(
        [
            ("a", 1, "shifted_pod", True, 0.5),
            ("a", 1, "pod", False, 9.0),
            ("a", 1, "auto", True, 80.0),
            ("b", 1, "pod", True, 2.0),
            ("b", 1, "auto", False, 900.0),
            ("c", 2, "shifted_pod", True, 1234.0),
            ("c", 2, "auto", True, 40.0),
        ],
        columns=["problem", "dimensions", "method", "met", "speedup"],
    )
    assert "| `a` | **0.5** | **misses** (2.0e-2) | - | 80 |" in tables.suite(results.assign(error=0.02))


def test_the_manuals_costs_state_no_target():
    results = pd.DataFrame([cost("cost", "A fit", 3.0, 2.0, most=4), gain(TARGETS, "A solve", 1.0, 9.0, 5)])
    assert tables.costs(results).splitlines() == ["| Measure | Ratio |", "| --- | --- |", "| A fit | 1.5 |"]
