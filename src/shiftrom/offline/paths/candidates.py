"""Guesses at the path of something that travels through snapshots. A fit decides between them."""

from dataclasses import replace

import numpy as np
import scipy.fft
from scipy import ndimage
from scipy.interpolate import CubicSpline

from ...grids import Array, Axis
from ..training import Training
from .alignment import aligned_path

PLACES, SEGMENTS, STRIDE = 128, 20, 40  # a ridge is sought on this many points, pieces, and points a piece


def candidates(data: Training, values: Array) -> list[Array]:
    """Distinct paths (snapshot, axis) for structures in `values`, which are like those of `data`."""
    grid, times = data.grid, data.layout.times
    values = data.bridge(values)
    slopes = np.concatenate([_slope(values, index + 2, axis) for index, axis in enumerate(grid.axes)], axis=1)
    moving = slopes - np.median(slopes, axis=0)
    paths = [aligned_path(replace(data, values=values))]
    if len(grid.axes) == 1:
        paths += [speed * (times - times[0])[:, None] for speed in _speeds(moving, times, grid.axes[0])]
    else:
        paths.append(
            np.outer(times - times[0], np.median(np.diff(paths[0], axis=0).T / np.diff(times), axis=1))
        )
    for source, stiffness in ((moving, 0.3), (moving, 10.0), (slopes, 2.0)):
        activity = _envelope(source, data)
        for _ in range(2):  # the strongest ridge, then the next
            path, activity = _ridge(activity, times, grid.axes, stiffness)
            paths.append(path)
    steps, distinct = np.array([axis.step for axis in grid.axes]), list[Array]()
    for path in paths:
        if all(abs((path - path[0] - other) / steps).max() > 1 for other in [0 * path, *distinct]):
            distinct.append(path - path[0])
    return distinct or [paths[0]]


def _slope(values: Array, index: int, axis: Axis) -> Array:
    return ndimage.gaussian_filter1d(values, 1.0, index, order=1, mode="wrap" if axis.periodic else "nearest")


