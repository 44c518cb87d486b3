"""A quick fit of frames with fixed paths, which chooses their ranks.

Let the matrix Y_k hold the part of all snapshots that moves with frame k. Each sweep takes a gradient
step, with momentum, on || data - sum_k T_k Y_k || for one Y_k after the other, and shrinks its singular
values by a threshold.
The threshold falls until the error is small enough. So each structure goes to the frame in which
it has the largest singular value, and frames gain nothing by cancelling each other.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg

from ...core.grids import Array
from ..frames import Frame, chunks
from ..normal_form import orthonormal
from ..training import Training
from .views import View

HIGHEST_RANK = 100  # of a frame
SPARE = 8  # directions that are tracked beyond a frame's rank, and by which it can grow in a sweep
LARGE_OFFSET = 10  # times a field's variation
FINEST = 1e-6  # the relative error that single precision allows
WORK = 1e8  # values of the data, times frames, times sweeps: about two seconds
FEWEST_SWEEPS = 12  # that are planned, for each frame
MOST_SWEEPS = 100
HURRIED = 5  # sweeps that are made however short the time is
OVERTIME = 2  # a fit that misses its tolerance goes on to this multiple of the planned sweeps
SETTLING = 3  # sweeps over which a change of the threshold shows in the misfit
THRESHOLD_FACTORS = (0.1, 1.15)  # the least and the greatest in one sweep
DESCENT = 0.7  # the share of the sweeps in which the threshold falls; the others bring the ranks down
FIRST_THRESHOLD = 0.4  # relative to the norm of the data's variation
AIM = 0.9  # the share of the allowed misfit that the threshold is steered to
MOMENTUM = 0.85
# Shrinking would draw a mode to zero where few snapshots see it. So it is levelled off where it is seen less
# than this share of the most: at the start, and after the descent.
TRUSTED = (0.3, 1e-4)
LOWEST_THRESHOLD = 0.05  # of the allowed misfit: below it, modes would only make up for too few sweeps


class _Part:
    """One frame's matrix Y = amplitudes @ directions, and what it adds to the snapshots."""

    def __init__(self, data: Training, path: Array) -> None:
        self.view = View(data.grid, path)
        self.path = path
        count = len(data.values)
        size = data.values.shape[1] * self.view.transform.mode_grid.size
        self.batches = chunks(count, size // 2)
        self.random = np.random.default_rng(0)
        self.matrix = np.zeros((count, size), np.float32)  # Y; within a sweep, Y before it is shrunk
        self.tracked = np.zeros((0, size), np.float32)  # the leading right singular vectors, roughly
        self.amplitudes = np.zeros((count, 0), np.float32)
        self.directions = self.tracked
        self.earlier = (self.amplitudes, self.directions)  # a sweep ago
        self.seen = np.zeros((count, data.values[0].size), np.float32)  # T Y
        self.seen_earlier = np.zeros_like(self.seen)

    def coast(self, momentum: float) -> None:
        """Go on in the direction of the last sweep."""
        amplitudes, directions = self.earlier
        for rows in self.batches:
            self.matrix[rows] *= 1 + momentum
            self.matrix[rows] -= (momentum * amplitudes[rows]) @ directions
            self.seen_earlier[rows] *= -momentum
            self.seen_earlier[rows] += (1 + momentum) * self.seen[rows]
        self.seen, self.seen_earlier = self.seen_earlier, self.seen

    def absorb(self, remainder: Array, continuing: bool) -> None:
        """Add `remainder` (snapshot, value of the grid) to Y, if `continuing` beyond the grid's ends too."""
        carry = self.view.continued if continuing else self.view.backward
        for rows in self.batches:
            self.matrix[rows] += carry(remainder[rows], rows)

    def shrink(self, threshold: float, spare: int, trusted: float) -> None:
        """Replace each singular value s by s - threshold**2 / s, by one step of block power iteration.

        Subtracting the threshold itself would bias the large ones, and further modes would make up for it.
        """
        self.earlier = (self.amplitudes, self.directions)
        width = min(len(self.directions) + spare, HIGHEST_RANK + SPARE, *self.matrix.shape)
        fresh = self.random.standard_normal((max(width - len(self.tracked), 0), self.matrix.shape[1]))
        probes = np.vstack([self.tracked[:width], fresh], dtype=np.float32)
        columns = scipy.linalg.qr(self.matrix @ probes.T, mode="economic", check_finite=False)[0]
        rows = (columns.T @ self.matrix).astype(float)
        squares, rotation = np.linalg.eigh(rows @ rows.T)
        sizes = np.sqrt(np.maximum(squares[::-1], (1e-3 * threshold) ** 2))
        rotation = rotation[:, ::-1]
        self.tracked = ((rotation / sizes).T @ rows).astype(np.float32)
        rank = int(np.clip(np.count_nonzero(sizes > threshold), 1, HIGHEST_RANK))
        shrunk = np.maximum(sizes - threshold**2 / sizes, FINEST * sizes)
        self.amplitudes = columns @ (rotation * shrunk)[:, :rank].astype(np.float32)
        self.directions = self.view.levelled(self.tracked[:rank], trusted)
        np.matmul(self.amplitudes, self.directions, out=self.matrix)
        for batch in self.batches:
            self.seen[batch] = self.view.forward(self.matrix[batch], batch)

    def release(self) -> None:
        """Free the large arrays, which only further sweeps would need."""
        del self.matrix, self.seen, self.seen_earlier

    def frame(self, data: Training, unit: float) -> Frame:
        transform = self.view.transform
        modes = self.view.modes(self.directions)
        amplitudes = data.bridge(unit * self.amplitudes.astype(float))
        return orthonormal(Frame(transform, modes, amplitudes, self.path), data.weights)


def split(
    data: Training,
    paths: Sequence[Array],
    tolerance: float,
    seconds: float | None = None,
    sweeps: int | None = None,
) -> list[Frame]:
    """Frames along `paths` (snapshot, axis) whose relative error is near `tolerance`, if the ranks allow.

    A path without columns is that of a frame at rest. The modes of a frame are orthonormal, and in the
    order of their energy. The fit hurries if it would take more than `seconds`. By default, the number
    of `sweeps` depends on the size of the data.
    """
    offsets = _large_offsets(data)
    centred = replace(data, values=data.without_gaps(data.values - offsets)) if offsets.any() else data
    if centred is data or not centred.energies.any():
        return _split(data, paths, tolerance, seconds, sweeps)
    tolerance *= float(np.sqrt(data.energies.sum() / centred.energies.sum()))
    frames = _split(centred, paths, tolerance, seconds, sweeps)
    host = min(range(len(frames)), key=lambda index: frames[index].path.size)  # at rest, if one is
    frame = frames[host]
    modes = np.concatenate([np.broadcast_to(offsets, (1, *frame.modes.shape[1:])), frame.modes])
    amplitudes = np.column_stack([np.ones(len(data.values)), frame.amplitudes])
    frames[host] = orthonormal(replace(frame, modes=modes, amplitudes=amplitudes), data.weights)
    return frames


def _large_offsets(data: Training) -> Array:
    """(field, 1, ...): the means that dwarf their field's variation, and would use up single precision."""
    rows = np.flatnonzero(data.weights)[:: max(1, len(data.values) // 50)]
    sample = np.ma.array(data.values[rows], mask=False if data.mask is None else ~data.mask[rows])
    axes = (0, *range(2, sample.ndim))
    means, spreads = np.ma.filled(sample.mean(axes), 0.0), np.ma.filled(sample.std(axes), 0.0)
    return np.where(abs(means) > LARGE_OFFSET * spreads, means, 0.0).reshape(-1, *(1,) * (sample.ndim - 2))


def _split(
    data: Training, paths: Sequence[Array], tolerance: float, seconds: float | None, sweeps: int | None
) -> list[Frame]:
    started = time.perf_counter()
    unit = float(max(data.values.max(), -data.values.min()))  # keeps the squares within single precision
    values = np.empty((len(data.values), data.values[0].size), np.float32)
    np.divide(data.values.reshape(values.shape), unit, out=values, casting="same_kind")
    values = data.bridge(values)
    allowed = max(tolerance, FINEST) * _norm(values)
    threshold = FIRST_THRESHOLD * _norm(values - values.mean()) + FINEST * allowed
    parts = [_Part(data, path) for path in paths]
    planned = sweeps or _planned_sweeps(values.size, len(paths))

    for sweep in range(OVERTIME * planned):
        _sweep(data, values, parts, threshold, sweep, planned)
        misfit = _norm(_remainder(data, values, parts))
        if seconds is not None:
            affordable = int(seconds / (time.perf_counter() - started) * (sweep + 1))
            planned = min(planned, max(affordable, HURRIED))
            if sweep + 1 >= max(affordable, HURRIED):
                break
        full = all(len(part.directions) == HIGHEST_RANK for part in parts)
        if sweep + 1 >= planned and (misfit <= allowed or full):
            break
        threshold = _next_threshold(threshold, misfit, allowed, sweep, planned)

    for part in parts:
        part.release()
    return [part.frame(data, unit) for part in parts]


def _planned_sweeps(size: int, frames: int) -> int:
    fewest = FEWEST_SWEEPS * min(frames, 3)  # frames need time to sort out what belongs to which
    return int(np.clip(WORK / (size * frames), fewest, MOST_SWEEPS))


def _sweep(
    data: Training, values: Array, parts: Sequence[_Part], threshold: float, sweep: int, planned: int
) -> None:
    """Improve each part once."""
    progress = min(sweep / (DESCENT * planned), 1)
    trusted = TRUSTED[0] * (TRUSTED[1] / TRUSTED[0]) ** (progress**3)  # it falls late, when shrinking is mild
    spare = max(SPARE, 2 * HIGHEST_RANK // planned)
    if sweep > 1:
        for part in parts:
            part.coast(min(MOMENTUM, sweep / (sweep + 3)))
    for part in parts:
        part.absorb(_remainder(data, values, parts), continuing=sweep == 0 and part is parts[0])
        part.shrink(threshold, spare, trusted)


def _next_threshold(threshold: float, misfit: float, allowed: float, sweep: int, planned: int) -> float:
    """Steer the misfit to just below `allowed` by the end of the descent, and hold it there."""
    left = planned - 1 - sweep
    falling = max(DESCENT * planned - 1 - sweep, min(left, SETTLING), 1)  # sweeps
    # A threshold above the allowed misfit would save no mode, and only bias those that are kept.
    factor = (AIM * allowed / max(misfit, threshold)) ** (1 / falling)
    threshold *= float(np.clip(factor, *THRESHOLD_FACTORS))
    if left > 0:
        return max(threshold, LOWEST_THRESHOLD * allowed)
    return max(threshold, LOWEST_THRESHOLD**2 * allowed)


def _remainder(data: Training, values: Array, parts: Sequence[_Part]) -> Array:
    """(snapshot, value): the data minus the frames, and zero in the gaps."""
    remainder = values.copy()
    for part in parts:
        remainder -= part.seen
    if data.mask is not None:
        remainder *= data.mask.reshape(values.shape)
    remainder[data.weights == 0] = 0
    return remainder


def _norm(matrix: Array) -> float:
    return float(np.sqrt(np.einsum("ij,ij->i", matrix, matrix).sum(dtype=float)))
