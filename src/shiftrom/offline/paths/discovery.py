"""Paths for all runs of a set of snapshots, from searches on their sketches."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import linear_sum_assignment

from ...grids import Array
from ...transforms.base import Identity, Transform
from ...transforms.shift import Shift
from ..basis import Frame
from ..fits.fitting import Fitter
from ..training import Training
from .alignment import offset_between, tracked_path
from .search import Progress, Search, Trial
from .sketch import sketch


def discover(
    data: Training,
    ranks: Sequence[int] | None,
    tolerance: float,
    given: Sequence[Array | None],
    progress: Progress,
) -> tuple[list[Array], list[int]]:
    """The shifts (snapshot, axis) of each frame, and its rank. A frame at rest has no axis."""
    times, runs, first = data.layout.times, list[list[Array]](), None
    resting = np.zeros((len(data.values), 0))
    for run in range(data.layout.runs):
        search = Search(sketch(data, run), progress)
        few = search.data.layout.times
        known = [
            None if path is None else path[run * len(times) + np.searchsorted(times, few)] for path in given
        ]
        found = search.within(tolerance) if ranks is None else search.with_ranks(ranks, known)
        if first is None:  # it settles the frames for the other runs
            first, ranks, paths = found, ranks or found.ranks, [path - path[0] for path in found.paths]
            given = [old if path.size else resting for path, old in zip_longest(paths, given)]
        else:
            paths = _matched(first, found)
        runs.append([CubicSpline(few, p, bc_type="natural")(times) if p.size else resting for p in paths])
    paths = [np.concatenate(parts) if old is None else old for parts, old in zip(zip(*runs), given)]
    return paths, list(ranks or ())


def _matched(first: Trial, other: Trial) -> list[Array]:
    """The paths of another run, in the order of the first's frames and lined up with their modes."""

    def travel(frame: Frame) -> Array:
        return (
            frame.path[-1] - frame.path[0]
            if frame.path.size
            else np.full(len(frame.transform.grid.axes), 1e100)
        )

    distances = [[np.linalg.norm(travel(a) - travel(b)) for b in other.frames] for a in first.frames]
    paths = []
    for reference, index in zip(first.frames, linear_sum_assignment(distances)[1]):
        frame = other.frames[index]
        if not reference.path.size or not frame.path.size:
            paths.append(np.zeros((len(frame.path), reference.path.shape[1])))
        else:
            paths.append(frame.path - frame.path[0] + offset_between(reference, frame))
    return paths


def follow(fitter: Fitter, transforms: Sequence[Transform], given: Sequence[Array | None]) -> list[Array]:
    """Paths for transformations of any kind: each frame tracks what the earlier ones leave."""
    data, paths = fitter.data, {index: path for index, path in enumerate(given) if path is not None}
    for index in sorted(set(range(len(given))) - set(paths)):
        known = [transforms[k] for k in paths]
        frames = fitter.fit(known, list(paths.values()), [1] * len(paths), effort=0.1) if paths else []
        paths[index] = tracked_path(data, data.remainder(frames), transforms[index])
    return [paths[index] for index in range(len(given))]


def is_shift(transform: Transform) -> bool:
    return type(transform) in (Shift, Identity)
