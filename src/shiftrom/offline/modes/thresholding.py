"""A quick fit of frames with fixed paths, which chooses their ranks by singular value thresholding.

Let the matrix Y_k hold the part of all snapshots that moves with frame k. Each sweep takes a gradient
step, with momentum, on || data - sum_k T_k Y_k || for one Y_k after the other, and shrinks its singular
values by a threshold.
The threshold falls until the error is small enough. So each structure goes to the frame in which
it has the largest singular value, and frames gain nothing by cancelling each other.

This is an accelerated proximal gradient method with a falling threshold, as Toh and Yun (2010) use to
complete one matrix.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg
from scipy import ndimage
from scipy.interpolate import CubicSpline

from ...core.grids import Array
from ...core.snapshots import Layout
from ...core.timing import Deadline
from ...core.transforms.base import Transform
from ...core.transforms.shift import PreparedShift
from ..frames import Frame, chunks, orthonormal
from ..linalg import TINY
from ..training import LEAST_BATCH, Training, affordable_values
from .method import Method, Task

HIGHEST_RANK = 100  # of a frame
SPARE = 8  # directions that are tracked beyond a frame's rank, and by which it can grow in a sweep
LARGE_OFFSET = 10  # times a field's variation
FINEST = 1e-6  # the relative error that single precision allows
WORK = 1e8  # values of the data, times frames, times sweeps
FEWEST_TIMES = 5  # of each run, if only some snapshots are fitted
FEWEST_SWEEPS = 12  # that are planned, for each frame
MOST_SWEEPS = 100
HURRIED = 5  # sweeps that are made however short the time is
OVERTIME = 2  # a fit that misses its tolerance goes on to this multiple of the planned sweeps
SETTLING = 3  # sweeps over which a change of the threshold shows in the misfit
THRESHOLD_FACTORS = (0.1, 1.15)  # the least and the greatest in one sweep
DESCENT = 0.7  # the share of the sweeps in which the threshold falls; the others bring the ranks down
FIRST_THRESHOLD = 0.4  # relative to the norm of the data's variation
AIM = 0.9  # the share of the allowed misfit that the threshold aims at
MOMENTUM = 0.85
# Shrinking would draw a mode to zero where few snapshots see it. So it is levelled off where it is seen less
# than this share of the most: at the start, and after the descent.
TRUSTED = (0.3, 1e-4)
LOWEST_THRESHOLD = 0.05  # of the allowed misfit: below it, modes would only make up for too few sweeps


class ThresholdingMethod(Method):
    """For shifted frames and frames at rest whose ranks are to be chosen."""

    def applies(self, task: Task) -> bool:
        return task.tolerance is not None

    def frames(self, task: Task) -> list[Frame]:
        data, tolerance = self.data, task.tolerance or 0.0
        stride = self._stride(task)
        if stride <= 1:
            return _with_offsets(data, task, tolerance)

        # Each run gives other times, so that the modes see all. The farthest points of the paths count too.
        run, instant = np.divmod(np.arange(len(data.values)), len(data.layout.times))
        taken = (run + instant) % stride == 0
        for path in task.paths:
            taken[[*path.argmin(axis=0), *path.argmax(axis=0)]] = True
        count = np.count_nonzero(taken)
        layout = Layout(data.grid, data.layout.fields, np.arange(count, dtype=float))
        weights = np.full(count, data.weights.sum() / count)
        sample = Training(data.values[taken], None, weights, layout, data.scales)
        paths = [path[taken] for path in task.paths]
        fitted = _with_offsets(
            sample, replace(task, paths=paths, deadline=task.deadline.part(0.5)), tolerance
        )
        frames = [
            replace(frame, path=path, amplitudes=_in_between(data.layout, taken, frame.amplitudes))
            for frame, path in zip(fitted, task.paths)
        ]
        _improve_amplitudes(data, frames, task.deadline)
        return frames

    def _stride(self, task: Task) -> int:
        """The modes are fitted to one in so many snapshots."""
        data = self.data
        if data.mask is not None or not data.weights.all():
            return 1
        most = min(task.most_values, affordable_values(task.deadline.part(1 / (HURRIED * len(task.paths)))))
        return min(math.ceil(data.values.size / most), len(data.layout.times) // FEWEST_TIMES)


class _Part:
    """One frame's matrix Y = amplitudes @ directions, and what it adds to the snapshots."""

    def __init__(self, data: Training, transform: Transform, path: Array, most: int) -> None:
        self.shift = PreparedShift(transform, path, np.float32)
        self.most = min(most, HIGHEST_RANK)
        self.fields = data.values.shape[1]
        # (*mode grid), or None where all snapshots see all points
        self.coverage = self.shift.coverage() if path.size and not data.grid.periodic else None
        self.path = path
        count = len(data.values)
        size = self.fields * transform.mode_grid.size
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
        carry = self.shift.continued if continuing else self.shift.transposed
        shape = (-1, self.fields, *self.shift.transform.grid.shape)
        for rows in self.batches:
            self.matrix[rows] += carry(remainder[rows].reshape(shape), rows).reshape(-1, self.matrix.shape[1])

    def shrink(self, threshold: float, spare: int, trusted: float) -> None:
        """Replace each singular value s by s - threshold**2 / s, by one step of block power iteration.

        Subtracting the threshold itself would bias the large ones, and further modes would make up for it.
        """
        self.earlier = (self.amplitudes, self.directions)
        width = min(len(self.directions) + spare, self.most + SPARE, *self.matrix.shape)
        fresh = self.random.standard_normal((max(width - len(self.tracked), 0), self.matrix.shape[1]))
        probes = np.vstack([self.tracked[:width], fresh], dtype=np.float32)
        columns = scipy.linalg.qr(self.matrix @ probes.T, mode="economic", check_finite=False)[0]
        rows = (columns.T @ self.matrix).astype(float)
        squares, rotation = np.linalg.eigh(rows @ rows.T)
        sizes = np.sqrt(np.maximum(squares[::-1], (1e-3 * threshold) ** 2))
        rotation = rotation[:, ::-1]
        self.tracked = ((rotation / sizes).T @ rows).astype(np.float32)
        rank = int(np.clip(np.count_nonzero(sizes > threshold), 1, self.most))
        shrunk = np.maximum(sizes - threshold**2 / sizes, FINEST * sizes)
        self.amplitudes = columns @ (rotation * shrunk)[:, :rank].astype(np.float32)
        self.directions = self._levelled(self.tracked[:rank], trusted)
        np.matmul(self.amplitudes, self.directions, out=self.matrix)
        for batch in self.batches:
            self.seen[batch] = self.shift.forward(self._on_mode_grid(self.matrix[batch]), batch).reshape(
                -1, self.seen.shape[1]
            )

    def _levelled(self, directions: Array, trusted: float) -> Array:
        """`directions`, where seldom seen points have the value of the nearest other point.

        `trusted` is the share of the highest coverage from which a point keeps its own value.
        """
        if self.coverage is None:
            return directions
        seldom = self.coverage < trusted * self.coverage.max()
        nearest = ndimage.distance_transform_edt(seldom, return_distances=False, return_indices=True)
        sources = np.ravel_multi_index(tuple(nearest), seldom.shape).ravel()
        return directions.reshape(-1, seldom.size).take(sources, axis=1).reshape(directions.shape)

    def _on_mode_grid(self, rows: Array) -> Array:
        return rows.reshape(len(rows), self.fields, *self.shift.transform.mode_grid.shape)

    def release(self) -> None:
        """Free the large arrays, which only further sweeps would need."""
        del self.matrix, self.seen, self.seen_earlier

    def frame(self, data: Training, unit: float) -> Frame:
        transform = self.shift.transform
        modes = self.shift.at_nodes(self._on_mode_grid(self.directions.astype(float)))
        amplitudes = data.bridge(unit * self.amplitudes.astype(float))
        return orthonormal(Frame(transform, modes, amplitudes, self.path), data.weights)


