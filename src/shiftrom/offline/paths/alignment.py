"""Paths that lay whole snapshots on top of each other."""

import math

import numpy as np
import scipy.fft

from ...core.grids import Array
from ...core.snapshots import Layout
from ...core.transforms.base import Transform
from ..frames import chunks
from ..linalg import TINY
from ..training import Training

NEARNESS = 0.02  # the share of its height that a peak of the correlation loses over the length of an axis
STEPS = 4  # of Gauss-Newton, from where two earlier snapshots point
FIRST_STEPS = 30  # where there are not yet two
LONGEST_STEP = 0.5  # in widths of the template


def aligned_path(data: Training) -> Array:
    """The path (snapshot, axis) whose steps minimise ||z_k+1 - T(step) z_k||; it starts at zero.

    This is the discrete form of the freezing condition (Beyn and Thümmler, SIAM Journal on Applied Dynamical
    Systems 3, 2004). Along a bounded axis, the slopes are aligned in place of the values.
    """
    values = data.values
    for index, axis in enumerate(data.grid.axes):
        if not axis.periodic:
            values = _faded_slopes(values, 2 + index)
    present = np.flatnonzero(data.weights)
    runs = present // len(data.layout.times)
    # A new run is aligned with the start of the first.
    earlier = np.where(runs[1:] == runs[:-1], present[:-1], present[0])
    path = np.zeros((len(values), len(data.grid.axes)))
    for before, row, lag in zip(earlier, present[1:], _lags(values, earlier, present[1:])):
        path[row] = path[before] + lag
    return data.bridge(path) * [axis.step for axis in data.grid.axes]


def registered_path(data: Training) -> Array:
    """The path (snapshot, axis) that lays the runs on top of each other, to a fraction of a cell.

    Interpolation between runs needs that most, and at a sharp front a coarse copy cannot give it. The central
    run is followed in time, and each other run is matched to a neighbour at the same time.
    """
    layout = data.layout
    (central, _), *others = run_order(layout)
    rows = np.arange(len(data.values)).reshape(layout.runs, -1)
    path = np.zeros((*rows.shape, len(data.grid.axes)))
    for index, axis in enumerate(data.grid.axes):
        profiles = data.bridge(_steepness(data, index))[:, None]
        if not axis.periodic:
            profiles = np.pad(profiles, [(0, 0), (0, 0), (0, axis.points)])
        path[central, 1:, index] = np.cumsum(_lags(profiles, rows[central, :-1], rows[central, 1:]))
        for run, neighbour in others:
            lags = _lags(profiles, rows[neighbour], rows[run])[:, 0]
            if axis.periodic:  # runs may part by several turns
                lags = np.unwrap(lags, period=axis.points)
            path[run, :, index] = path[neighbour, :, index] + lags
    return path.reshape(len(data.values), -1) * [axis.step for axis in data.grid.axes]


def run_order(layout: Layout) -> list[tuple[int, int]]:
    """(run, its nearest neighbour among those before it). The most central run is first, with itself."""
    runs = layout.runs
    parameters = layout.parameters
    columns = [column for column in parameters.values() if column.dtype.kind in "fiu" and np.ptp(column) > 0]
    points = np.transpose([column / np.ptp(column) for column in columns or [np.arange(runs + 1.0)]])[:runs]
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    centre = int(np.square(distances).sum(axis=1).argmin())
    order = [(centre, centre)]
    while len(order) < runs:
        done = [run for run, _ in order]
        gaps = distances[:, done]
        gaps[done] = np.inf
        run, place = np.unravel_index(gaps.argmin(), gaps.shape)
        order.append((int(run), done[place]))
    return order


def _lags(values: Array, before: Array, after: Array) -> Array:
    """(pair, axis): by how many cells each row `after` of `values` lies beyond the row `before`.

    `values` is (row, field, *grid), and periodic. The lag is where the cross-correlation is largest.
    """
    shape = values.shape[2:]
    lags = np.zeros((len(before), len(shape)))
    for pairs in chunks(len(before), values[0].size):
        first, second = (scipy.fft.rfftn(values[rows[pairs]], shape) for rows in (before, after))
        cross = (second * first.conj()).sum(axis=1)  # (pair, *wave)
        correlation = scipy.fft.irfftn(cross, shape).reshape(len(cross), -1)
        has_peak = np.ptp(correlation, axis=1) > 1e-13 * abs(correlation).max(axis=1)
        if has_peak.any():
            whole_cells = _highest_peaks(correlation[has_peak], shape)
            lags[pairs][has_peak] = _between_cells(whole_cells, cross[has_peak], shape)
    return lags


def _highest_peaks(correlation: Array, shape: tuple[int, ...]) -> Array:
    """(pair, axis). Of peaks that a repeating pattern makes equally high, the nearest wins."""
    shares = _mesh([np.fft.fftfreq(points) for points in shape])  # of the axes' lengths
    heights = correlation / np.ptp(correlation, axis=1, keepdims=True)
    return shares[np.argmax(heights - NEARNESS * np.linalg.norm(shares, axis=1), axis=1)] * shape


