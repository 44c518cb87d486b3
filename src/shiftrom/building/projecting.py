"""The search for a projected model that meets the goal with the least work.

The rank rises until the online error is small enough. Then the evaluator, the integrator and the
tolerance are tuned. The phase condition is never tuned: paths are guided, unless the user chose otherwise.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..offline.frames import Frame
from ..offline.nested import RATIO, NestedBases
from ..online.model import Model
from ..online.projected.reduction import assemble
from .candidates import Candidate, SelectionPoints
from .fitting import TrainingSet

# The expected error needs neither a bound nor all residuals, and they can double the work.
DEFAULTS = {"phase": "guided", "bound": False, "residuals": "few"}
STAGNATION = 4  # the rank stops rising after so many bases in a row that gain nothing
BISECTIONS = 2  # between the first basis that is accurate and the one before
GAIN = 0.85  # an error or a count of operations must fall to this share to count as better
TUNING = 5.0  # tuning may save so many times the work, so a dearer model is not yet out of the race
MOST_STEPS = 8000  # in a trial; a model that needs more is stiff or unstable
MORE_STEPS = 6  # nor may it take so many times those of the trial before
TRIAL_RATES = 5000  # about so many rates are evaluated with a model that is then dropped
LOOSEST = 3.0  # times the accuracy: no tolerance is looser
LOOSENING = 3.2  # from one tolerance to the next: two a decade, once rounded

Levels = Iterator[tuple[float, list[Frame]]]  # ever larger bases, each with its offline error


class Trial(NamedTuple):
    """One basis, with one choice of the options of `reduce`."""

    bases: NestedBases
    frames: list[Frame]
    offline_error: float
    options: dict[str, Any]
    candidate: Candidate


@dataclass(eq=False)
class ProjectionSearch:
    """`fixed` holds the options of `reduce` that the user has chosen. They are never tuned.

    `consider` is shown every model that the search would accept. `out_of_time` ends the search.
    """

    training: TrainingSet
    points: SelectionPoints
    fixed: Mapping[str, Any]
    consider: Callable[[Candidate], None]
    out_of_time: Callable[[], bool]
    stagnated: bool = field(default=False, init=False)  # whether some bases stayed cheap, and inaccurate
    _too_dear: list[tuple[NestedBases, Levels]] = field(default_factory=list, init=False)

    def run(self, choices: list[NestedBases], most_operations: float, is_optional: bool) -> None:
        """Try each of the `choices` of bases, as long as a tuned solve may stay within `most_operations`.

        If the model `is_optional`, only the first choice may take a costly fit.
        """
        limit = TUNING * most_operations
        found: list[Trial] = []
        for index, bases in enumerate(self._with_shared_modes(choices, found)):
            if self.out_of_time():
                break
            if bases.is_costly and (found or (is_optional and index > 0)):
                continue
            trial = self._least_rank(bases, bases.levels(self.training.accuracy), limit)
            if trial is not None and (not found or trial.candidate.operations < limit):
                found.append(trial)
                limit = GAIN * trial.candidate.operations
        if not is_optional:  # then the accuracy comes first, and those that grew too dear may go on
            for bases, levels in list(self._too_dear):
                if not found and not self.out_of_time():
                    found += filter(None, [self._least_rank(bases, levels, TUNING * limit)])
        if found:
            self._tune(self._bisected(found[-1]))

    def _with_shared_modes(self, choices: list[NestedBases], found: list[Trial]) -> Iterator[NestedBases]:
        """Each choice; and while nothing is `found`, each again with modes that the fields share."""
        yield from choices
        for bases in choices:
            if not found and self.stagnated and len(bases.data.layout.fields) > 1:
                yield bases.sharing()

    def _least_rank(self, bases: NestedBases, levels: Levels, limit: float) -> Trial | None:
        """The first of `levels` that meets the goal, unless a solve takes over `limit` operations before."""
        accuracy = self.training.accuracy
        offsets = math.sqrt(bases.data.energies.sum() / bases.unit)  # rtol refers to the whole norm
        least_error, idle, max_steps = math.inf, 0, MOST_STEPS
        for offline_error, frames in levels:
            rtol = min(accuracy / 30, offline_error / 3) / max(offsets, 1.0)
            options = {**DEFAULTS, "rtol": _rounded(rtol), "max_steps": max_steps}
            trial = self._trial(bases, frames, offline_error, options, TRIAL_RATES)
            candidate = trial.candidate
            ranks = candidate.model.basis.ranks
            self.training.report(f"{bases}, ranks {ranks}: error {candidate.error:.1e}")
            self.consider(candidate)
            if candidate.error <= self.points.goal:
                return trial
            if candidate.error < math.inf:
                if candidate.operations > limit:
                    self._too_dear.append((bases, levels))
                    return None
                max_steps = min(_step_limit(candidate), MOST_STEPS)
            idle = 0 if candidate.error < GAIN * least_error else idle + 1
            least_error = min(least_error, candidate.error)
            if idle >= STAGNATION or self.out_of_time():
                break
        self.stagnated = True
        return None

    def _bisected(self, trial: Trial) -> Trial:
        """A smaller basis that meets the goal too, if one lies between `trial` and the level before it."""
        accepted, rejected = trial.offline_error, trial.offline_error / RATIO
        for _ in range(BISECTIONS):
            if self.out_of_time():
                break
            middle = math.sqrt(accepted * rejected)
            frames = trial.bases.at(middle)
            if sum(frame.rank for frame in frames) < sum(frame.rank for frame in trial.frames):
                smaller = self._trial(trial.bases, frames, middle, trial.options)
                if smaller.candidate.error > self.points.goal:
                    rejected = middle
                    continue
                trial = smaller
                self.consider(trial.candidate)
            accepted = middle
        return trial

    def _trial(
        self,
        bases: NestedBases,
        frames: list[Frame],
        offline_error: float,
        options: dict[str, Any],
        expected_rates: float = math.inf,
    ) -> Trial:
        """Its options name the evaluator that was cheapest for so many rates, precomputation included."""
        problem = self.training.runs.problem
        assert problem is not None
        options = options | dict(self.fixed)
        basis = bases.basis(frames, offline_error)
        without_outputs: dict[str, Any] = {**options, "outputs": {}}
        with np.errstate(all="ignore"):
            model = assemble(problem, basis, expected_rates=expected_rates, **without_outputs)
        options["evaluator"] = model.evaluator

        def finished() -> Model:
            """With the outputs, the basis's measured errors, and no trial's limit on the steps."""
            lasting = {key: value for key, value in options.items() if key != "max_steps"}
            return assemble(problem, bases.basis(frames), **lasting | dict(self.fixed))

        return Trial(
            bases, frames, offline_error, options, self.points.candidate(model, self.training, finished)
        )

    def _tune(self, trial: Trial) -> None:
        """Change one setting after the other, and keep what saves work and still meets the goal."""
        self.training.report("tuning the solver")
        trial = self._if_better(trial, {"evaluator": "auto"})
        trial = self._loosened(trial)
        for integrator in ("rk23", "stiff"):
            trial = self._if_better(trial, {"integrator": integrator})
        self._loosened(trial)

    def _loosened(self, trial: Trial) -> Trial:
        """It goes on past a tolerance that saves nothing, since the next one may."""
        while (rtol := _rounded(LOOSENING * trial.options["rtol"])) <= LOOSEST * self.training.accuracy:
            looser = self._changed(trial, {"rtol": rtol})
            if looser is None or looser.candidate.operations > trial.candidate.operations / GAIN:
                break
            trial = looser
            self.consider(trial.candidate)
        return trial

    def _if_better(self, trial: Trial, change: dict[str, Any]) -> Trial:
        other = self._changed(trial, change)
        if other is None or other.candidate.operations >= GAIN * trial.candidate.operations:
            return trial
        self.consider(other.candidate)
        return other

    def _changed(self, trial: Trial, change: dict[str, Any]) -> Trial | None:
        """The trial with other options. None if those are the user's to choose, or cost the accuracy."""
        if self.out_of_time() or not self.fixed.keys().isdisjoint(change):
            return None
        options = trial.options | change | {"max_steps": _step_limit(trial.candidate)}
        other = self._trial(trial.bases, trial.frames, trial.offline_error, options)
        return other if other.candidate.error <= self._allowed_error(trial, options["rtol"]) else None

    def _allowed_error(self, before: Trial, rtol: float) -> float:
        """At a tolerance above the accuracy, the error must stay far below the goal, or hardly grow.

        The integrator's share of an error changes erratically from point to point, so that a few points
        understate the worst.
        """
        goal = self.points.goal
        if rtol <= self.training.accuracy:
            return goal
        return min(goal, max(goal / 2, before.candidate.error / GAIN))


def _rounded(rtol: float) -> float:
    return float(f"{rtol:.1g}")


def _step_limit(before: Candidate) -> int:
    return MORE_STEPS * (before.steps + 100)
