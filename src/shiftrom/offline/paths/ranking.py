"""Ranking sets of paths by trial fits to a coarse copy of the runs.

Where the ranks are open, the set that needs the fewest modes is best. At given ranks, it is the one that
leaves the least error.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ...core.grids import Array
from ...core.timing import Deadline
from ...core.transforms.shift import shift_along
from ..frames import Frame
from ..linalg import TINY
from ..modes.fitting import FrameFitter
from ..modes.method import polynomials
from ..training import Training
from .coarsening import CoarseCopy, Resolution, noise_error
from .guesses import SAME, Paths

TRIAL = Resolution(instants=50, points=320, fewest_points=20)
TRIAL_RUNS = 3
ABOVE_NOISE = 1.25  # an error below this multiple of the noise is taken for noise alone
MOST_NOISE = 0.3  # relative; more is likelier to be a rough profile that travels

# With open ranks
CANDIDATES = 4
TRIAL_TOLERANCE = 3e-3
TRIAL_SWEEPS = 36
RIVAL = 1.1  # more moving frames are offered only if they cost less than this multiple of fewer
BEND_COST = 0.1  # the share by which a path is dearer if its speed changes by as much as its mean

# At given ranks
ROUGH = 0.02  # the effort of a fit along paths as they were guessed
CLOSE = 0.1  # and of one that refines them
TRIAL_WORK = 2e8  # the most that a trial may take; see `LeastSquares.work`
FINALISTS = 3  # the sets that are refined
RESOLVED = 1e-4  # the copy cannot tell smaller errors apart


class FittedPaths(NamedTuple):
    paths: Paths
    error: float  # on the coarse copy


class Ranking:
    """Compares sets of paths for `data`. Once the `deadline` has passed, it starts no further fit."""

    def __init__(self, data: Training, deadline: Deadline) -> None:
        self.data = data
        self.deadline = deadline

    @cached_property
    def copy(self) -> CoarseCopy:
        return CoarseCopy.of(self.data, TRIAL_RUNS, TRIAL)

    @cached_property
    def noise_floor(self) -> float:
        """The error on the copy that better paths would not lower."""
        return _noise_floor(self.copy.data, self.copy.noise)

    def by_modes(self, guesses: Sequence[Paths]) -> list[Paths]:
        """The guesses that need the fewest modes, the best first.

        There is one for each number of moving frames, with and without a frame at rest.
        """
        ranked: list[tuple[float, Paths]] = []
        to_beat = np.inf
        for count in sorted(set(map(len, guesses))):
            rivals = [(self._cost(paths), paths) for paths in guesses if len(paths) == count]
            # A tie goes to the last guess, which aligns whole snapshots. A ridge drifts if a shape changes.
            alone, paths = min(reversed(rivals), key=lambda rival: round(rival[0], 2))
            with_rest = [*paths, self.data.resting_path]
            pair = [(alone, paths), (self._cost(with_rest), with_rest)]
            least = min(cost for cost, _ in pair)
            if ranked and least >= RIVAL * to_beat:
                break
            ranked += pair
            to_beat = min(to_beat, least)
        simplest = ranked[0]  # always offered: it makes the sturdiest projected model
        others = sorted(ranked[1:], key=itemgetter(0))[: CANDIDATES - 1]
        return [paths for _, paths in sorted([simplest, *others], key=itemgetter(0))]

    def by_error(self, guesses: Sequence[Paths], ranks: Sequence[int]) -> FittedPaths:
        """The guess that leaves the least error at these ranks, refined."""
        if len(guesses) > FINALISTS:
            guesses = sorted(guesses, key=lambda paths: self._fitted(paths, ranks, refine=False).error)
        finalists = [self._fitted(paths, ranks, refine=True) for paths in guesses[:FINALISTS]]
        # Where equal structures meet, paths that bounce fit as well as paths that cross.
        return min(finalists, key=lambda fitted: (max(fitted.error, RESOLVED), self._bending(fitted.paths)))

    def remainder(self, paths: Paths) -> Training:
        """What one mode along each of `paths` leaves of the whole data."""
        if not paths or self.deadline.passed():
            return self.data
        fitter = FrameFitter(self.data, deadline=self.deadline, work=TRIAL_WORK)
        frames = _short_fit(fitter, paths, [1] * len(paths), refine=False)
        return replace(self.data, values=self.data.remainder(frames))

    @cached_property
    def _variations(self) -> tuple[Training, float]:
        """The copy in which modes are counted, where all fields weigh alike; and the tolerance for that."""
        copy = self.copy.standardised()
        data = replace(copy.data, values=copy.data.values - np.median(copy.data.values))
        # Noise takes many modes along any path. To count those would hide what a further frame saves.
        return data, max(TRIAL_TOLERANCE, _noise_floor(data, copy.noise))

    def _cost(self, paths: Paths) -> float:
        """About the number of modes and frames that the paths need. It is infinite once time is up."""
        if self.deadline.passed() or not self._variations[0].values.any():
            return np.inf
        data, tolerance = self._variations
        on_copy = [path[self.copy.rows] for path in paths]
        # This fit has no deadline, since the cost of a hurried one could not be compared with the others.
        frames = FrameFitter(data).fit_within(on_copy, tolerance, sweeps=TRIAL_SWEEPS)
        sizes = np.concatenate([np.sqrt(data.weights @ frame.amplitudes**2) for frame in frames])
        # A mode near the tolerance counts in part, so that the cost does not jump.
        digits = np.log10(1 + 10 * sizes / (tolerance * np.sqrt(data.energies.sum())))
        modes = float(np.minimum(digits, 1).sum())
        return (modes + len(paths)) * (1 + BEND_COST * self._bending(paths))

    def _bending(self, paths: Paths) -> float:
        """The largest total variation of a path's velocity, relative to its mean speed."""
        layout = self.data.layout
        bendings = []
        for path in paths:
            places = path.reshape(layout.runs, len(layout.times), path.shape[1])
            velocities = np.diff(places, axis=1) / np.diff(layout.times)[:, None]
            changes = abs(np.diff(velocities, axis=1)).sum()
            bendings.append(float(changes / (abs(velocities).mean(axis=1).sum() + TINY)))
        return max(bendings)

    @cached_property
    def _fitter(self) -> FrameFitter:
        return FrameFitter(self.copy.data, deadline=self.deadline, work=TRIAL_WORK)

    def _fitted(self, paths: Paths, ranks: Sequence[int], refine: bool) -> FittedPaths:
        """A short fit to the copy. Its error is infinite once time is up."""
        if self.deadline.passed() or not self.copy.data.values.any():
            return FittedPaths(paths, np.inf)
        ranks = [min(rank, self.copy.data.highest_rank) for rank in ranks]
        frames = _short_fit(self._fitter, [path[self.copy.rows] for path in paths], ranks, refine)
        refined = [self._corrected(path, frame.path) for path, frame in zip(paths, frames)]
        return FittedPaths(refined, self._fitter.error(frames))

    def _corrected(self, path: Array, refined: Array) -> Array:
        """`path` with the changes that made it `refined` on the copy, if that holds all runs."""
        layout = self.data.layout
        if not path.size or self.copy.data.layout.runs < layout.runs:
            return path
        changes = (refined - path[self.copy.rows]).reshape(layout.runs, -1, path.shape[1])
        for index, axis in enumerate(layout.grid.axes):
            if axis.periodic:  # a fit cannot see a jump by a whole period
                changes[..., index] = np.unwrap(changes[..., index], period=axis.length)
        changes = changes - changes[0, 0]
        # A sharp front wobbles a little as it passes the coarse cells. Such changes would spoil a good path.
        lost = [coarse.step - fine.step for coarse, fine in zip(self.copy.data.grid.axes, layout.grid.axes)]
        if (abs(changes) < SAME * np.array(lost)).all():
            return path
        return path + self.copy.at_all_times(changes)


def _noise_floor(data: Training, levels: Array) -> float:
    return min(ABOVE_NOISE * noise_error(data, levels), MOST_NOISE)


def _short_fit(fitter: FrameFitter, paths: Paths, ranks: Sequence[int], refine: bool) -> list[Frame]:
    data = fitter.data
    transforms = [shift_along(data.grid, path) for path in paths]
    start = polynomials(data.layout, ranks)
    return fitter.fit(transforms, paths, ranks, refine, CLOSE if refine else ROUGH, start)
