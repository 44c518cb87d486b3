"""A quick fit of frames with fixed paths, which chooses their ranks.

Let the matrix Y_k hold the part of all snapshots that moves with frame k. Each sweep takes a gradient
step, with momentum, on || data - sum_k T_k Y_k ||, and then shrinks the singular values of each Y_k by
a threshold. The threshold falls until the error is small enough. So each structure goes to the frame in
which it has the largest singular value, and frames gain nothing by cancelling each other.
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
WORK = 6e7  # values of the data, times frames, times sweeps: about two seconds
SWEEPS = (14, 100)  # the fewest and the most that are planned
DESCENT = 0.6  # the share of the sweeps in which the threshold falls; the others bring the ranks down
FIRST_THRESHOLD = 0.1  # relative to the norm of the data's variation
LAST_THRESHOLD = 0.2  # the one that is expected to meet the tolerance, relative to the misfit allowed
AIM = 0.9  # the share of the allowed misfit that the threshold is steered to
MOMENTUM = 0.85


class _Part:
    """One frame's matrix Y = amplitudes @ directions, now and a sweep ago."""

    def __init__(self, data: Training, path: Array, values: Array, share: float) -> None:
        self.view = View(data.grid, path)
        self.path = path
        size = data.values.shape[1] * self.view.transform.mode_grid.size
        self.batches = chunks(len(values), size // 2)
        self.random = np.random.default_rng(0)
        self.matrix = np.empty((len(values), size), np.float32)  # Y before it is shrunk
        for rows in self.batches:
            self.matrix[rows] = share * self.view.continued(values[rows], rows)
        self.tracked = np.zeros((0, size), np.float32)  # the leading right singular vectors, roughly
        self.amplitudes = np.zeros((len(values), 0), np.float32)
        self.directions = self.tracked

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

    def subtract_from(self, remainder: Array) -> None:
        np.matmul(self.amplitudes, self.directions, out=self.matrix)
        for rows in self.batches:
            remainder[rows] -= self.view.forward(self.matrix[rows], rows)

    def advance(self, step: Array, momentum: float) -> None:
        """Go on in the direction of the last sweep, and add `step` (snapshot, value of the grid)."""
        amplitudes, directions = self.earlier
        for rows in self.batches:
            block = self.matrix[rows]
            if momentum:
                block *= 1 + momentum
                block -= (momentum * amplitudes[rows]) @ directions
            block += self.view.backward(step[rows], rows)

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
    last = LAST_THRESHOLD * allowed / len(paths)
    threshold = max(FIRST_THRESHOLD * _norm(values - values.mean()) / len(paths), last)
    parts = [_Part(data, path, values, 1 / len(paths)) for path in paths]

    earlier = None
    for sweep in range(2 * sweeps):
        for part in parts:
            part.shrink(threshold, max(SPARE, 2 * HIGHEST_RANK // sweeps))
        remainder = _remainder(data, values, parts)
        misfit = _norm(remainder)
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
        momentum = 0.0 if earlier is None else min(MOMENTUM, sweep / (sweep + 3))
        step = remainder if earlier is None else (1 + momentum) * remainder - momentum * earlier
        step = step / len(parts)
        for part in parts:
            part.advance(step, momentum)
        earlier = remainder
    return [part.frame(data, unit) for part in parts]


def _threshold_factor(excess: float, sweeps: float) -> float:
    """The change of the threshold that removes the misfit's `excess` over its aim, in so many sweeps."""
    return float(np.clip((AIM / max(excess, FINEST)) ** (1 / sweeps), 0.1, 1.05))


def _remainder(data: Training, values: Array, parts: Sequence[_Part]) -> Array:
    """(snapshot, value): the data minus the frames, and zero in the gaps."""
    remainder = values.copy()
    for part in parts:
        part.subtract_from(remainder)
    if data.mask is not None:
        remainder *= data.mask.reshape(values.shape)
    remainder[data.weights == 0] = 0
    return remainder


def _norm(matrix: Array) -> float:
    return float(np.sqrt(np.einsum("ij,ij->i", matrix, matrix).sum(dtype=float)))
