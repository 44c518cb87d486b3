"""Sets of paths that the structures in the runs may follow. Nothing is fitted yet."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ...core.grids import Array
from ...core.timing import Deadline
from ..training import Training
from .alignment import aligned_path, run_order
from .coarsening import CoarseCopy, Resolution
from .ridges import STRAIGHT, SUPPLE, Activity, Curves, Tracker

TRACKED = Resolution(instants=200, points=768, fewest_points=40)
PARALLEL = 0.1  # paths that part by less than this share of their travel need only one frame
SAME = 0.25  # in cells: paths that part by less count as one

Paths = list[Array]  # one a frame


def guessed_paths(data: Training, most: int, deadline: Deadline) -> list[Paths]:
    """Distinct sets of up to `most` moving paths (snapshot, axis). There are none if nothing moves."""
    if len(data.layout.times) < 2 or deadline.passed():
        return []
    copy = CoarseCopy.of(data, data.layout.runs, TRACKED).standardised()
    if not copy.data.values.any():
        return []
    order = run_order(data.layout)
    central = order[0][0]
    cell = min(axis.step for axis in copy.data.grid.axes)
    kept: list[Paths] = []
    for guess in _guesses(copy, order, most, deadline):
        paths = _distinct([_from_zero(path, central, cell) for path in guess], cell)
        if paths and not any(_same(paths, other, cell) for other in kept):
            kept.append(paths)
        if deadline.passed():
            break
    return [[copy.at_all_times(path) for path in paths] for paths in kept]


def _guesses(
    copy: CoarseCopy, order: Sequence[tuple[int, int]], most: int, deadline: Deadline
) -> Iterator[Paths]:
    """The strongest ridge, the two strongest and so on; and the path that aligns whole snapshots.

    Here and below, a path is (run, time, axis) of the copy.
    """
    data = copy.data
    activities = [Activity.of(copy, index) for index in range(len(data.grid.axes))]
    for stiffness in (STRAIGHT, SUPPLE):
        trackers = [Tracker(activity, stiffness, order) for activity in activities]
        found = [tracker.ridges(most, deadline) for tracker in trackers]
        for count in range(1, max(map(len, found)) + 1):
            yield from _combined([tracker.together(own[:count]) for tracker, own in zip(trackers, found)])
    curves = Curves(data.layout.times, SUPPLE)
    aligned = aligned_path(data).reshape(data.layout.runs, len(data.layout.times), -1)
    yield [np.apply_along_axis(curves.fit, 1, aligned, np.ones(aligned.shape[1]))]


def _from_zero(path: Array, central: int, cell: float) -> Array:
    """The path (run, time, axis), starting at zero in the `central` run.

    If all runs start within a fraction of a cell, they start exactly together. A model then projects
    its initial value once, and not anew on the whole grid for each point of a sweep.
    """
    if np.ptp(path[:, 0], axis=0).max() < SAME * cell:
        return path - path[:, :1]
    return path - path[central, 0]


def _combined(ridges: Sequence[list[Array]]) -> Iterator[Paths]:
    """Ways to make paths of the ridges (run, time) that were found along each axis."""
    count = max(map(len, ridges))
    # Each is (run, time, frame). Where an axis shows fewer ridges, structures share its last.
    first, *others = (np.stack(own + own[-1:] * (count - len(own)), axis=-1) for own in ridges)

    def paths(columns: Sequence[Array]) -> Paths:
        return list(np.moveaxis(np.stack(columns, axis=-1), 2, 0))

    # The strongest ridge along one axis may belong to the weakest along another.
    for matched in product(*[(own, own[..., ::-1]) for own in others]):
        yield paths([first, *matched])

    # A front has no place along its own directions, so the axes of least travel are also held still.
    columns = [first, *others]
    for index in np.argsort([np.ptp(own[..., 0]) for own in columns])[:-1]:
        columns[index] = np.zeros_like(first)
        yield paths(columns)


def is_new(path: Array, others: Paths, runs: int) -> bool:
    """Whether `path` moves in step with none of the `others`."""

    def travel(places: Array) -> float:
        return float(np.ptp(places.reshape(runs, -1, places.shape[-1]), axis=1).max())

    return all(travel(path - other) > PARALLEL * travel(other) for other in others)


def _distinct(paths: Paths, cell: float) -> Paths:
    """Those that move, and not in step with an earlier one."""
    kept: Paths = []
    for path in paths:
        moves = np.ptp(path, axis=(0, 1)).max() > cell
        if moves and is_new(path, kept, len(path)):
            kept.append(path)
    return kept


def _same(paths: Paths, others: Paths, cell: float) -> bool:
    return len(paths) == len(others) and all(abs(a - b).max() < SAME * cell for a, b in zip(paths, others))
