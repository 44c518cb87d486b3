"""The choice of a model from one set of training runs."""

import warnings
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ..core.errors import SolveWarning
from ..core.grids import Array
from ..core.settings import Positive, Settings
from ..core.timing import Deadline
from ..offline.nested import NestedBases, scaled_by_variation
from ..offline.paths.alternatives import motions
from ..online.interpolated.interpolate import interpolate
from .clock import Clock
from .design import USUAL, Design
from .judge import Judge
from .runs import FullRuns
from .search import Search, Trial

MARGIN = 0.65  # the share of the accuracy that is aimed at, since other points may be worse than those tried
LEAST_GAIN = 3.0  # `auto` takes a projected model that is so many times as fast as the full one
SOLVES_A_CHECK = 2  # one for a point's error, and one to calibrate the expected error


class Wish(Settings):
    accuracy: Annotated[Positive, Field(lt=1)]
    method: Literal["auto", "shifted_pod", "pod", "interpolated"]
    seconds: Positive | None


class Choice(NamedTuple):
    model: Any
    error: float  # the worst at the points that decide
    reason: str  # why it is of this kind, or falls short; else empty
    more_runs_may_help: bool = True
    solve_seconds: float = 0.0  # of a projected model, roughly
    held_by_time: bool = False


class Stage:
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
        solves = SOLVES_A_CHECK * (len(self.judge.points) + len(self.design.validation()))
        return Search(self.judge, self.wish.accuracy, seconds, self.options, self.clock, solves)

    @cached_property
    def _resting(self) -> NestedBases:
        data = scaled_by_variation(self.full.densely(self.table))
        return NestedBases(data, [data.resting_path], Deadline(self.clock.share(1)))

    @cached_property
    def _moving(self) -> list[NestedBases]:
        data = self._resting.data
        self.clock.report("finding the paths")
        alternatives = [paths for paths in motions(data) if any(path.size for path in paths)]
        if data.grid.periodic:  # one frame alone has a constant Gram matrix, and is quick
            alternatives.sort(key=lambda paths: len(paths) > 1)
        return [NestedBases(data, paths, Deadline(self.clock.share(1))) for paths in alternatives]

    @property
    def _ladders(self) -> list[NestedBases]:
        if self.wish.method == "pod":
            return [self._resting]
        if self.wish.method == "shifted_pod":
            return self._moving or [self._resting]
        return [*self._moving, self._resting]

    @property
    def _promising(self) -> list[NestedBases]:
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
                return self._chosen(fast)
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
        return self._chosen(trial)._replace(more_runs_may_help=between_runs)

    def _chosen(self, trial: Trial) -> Choice:
        search, verdict = self._search, trial.verdict
        return Choice(
            search.model(trial),
            verdict.error,
            "",
            solve_seconds=verdict.seconds,
            held_by_time=search.held_by_time,
        )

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
