"""Small copies of a set of runs, without gaps."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...core.grids import Array, Axis, Grid
from ...core.snapshots import Layout
from ..training import Training

BLUR = 0.5  # of a coarse cell: it keeps short waves from passing for long ones


def spread(count: int, most: int) -> Array:
    """At most `most` of `count` indices, evenly spread and with both ends."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def coarsened(data: Training, runs: Array, instants: Array, points: int) -> Training:
    """The snapshots at the indices `runs` and `instants`, on at most `points` points an axis."""
    layout = data.layout
    strides = [-(-axis.points // points) for axis in data.grid.axes]
    grid = Grid(tuple(map(_coarse_axis, data.grid.axes, strides)))
    rows = (runs[:, None] * len(layout.times) + instants).ravel()
    values = np.array([_coarse_snapshot(data, row, grid) for row in rows])
    small = Layout(grid, layout.fields, layout.times[instants], len(runs))
    present = data.weights[rows] > 0
    if present.any():
        values = Training(values, None, present, small, data.scales).bridge(values)
    return Training(values, None, small.time_weights, small, data.scales)


def thinned(data: Training, runs: Array, instants: Array, points: int) -> Training:
    """The same, with each field measured against its own variation, so that an offset does not hide it."""
    small = coarsened(data, runs, instants, points)
    values = small.values
    others = (0, *range(2, values.ndim))
    variation = values.std(axis=others, keepdims=True)
    rounding = 1e-10 * abs(values).max(axis=others, keepdims=True)
    values = (values - values.mean(axis=others, keepdims=True)) / np.where(
        variation > rounding, variation, np.inf
    )
    return replace(small, values=values)


def _coarse_axis(axis: Axis, stride: int) -> Axis:
    if stride == 1:
        return axis
    cells = axis.points // stride
    return replace(axis, step=axis.length / cells, points=cells + (not axis.periodic))


def _coarse_snapshot(data: Training, row: int, grid: Grid) -> Array:
    """(field, *grid). A gap takes the nearest value that is known."""
    values = data.values[row].copy()
    if data.mask is not None:
        for field, known in zip(values, data.mask[row]):
            if known.any():
                nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
                field[...] = field[tuple(nearest)]
    for index, (fine, coarse) in enumerate(zip(data.grid.axes, grid.axes), start=1):
        if coarse.points == fine.points:
            continue
        ratio = coarse.step / fine.step
        values = ndimage.gaussian_filter1d(values, BLUR * ratio, index, mode=edge_mode(fine))
        places = ratio * np.arange(coarse.points)
        left = np.minimum(places.astype(int), fine.points - 2)
        lines = values.swapaxes(index, -1)
        lines = lines[..., left] + (places - left) * (lines[..., left + 1] - lines[..., left])
        values = lines.swapaxes(index, -1)
    return values


def edge_mode(axis: Axis) -> str:
    """How SciPy's filters should go on beyond the ends of `axis`."""
    return "wrap" if axis.periodic else "nearest"
