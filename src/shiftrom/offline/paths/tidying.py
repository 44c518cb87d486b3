"""Of the shifts that fit equally well, the simplest."""

import numpy as np

from ...core.grids import Array
from ..frames import Frame
from ..modes.fitting import Fitter
from ..modes.method import is_shift

STRAIGHT = 0.01  # a path within this many cells of a line is tried as that line
EFFORT = 0.2  # the paths hardly change, so a short fit is enough
SLIGHT = 0.03  # and the effort of one that only takes out the error of moving the modes


def tidied(fitter: Fitter, frames: list[Frame]) -> list[Frame]:
    """Make found shifts start at zero, and make them straight if that fits as well.

    Where frames coincide, the data hardly fixes their paths, and a straight line fills that gap.
    """
    transforms = [frame.transform for frame in frames]
    if not all(map(is_shift, transforms)) or not any(frame.path.size for frame in frames):
        return frames
    layout = fitter.data.layout
    ranks = [frame.rank for frame in frames]
    paths = [frame.path - frame.path[0] for frame in frames]
    from_zero = frames
    if any(frame.path[0].any() for frame in frames):
        from_zero = fitter.improve(frames, refine=False, effort=SLIGHT, from_zero=True)
    if layout.runs > 1 or fitter.deadline.passed():
        return from_zero

    cell = min(axis.step for axis in layout.grid.axes)
    lines = {}
    for index, path in enumerate(paths):
        line = _line(layout.times - layout.times[0], path)
        if path.size and abs(line - path).max() < STRAIGHT * cell:
            lines[index] = line
    if not lines:
        return from_zero
    straightened = [lines.get(index, path) for index, path in enumerate(paths)]
    straight = fitter.fit(transforms, straightened, ranks, effort=EFFORT)
    return min(from_zero, straight, key=fitter.error)


def _line(times: Array, path: Array) -> Array:
    """The line from the origin with the path's median speed, measured over half of the snapshots."""
    half = len(times) // 2
    speeds = (path[half:] - path[:-half]).T / (times[half:] - times[:-half])  # (axis, snapshot)
    return np.outer(times, np.median(speeds, axis=1))