def _with_offsets(data: Training, task: Task, tolerance: float) -> list[Frame]:
    """The frames of `_threshold`. Large offsets are taken out first, and become a further mode."""
    offsets = _large_offsets(data)
    centred = replace(data, values=data.without_gaps(data.values - offsets)) if offsets.any() else data
    if centred is data or not centred.energies.any():
        return _threshold(data, task, tolerance)
    tolerance *= float(np.sqrt(data.energies.sum() / centred.energies.sum()))
    frames = _threshold(centred, task, tolerance)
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


def _threshold(data: Training, task: Task, tolerance: float) -> list[Frame]:
    seconds = task.deadline.left
    unit = float(max(data.values.max(), -data.values.min()))  # keeps the squares within single precision
    values = np.empty((len(data.values), data.values[0].size), np.float32)
    np.divide(data.values.reshape(values.shape), unit, out=values, casting="same_kind")
    values = data.bridge(values)
    allowed = max(tolerance, FINEST) * _norm(values)
    threshold = FIRST_THRESHOLD * _norm(values - values.mean()) + FINEST * allowed
    parts = [_Part(data, *frame) for frame in zip(task.transforms, task.paths, task.ranks)]
    planned = task.sweeps or _planned_sweeps(values.size, len(parts))

    for sweep in range(OVERTIME * planned):
        _sweep(data, values, parts, threshold, sweep, planned)
        misfit = _norm(_remainder(data, values, parts))
        if seconds < math.inf:
            spent = seconds - task.deadline.left + TINY
            affordable = max(seconds / spent * (sweep + 1), HURRIED)
            planned = int(min(planned, affordable))
            if sweep + 2 > affordable:
                break
        full = all(len(part.directions) == part.most for part in parts)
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
    """Bring the misfit to just below `allowed` by the end of the descent, and hold it there."""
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


def _in_between(layout: Layout, taken: Array, amplitudes: Array) -> Array:
    """(snapshot, mode), interpolated in time from the `amplitudes` of the snapshots that were `taken`."""
    times = layout.times
    known = np.zeros((len(taken), amplitudes.shape[1]))
    known[taken] = amplitudes
    pairs = zip(np.split(taken, layout.runs), np.split(known, layout.runs))
    return np.vstack(
        [CubicSpline(times[own], series[own], bc_type="natural")(times) for own, series in pairs]
    )


def _improve_amplitudes(data: Training, frames: Sequence[Frame], deadline: Deadline) -> None:
    """Add the projection of the remainder, frame by frame and in place.

    The modes are orthonormal and a shift enlarges nothing, so no step makes the remainder grow.
    """
    for rows in chunks(len(data.values), data.values[0].size, LEAST_BATCH):
        if deadline.passed():
            return
        remainder = data.remainder(frames, rows)
        for frame in frames:
            path = frame.path[rows]
            moved_back = frame.transform.adjoint_each(path, remainder) * frame.transform.mode_grid.weights
            step = moved_back.reshape(len(path), -1) @ frame.modes.reshape(frame.rank, -1).T
            frame.amplitudes[rows] += step
            if frame is not frames[-1]:
                remainder -= frame.values(step, path)
