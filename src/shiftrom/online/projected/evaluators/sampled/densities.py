"""Where sample points go: dense where a frame's modes bend, and thinning out gently from there.

They equidistribute a monitor function, as the points of an adaptive mesh do (de Boor 1973).
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .....core.grids import Array, Axis

GRADING = 0.35  # the spacing changes by at most this share from one point to the next
FLOOR = 0.12  # the share of the points that are spread evenly


def monitor_function(functions: Array, axes: Sequence[Axis]) -> list[Array]:
    """For each axis, how finely `functions` (function, *grid) ask to be sampled along it; of mean one."""
    needs = []
    for index, axis in enumerate(axes):
        mode = "wrap" if axis.periodic else "nearest"
        bends = np.square(ndimage.correlate1d(functions, [1, -2, 1], 1 + index, mode=mode))
        bends = np.moveaxis(bends, 1 + index, 0).reshape(axis.points, -1).sum(axis=1)
        monitor = np.maximum(ndimage.gaussian_filter1d(bends, 2, mode=mode), 0) ** 0.2
        needs.append(monitor / monitor.mean() if monitor.any() else np.ones(axis.points))
    return needs


def density(monitor: Array, axis: Axis, count: int, walls: bool) -> Array:
    """Points per length at the nodes, for about `count` of them. With `walls`, they crowd at both ends."""
    spacing = np.maximum(axis.length / count / (FLOOR + (1 - FLOOR) * monitor), 0.7 * axis.step)
    if walls:
        spacing[:16] = spacing[-16:] = np.minimum(spacing.min(), 2 * axis.step)
    spacing = np.tile(spacing, 3) if axis.periodic else spacing
    rise = GRADING * axis.step * np.arange(len(spacing))
    spacing = np.minimum(
        np.minimum.accumulate(spacing - rise) + rise,
        np.minimum.accumulate((spacing + rise)[::-1])[::-1] - rise,
    )
    # Smooth it over a point's distance, which is even when counted in points.
    counted = np.cumsum(axis.step / spacing)
    even = np.arange(counted[0], counted[-1] + 0.1, 0.1)
    smooth = ndimage.gaussian_filter1d(np.interp(even, counted, np.log(spacing)), 15, mode="nearest")
    values = np.exp(-np.interp(counted, even, smooth))
    values = values[axis.points : 2 * axis.points] if axis.periodic else values
    total = float(values @ axis.weights)
    return values * max(round(total), 4) / total


def positions(values: Array, axis: Axis) -> Array:
    """The midpoints of the cells that each hold one unit of the density `values`."""
    from scipy.interpolate import CubicSpline

    nodes = np.append(axis.nodes, axis.start + axis.length) if axis.periodic else axis.nodes
    curve = CubicSpline(
        nodes, np.resize(values, len(nodes)), bc_type="periodic" if axis.periodic else "natural"
    )
    counted, wanted = curve.antiderivative(), np.arange(round(float(values @ axis.weights))) + 0.5
    x = np.interp(wanted, counted(nodes), nodes)
    return x - (counted(x) - wanted) / curve(x)
