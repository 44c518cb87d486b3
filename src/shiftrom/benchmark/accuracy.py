"""How a model that was built for an accuracy does at new points: the rows of suite.csv and sweeps.csv.

An error is that of the worst field at the worst of the points that are timed. Solves are timed on one thread.
"""

import math
import time
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

import numpy as np
import xarray as xr

from ..building.baseline import cheapest, payoff
from ..building.build import build
from ..building.runs import full_solver
from ..building.selection import Method
from ..core.errors import InputError, SolveError, SolveWarning
from ..online.interpolated.interpolate import interpolate
from ..online.model import Model
from ..study.steps.snapshots import full_solutions, points_in, points_of
from ..study.steps.solves import timed_sweep
from .cases import BUILD_SECONDS, Case, SharedRuns, sweep_of
from .trust import design_trials, summary, trials

Row = dict[str, Any]

LEAST_SECONDS = 1.0  # left to a build whose full runs alone took all its time


def built(case: Case, shared: SharedRuns, method: str, seconds: float | None) -> Model:
    """The model of `build`, with no options. The shared runs count towards its `seconds`."""
    left = max((seconds or BUILD_SECONDS[case.dimensions]) - shared.run_seconds, LEAST_SECONDS)
    options = (case.problem, case.ranges, case.accuracy, cast(Method, method), left)
    return build(*options, runs=shared.runs, simulation=case.simulation, progress=True)


def built_row(
    case: Case, shared: SharedRuns, method: str, seconds: float | None = None, trust: bool = False
) -> Row:
    """The row of `build` with one method. Its time includes the full runs.

    With `trust`, it also says how well this model and some poor ones know their own errors.
    """
    make = partial(built, case, shared, method, seconds)
    row, model = measured(case, shared, method, make, shared.run_seconds)
    if trust and model is not None:
        row |= summary(trials(case.problem, case.ranges, model))
    if trust and method == "interpolated":
        by_design = summary(design_trials(case.problem, case.ranges, case.accuracy), factor=3)
        row |= {f"designs_{key}": value for key, value in by_design.items()}
    return row


def plain_row(case: Case, shared: SharedRuns, other: Mapping[str, Any]) -> Row:
    """The row of interpolating, with no frames, the runs that the model of an `other` row trained on."""

    def make() -> Model:
        if not other["training_points"]:
            raise InputError(f"{other['method']} gave no model, and so no runs")
        solver = full_solver(case.accuracy, case.simulation)
        runs = full_solutions(case.problem, np.array(other["training_points"]), solver, None)
        return interpolate(runs, frames=False, accuracy=case.accuracy, problem=case.problem)

    return measured(case, shared, "plain", make)[0]


def measured(
    case: Case, shared: SharedRuns, method: str, make: Callable[[], Model], spent: float = 0.0
) -> tuple[Row, Model | None]:
    """The row and the model. `spent` seconds went into it before. A failure's row gives the reason."""
    row: Row = {
        "problem": case.name,
        "dimensions": case.dimensions,
        "method": method,
        "accuracy": case.accuracy,
    }
    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # the row tells the same
        start = time.perf_counter()
        try:
            model = make()
        except (InputError, SolveError) as failure:
            return row | {
                "error": math.inf,
                "met": False,
                "reason": str(failure),
                "training_points": [],
            }, None
        build_seconds = spent + time.perf_counter() - start
        row |= _errors(case, shared.truth, model) | _choices(case, model)
        solve_seconds = timed_sweep(model, points_of(case.problem, shared.truth)).seconds
    full = cheapest(shared.curve, min(row["error"], case.accuracy))  # it must meet what the model misses
    row |= {"build_seconds": build_seconds, "solve_seconds": solve_seconds}
    row |= {f"full_{key}": value for key, value in full._asdict().items()}
    row |= {
        "speedup": full.seconds / solve_seconds,
        "payoff": payoff(build_seconds, solve_seconds, full.seconds),
    }
    return row, model


def _errors(case: Case, truth: xr.DataArray, model: Model) -> Row:
    """What the model's error is, and what the model itself says of it."""
    sweep = model.solve(dict(zip(model.parameter_names, points_of(case.problem, truth).T)), threads=1)
    runs = (model.reconstruct(sweep.isel(sample=k)).values for k in range(truth.sizes["sample"]))
    error = sweep_of(case, truth).worst_error(runs)
    return {
        "error": error,
        "met": error <= case.accuracy,
        "expected_error": float(sweep["expected_error"].max()),
        "doubtful": int(sweep["doubtful"].sum()),
        "points": truth.sizes["sample"],
    }


def _choices(case: Case, model: Model) -> Row:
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
