"""From an equation, ranges and an accuracy to a validated model."""

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from pydantic import Field

from ..errors import InputError, SolveWarning
from ..grids import Array
from ..offline.motions import motions
from ..online.settings import Reduction
from ..problem.model import Problem
from ..settings import Positive, Settings
from .clock import Clock
from .design import USUAL, Design
from .interpolated.interpolate import interpolate
from .judge import Judge
from .ladders import Ladder, scaled_by_variation
from .runs import FullRuns
from .search import Search

MARGIN = 0.65  # the share of the accuracy that is aimed at, since other points may be worse than those tried
LEAST_GAIN = 3.0  # `auto` takes a projected model that is so many times as fast as the full one
ATTEMPTS = 3  # at validation; each one that fails adds its points to those that decide
FEW_VALUES, MOST_VALUES = 2e7, 3e8  # in the training runs: below the first, fewer runs would save nothing
FINER = 1e-4  # the full model's tolerance, as a share of the accuracy


class Wish(Settings):
    accuracy: Annotated[Positive, Field(lt=1)]
    method: Literal["auto", "shifted_pod", "pod", "interpolated"]
    seconds: Positive | None


class Choice(NamedTuple):
    model: Any
    error: float  # the worst at the points that decide
    reason: str  # why it is of this kind, or falls short; else empty
    more_runs_may_help: bool = True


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

    best: tuple[Choice, _Stage] | None = None
    for table in training_tables(problem, design):
        stage = _Stage(wish, design, full, table, options, clock)
        stage.too_slow = best is not None and best[1].too_slow
        choice = stage.choose()
        if best is None or choice.error < best[0].error:
            best = choice, stage
        if choice.error <= stage.judge.goal or not choice.more_runs_may_help or clock.left < 2 * clock.spent:
            break
    assert best is not None
    return _validated(*best)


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


class _Stage:
    """The models from one set of training runs."""

    def __init__(
        self, wish: Wish, design: Design, full: FullRuns, table: Array, options: dict[str, Any], clock: Clock
    ) -> None:
        self.wish, self.design, self.full, self.table = wish, design, full, table
        self.options, self.clock = options, clock
        self.too_slow = False  # whether projected models are known to be slow, which more runs cannot mend
        clock.report(f"running the full model at {len(table)} training point(s)")
        full.arrays(np.vstack([table, design.selection]))
        self.judge = Judge(full, np.unique(table[[0, -1]], axis=0), design.selection, MARGIN * wish.accuracy)

    @cached_property
    def _search(self) -> Search:
        seconds = self.full.seconds(self.table[len(self.table) // 2], self.wish.accuracy)
        return Search(self.judge, self.wish.accuracy, seconds, self.options, self.clock)

    @cached_property
    def _resting(self) -> Ladder:
        data = scaled_by_variation(self.full.densely(self.table))
        return Ladder(data, [data.resting_path], self.clock)

    @cached_property
    def _moving(self) -> list[Ladder]:
        data = self._resting.data
        self.clock.report("finding the paths")
        alternatives = [paths for paths in motions(data) if any(path.size for path in paths)]
        if data.grid.periodic:  # one frame alone has a constant Gram matrix, and is quick
            alternatives.sort(key=lambda paths: len(paths) > 1)
        return [Ladder(data, paths, self.clock) for paths in alternatives]

    @property
    def _ladders(self) -> list[Ladder]:
        if self.wish.method == "pod":
            return [self._resting]
        if self.wish.method == "shifted_pod":
            return self._moving or [self._resting]
        return [*self._moving, self._resting]

    @property
    def _promising(self) -> list[Ladder]:
        """Those that may beat the full model. In a bounded plane, moving frames need a pass a mode."""
        grid = self.full.problem.grid
        return self._ladders if grid.periodic or len(grid.axes) == 1 else [self._resting]

    def choose(self) -> Choice:
        if self.wish.method == "interpolated":
            return self._interpolated("")
        if self.wish.method != "auto":
            return self._projected()
        if not self.too_slow:
            fast = self._search.fastest(self._promising, self._search.full_seconds / LEAST_GAIN)
            if fast is not None:
                return Choice(self._search.model(fast), fast.verdict.error, "")
            self.too_slow = not self._search.held_by_error
        why = f"no projected model was accurate enough and {LEAST_GAIN:g} times as fast as the full one"
        if not self.design.varied:
            return self._projected()
        interpolated = self._interpolated(f"{why}, so this one interpolates")
        if interpolated.error <= self.judge.goal or len(self.table) < len(self.design.levels[USUAL]):
            return interpolated
        projected = self._projected()
        if projected.error >= interpolated.error:
            return interpolated
        return projected._replace(
            reason=f"{why}, and interpolation is less accurate", more_runs_may_help=True
        )

    def _projected(self) -> Choice:
        trial = self._search.fastest(self._ladders) or self._search.nearest
        assert trial is not None
        between_runs = trial.verdict.trained_error < trial.verdict.error / 2
        return Choice(self._search.model(trial), trial.verdict.error, "", between_runs)

    @cached_property
    def _interpolant(self) -> Any:
        self.clock.report("interpolating between the runs")
        with warnings.catch_warnings(action="ignore", category=SolveWarning):
            return interpolate(
                self.full(self.table),
                problem=self.full.problem,
                outputs=self.options.get("outputs", {}),
                accuracy=self.wish.accuracy,
                seconds=self.clock.share(0.6),
            )

    def _interpolated(self, reason: str) -> Choice:
        error = self.judge(self._interpolant).error
        self.clock.report(f"interpolated, ranks {self._interpolant.basis.ranks}: error {error:.1e}")
        return Choice(self._interpolant, error, reason)


def _validated(choice: Choice, stage: _Stage) -> Any:
    """The model with its validation. Points at which it fails join the choice, which is made again."""
    design, judge, accuracy = stage.design, stage.judge, stage.wish.accuracy
    # The training runs are the least likely to fail, so they are skipped if time is short.
    trained = stage.table if stage.clock.left > stage.clock.spent or not design.varied else stage.table[:0]
    known = np.vstack([trained, design.selection])
    for attempt in range(ATTEMPTS):
        stage.clock.report("validating")
        points = np.vstack([known, design.validation(attempt)])
        stage.full.arrays(points)
        errors = np.array([judge.errors(choice.model, point) for point in points])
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


def _shortfall(error: float, choice: Choice, stage: _Stage) -> str:
    if stage.clock.left < 0.5 * stage.clock.spent:
        cause = f"the {stage.wish.seconds:g} seconds ran out"
    elif choice.more_runs_may_help:
        cause = f"{len(stage.table)} training runs are too few for these ranges, so narrow them"
    else:
        cause = "more modes did not help, even at the training points"
    return f"the accuracy {stage.wish.accuracy:g} was not met: the worst error is {error:.2g}, as {cause}"
