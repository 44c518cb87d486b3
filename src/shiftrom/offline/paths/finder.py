"""Sets of paths that may serve a set of runs. Quick fits to a small copy of the runs rank them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np
from scipy.interpolate import CubicSpline

from ...core.grids import Array
from ...core.timing import NEVER, Deadline
from ..linalg import TINY
from ..modes.splitting import split
from ..training import Training
from .activity import Activity
from .alignment import aligned_path
from .ridges import STRAIGHT, SUPPLE, Curves, Tracker, run_order
from .thinning import spread, thinned

ALTERNATIVES = 4
MOST_PATHS = {1: 4, 2: 2}  # by the number of axes
TRACKED_POINTS = {1: 768, 2: 96}  # along an axis, by the number of axes
TRACKED_INSTANTS = {1: 200, 2: 50}
TRIAL_POINTS = {1: 300, 2: 32}
TRIAL_INSTANTS = {1: 50, 2: 16}
TRIAL_RUNS = 3
TRIAL_TOLERANCE = 3e-3
TRIAL_SWEEPS = 36
FRAME_COST = 1.0  # in modes
RIVAL = 1.1  # more moving frames are offered only if they cost less than this multiple of fewer
BEND_COST = 0.1  # the share by which a path is dearer if its speed changes by as much as its mean
PARALLEL = 0.1  # paths that part by less than this share of their travel need only one frame
SAME = 0.25  # in cells: paths that part by less are not both tried

Paths = list[Array]  # each (run, time, axis)


def candidate_paths(data: Training, deadline: Deadline = NEVER) -> list[list[Array]]:
    """Alternatives, the most promising first. Each is a list of paths (snapshot, axis).

    A path without columns is that of a frame at rest. A path follows the same structure in all runs,
    and is smooth in time. If nothing moves, the only alternative is a frame at rest.
    """
    small = _tracked_copy(data)
    guessed = _distinct_guesses(data, small, MOST_PATHS[len(data.grid.axes)], deadline)
    if not guessed:
        return [[data.resting_path]]
    return [[_at_all_times(path, small, data) for path in paths] for paths in _best(guessed, small, deadline)]


def guesses(data: Training, most: int, deadline: Deadline = NEVER) -> list[list[Array]]:
    """All sets of up to `most` moving paths (snapshot, axis) that `candidate_paths` would choose from."""
    small = _tracked_copy(data)
    guessed = _distinct_guesses(data, small, most, deadline)
    return [[_at_all_times(path, small, data) for path in paths] for paths in guessed]


def _tracked_copy(data: Training) -> Training:
    axes = len(data.grid.axes)
    instants = spread(len(data.layout.times), TRACKED_INSTANTS[axes])
    return thinned(data, np.arange(data.layout.runs), instants, TRACKED_POINTS[axes])


def _distinct_guesses(data: Training, small: Training, most: int, deadline: Deadline) -> list[Paths]:
    if len(data.layout.times) < 2 or not small.values.any():
        return []
    order = run_order(data.layout.parameters, data.layout.runs)
    cell = min(axis.step for axis in small.grid.axes)
    kept: list[Paths] = []
    for guess in _guesses(small, order, most):
        paths = _distinct([path - path[order[0][0], 0] for path in guess], cell)
        if paths and not any(_same(paths, other, cell) for other in kept):
            kept.append(paths)
        if kept and deadline.passed():
            break
    return kept


def _guesses(data: Training, order: Sequence[tuple[int, int]], most: int) -> Iterator[Paths]:
    """The strongest ridge, the two strongest and so on; and the path that aligns whole snapshots."""
    activities = [Activity.of(data, index) for index in range(len(data.grid.axes))]
    for stiffness in (STRAIGHT, SUPPLE):
        trackers = [Tracker(activity, stiffness, order) for activity in activities]
        found = [tracker.ridges(most) for tracker in trackers]
        for count in range(1, max(map(len, found)) + 1):
            yield from _paired([tracker.together(own[:count]) for tracker, own in zip(trackers, found)])
    curves = Curves(data.layout.times, SUPPLE)
    aligned = aligned_path(data).reshape(data.layout.runs, len(data.layout.times), -1)
    yield [np.apply_along_axis(curves.fit, 1, aligned, np.ones(aligned.shape[1]))]


def _paired(ridges: Sequence[list[Array]]) -> Iterator[Paths]:
    """Ways to make paths of the ridges (run, time) that were found along each axis."""
    if len(ridges) == 1:
        yield [ridge[..., None] for ridge in ridges[0]]
        return
    count = max(map(len, ridges))
    first, second = ([own[min(index, len(own) - 1)] for index in range(count)] for own in ridges)
    still = [np.zeros_like(first[0])] * count  # a front has no place along its own direction
    leading = (first, still) if np.ptp(first[0]) > np.ptp(second[0]) else (still, second)
    for pair in ((first, second), (first, second[::-1]), leading):
        yield [np.stack(columns, axis=-1) for columns in zip(*pair)]


def _travel(path: Array) -> float:
    return float(np.ptp(path, axis=1).max())


def _bending(path: Array, times: Array) -> float:
    """The total variation of the velocity, relative to the mean speed. Bends are hard to interpolate."""
    velocities = np.diff(path, axis=1) / np.diff(times)[:, None]
    changes = abs(np.diff(velocities, axis=1)).sum()
    return float(changes / (abs(velocities).mean(axis=1).sum() + TINY))


def _distinct(paths: Paths, cell: float) -> Paths:
    """Those that move, and not in step with an earlier one."""
    kept: Paths = []
    for path in paths:
        moves = np.ptp(path, axis=(0, 1)).max() > cell
        if moves and all(_travel(path - other) > PARALLEL * _travel(other) for other in kept):
            kept.append(path)
    return kept


def _same(paths: Paths, others: Paths, cell: float) -> bool:
    return len(paths) == len(others) and all(abs(a - b).max() < SAME * cell for a, b in zip(paths, others))


def _best(guessed: Sequence[Paths], data: Training, deadline: Deadline) -> list[Paths]:
    """The guesses that need the fewest modes, with or without a frame at rest: one of each make-up."""
    axes = len(data.grid.axes)
    runs = spread(data.layout.runs, TRIAL_RUNS)
    instants = spread(len(data.layout.times), TRIAL_INSTANTS[axes])
    trial = thinned(data, runs, instants, TRIAL_POINTS[axes])
    trial = replace(trial, values=trial.values - np.median(trial.values))

    def cost(paths: Paths) -> float:
        rows = [path[runs][:, instants].reshape(len(trial.values), path.shape[2]) for path in paths]
        frames = split(trial, rows, TRIAL_TOLERANCE, sweeps=TRIAL_SWEEPS)
        sizes = np.concatenate([np.sqrt(trial.weights @ frame.amplitudes**2) for frame in frames])
        # Each mode counts by the digits that it adds, so that the cost does not jump.
        digits = np.log10(1 + sizes / (TRIAL_TOLERANCE * np.sqrt(trial.energies.sum())) * 10)
        modes = float(np.minimum(digits, 1).sum()) + FRAME_COST * len(paths)
        return modes * (1 + BEND_COST * max(_bending(path, data.layout.times) for path in paths))

    ranked: list[tuple[float, Paths]] = []
    rest = np.zeros((*guessed[0][0].shape[:2], 0))
    to_beat = np.inf
    for count in sorted(set(map(len, guessed))):
        if ranked and deadline.passed():
            break
        rivals = [(cost(paths), paths) for paths in guessed if len(paths) == count]
        alone, paths = min(rivals, key=itemgetter(0))
        with_rest = cost([*paths, rest])
        if min(alone, with_rest) < RIVAL * to_beat:
            ranked += [(alone, paths), (with_rest, [*paths, rest])]
        else:
            break
        to_beat = min(to_beat, alone, with_rest)
    simplest = ranked[0]  # always offered: it makes the sturdiest projected model
    others = sorted(ranked[1:], key=itemgetter(0))[: ALTERNATIVES - 1]
    return [paths for _, paths in sorted([simplest, *others], key=itemgetter(0))]


def _at_all_times(path: Array, small: Training, data: Training) -> Array:
    """(snapshot, axis) of `data`, for a `path` (run, time, axis) of its thinned copy."""
    if not path.size:
        return data.resting_path
    spline = CubicSpline(small.layout.times, path, axis=1)
    return spline(data.layout.times).reshape(len(data.values), -1)
