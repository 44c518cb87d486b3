"""Paths from aligning snapshots with each other."""

import numpy as np
import scipy.fft

from ...grids import Array
from ...snapshots import Layout
from ...transforms.base import Transform
from ..basis import Frame
from ..training import Training


def aligned_path(data: Training) -> Array:
    """The path (snapshot, axis) whose steps minimise ||z_k+1 - T(step) z_k||; it starts at zero.

    This is the discrete form of the freezing condition. A bounded axis is treated as periodic after
    the data has been faded to its edge values.
    """
    grid, count = data.grid, len(data.layout.times)
    values = data.values
    for index, axis in enumerate(grid.axes):
        if not axis.periodic:
            values = _continued(values, 2 + index)
    shape, axes = values.shape[2:], tuple(range(2, values.ndim))
    numbers = [np.fft.fftfreq(n) for n in shape[:-1]] + [np.fft.rfftfreq(shape[-1])]
    angles = 2 * np.pi * np.array(np.meshgrid(*numbers, indexing="ij")).reshape(len(shape), -1)
    counted = np.where(angles[-1] > 0, 2.0, 1.0) * (abs(angles) < np.pi).all(axis=0)
    path, present = np.zeros((len(values), len(shape))), np.flatnonzero(data.weights)
    spectrum = scipy.fft.rfftn(values, axes=axes)
    for before, row in zip(present, present[1:]):  # noqa: RUF007
        if before // count != row // count:  # a new run is aligned with the start of the first
            before = present[0]
        cross = (spectrum[row] * spectrum[before].conj()).sum(axis=0)
        path[row] = path[before] + _peak(cross, shape, angles, counted)
    return data.bridge(path) * [axis.step for axis in grid.axes]


def _peak(cross: Array, shape: tuple[int, ...], angles: Array, counted: Array) -> Array:
    """The lag, in cells, at which the correlation with the spectrum `cross` is largest."""
    correlation = scipy.fft.irfftn(cross, shape)
    if not np.ptp(correlation) > 1e-13 * abs(correlation).max():
        return np.zeros(len(shape))
    lags = np.array(np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij", sparse=False))
    # Of peaks that a repeating pattern makes equally high, the nearest wins.
    score = correlation / np.ptp(correlation) - 0.02 * np.linalg.norm((lags.T / shape).T, axis=0)
    lag = lags.reshape(len(shape), -1)[:, np.argmax(score)]
    for _ in range(8):
        terms = counted * cross.ravel() * np.exp(1j * lag @ angles)
        step = np.linalg.lstsq((angles * terms.real) @ angles.T, -angles @ terms.imag, 1e-8)[0]
        lag = lag + np.clip(step, -0.5, 0.5)
        if abs(step).max() < 1e-10:
            break
    return lag


def _continued(values: Array, axis: int) -> Array:
    """The slope along `axis`, faded out at both ends and padded, so that the ends attract nothing."""
    points = values.shape[axis]
    fade = (
        np.sin(
            np.pi / 2 * np.minimum(1, np.minimum(np.arange(points), np.arange(points)[::-1]) / (0.1 * points))
        )
        ** 2
    )
    slopes = np.moveaxis(np.gradient(values, axis=axis), axis, -1) * fade
    return np.moveaxis(np.pad(slopes, [(0, 0)] * (values.ndim - 1) + [(0, points // 2)]), -1, axis)


def offset_between(reference: Frame, frame: Frame) -> Array:
    """How far the first snapshot of one shifted frame lies from that of another, on the first one's grid."""
    grid = reference.transform.grid
    first, second = (f.values(f.amplitudes[:1], f.path[:1]) for f in (reference, frame))
    for index, (axis, other) in enumerate(zip(grid.axes, frame.transform.grid.axes)):
        weights = [
            np.interp(axis.nodes, other.nodes, unit, period=axis.length if axis.periodic else None)
            for unit in np.eye(other.points)
        ]
        second = (second.swapaxes(2 + index, -1) @ np.array(weights)).swapaxes(2 + index, -1)
    layout = Layout(grid, ("",) * first.shape[1], np.arange(2.0))
    return aligned_path(Training(np.concatenate([first, second]), None, np.ones(2), layout, np.ones(1)))[1]


def tracked_path(data: Training, values: Array, transform: Transform) -> Array:
    """For any transformation: the path along which a multiple of the first snapshot fits best.

    Each snapshot takes Gauss-Newton steps from where the two before it point.
    """
    count, root, present = len(data.layout.times), np.sqrt(data.grid.weights), np.flatnonzero(data.weights)
    path = np.zeros((len(values), len(transform.coordinates)))
    template, times = (
        transform.adjoint(path[0], values[present[0]]),
        np.tile(data.layout.times, data.layout.runs),
    )
    for place, row in enumerate(present):
        earlier = [k for k in present[max(place - 2, 0) : place] if k // count == row // count]
        p = path[earlier[-1]].copy() if earlier else path[0].copy()
        if len(earlier) == 2:
            p += (p - path[earlier[0]]) * (times[row] - times[earlier[1]]) / np.diff(times[earlier])
        weights = root if data.mask is None else root * data.mask[row]
        for _ in range(4 if len(earlier) == 2 else 30):
            p = np.clip(p, *transform.limits)
            columns = (
                np.concatenate([transform.apply(p, template)[None], transform.derivative(p, template)])
                * weights
            )
            columns = columns.reshape(len(columns), -1)
            sizes = np.linalg.norm(columns, axis=1) + 1e-300
            solution = np.linalg.lstsq(columns.T / sizes, (values[row] * weights).ravel(), 1e-6)[0]
            step = solution[1:] / (solution[0] or 1.0)  # in widths of the template
            p += step / max(1, 2 * np.linalg.norm(step)) * sizes[0] / (sizes[1:] + 1e-9 * sizes[0])
        path[row] = np.clip(p, *transform.limits)
    return data.bridge(path)
