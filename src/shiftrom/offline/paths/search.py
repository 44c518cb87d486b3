"""Finding frames and their paths in one run: a greedy search, in which fits judge the guesses."""

from collections.abc import Callable, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from ...grids import Array
from ...transforms.base import Identity
from ...transforms.shift import Shift
from ..basis import Frame
from ..fits.fitting import Fitter
from ..ranks import next_modes
from ..training import Training
from .candidates import candidates

MAX_FRAMES = 6
WORTH = 0.8  # a path must cut the error to this share of what a frame at rest, or a further mode, leaves
Progress = Callable[[str], None]


class Trial(NamedTuple):
    error: float
    frames: list[Frame]

    @property
    def paths(self) -> list[Array]:
        return [frame.path for frame in self.frames]

    @property
    def ranks(self) -> list[int]:
        return [len(frame.modes) for frame in self.frames]


class Search:
    """A path without coordinates stands for a frame at rest."""

    def __init__(self, data: Training, progress: Progress) -> None:
        self.data, self.fitter, self.progress = data, Fitter(data), progress
        self.rest = np.zeros((len(data.values), 0))

    def trial(self, paths: Sequence[Array], ranks: Sequence[int], refine: bool, effort: float) -> Trial:
        transforms = [Shift(self.data.grid) if path.size else Identity(self.data.grid) for path in paths]
        ranks = [min(rank, self.data.highest_rank) for rank in ranks]
        frames = self.fitter.fit(transforms, paths, ranks, refine, effort)
        return Trial(self.data.error(self.data.misfits(frames)), frames)

    def extend(
        self, others: Sequence[Frame], ranks: Sequence[int], may_rest: bool = True, place: int | None = None
    ) -> Trial:
        """The best fit with one frame more than `others`, at the index `place`."""
        place, known = len(others) if place is None else place, [frame.path for frame in others]
        self.progress(f"looking for frame {place + 1}")

        def with_path(path: Array, refine: bool, effort: float) -> Trial:
            return self.trial([*known[:place], path, *known[place:]], ranks, refine, effort)

        guesses = candidates(self.data, self.data.remainder(others))
        rough = sorted(guesses, key=lambda path: with_path(path, False, 0.03).error)
        best = min((with_path(path, True, 0.15) for path in rough[:3]), key=lambda trial: trial.error)
        if may_rest and all(path.size for path in known):
            resting = with_path(self.rest, True, 0.15)
            moved = np.ptp(best.paths[place], axis=0) / [axis.step for axis in self.data.grid.axes]
            if best.error > (WORTH if others else 0.97) * resting.error or (others and moved.max() < 0.5):
                return resting
        return best

    def revise(self, best: Trial, fixed: Sequence[int] = ()) -> Trial:
        """Seek each path again, now that the other frames explain their part."""
        for place in range(len(best.frames)) if len(best.frames) > 1 else ():
            if best.error > 1e-3 and place not in fixed:
                others = best.frames[:place] + best.frames[place + 1 :]
                trial = self.extend(others, best.ranks, not fixed, place)
                best = trial if trial.error < 0.99 * best.error else best
        return best

    def with_ranks(self, ranks: Sequence[int], given: Sequence[Array | None]) -> Trial:
        """Frames of these ranks. Those with a path in `given` keep it as their start."""
        order = sorted(range(len(ranks)), key=lambda index: given[index] is None)
        known = [path for index in order if (path := given[index]) is not None]
        # Low ranks tell structures apart better than high ones, which can imitate each other.
        low = [ranks[index] if len(ranks) == 1 else min(ranks[index], 1) for index in order]
        frames = self.trial(known, low[: len(known)], False, 0.1).frames if known else []
        best = Trial(0.0, frames)
        while len(frames) < len(ranks):
            best = self.extend(frames, low[: len(frames) + 1], may_rest=len(ranks) > 1)
            frames = best.frames
        paths = self.revise(best, range(len(known))).paths
        shuffles = (
            permutations(paths[len(known) :])
            if len(set(ranks)) > 1 and len(ranks) <= 3
            else [paths[len(known) :]]
        )
        trials = [
            self.trial([*known, *rest], [ranks[index] for index in order], True, 0.15) for rest in shuffles
        ]
        best = min(trials, key=lambda trial: trial.error)
        if max(ranks) > 1:
            best = self.revise(best, range(len(known)))
        return Trial(best.error, [best.frames[order.index(index)] for index in range(len(ranks))])

    def within(self, tolerance: float) -> Trial:
        """Add frames for as long as one serves better than a further mode, or until the tolerance is met."""
        best, losses = self.extend([], [1]), 0
        while best.error > tolerance and losses < 3 and len(best.frames) < MAX_FRAMES:
            gains = next_modes(self.data, best.frames)
            if not gains:
                break
            ranks = [rank + (index == gains[0][1]) for index, rank in enumerate(best.ranks)]
            deeper = self.trial(best.paths, ranks, True, 0.3)
            wider = self.extend(best.frames, [*best.ranks, 1])
            if wider.error < deeper.error / WORTH and not (losses and _doubled(wider.paths)):
                wider = self.revise(wider)
            # A single structure may explain little, so the first two may be found as a pair.
            if sum(best.ranks) == 1 and not best.paths[0].size and wider.error > WORTH * deeper.error:
                wider = min(
                    wider,
                    self.revise(self.extend(self.extend([], [1], False).frames, [1, 1])),
                    key=lambda t: t.error,
                )
            worth = WORTH / 4 if _doubled(wider.paths) else WORTH
            best, losses = (wider, 0) if wider.error < worth * deeper.error else (deeper, losses + 1)
        return best


def _doubled(paths: Sequence[Array]) -> bool:
    """Whether two frames go nearly the same way, so that they probably follow one structure."""
    moving = [path for path in paths if path.size]
    return any(
        np.ptp(p - q, axis=0).max() < 0.25 * np.ptp(p, axis=0).max() for p, q in combinations(moving, 2)
    )
