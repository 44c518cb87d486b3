"""A quick fit of frames with fixed paths, which chooses their ranks.

Let the matrix Y_k hold the part of all snapshots that moves with frame k. Each sweep takes a gradient
step, with momentum, on || data - sum_k T_k Y_k || for one Y_k after the other, and shrinks its singular
values by a threshold.
The threshold falls until the error is small enough. So each structure goes to the frame in which
it has the largest singular value, and frames gain nothing by cancelling each other.
"""

import time
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from ...grids import Array
from ...offline.basis import Frame, chunks
from ...offline.normal_form import orthonormal
from ...offline.training import Training
from .views import View

HIGHEST_RANK = 100  # of a frame
SPARE = 8  # directions that are tracked beyond a frame's rank, and by which it can grow in a sweep
FINEST = 1e-6  # the relative error that single precision allows
WORK = 1e8  # values of the data, times frames, times sweeps: about two seconds
SWEEPS = (14, 100)  # the fewest and the most that are planned
DESCENT = 0.7  # the share of the sweeps in which the threshold falls; the others bring the ranks down
FIRST_THRESHOLD = 0.4  # relative to the norm of the data's variation
AIM = 0.9  # the share of the allowed misfit that the threshold is steered to
MOMENTUM = 0.85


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

    def shrink(self, threshold: float, spare: int) -> None:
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
        self.directions = self.tracked[:rank]
        np.matmul(self.amplitudes, self.directions, out=self.matrix)
        for batch in self.batches:
            self.seen[batch] = self.view.forward(self.matrix[batch], batch)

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
    started = time.perf_counter()
    unit = float(max(data.values.max(), -data.values.min()))  # keeps the squares within single precision
    values = np.empty((len(data.values), data.values[0].size), np.float32)
    np.divide(data.values.reshape(values.shape), unit, out=values, casting="same_kind")
    values = data.bridge(values)
    allowed = max(tolerance, FINEST) * _norm(values)
    if sweeps is None:
        sweeps = int(np.clip(WORK / (values.size * len(paths)), *SWEEPS))
    threshold = FIRST_THRESHOLD * _norm(values - values.mean()) + FINEST * allowed
    parts = [_Part(data, path) for path in paths]

    for sweep in range(2 * sweeps):
        for part in parts if sweep > 1 else ():
            part.coast(min(MOMENTUM, sweep / (sweep + 3)))
        for part in parts:
            part.absorb(_remainder(data, values, parts), continuing=sweep == 0 and part is parts[0])
            part.shrink(threshold, max(SPARE, 2 * HIGHEST_RANK // sweeps))
        misfit = _norm(_remainder(data, values, parts))
        left = sweeps - 1 - sweep
        if seconds is not None:
            spent = time.perf_counter() - started
            affordable = int((seconds - spent) / spent * (sweep + 1))
            if affordable <= 0:
                break
            left = min(left, affordable)
        full = all(len(part.directions) == HIGHEST_RANK for part in parts)
        if (left <= 0 and (misfit <= allowed or full)) or sweep == 2 * sweeps - 1:
            break
        falling = max(left - (1 - DESCENT) * sweeps, min(left, 3), 1)
        threshold *= _threshold_factor(misfit / allowed, falling)
    return [part.frame(data, unit) for part in parts]


def _threshold_factor(excess: float, sweeps: float) -> float:
    """The change of the threshold that removes the misfit's `excess` over its aim, in so many sweeps."""
    return float(np.clip((AIM / max(excess, FINEST)) ** (1 / sweeps), 0.1, 1.05))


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