def _speeds(slopes: Array, times: Array, axis: Axis) -> list[float]:
    """The speeds at which most energy adds up: lines through the origin of the wavenumber-frequency plane."""
    size, span, count = axis.points * (1 if axis.periodic else 2), np.ptp(times), 4 * len(times)
    spectrum = scipy.fft.rfft(slopes, size)[..., 1:]
    energy = np.square(abs(spectrum)).sum(axis=(0, 1))
    waves = np.sort(np.argsort(energy)[-48:])
    frequencies = 2 * np.pi * (len(times) - 1) / span * (np.arange(count) / count - 0.5)
    sums = np.exp(1j * np.outer(frequencies, times - times[0])) @ spectrum[..., waves].reshape(len(times), -1)
    power = np.square(abs(sums)).reshape(count, -1, len(waves)).sum(axis=1)
    reach = (
        min(4 * axis.points * (len(times) - 1) // 10, 40 * axis.points) if axis.periodic else 6 * axis.points
    )
    speeds = np.arange(-reach, reach + 1) * axis.step / span
    numbers, period = 2 * np.pi * (waves + 1) / (size * axis.step), count * (frequencies[1] - frequencies[0])
    score = sum(
        np.interp(k * speeds, frequencies, column, period=period) for k, column in zip(numbers, power.T)
    )
    score = score * (1 - 0.1 * abs(speeds) / speeds[-1])  # of aliases, the slowest
    peaks = np.flatnonzero((score[1:-1] > score[:-2]) & (score[1:-1] >= score[2:])) + 1
    return [speeds[peak] for peak in peaks[np.argsort(-score[peaks])][:3]]


def _envelope(slopes: Array, data: Training) -> Array:
    """(snapshot, *grid), between 0 and 1: one hump for each pulse or front, and alike for strong and weak."""
    total = np.zeros((len(slopes), *data.grid.shape))
    for index, (part, axis) in enumerate(zip(np.split(slopes, len(data.grid.axes), 1), data.grid.axes)):
        size = axis.points * (1 if axis.periodic else 2)
        analytic = scipy.fft.ifft(scipy.fft.rfft(part, size, index + 2), size, index + 2)
        total += np.square(abs(analytic.take(range(axis.points), index + 2))).sum(axis=1)
    peak = total.reshape(len(total), -1).max(axis=1)
    return (total.T / (peak + 1e-4 * peak.max() + 1e-300)).T ** 0.25


def _ridge(activity: Array, times: Array, axes: tuple[Axis, ...], stiffness: float) -> tuple[Array, Array]:
    """The path along which `activity` is highest, found one axis after the other; and what it leaves."""
    columns, near = [], np.ones_like(activity)
    for index, axis in enumerate(axes):
        image = np.moveaxis(activity * near, 1 + index, 1).reshape(len(times), axis.points, -1).max(axis=2)
        columns.append(best_chain(image, times, axis, stiffness))
        distance = axis.nodes - axis.start - columns[-1][:, None]
        if axis.periodic:
            distance = (distance + axis.length / 2) % axis.length - axis.length / 2
        shape = [len(times), *(n if k == index else 1 for k, n in enumerate(activity.shape[1:]))]
        near = near * np.exp(-((distance / (0.08 * axis.length)) ** 2)).reshape(shape)
    return np.stack(columns, axis=1), activity * (1 - 0.8 * near)


def best_chain(image: Array, times: Array, axis: Axis, stiffness: float) -> Array:
    """The best chain of straight pieces through `image` (snapshot, point), by dynamic programming.

    Bends cost something, so a line goes straight on where two ridges cross. On a bounded axis it may
    run outside, where it gathers a mean value.
    """
    period = axis.length * (1 if axis.periodic else 2)
    count = PLACES * (1 if axis.periodic else 2)
    places = np.arange(count) * period / count - (0 if axis.periodic else axis.length / 2)
    blurred = ndimage.gaussian_filter1d(
        image, 0.5 * axis.points / PLACES, mode="wrap" if axis.periodic else "nearest"
    )
    outside = {"period": period} if axis.periodic else dict.fromkeys(("left", "right"), image.mean())
    image = np.array(
        [np.interp(places, axis.nodes - axis.start, row, **outside) for row in blurred], np.float32
    )  # type: ignore[call-overload]
    knots = np.unique(np.linspace(0, len(times) - 1, min(SEGMENTS, len(times) - 1) + 1).round().astype(int))
    moves = np.arange(-STRIDE, STRIDE + 1)
    ends = (np.arange(count)[:, None] - moves) % count  # where the piece that ends at each place began
    total, choices, speeds = np.zeros((count, len(moves)), np.float32), list[Array](), None
    for first, last in zip(knots, knots[1:]):  # noqa: RUF007
        span = times[last] - times[first]
        rows = np.unique(np.linspace(first, last, 7).round().astype(int))
        back = np.rint(np.outer((times[last] - times[rows]) / span, moves)).astype(int)
        gain = np.mean(
            [image[row][(np.arange(count)[:, None] - lag) % count] for row, lag in zip(rows, back)], axis=0
        )
        before, speeds = speeds, moves * np.ptp(times) / span / (len(knots) - 1)
        if before is not None:
            bends = np.maximum(abs(speeds[:, None] - before) - 0.9, 0) / (PLACES / 8)
            options = total[:, None, :] - (
                stiffness * bends**2 + 1e-3 * abs(speeds[:, None] - before)
            ).astype(np.float32)
            choices.append(options.argmax(axis=2))
            total = np.take_along_axis(options, choices[-1][..., None], 2)[ends, np.arange(len(moves)), 0]
        total = total + gain - np.float32(1e-4) * abs(moves).astype(np.float32)
    place, move = np.unravel_index(total.argmax(), total.shape)
    line = [int(place)]
    for choice in [*reversed(choices), None]:
        line.append(line[-1] - moves[move])
        move = move if choice is None else choice[line[-1] % count, move]
    line = places[0] + np.array(line[::-1]) * period / count
    return CubicSpline(times[knots], line, bc_type="natural")(times)
