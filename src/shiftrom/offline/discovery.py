"""Paths for all runs of a set of snapshots, from searches on their sketches."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import linear_sum_assignment

from ..grids import Array
from ..transforms.base import Identity, Transform
from ..transforms.shift import Shift
from .alignment import offset_between, tracked_path
from .basis import Frame
from .fitting import Fitter
from .search import Progress, Search, Trial
from .sketch import sketch
from .training import Training


def discover(
    data: Training,
    ranks: Sequence[int] | None,
    tolerance: float,
    given: Sequence[Array | None],
    progress: Progress,
) -> tuple[list[Array], list[int]]:
    """The shifts (snapshot, axis) of each frame, and its rank. A frame at rest has no axis."""
    times, runs, first = data.layout.times, list[list[Array]](), None
    for run in range(data.layout.runs):
        search = Search(sketch(data, run), progress)
        kept = run * len(times) + np.searchsorted(times, search.data.layout.times)
        known = [None if path is None else path[kept] for path in given]
        if ranks is None:
            found = search.within(tolerance)
            ranks, given = (
                found.ranks,
                [None if path.size else np.zeros((len(data.values), 0)) for path in found.paths],
            )
        else:
            found = (
                search.with_ranks(ranks, known)
                if any(path is None for path in known)
                else search.trial(known, ranks, False, 0.1)
            )  # type: ignore[arg-type]
        if first is None:
            first, paths = found, [path - path[0] for path in found.paths]
            given = [
                np.zeros((len(data.values), 0)) if not path.size else old for path, old in zip(paths, given)
            ]
        else:
            paths = _matched(first, found)
        runs.append(
            [
                CubicSpline(search.data.layout.times, p, bc_type="natural")(times)
                if p.size
                else np.zeros((len(times), 0))
                for p in paths
            ]
        )
    assert ranks is not None
    return [np.concatenate(parts) if old is None else old for parts, old in zip(zip(*runs), given)], list(
        ranks
    )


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


def follow(
    fitter: Fitter, transforms: Sequence[Transform], ranks: Sequence[int], given: Sequence[Array | None]
) -> list[Array]:
    """Paths for transformations of any kind: each frame tracks what the earlier ones leave."""
    data, paths, frames = fitter.data, list(given), list[Frame]()
    for index in sorted(range(len(ranks)), key=lambda index: given[index] is None):
        if paths[index] is None:
            paths[index] = tracked_path(data, data.remainder(frames), transforms[index])
        done = [k for k, path in enumerate(paths) if path is not None]
        if len(done) < len(paths):
            frames = fitter.fit(
                [transforms[k] for k in done], [paths[k] for k in done], [1] * len(done), effort=0.1
            )  # type: ignore[misc]
    return [path for path in paths if path is not None]


def is_shift(transform: Transform) -> bool:
    return type(transform) in (Shift, Identity)
