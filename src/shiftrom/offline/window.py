"""One frame whose snapshots each see a window of the modes: a low-rank fit with missing entries."""

import math

import numpy as np

from ..grids import Array
from ..transforms.base import Transform
from ..transforms.shift import Shift
from .alternation import Fit, alternate, solve_near
from .basis import Frame, chunks
from .training import Training

COARSE = 120_000  # about this many entries are kept for the long first run


class MaskedFit(Fit):
    """Minimises the sum of weight * seen * (values - amplitudes @ modes)**2 over a matrix's entries."""

    def __init__(self, values: Array, seen: Array, weights: Array, rank: int) -> None:
        super().__init__([], [rank], weights)
        self.seen, self.product = np.ascontiguousarray(seen), values * seen
        self.values = np.ascontiguousarray(values)
        self.energy = float(weights @ np.einsum("tk,tk->t", self.product, self.values))
        self.cell = seen.max()
        self.modes, self.pairs = np.zeros((rank, values.shape[1])), np.triu_indices(rank)

    def _grams(self, seen: Array, left: Array, right: Array) -> Array:
        i, j = self.pairs
        gram = np.empty((len(seen), left.shape[1], left.shape[1]))
        gram[:, i, j] = gram[:, j, i] = seen @ (left[:, i] * right[:, j])
        return gram

    def fit_modes(self, amplitudes: Array) -> None:
        weighted = amplitudes * self.weights[:, None]
        gram = self._grams(self.seen.T, weighted, amplitudes)
        gram += self.cell * self.ridge(amplitudes)
        self.modes = solve_near(gram, (self.product.T @ weighted)[..., None])[..., 0].T

    def own_grams(self) -> list[Array]:
        return [self.cell * self.modes @ self.modes.T]

    def normal(self, amplitudes: Array | None = None) -> tuple[Array, Array]:
        return self._grams(self.seen, self.modes.T, self.modes.T), self.product @ self.modes.T

    def misfit(self, amplitudes: Array) -> float:
        total = 0.0
        for rows in chunks(*self.values.shape):
            rest = self.values[rows] - amplitudes[rows] @ self.modes
            total += self.weights[rows] @ np.einsum("tk,tk,tk->t", rest, rest, self.seen[rows])
        return total


def move_back(data: Training, transform: Transform, path: Array) -> tuple[Array, Array]:
    """The snapshots on the modes' grid, and the quadrature weight with which each point is seen."""
    grid, wide = data.grid, transform.mode_grid
    seen = np.broadcast_to(grid.weights if data.mask is None else grid.weights * data.mask, data.values.shape)
    if not isinstance(transform, Shift):
        return data.values, seen
    steps = np.array([axis.step for axis in grid.axes])
    cells = np.rint(path / steps).astype(int)
    fractions, narrow = path - cells * steps, Shift(grid)
    pads = [(0, 0)] * 2 + [((b - a) // 2,) * 2 for a, b in zip(grid.shape, narrow.mode_grid.shape)]
    moved, weights = np.zeros((2, len(path), data.values.shape[1], *wide.shape))
    leads = [round((axis.start - other.start) / axis.step) for axis, other in zip(grid.axes, wide.axes)]
    for rows in chunks(len(path), data.values[0].size):
        values = data.values[rows]
        if abs(fractions[rows] / steps).max() > 1e-6:
            values = narrow.apply_each(-fractions[rows], np.pad(values, pads, "reflect", reflect_type="odd"))
        for row, snapshot in enumerate(values, rows.start):
            lines = [
                (np.arange(n) + lead - cell) % m
                for n, m, lead, cell in zip(grid.shape, wide.shape, leads, cells[row])
            ]
            where = (slice(None), *np.ix_(*lines))
            moved[row][where], weights[row][where] = snapshot, seen[row]
    return moved, weights


def fit_window(data: Training, transform: Transform, path: Array, start: Array) -> Frame:
    """The frame that fits the snapshots, moved back, from the amplitudes `start`."""
    moved, seen = move_back(data, transform, path)
    shape, count, rank = moved.shape[1:], len(moved), start.shape[1]
    visible = seen.reshape(count, -1).any(axis=0)
    values, seen = (array.reshape(count, -1)[:, visible] for array in (moved, seen))
    none, iterations = np.zeros((count, 0)), 600
    stride = round(math.sqrt(values.size / COARSE))
    if stride > 1 and count // stride >= 20 * rank and data.layout.runs == 1 and data.weights.all():
        rows = np.unique(np.append(np.arange(0, count, stride), count - 1))
        coarse = MaskedFit(
            values[rows, ::stride], seen[rows, ::stride], np.gradient(data.layout.times[rows]), rank
        )
        found = alternate(coarse, start[rows], none[rows], iterations, 1e-5).amplitudes
        start = np.stack([np.interp(np.arange(count), rows, column) for column in found.T], axis=1)
        iterations = 8
    fit = MaskedFit(values, seen, data.weights, rank)
    amplitudes = alternate(fit, start, none, iterations, 1e-4).amplitudes
    fit.fit_modes(amplitudes)
    modes = np.zeros((rank, math.prod(shape)))
    modes[:, visible] = fit.modes
    return Frame(transform, modes.reshape(rank, *shape), amplitudes, path)
