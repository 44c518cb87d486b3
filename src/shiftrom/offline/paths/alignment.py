"""Paths from aligning snapshots with each other."""

import numpy as np
import scipy.fft

from ...core.grids import Array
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
