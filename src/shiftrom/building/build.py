"""From a full model, ranges and an accuracy to a validated model: sample, fit, select, validate."""

import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr

from ..core.errors import InputError, SolveWarning
from ..core.timing import Deadline
from ..online.model import Model
from ..online.projected.model import ReducedModel
from ..online.settings import Reduction, ReductionKeys
from ..problem.full_model import FullModel
from ..problem.model import Problem
from .candidates import SelectionPoints
from .design import Design
from .fitting import TrainingSet
from .runs import FullRuns, full_solver
from .selection import BuildOptions, Method, Selection
from .validation import Validation, validate

ATTEMPTS = 3  # at validation; each one that fails adds its points to those that select

Report = Callable[[str], None]


def build(
    problem: FullModel,
    ranges: Mapping[str, Any] | None = None,
    accuracy: float = 1e-3,
    method: Method = "auto",
    seconds: float | None = None,
    *,
    runs: xr.DataArray | None = None,
    simulation: Mapping[str, Any] | None = None,
    progress: Report | bool | None = None,
    **online: Unpack[ReductionKeys],
) -> Model:
    """A model whose online error is within `accuracy` over the `ranges`, such as {"mu": (0.002, 0.004)}.

    The error is the worst field's, in L2 over space and time, relative to that field's distance from its
    mean. `method` is "shifted_pod", "pod", "interpolated" or "auto". That prefers a projected model which
    takes at most a third of the full model's work, and else interpolates.

    Work is counted and not timed, so the same call gives the same model. Only `seconds` brings in a clock:
    the build then ends within about twice that time, plus its full runs.

    The model's `validation` has the errors that were measured, and the attributes `met`, `full_runs` and
    `reason`. If the accuracy is not met, the best model that was seen comes with a warning.

    `runs` are full runs along `sample` that exist already, and `simulation` the arguments of `simulate`.
    `progress` takes the reports, or is False for none. `online` are keys of `reduce`, and stay as given.
    """
    options = BuildOptions.parse({"accuracy": accuracy, "method": method, "seconds": seconds})
    _check_request(problem, options, online)
    deadline, report = Deadline(options.seconds), _reporter(progress)

    # 1. Sample. Further training runs are made only if the selection asks for them.
    design = Design.of(problem, ranges)
    solver = full_solver(options.accuracy, simulation) if isinstance(problem, Problem) else simulation or {}
    full_runs = FullRuns(problem, solver, runs)
    report("running the full model")
    full_runs.arrays(design.selection)
    tables = design.training(full_runs.values_a_run)
    full_runs.arrays(tables[0])
    if options.seconds is not None and deadline.left < options.seconds / 2:  # slow runs leave time to fit
        deadline = Deadline(options.seconds / 2)

    # 2. Fit, as far as the selection asks.
    outputs = online.get("outputs", {})
    training_sets = [
        TrainingSet(full_runs, table, options.accuracy, outputs, deadline, report) for table in tables
    ]

    # 3. Select, and 4. validate.
    points = SelectionPoints(full_runs, design.selection, options.goal, deadline)
    selection = Selection(training_sets, points, options, online, deadline)
    validation = _select_and_validate(selection, design)

    _conclude(validation, selection)
    model = validation.model
    assert model.validation is not None
    report(f"{model.method}, ranks {model.basis.ranks}: worst error {model.validation['error'].max():.1e}")
    return model


def _check_request(problem: FullModel, options: BuildOptions, online: Mapping[str, Any]) -> None:
    if not isinstance(problem, FullModel):
        raise InputError(f"build takes a Problem, not {type(problem).__name__}")
    if not isinstance(problem, Problem) and options.method in ("shifted_pod", "pod"):
        raise InputError(f"{options.method} projects an equation, and so needs a Problem", ("method",))
    if Reduction.parse(online).start is not None:
        raise InputError("a built model starts with its problem; use `reduce` for a later start", ("start",))


def _reporter(progress: Report | bool | None) -> Report:
    if callable(progress):
        return progress
    if progress is False:
        return lambda message: None
    return lambda message: print(message, file=sys.stderr, flush=True)


def _select_and_validate(selection: Selection, design: Design) -> Validation:
    """Points at which a model fails its validation join the selection, which is then made again."""
    options, deadline = selection.options, selection.deadline
    validation = validate(selection.best(), design.validation(), deadline)
    for attempt in range(1, ATTEMPTS):
        misses = validation.misses(options.accuracy)
        if not misses or validation.candidate.error > options.goal or deadline.passed():
            break
        selection.points.add(np.array(misses))
        candidate = selection.best()
        if candidate.error >= validation.error:
            break
        validation = validate(candidate, design.validation(attempt), deadline)
    return validation


def _conclude(validation: Validation, selection: Selection) -> None:
    """Give the model its validation, and warn of all that falls short of the request."""
    candidate, accuracy = validation.candidate, selection.options.accuracy
    shortfall = _shortfall(validation, selection)
    slowness = "this model is probably slower than the full one: a solve takes more arithmetic"
    if not selection.is_slow(candidate):
        slowness = ""
    attributes: dict[str, object] = {
        "met": not shortfall,
        "full_runs": selection.runs.count,
        "training_runs": len(candidate.training.table),
        "reason": "; ".join(filter(None, [selection.why_this_kind(candidate), shortfall, slowness])),
    }
    validation.attach(accuracy, attributes)
    for message in filter(None, [shortfall, slowness, _unused_options(validation.model, selection.fixed)]):
        warnings.warn(message, SolveWarning, stacklevel=3)


def _shortfall(validation: Validation, selection: Selection) -> str:
    """Why the accuracy was not met. It is empty if it was."""
    options, candidate = selection.options, validation.candidate
    out_of_time = f"the {options.seconds:g} seconds ran out" if options.seconds else ""
    if not validation.misses(options.accuracy):
        if validation.is_complete:
            return ""
        return f"the accuracy {options.accuracy:g} was not confirmed at new points, as {out_of_time}"
    if selection.cut_short or selection.deadline.passed():
        cause = out_of_time
    elif candidate.more_runs_may_help:
        cause = f"{len(candidate.training.table)} training runs are too few for these ranges, so narrow them"
    else:
        cause = "more modes did not help, even at the training points"
    worst = f"the worst error is {validation.error:.2g}"
    return f"the accuracy {options.accuracy:g} was not met: {worst}, as {cause}"


def _unused_options(model: Model, online: Mapping[str, Any]) -> str:
    """A sentence that names the user's options which have no effect on this model; or nothing."""
    if not isinstance(model, ReducedModel):
        unused, kind = set(online) - {"outputs"}, "an interpolated model solves no equation"
    else:
        unused, kind = set(), f"this model is {model.method}, with the evaluator {model.evaluator}"
        if model.method == "pod":
            unused |= {"phase", "derivative", "regularisation"}
        elif model.settings.phase == "guided":
            unused.add("regularisation")
            kind += " and guided paths"
        if model.evaluator != "sampled":
            unused.add("points")
    names = ", ".join(f"`{name}`" for name, value in online.items() if name in unused and value is not None)
    return f"{kind}, so it does not use {names}" if names else ""
