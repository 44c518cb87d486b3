"""The search for a projected model that meets an accuracy, and for its fastest settings."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError
from ..offline.frames import Frame
from ..offline.nested import NestedBases
from ..online.projected.model import ReducedModel
from ..online.projected.reduction import assemble
from .clock import Clock
from .judge import Judge, Verdict

LEAN = {"bound": False, "residuals": "few"}  # the expected error needs neither, and they can double the time
PATIENCE = 4  # a ladder is left after so many rungs in a row that gain nothing
GAIN = 0.85  # an error or a time must fall to this share to count as better
TUNING = 5.0  # tuning may make a solve so many times faster, so a slower trial is not yet out of the race
SLOWEST = 60.0  # times the full model's seconds, or those below: no slower model is worth having
BEARABLE = 1.0  # seconds
MOST_STEPS = 8000  # in a trial; a model that needs more is stiff or unstable
MORE_STEPS = 6  # nor may it take so many times those of the rung before
LOOSEST = 3.0  # times the accuracy: no tolerance is looser
LOOSENING = 3.2  # from one tolerance to the next: two a decade, once rounded
ERRATIC = 0.5  # the share of the goal that is aimed at where the solver's own error may show
RESERVE = 0.1  # the least share of a build's seconds that is kept for the validation
SMALL_MODEL, LARGE_GRID = 12, 1500  # tables or samples can pay only below this rank, or beyond these unknowns


class Trial(NamedTuple):
    ladder: NestedBases
    frames: list[Frame]
    offline_error: float
    options: dict[str, Any]  # of `reduce`
    verdict: Verdict

    @property
    def ranks(self) -> list[int]:
        return [frame.rank for frame in self.frames]


class Search:
    """`fixed` holds the options of `reduce` that the user has chosen. They are never tuned.

    Time is kept for the `checks`: the solves that will validate the model.
    """

    def __init__(
        self,
        judge: Judge,
        accuracy: float,
        full_seconds: float,
        fixed: Mapping[str, Any],
        clock: Clock,
        checks: int,
    ) -> None:
        self.judge, self.problem, self.clock = judge, judge.runs.problem, clock
        self.accuracy, self.full_seconds, self.fixed = accuracy, full_seconds, dict(fixed)
        self.checks = checks
        self.nearest: Trial | None = None  # the most accurate so far that there is time to validate
        self.held_by_error = False  # whether some ladder stayed fast enough, and never met the goal
        self.held_by_time = False  # whether a more accurate model was passed over, or not sought

    def fastest(self, ladders: list[NestedBases], limit: float = math.inf) -> Trial | None:
        """The fastest model that meets the goal, if one takes at most `limit` seconds for a solve."""
        slowest = min(TUNING * limit, max(SLOWEST * self.full_seconds, BEARABLE))
        found: list[Trial] = []
        for ladder in self._attempts(ladders, found):
            if self.out_of_time:
                break
            if ladder.is_costly and (found or (limit < math.inf and self.nearest is not None)):
                continue
            trial = self._climb(ladder, slowest)
            if trial is not None and (not found or trial.verdict.seconds < slowest):
                found.append(trial)
                slowest = GAIN * trial.verdict.seconds
        if not found:
            self.held_by_time |= self.out_of_time
            return None
        best = self._tuned(found[-1])
        return best if best.verdict.seconds <= limit else None

    @property
    def out_of_time(self) -> bool:
        """Whether the validation needs the time that is left. One trial is always made."""
        if self.nearest is None:
            return False
        return self.clock.left < max(self._reserve, self._validation_seconds(self.nearest))

    @property
    def _reserve(self) -> float:
        return RESERVE * (self.clock.seconds or 0)

    def _validation_seconds(self, trial: Trial) -> float:
        return self.checks * trial.verdict.seconds

    def _keep_if_nearest(self, trial: Trial) -> None:
        """A model that works is given up for a more accurate one only if there is time to validate that."""
        nearest = self.nearest
        if nearest is not None and trial.verdict.error >= nearest.verdict.error:
            return
        if nearest is not None and nearest.verdict.error < math.inf:
            affordable = max(self.clock.left, self._validation_seconds(nearest)) + self._reserve
            if self._validation_seconds(trial) > affordable:
                self.clock.report("there is no time to validate that model")
                self.held_by_time = True
                return
        self.nearest = trial

    def _attempts(self, ladders: list[NestedBases], found: list[Trial]) -> Iterator[NestedBases]:
        """Each ladder; and while nothing is `found`, sturdier variants."""
        yield from ladders
        for ladder in ladders:
            if not found and self.held_by_error and len(self.problem.fields) > 1:
                yield ladder.sharing()

    def _climb(self, ladder: NestedBases, slowest: float) -> Trial | None:
        """The first rung that meets the goal, unless solves take more seconds than `slowest` before that."""
        offsets = math.sqrt(ladder.data.energies.sum() / ladder.unit)  # rtol refers to the whole norm
        least, idle, most_steps = math.inf, 0, MOST_STEPS
        for error, frames in ladder.levels(self.accuracy):
            rtol = min(self.accuracy / 30, error / 3) / max(offsets, 1.0)
            options = {"phase": "guided", "rtol": float(f"{rtol:.1g}"), "max_steps": most_steps, **LEAN}
            model, options = self._general_model(ladder, frames, error, options)
            trial = Trial(ladder, frames, error, options, self.judge(model))
            verdict = trial.verdict
            self.clock.report(f"{ladder}, ranks {trial.ranks}: error {verdict.error:.1e}")
            self._keep_if_nearest(trial)
            if verdict.error <= self.judge.goal:
                return trial._replace(verdict=verdict._replace(seconds=self._seconds(model, verdict)))
            if verdict.error < math.inf:
                most_steps = min(MORE_STEPS * (verdict.steps + 100), MOST_STEPS)
            idle = 0 if verdict.error < GAIN * least else idle + 1
            least = min(least, verdict.error)
            too_slow = verdict.error < math.inf and verdict.seconds > slowest
            if too_slow and self._seconds(model, verdict) > slowest:
                return None
            if idle >= PATIENCE or self.out_of_time:
                break
        self.held_by_error = True
        return None

    def _seconds(self, model: ReducedModel, verdict: Verdict) -> float:
        return self.judge.seconds(model, verdict)

    @property
    def _evaluators(self) -> list[str]:
        """Even one trial repays computing the tensors, if they are small or the grid is large."""
        pays = self.problem.linear or self.problem.grid.size > LARGE_GRID
        return ["tensors"] * pays + ["comoving", "grid", "plain"]

    def _general_model(
        self,
        ladder: NestedBases,
        frames: list[Frame],
        error: float,
        options: dict[str, Any],
    ) -> tuple[ReducedModel, dict[str, Any]]:
        """With the first evaluator that is valid."""
        for name in self._evaluators:
            own = {**options, "evaluator": name, **self.fixed}
            try:
                return assemble(self.problem, ladder.basis(frames, error), **_without_outputs(own)), own
            except InputError as refusal:
                if refusal.place != ("evaluator",) or name == "plain" or "evaluator" in self.fixed:
                    raise
        raise AssertionError("the evaluator on the grid takes any compiled problem")

    def _tuned(self, trial: Trial) -> Trial:
        """Change one setting after the other, and keep what is faster and still meets the goal."""
        trial = self._loosened(trial)
        evaluators = ["tensors"]
        if sum(trial.ranks) <= SMALL_MODEL or trial.ladder.data.values[0].size > LARGE_GRID:
            evaluators += ["tables", "sampled"]
        for evaluator in evaluators:
            trial = self._better(trial, {"evaluator": evaluator})
        for integrator in ("rk23", "stiff"):
            trial = self._better(trial, {"integrator": integrator})
        trial = self._loosened(trial)
        if trial.ladder.moves:
            trial = self._better(trial, {"phase": "residual"})
        gain = self.full_seconds / trial.verdict.seconds
        self.clock.report(
            f"tuned: error {trial.verdict.error:.1e}, {gain:.2g} times as fast as the full model"
        )
        return trial

    def _loosened(self, trial: Trial) -> Trial:
        while (rtol := float(f"{LOOSENING * trial.options['rtol']:.1g}")) <= LOOSEST * self.accuracy:
            looser = self._measured(trial, {"rtol": rtol})
            if looser is None or looser.verdict.seconds > trial.verdict.seconds / GAIN:
                break
            trial = looser
        return trial

    def _better(self, trial: Trial, change: dict[str, Any]) -> Trial:
        other = self._measured(trial, change)
        return other if other is not None and other.verdict.seconds < GAIN * trial.verdict.seconds else trial

    def _measured(self, trial: Trial, change: dict[str, Any]) -> Trial | None:
        """The trial with other options and its time in a sweep; None if those fail, or are not allowed."""
        if (
            self.out_of_time
            or not self.fixed.keys().isdisjoint(change)
            or change.items() <= trial.options.items()
        ):
            return None
        options: dict[str, Any] = (
            trial.options | change | {"max_steps": MORE_STEPS * (trial.verdict.steps + 100)}
        )
        try:
            basis = trial.ladder.basis(trial.frames, trial.offline_error)
            with np.errstate(all="ignore"):
                model = assemble(self.problem, basis, **_without_outputs(options))
        except InputError:  # the evaluator is not valid here
            return None
        verdict = self.judge(model)
        if verdict.error > self._allowed_error(trial, options["rtol"]):
            return None
        seconds = self._seconds(model, verdict)
        return trial._replace(options=options, verdict=verdict._replace(seconds=seconds))

    def _allowed_error(self, trial: Trial, rtol: float) -> float:
        """After a change of `trial`. At a tolerance above the accuracy, the error may hardly grow.

        The solver's share of an error changes erratically from point to point, so that a few points
        understate the worst.
        """
        goal = self.judge.goal
        if rtol <= self.accuracy:
            return goal
        return min(goal, max(ERRATIC * goal, trial.verdict.error / GAIN))

    def model(self, trial: Trial) -> ReducedModel:
        """The model that the user gets."""
        options = {key: value for key, value in trial.options.items() if key != "max_steps"} | self.fixed
        return assemble(self.problem, trial.ladder.basis(trial.frames), **options)


def _without_outputs(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key != "outputs"}