def _between_cells(lags: Array, cross: Array, shape: tuple[int, ...]) -> Array:
    """`lags` (pair, axis), moved by Newton's method to the top of the Fourier series `cross`."""
    angles = 2 * math.pi * _mesh([*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1])])
    # Most waves stand for their conjugates too. The shortest have no direction, and are left out.
    counted = np.where(angles[:, -1] > 0, 2.0, 1.0) * (abs(angles) < math.pi).all(axis=1)
    coefficients = counted * cross.reshape(len(cross), -1)  # (pair, wave)
    products = angles[:, :, None] * angles[:, None]  # (wave, axis, axis)
    moving = np.arange(len(lags))
    for _ in range(8):
        terms = coefficients[moving] * np.exp(1j * (lags[moving] @ angles.T))
        curvatures = np.tensordot(terms.real, products, 1)
        steps = np.einsum("pij,pj->pi", np.linalg.pinv(curvatures, 1e-8), -terms.imag @ angles)
        lags[moving] += np.clip(steps, -0.5, 0.5)
        moving = moving[abs(steps).max(axis=1) > 1e-6]  # the next step would be about the square of this
        if not moving.size:
            break
    return lags


def _mesh(coordinates: list[Array]) -> Array:
    """(point, axis): all combinations of one coordinate from each axis."""
    return np.stack(np.meshgrid(*coordinates, indexing="ij"), axis=-1).reshape(-1, len(coordinates))


def _faded_slopes(values: Array, axis: int) -> Array:
    """The slope along `axis`, faded out at both ends and padded, so that the ends attract nothing."""
    points = values.shape[axis]
    depth = np.minimum(np.arange(points), np.arange(points)[::-1]) / points
    fade = np.sin(np.pi / 2 * np.minimum(1, depth / 0.1)) ** 2
    slopes = np.moveaxis(np.gradient(values, axis=axis), axis, -1) * fade
    return np.moveaxis(np.pad(slopes, [(0, 0)] * (values.ndim - 1) + [(0, points // 2)]), -1, axis)


def _steepness(data: Training, index: int) -> Array:
    """(snapshot, point of the axis): the squared slope along it, summed over all else."""
    profiles = np.empty((len(data.values), data.grid.shape[index]))
    for rows in chunks(len(profiles), data.values[0].size):
        lines = np.moveaxis(data.values[rows], 2 + index, -1)
        slopes = np.roll(lines, -1, -1) - np.roll(lines, 1, -1)
        if data.mask is not None:
            seen = np.moveaxis(data.mask[rows], 2 + index, -1)
            slopes *= np.roll(seen, -1, -1) & np.roll(seen, 1, -1)
        profiles[rows] = np.square(slopes).reshape(len(lines), -1, lines.shape[-1]).sum(axis=1)
    if not data.grid.axes[index].periodic:
        profiles[:, [0, -1]] = 0
    return profiles


def template_path(data: Training, values: Array, transform: Transform) -> Array:
    """The path along which a multiple of the first snapshot of `values` fits the others best.

    This is template fitting (Rowley and Marsden, Physica D 142, 2000), for a transformation of any kind.
    """
    count = len(data.layout.times)
    times = np.tile(data.layout.times, data.layout.runs)
    root = np.sqrt(data.grid.weights)
    present = np.flatnonzero(data.weights)
    path = np.zeros((len(values), len(transform.coordinates)))
    template = transform.adjoint(path[0], values[present[0]])
    for index, row in enumerate(present):
        earlier = [other for other in present[max(index - 2, 0) : index] if other // count == row // count]
        place = path[earlier[-1] if earlier else 0]
        steps = FIRST_STEPS
        if len(earlier) == 2:
            velocity = (place - path[earlier[0]]) / np.diff(times[earlier])
            place = place + velocity * (times[row] - times[earlier[1]])
            steps = STEPS
        weights = root if data.mask is None else root * data.mask[row]
        for _ in range(steps):
            place = np.clip(place, *transform.limits)
            place = place + _template_step(transform, place, template, values[row], weights)
        path[row] = np.clip(place, *transform.limits)
    return data.bridge(path)


def _template_step(
    transform: Transform, place: Array, template: Array, snapshot: Array, weights: Array
) -> Array:
    """(coordinate,): fit the snapshot by the moved template and its derivatives, and read off the move."""
    functions = np.concatenate(
        [transform.apply(place, template)[None], transform.derivative(place, template)]
    )
    columns = (functions * weights).reshape(len(functions), -1)
    sizes = np.linalg.norm(columns, axis=1) + TINY
    solution = np.linalg.lstsq(columns.T / sizes, (snapshot * weights).ravel(), 1e-6)[0]
    step = solution[1:] / (solution[0] or 1.0)  # in widths
    widths = sizes[0] / (sizes[1:] + 1e-9 * sizes[0])
    return step / max(1, np.linalg.norm(step) / LONGEST_STEP) * widths
