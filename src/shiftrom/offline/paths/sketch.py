"""A small copy of one run, without gaps, on which many fits can be tried."""

from dataclasses import replace

import numpy as np
import scipy.fft
from scipy import ndimage

from ...grids import Array, Axis, Grid
from ...snapshots import Layout
from ..training import Training

SNAPSHOTS = {1: 128, 2: 40}  # by the number of axes
POINTS = {1: (64, 768), 2: (32, 96)}


def sketch(data: Training, run: int = 0) -> Training:
    layout, count = data.layout, len(data.layout.times)
    present = np.flatnonzero(data.weights[run * count : (run + 1) * count])
    kept = present[
        np.unique(np.linspace(0, len(present) - 1, SNAPSHOTS[len(data.grid.axes)]).round().astype(int))
    ]
    values, axes = data.values[run * count + kept], []
    for snapshot, seen in zip(values, () if data.mask is None else data.mask[run * count + kept]):
        for field, mask in zip(snapshot, seen):
            if mask.any():
                field[...] = field[tuple(ndimage.distance_transform_edt(~mask, None, False, True))]
    for index, axis in enumerate(data.grid.axes):
        lines, coarse = _coarsen(np.moveaxis(values, 2 + index, -1), axis, *POINTS[len(data.grid.axes)])
        values = np.moveaxis(lines, -1, 2 + index)
        axes.append(coarse)
    small = Layout(Grid(tuple(axes)), layout.fields, layout.times[kept])
    return Training(np.ascontiguousarray(values), None, small.time_weights, small, data.scales)


def _coarsen(lines: Array, axis: Axis, fewest: int, most: int) -> tuple[Array, Axis]:
    """Keep four points for the shortest wave that stands out of the noise."""
    spectrum = scipy.fft.rfft(lines) if axis.periodic else scipy.fft.dct(lines)
    energy = np.square(abs(spectrum)).reshape(-1, spectrum.shape[-1]).sum(axis=0)[1:]
    energy = np.maximum(energy - 1.5 * np.median(energy[len(energy) // 2 :]), 0)
    share = np.count_nonzero(np.cumsum(energy[::-1]) > 1e-4 * energy.sum()) / len(energy)
    points = int(np.clip(2 * share * axis.points, fewest, most))
    if points > 0.7 * axis.points:
        return lines, axis
    if axis.periodic:
        points |= 1
        return scipy.fft.irfft(spectrum, points) * points / axis.points, replace(
            axis, step=axis.length / points, points=points
        )
    coarse = replace(axis, step=axis.length / (points - 1), points=points)
    blurred = ndimage.gaussian_filter1d(lines, 0.4 * coarse.step / axis.step, mode="nearest")
    position = np.linspace(0, axis.points - 1, points)
    left = np.minimum(position.astype(int), axis.points - 2)
    return blurred[..., left] + (position - left) * (blurred[..., left + 1] - blurred[..., left]), coarse
