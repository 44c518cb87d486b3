"""One path that lays the runs on top of each other at each time, to a fraction of a cell.

That is what interpolation between runs needs most, and at a sharp front a thinned copy cannot give it.
"""

import numpy as np
import scipy.fft

from ...core.grids import Array, Axis
from ..frames import chunks
from ..training import Training
from .ridges import run_order

FINE = 8  # the correlation is taken on a grid that is so much finer


def registered_path(data: Training) -> Array:
    """(snapshot, axis). The central run is followed in time, and each other run is matched to a neighbour."""
    layout = data.layout
    order = run_order(layout.parameters, layout.runs)
    path = np.zeros((layout.runs, len(layout.times), len(data.grid.axes)))
    for index, axis in enumerate(data.grid.axes):
        profiles = data.bridge(_steepness(data, index)).reshape(*path.shape[:2], -1)
        central = order[0][0]
        path[central, 1:, index] = np.cumsum(_lags(profiles[central, :-1], profiles[central, 1:], axis))
        for run, neighbour in order[1:]:
            lags = _lags(profiles[neighbour], profiles[run], axis)
            if axis.periodic:  # runs may part by several turns
                lags = np.unwrap(lags, period=axis.length)
            path[run, :, index] = path[neighbour, :, index] + lags
    return path.reshape(len(data.values), -1)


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


def _lags(before: Array, after: Array, axis: Axis) -> Array:
    """(row,): how far each row of `after` lies from that of `before`."""
    size = axis.points * (1 if axis.periodic else 2)
    correlation = scipy.fft.irfft(
        scipy.fft.rfft(after, size) * scipy.fft.rfft(before, size).conj(), FINE * size
    )
    peaks, rows = correlation.argmax(axis=1), np.arange(len(before))
    left, middle, right = (correlation[rows, (peaks + k) % (FINE * size)] for k in (-1, 0, 1))
    cells = (peaks + (right - left) / (2 * (2 * middle - left - right) + 1e-300)) / FINE
    return axis.step * ((cells + size / 2) % size - size / 2)
