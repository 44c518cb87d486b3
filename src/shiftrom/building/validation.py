"""The check of a chosen model, also at points that took no part in the choice."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from ..core.errors import SolveWarning
from ..core.grids import Array
from .search import BEARABLE
from .stage import SOLVES_A_CHECK, Choice, Stage

ATTEMPTS = 3  # at validation; each one that fails adds its points to those that decide


def validated(choice: Choice, stage: Stage) -> Any:
    """The model with its validation. Points at which it fails join the choice, which is made again."""
    design, judge, accuracy = stage.design, stage.judge, stage.wish.accuracy
    # The training runs are the least likely to fail. If time is short, only those that were judged are kept.
    solves = SOLVES_A_CHECK * (len(stage.table) + len(design.selection) + len(design.validation()))
    has_time = stage.clock.left > max(stage.clock.spent, solves * choice.solve_seconds)
    trained = stage.table if has_time else judge.points[judge.is_trained]
    known = np.vstack([trained, design.selection])
    for attempt in range(ATTEMPTS):
        stage.clock.report("validating")
        points = np.vstack([known, design.validation(attempt)])
        stage.full.arrays(points)
        errors = _errors_at(points, choice, stage)
        points = points[: len(errors)]
        missed = errors.max(axis=1) > accuracy
        if not missed.any() or choice.error > judge.goal or stage.clock.left <= 0 or attempt == ATTEMPTS - 1:
            break
        judge.add(points[missed], np.flatnonzero(missed) < len(trained))
        again = stage.choose()
        if again.error >= errors.max():
            break
        choice, known = again, points

    met, problem = not missed.any(), stage.full.problem
    reasons = [choice.reason, "" if met else _shortfall(errors.max(), choice, stage)]
    coords = {name: ("sample", column) for name, column in zip(problem.parameters, points.T)}
    validation = xr.Dataset(
        {"error": (("sample", "field"), errors), "trained": ("sample", np.arange(len(points)) < len(known))},
        {**coords, "field": list(problem.fields)},
        {
            "met": met,
            "full_runs": stage.full.count,
            "training_runs": len(stage.table),
            "reason": "; ".join(filter(None, reasons)),
        },
    )
    choice.model.adopt(validation, accuracy)
    stage.clock.report(
        f"{choice.model.method}, ranks {choice.model.basis.ranks}: worst error {errors.max():.1e}"
    )
    if not met:
        warnings.warn(reasons[-1], SolveWarning, stacklevel=3)
    return choice.model


def _errors_at(points: Array, choice: Choice, stage: Stage) -> Array:
    """(point, field). Once a slow model has missed, it is checked only as far as the time allows."""
    errors: list[Array] = []
    for point in points:
        missed = np.max(errors, initial=0.0) > stage.wish.accuracy
        needed = (len(errors) + SOLVES_A_CHECK) * choice.solve_seconds  # with the second solves still due
        if missed and choice.solve_seconds > BEARABLE and stage.clock.left < needed:
            break
        errors.append(stage.judge.errors(choice.model, point))
    return np.array(errors)


def _shortfall(error: float, choice: Choice, stage: Stage) -> str:
    if choice.held_by_time or stage.clock.left < 0.5 * stage.clock.spent:
        cause = f"the {stage.wish.seconds:g} seconds ran out"
    elif choice.more_runs_may_help:
        cause = f"{len(stage.table)} training runs are too few for these ranges, so narrow them"
    else:
        cause = "more modes did not help, even at the training points"
    return f"the accuracy {stage.wish.accuracy:g} was not met: the worst error is {error:.2g}, as {cause}"
