"""The rows of the suite's table: how a model that was built for an accuracy does at new points.

`truth` holds the full runs at those points, along `sample`. An error is that of the worst field at the worst
point. Solves are timed on one thread.
"""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError, SolveError, SolveWarning
from ..grids import Array, trapezoid_weights
from ..norms import field_errors
from ..problem.integrate import integrate_each
from ..problem.settings import FullSolver
from ..study.data import full_solutions, points_in, points_of
from ..study.storage import Built
from ..timing import timed
from ..training.build import build
from ..training.interpolated.interpolate import interpolate
from .cases import Case
from .trust import summary, trials

Row = dict[str, Any]

FULL_TOLERANCES = [10.0**-digits for digits in range(1, 11)]  # the loosest first
SWEEP_SECONDS = 0.1  # the points are repeated to fill this time, so that a call's own cost does not count
LONGEST_SWEEP = 200
PATIENCE = 2.0  # a sweep that takes more seconds is timed once


def built_row(
    case: Case, truth: xr.DataArray, method: str, seconds: float | None, trust: bool = False
) -> Row:
    """The row of `build` with one method. Its time includes the full runs.

    With `trust`, it also says how well this model and some poor ones know their own errors.
    """
    wish = (case.problem, case.ranges, case.accuracy, method, seconds)
    return _row(case, truth, method, partial(build, *wish, simulation=case.simulation, progress=True), trust)


def plain_row(case: Case, truth: xr.DataArray, other: Mapping[str, Any]) -> Row:
    """The row of interpolating, with no frames, the runs that the model of an `other` row trained on."""

    def make() -> Built:
        if not other["training_points"]:
            raise InputError(f"{other['method']} gave no model, and so no runs")
        runs = full_solutions(case.problem, np.array(other["training_points"]), case.simulation, None)
        return interpolate(runs, frames=False, accuracy=case.accuracy, problem=case.problem)

    return _row(case, truth, "plain", make)


def _row(case: Case, truth: xr.DataArray, method: str, make: Callable[[], Built], trust: bool = False) -> Row:
    """A method that gives no model has a row too, with the reason."""
    row: Row = {"problem": case.name, "method": method, "accuracy": case.accuracy}
    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # the row tells the same
        start = time.perf_counter()
        try:
            model = make()
        except (InputError, SolveError) as failure:
            return row | {"error": math.inf, "met": False, "reason": str(failure), "training_points": []}
        build_seconds = time.perf_counter() - start
        row |= _errors(case, truth, model) | _choices(case, model)
        solve_seconds = _seconds_in_a_sweep(case, points_of(case.problem, truth), model)
        full_rtol, full_seconds = _as_accurate_full_model(case, truth, row["error"])
    if trust:
        row |= summary(trials(case.problem, case.ranges, model))
    return row | {
        "build_seconds": build_seconds,
        "solve_seconds": solve_seconds,
        "full_seconds": full_seconds,
        "full_rtol": full_rtol,
        "speedup": full_seconds / solve_seconds,
    }


def _solve(case: Case, table: Array, model: Built) -> xr.Dataset:
    return model.solve(dict(zip(case.problem.parameters, table.T)), threads=1)


def _worst_error(case: Case, truth: xr.DataArray, runs: Iterable[Array]) -> float:
    """`runs` gives an array (time, field, *grid) for each sample of the truth."""
    grid, weights = case.problem.grid, trapezoid_weights(case.problem.times)
    return float(np.max([field_errors(exact, run, grid, weights) for exact, run in zip(truth.values, runs)]))


def _errors(case: Case, truth: xr.DataArray, model: Built) -> Row:
    """What the model's error is, and what the model itself says of it."""
    sweep = _solve(case, points_of(case.problem, truth), model)
    runs = (model.reconstruct(sweep.isel(sample=k)).values for k in range(truth.sizes["sample"]))
    error = _worst_error(case, truth, runs)
    return {
        "error": error,
        "met": error <= case.accuracy,
        "expected_error": float(sweep["expected_error"].max()),
        "doubtful": int(sweep["doubtful"].sum()),
        "points": truth.sizes["sample"],
    }


def _choices(case: Case, model: Built) -> Row:
    """What the build chose, and what it said of the outcome."""
    assert model.validation is not None
    said = model.validation.attrs
    training = points_in(case.problem, model.basis.layout)
    return {
        "chosen": model.method,
        "ranks": "+".join(map(str, model.basis.ranks)),
        "evaluator": model.evaluator,
        "training_runs": len(training),
        "full_runs": int(said["full_runs"]),
        "validated": bool(said["met"]),
        "reason": said["reason"],
        "training_points": training.tolist(),
    }


def _seconds_in_a_sweep(case: Case, table: Array, model: Built) -> float:
    (sweep,) = timed(partial(_solve, case, table, model), patience=PATIENCE)
    repeats = min(int(SWEEP_SECONDS / sweep.seconds), LONGEST_SWEEP // len(table))
    if repeats > 1:
        table = np.tile(table, (repeats, 1))
        (sweep,) = timed(partial(_solve, case, table, model))
    return sweep.seconds / len(table)


def _as_accurate_full_model(case: Case, truth: xr.DataArray, error: float) -> tuple[float, float]:
    """The loosest `rtol` at which the full model is within `error`, and the seconds of a run with it.

    Where a model misses the accuracy, the full model must still meet it.
    """
    problem, table = case.problem, points_of(case.problem, truth)
    for rtol in FULL_TOLERANCES:
        solver = FullSolver.parse(case.simulation | {"rtol": rtol})
        sweep = partial(integrate_each, problem, table, problem.initial_state, solver, 1)
        try:
            if _worst_error(case, truth, sweep()) <= min(error, case.accuracy):
                break
        except SolveError:
            continue
    (timing,) = timed(sweep, patience=PATIENCE)
    return rtol, timing.seconds / len(table)
