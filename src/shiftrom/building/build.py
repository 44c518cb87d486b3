"""From an equation, ranges and an accuracy to a validated model."""

from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from ..core.errors import InputError
from ..core.grids import Array
from ..online.settings import Reduction
from ..problem.model import Problem
from .clock import Clock
from .design import USUAL, Design
from .runs import FullRuns
from .stage import Choice, Stage, Wish
from .validation import validated

FEW_VALUES, MOST_VALUES = 2e7, 3e8  # in the training runs: below the first, fewer runs would save nothing
FINER = 1e-4  # the full model's tolerance, as a share of the accuracy


def build(
    problem: Problem,
    ranges: Mapping[str, Any] | None = None,
    accuracy: float = 1e-3,
    method: str = "auto",
    seconds: float | None = None,
    *,
    runs: xr.DataArray | None = None,
    simulation: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | bool | None = None,
    **options: Any,
) -> Any:
    """A model whose online error is within `accuracy` over the `ranges`, such as {"mu": (0.002, 0.004)}.

    The error is the worst field's, in L2 over space and time, relative to that field's distance from its
    mean. `method` is "shifted_pod", "pod", "interpolated" or "auto". That prefers a projected model which is
    at least three times as fast as the full one, and else interpolates.

    The model's `validation` has the errors that were measured, and the attributes `met`, `full_runs` and
    `reason`. If the accuracy is not met, or the `seconds` run out first, the best model comes with a warning.

    `runs` are full runs along `sample` that exist already, and `simulation` the arguments of `simulate`.
    `progress` takes the reports, or is False for none. `options` are those of `reduce`, and stay as given.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"build takes a Problem, not {type(problem).__name__}")
    wish = Wish.parse({"accuracy": accuracy, "method": method, "seconds": seconds})
    if Reduction.parse(options).start is not None:
        raise InputError("a built model starts with its problem; use `reduce` for a later start", ("start",))
    design, clock = Design.of(problem, ranges), Clock(wish.seconds, progress)
    full = FullRuns(problem, full_solver(wish.accuracy, simulation), runs)

    best: tuple[Choice, Stage] | None = None
    for table in training_tables(problem, design):
        stage = Stage(wish, design, full, table, options, clock)
        stage.too_slow = best is not None and best[1].too_slow
        choice = stage.choose()
        if best is None or choice.error < best[0].error:
            best = choice, stage
        if choice.error <= stage.judge.goal or not choice.more_runs_may_help or clock.left < 2 * clock.spent:
            break
    assert best is not None
    return validated(*best)


def full_solver(accuracy: float, simulation: Mapping[str, Any] | None) -> dict[str, Any]:
    """The arguments of `simulate` for a build's full runs."""
    return {"rtol": min(FINER * accuracy, 1e-6), **(simulation or {})}


def training_tables(problem: Problem, design: Design) -> list[Array]:
    """Ever more runs, for as long as they fit in the memory."""
    if not design.varied:
        return design.levels[:1]
    values = len(problem.times) * len(problem.fields) * problem.grid.size
    levels = design.levels
    if values * len(levels[USUAL]) <= FEW_VALUES:
        levels = levels[USUAL:]
    return [levels[0], *(table for table in levels[1:] if values * len(table) <= MOST_VALUES)]
