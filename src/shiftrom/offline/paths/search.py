"""Choosing among guessed shifts, by short fits to a small copy of the data.

`candidate_paths` guesses the paths. A path is (snapshot, axis), and has no columns for a frame at rest.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ...core.grids import Array
from ...core.timing import Deadline
from ...core.transforms.base import Identity
from ...core.transforms.shift import Shift
from ..frames import Frame
from ..modes.fitting import Fitter
from ..modes.starts import polynomials
from ..training import Training
from .finder import guesses
from .thinning import coarsened, spread

RUNS = 3  # of the small copy
SNAPSHOTS = {1: 60, 2: 24}  # of all its runs together, by the number of axes
POINTS = {1: 200, 2: 48}  # along an axis
ROUGH = 0.02  # the effort of a fit along paths as they were guessed
CLOSE = 0.1  # and of one that refines them
TRIAL_WORK = 2e8  # the most that a trial may take; see `Fit.work`
FINALISTS = 3  # the guesses that are refined
WORTH = 0.8  # a further frame must cut the error to this share
RESOLVED = 1e-4  # the small copy cannot tell smaller errors apart
MISLED = 1e-2  # with a larger error, a path may have changed structures where two cross
MOST_SHUFFLED = 3  # up to so many frames, each way to hand the ranks to the paths is tried

Paths = list[Array]  # one a frame


class Trial(NamedTuple):
    paths: Paths
    error: float  # on the small copy


class Search:
    def __init__(self, data: Training, deadline: Deadline) -> None:
        self.data = data
        self.deadline = deadline
        layout = data.layout
        axes = len(data.grid.axes)
        self.runs = spread(layout.runs, RUNS)
        instants = spread(len(layout.times), SNAPSHOTS[axes] // len(self.runs))
        self.rows = (self.runs[:, None] * len(layout.times) + instants).ravel()
        self.small = coarsened(data, self.runs, instants, POINTS[axes])
        self.fitter = Fitter(self.small, deadline=deadline, work=TRIAL_WORK)

    def simplest(self, alternatives: Sequence[Paths]) -> Trial:
        """The alternative that does best with one mode a frame, given its number of frames."""
        trials = [self._trial(paths, [1] * len(paths), refine=True) for paths in alternatives]
        pairs = [trial for trial in trials if sum(path.size > 0 for path in trial.paths) > 1]
        if pairs and min(trial.error for trial in trials) > MISLED:
            count = sum(path.size > 0 for path in min(pairs, key=lambda trial: trial.error).paths)
            trials.append(self._trial(self.for_ranks([1] * count, [None] * count), [1] * count, refine=True))
        return min(trials, key=lambda trial: max(trial.error, RESOLVED) / WORTH ** len(trial.paths))

    def for_ranks(self, ranks: Sequence[int], given: Sequence[Array | None]) -> Paths:
        """The best paths for frames of these ranks. Those that are `given` stay."""
        known = [path for path in given if path is not None]
        options = []
        for found in self._completions(known, len(given) - len(known)):
            shuffled = len(set(ranks)) > 1 and len(found) <= MOST_SHUFFLED
            for order in permutations(found) if shuffled else [found]:
                unused = iter(order)
                options.append([next(unused) if path is None else path for path in given])
        best = self._revised(self._best(options, ranks), ranks, [path is None for path in given])
        return [found if path is None else path for found, path in zip(best.paths, given)]

    def _revised(self, best: Trial, ranks: Sequence[int], free: Sequence[bool]) -> Trial:
        """Seek each `free` path again in what the other frames leave. A crossing may have misled it."""
        if sum(path.size > 0 for path in best.paths) < 2:
            return best
        for place in reversed(np.flatnonzero(free)):
            if best.error <= MISLED or self.deadline.passed():
                break
            before, after = best.paths[:place], best.paths[place + 1 :]
            guessed = guesses(self._remainder(before + after), 1, self.deadline)
            options = [[*before, *paths, *after] for paths in guessed if len(paths) == 1]
            if options and (trial := self._best(options, ranks)).error < WORTH * best.error:
                best = trial
        return best

    def _completions(self, known: Paths, count: int) -> list[Paths]:
        """Sets of `count` further paths, guessed from what frames along the `known` ones leave."""
        guessed = guesses(self._remainder(known), count, self.deadline)
        rest = self.data.resting_path
        complete = [paths for paths in guessed if len(paths) == count]
        if not complete and guessed:  # further structures may show once the strongest are taken out
            most = max(map(len, guessed))
            longest = [[*known, *paths] for paths in guessed if len(paths) == most]
            first = self._best(longest, [1] * (len(known) + most)).paths
            complete = [first[len(known) :] + more for more in self._completions(first, count - most)]
        if all(path.size for path in known):
            complete += [[*paths, rest] for paths in guessed if len(paths) == count - 1]
        if known:  # a frame may be best used for more modes along a known path, or at rest
            complete += [[path] * count for path in (known[0], rest)]
        return complete or [[rest] * count]

    def _remainder(self, known: Paths) -> Training:
        if not known:
            return self.data
        fitter = Fitter(self.data, deadline=self.deadline, work=TRIAL_WORK)
        frames = _short_fit(fitter, known, [1] * len(known), refine=False)
        return replace(self.data, values=self.data.remainder(frames))

    def _best(self, options: Sequence[Paths], ranks: Sequence[int]) -> Trial:
        if len(options) > FINALISTS:
            options = sorted(options, key=lambda paths: self._trial(paths, ranks, refine=False).error)
        trials = [self._trial(paths, ranks, refine=True) for paths in options[:FINALISTS]]
        # Where equal structures meet, paths that bounce fit as well as paths that cross.
        return min(trials, key=lambda trial: (max(trial.error, RESOLVED), self._bends(trial.paths)))

    def _bends(self, paths: Paths) -> float:
        """The total variation of the velocities."""
        layout = self.data.layout
        places = np.array(np.split(np.hstack(paths), layout.runs))  # (run, time, coordinate)
        velocities = np.diff(places, axis=1) / np.diff(layout.times)[:, None]
        return float(abs(np.diff(velocities, axis=1)).sum())

    def _trial(self, paths: Paths, ranks: Sequence[int], refine: bool) -> Trial:
        """A short fit to the small copy. Once time is up the error is infinite, so earlier options win."""
        if self.deadline.passed() or not self.small.values.any():
            return Trial(paths, np.inf)
        ranks = [min(rank, self.small.highest_rank) for rank in ranks]
        frames = _short_fit(self.fitter, [path[self.rows] for path in paths], ranks, refine)
        refined = [self._corrected(path, frame.path) for path, frame in zip(paths, frames)]
        return Trial(refined, self.fitter.error(frames))

    def _corrected(self, path: Array, refined: Array) -> Array:
        """`path` with the changes that made it `refined` on the small copy, if that holds all runs."""
        layout = self.data.layout
        if not path.size or len(self.runs) < layout.runs:
            return path
        changes = (refined - path[self.rows]).reshape(layout.runs, -1, path.shape[1])
        for index, axis in enumerate(layout.grid.axes):
            if axis.periodic:  # a fit cannot see a jump by a whole period
                changes[..., index] = np.unwrap(changes[..., index], period=axis.length)
        spline = CubicSpline(self.small.layout.times, changes - changes[0, 0], axis=1)
        return path + spline(layout.times).reshape(path.shape)


def _short_fit(fitter: Fitter, paths: Paths, ranks: Sequence[int], refine: bool) -> list[Frame]:
    data = fitter.data
    transforms = [Shift(data.grid) if path.size else Identity(data.grid) for path in paths]
    start = polynomials(data.layout, ranks)
    return fitter.fit(transforms, paths, ranks, refine, CLOSE if refine else ROUGH, start)
