"""Step 3, select: of the models that meet the goal, the one with the least counted work."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from ..core.settings import Positive, Settings
from ..core.timing import Deadline
from ..offline.nested import NestedBases
from ..problem.native.cost import rate_cost
from .candidates import Candidate, SelectionPoints
from .fitting import TrainingSet
from .projecting import ProjectionSearch

Method = Literal["auto", "shifted_pod", "pod", "interpolated"]

MARGIN = 0.65  # the share of the accuracy that is aimed at, since other points may be worse than those tried


class BuildOptions(Settings):
    accuracy: Annotated[Positive, Field(lt=1)]
    method: Method
    seconds: Positive | None

    @property
    def goal(self) -> float:
        """The error that a model may have at the points that select it."""
        return MARGIN * self.accuracy


LEAST_GAIN = 3.0  # `auto` prefers a projected model that takes so many times less work than the full one
MOST_LOSS = 12.0  # no model is sought that takes so many times more, once tuned,
BEARABLE = 2.5e9  # unless it still takes no more than these operations
VALIDATION_SOLVES = 20  # about so many follow the selection


class Selection:
    """`training_sets` hold ever more runs. `fixed` has the options of `reduce` that the user has chosen."""

    def __init__(
        self,
        training_sets: list[TrainingSet],
        points: SelectionPoints,
        options: BuildOptions,
        fixed: Mapping[str, Any],
        deadline: Deadline,
    ) -> None:
        self.training_sets, self.points, self.options = training_sets, points, options
        self.fixed, self.deadline = fixed, deadline
        self.runs = points.runs
        self.cut_short = False  # whether the time ended a search
        self._best: Candidate | None = None
        self._fast_projection_is_hopeless = False

    @cached_property
    def full_operations(self) -> float:
        """The work of the full model in the middle of the ranges, at its cheapest accurate setting."""
        table = self.training_sets[0].table
        return self.runs.least_operations(table[len(table) // 2], self.options.accuracy)

    def best(self) -> Candidate:
        """The cheapest model that meets the goal; or, if none does, the most accurate that was seen."""
        self._best = None
        method = self.options.method
        can_interpolate = len(self.training_sets[0].table) > 1
        if method == "interpolated" or self.runs.problem is None:
            self._with_ever_more_runs(self._try_interpolation)
        elif method == "auto" and can_interpolate:
            self._with_ever_more_runs(self._try_fast_models)
            if not self._is_met:
                self._with_ever_more_runs(self._try_projection)
        else:
            self._with_ever_more_runs(self._try_projection)
        assert self._best is not None
        return self._best

    def why_this_kind(self, candidate: Candidate) -> str:
        """Why `auto` took no fast projected model. It is empty if it did, or had no choice."""
        if self.options.method != "auto" or self.runs.problem is None or len(candidate.training.table) == 1:
            return ""
        why = f"no projected model was accurate enough and {LEAST_GAIN:g} times as fast as the full one"
        if candidate.model.method == "interpolated":
            return f"{why}, so this one interpolates"
        return "" if self._is_fast(candidate) else f"{why}, and interpolation is less accurate"

    def is_slow(self, candidate: Candidate) -> bool:
        """Whether it takes more work than the full model. That need not be counted for a tiny model."""
        problem = self.runs.problem
        if problem is None or candidate.operations < rate_cost(problem) * len(problem.times):
            return False
        return candidate.operations > self.full_operations

    def _with_ever_more_runs(self, attempt: Callable[[TrainingSet], bool]) -> None:
        """`attempt` returns whether to go on with more runs."""
        for training in self._affordable_training_sets():
            if not attempt(training):
                return

    def _affordable_training_sets(self) -> Iterator[TrainingSet]:
        """Each has several times the runs of the one before, so most of the time must still be left."""
        for index, training in enumerate(self.training_sets):
            if index > 0 and self.deadline.left < 2 / 3 * (self.deadline.seconds or 0):
                self.cut_short = True
                return
            training.report(f"running the full model at {len(training.table)} training point(s)")
            self.runs.arrays(training.table)
            yield training

    def _try_fast_models(self, training: TrainingSet) -> bool:
        """A projected model that is much faster than the full one; or else interpolation."""
        if not self._fast_projection_is_hopeless:
            search = self._search(training, self.deadline.part(1 / 2))
            search.run(self._promising(training), self.full_operations / LEAST_GAIN, is_optional=True)
            if self._best is not None and self._is_met and self._is_fast(self._best):
                return False
            self._fast_projection_is_hopeless = not search.stagnated  # more runs make no model cheaper
        return self._try_interpolation(training)

    def _try_interpolation(self, training: TrainingSet) -> bool:
        model = training.interpolated
        candidate = self.points.candidate(model, training, lambda: model)
        training.report(f"interpolated, ranks {model.basis.ranks}: error {candidate.error:.1e}")
        self._consider(candidate)
        return candidate.error > self.options.goal

    def _try_projection(self, training: TrainingSet) -> bool:
        most_operations = max(MOST_LOSS * self.full_operations, BEARABLE)
        search = self._search(training, self.deadline)
        if not search.out_of_time():
            search.run(self._choices(training), most_operations, is_optional=False)
        assert self._best is not None
        return not self._is_met and self._best.more_runs_may_help

    def _choices(self, training: TrainingSet) -> list[NestedBases]:
        if self.options.method == "pod":
            return [training.resting]
        if self.options.method == "shifted_pod":
            return training.moving or [training.resting]
        return [*training.moving, training.resting]

    def _promising(self, training: TrainingSet) -> list[NestedBases]:
        """Those that may beat the full model. In a bounded plane, moving frames take a pass a mode."""
        grid = self.runs.layout.grid
        return self._choices(training) if grid.periodic or len(grid.axes) == 1 else [training.resting]

    def _search(self, training: TrainingSet, deadline: Deadline) -> ProjectionSearch:
        def out_of_time() -> bool:
            """Time is kept for the validation. One model is always tried."""
            if self._best is None or deadline.seconds is None:
                return False
            reserve = min(VALIDATION_SOLVES * self._best.seconds, deadline.seconds / 2)
            is_over = deadline.passed() or self.deadline.left < reserve
            self.cut_short |= is_over
            return is_over

        return ProjectionSearch(training, self.points, self.fixed, self._consider, out_of_time)

    def _consider(self, candidate: Candidate) -> None:
        def order(own: Candidate) -> tuple[float, float]:
            return max(own.error, self.options.goal), own.operations

        if self._best is None or order(candidate) < order(self._best):
            self._best = candidate

    @property
    def _is_met(self) -> bool:
        return self._best is not None and self._best.error <= self.options.goal

    def _is_fast(self, candidate: Candidate) -> bool:
        return LEAST_GAIN * candidate.operations <= self.full_operations
