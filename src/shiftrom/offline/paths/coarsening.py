"""Small copies of a set of runs, on which paths are sought, and the level of noise in them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from ...core.grids import Array, Axis, Grid
from ...core.snapshots import Layout
from ..training import ROUNDING, Training

BLUR = 0.5  # of a coarse cell: it keeps short waves from passing for long ones
FEWEST_INSTANTS = 16  # to which a run is thinned, however many axes it has


class Resolution(NamedTuple):
    """The most that a copy of runs with one axis holds. With more axes, it holds less along each."""

    instants: int  # of a run
    points: int  # along an axis
    fewest_points: int  # to which that may fall


@dataclass(frozen=True, eq=False)
class CoarseCopy:
    """Some snapshots of `source`, on a coarser grid and without gaps."""

    source: Training
    data: Training
    rows: Array  # (snapshot,): where each stands in `source`
    noise: Array  # (field,): the standard deviation of what the blur has left of the noise

    @classmethod
    def of(cls, source: Training, most_runs: int, resolution: Resolution) -> "CoarseCopy":
        layout = source.layout
        axes = source.grid.axes
        runs = spread(layout.runs, most_runs)
        instants = spread(len(layout.times), max(resolution.instants // len(axes) ** 2, FEWEST_INSTANTS))
        points = max(resolution.points // len(axes) ** 3, resolution.fewest_points)
        grid = Grid(tuple(_coarse_axis(axis, points) for axis in axes))
        small = Layout(grid, layout.fields, layout.times[instants], len(runs))

        rows = (runs[:, None] * len(layout.times) + instants).ravel()
        values = np.array([_coarse_snapshot(source, row, grid) for row in rows])
        present = source.weights[rows] > 0
        if present.any():
            values = Training(values, None, present, small, source.scales).bridge(values)
        noise = noise_levels(source) * math.prod(map(_noise_gain, axes, grid.axes))
        return cls(source, Training(values, None, small.time_weights, small, source.scales), rows, noise)

    def standardised(self) -> "CoarseCopy":
        """The copy with each field measured against its own variation, so that an offset does not hide it."""
        values = self.data.values
        others = (0, *range(2, values.ndim))
        variation = values.std(axis=others, keepdims=True)
        varies = variation > ROUNDING * abs(values).max(axis=others, keepdims=True)
        units = np.where(varies, variation, np.inf)
        values = (values - values.mean(axis=others, keepdims=True)) / units
        return replace(self, data=replace(self.data, values=values), noise=self.noise / units.ravel())

    def at_all_times(self, path: Array) -> Array:
        """(snapshot, axis) of the source, for a `path` (run, time, axis) of a copy that holds all runs."""
        spline = CubicSpline(self.data.layout.times, path, axis=1)
        return spline(self.source.layout.times).reshape(len(self.source.values), -1)


def noise_levels(data: Training, order: int = 6, snapshots: int = 8) -> Array:
    """(field,): the standard deviation of white noise, estimated from a few `snapshots`.

    Differences of a high `order` remove what is smooth, and their median ignores fronts. This is the
    estimate of Donoho and Johnstone (Biometrika 81, 1994), with differences in place of wavelets.
    """
    rows = np.flatnonzero(data.weights)
    rows = rows[spread(len(rows), snapshots)]
    values = data.values[rows] if data.mask is None else np.where(data.mask[rows], data.values[rows], np.nan)
    order = min(order, values.shape[-1] - 1)
    differences = abs(np.diff(values, order)).swapaxes(0, 1)
    known = [field[~np.isnan(field)] for field in differences]
    medians = np.array([np.median(field) if field.size else 0.0 for field in known])
    median_for_unit_noise = ndtri(0.75) * math.sqrt(math.comb(2 * order, order))
    return medians / median_for_unit_noise


def noise_error(data: Training, levels: Array) -> float:
    """The relative error of a fit that leaves only noise of these `levels` (field,)."""
    return data.error(levels**2 * data.weights.sum() * data.grid.weights.sum())


def spread(count: int, most: int) -> Array:
    """At most `most` of `count` indices, evenly spread and with both ends."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def edge_mode(axis: Axis) -> str:
    """How SciPy's filters should go on beyond the ends of `axis`."""
    return "wrap" if axis.periodic else "nearest"


def _coarse_axis(axis: Axis, most_points: int) -> Axis:
    stride = math.ceil(axis.points / most_points)
    if stride == 1:
        return axis
    cells = axis.points // stride
    return replace(axis, step=axis.length / cells, points=cells + (not axis.periodic))


def _noise_gain(fine: Axis, coarse: Axis) -> float:
    """The factor by which the blur along an axis lowers white noise: the norm of its Gaussian kernel."""
    if coarse.points == fine.points:
        return 1.0
    return (2 * math.sqrt(math.pi) * BLUR * coarse.step / fine.step) ** -0.5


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
