"""One frame whose snapshots each see a window of the modes: a low-rank fit with missing entries."""

import math

import numpy as np
from scipy import ndimage
from scipy.linalg import solveh_banded

from ...grids import Array
from ...transforms.base import Transform
from ...transforms.shift import Shift
from ..basis import Frame, chunks
from ..training import Training
from .alternation import RIDGE, Fit, alternate, solve_near

STEADY = 0.3  # a hidden change over this share of the interval counts like the frame's own energy
COARSE = 120_000  # about this many entries are kept for the long first run


class MaskedFit(Fit):
    """Minimises the sum of weight * seen * (values - amplitudes @ modes)**2 over a matrix's entries.

    Left alone, amplitudes jump to hide one part of a mode as another comes into view, and no online
    model can follow that. So the restraint also weighs how fast the hidden part of the frame changes.
    """

    def __init__(self, values: Array, seen: Array, weights: Array, times: Array, rank: int) -> None:
        super().__init__([], [rank], weights)
        steps = np.diff(times)  # negative between runs
        self.springs = np.append(np.where(steps > 0, (STEADY * np.ptp(times)) ** 2 / steps, 0), 0)
        self.seen, self.product = np.ascontiguousarray(seen), values * seen
        self.values = np.ascontiguousarray(values)
        self.energy = float(weights @ np.einsum("tk,tk->t", self.product, self.values))
        self.cell = seen.max()
        self.modes, self.pairs = np.zeros((rank, values.shape[1])), np.triu_indices(rank)

    def _grams(self, seen: Array, products: Array) -> Array:
        (i, j), gram = self.pairs, np.empty((len(seen), len(self.modes), len(self.modes)))
        gram[:, i, j] = gram[:, j, i] = seen @ products
        return gram

    def fit_modes(self, amplitudes: Array, near: Array | None = None) -> None:
        """The restraint pulls the modes towards `near`, or towards zero."""
        weighted = amplitudes * self.weights[:, None]
        changes = np.diff(amplitudes, axis=0, append=amplitudes[-1:])
        pulled = self.restraint * self.springs[:, None] * changes
        i, j = self.pairs
        gram = self._grams(self.seen.T, weighted[:, i] * amplitudes[:, j] - pulled[:, i] * changes[:, j])
        gram += self.cell * (self.ridge(amplitudes) + pulled.T @ changes)
        right = self.product.T @ weighted + (
            0 if near is None else self.cell * near.T @ self.ridge(amplitudes)
        )
        self.modes = solve_near(gram, right[..., None])[..., 0].T

    def own_grams(self) -> list[Array]:
        return [self.cell * self.modes @ self.modes.T]

    def normal(self, amplitudes: Array | None = None) -> tuple[Array, Array]:
        i, j = self.pairs
        return self._grams(self.seen, (self.modes[i] * self.modes[j]).T), self.product @ self.modes.T

    def fit_amplitudes(self, gram: Array, right: Array, near: Array) -> tuple[Array, float]:
        (count, rank), own = near.shape, self.own_grams()[0]
        hidden = self.springs[:, None, None] * ((1 + self.restraint) * own - gram)
        springs, weights = self.restraint * hidden, (self.weights + 1e-9 * self.weights.max())[:, None]
        ridge = RIDGE * weights * (own.diagonal() + 1e-4 * own.max() + 1e-300)
        diagonal = (
            weights[..., None] * gram
            + springs
            + np.roll(springs, 1, axis=0)
            + ridge[..., None] * np.eye(rank)
        )
        columns = np.concatenate([diagonal, -springs, 0 * springs], axis=1)
        band = columns[:, np.add.outer(range(2 * rank), range(rank)), np.arange(rank)].swapaxes(0, 1)
        right = (weights * right + ridge * near).ravel()
        a = solveh_banded(band.reshape(2 * rank, -1)[: count * rank], right, lower=True).reshape(count, rank)
        changes = np.diff(a, axis=0, append=a[-1:])
        return a, float(np.einsum("ti,tij,tj->", changes, hidden, changes))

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
    values, seen = (array.reshape(count, -1).compress(visible, axis=1) for array in (moved, seen))
    none, iterations = np.zeros((count, 0)), 600
    stride = round(math.sqrt(values.size / COARSE))
    if stride > 1 and count // stride >= 20 * rank and data.layout.runs == 1 and data.weights.all():
        rows = np.unique(np.append(np.arange(0, count, stride), count - 1))
        coarse = MaskedFit(
            values[rows, ::stride],
            seen[rows, ::stride],
            np.gradient(data.layout.times[rows]),
            data.layout.times[rows],
            rank,
        )
        found = alternate(coarse, start[rows], none[rows], iterations, 1e-5).amplitudes
        start = np.stack([np.interp(np.arange(count), rows, column) for column in found.T], axis=1)
        iterations = 8
    fit = MaskedFit(values, seen, data.weights, np.tile(data.layout.times, data.layout.runs), rank)
    amplitudes = alternate(fit, start, none, iterations, 1e-4).amplitudes
    fit.fit_modes(amplitudes)
    modes = np.zeros((rank, math.prod(shape)))
    modes[:, visible] = fit.modes
    modes = continued(modes.reshape(rank, *shape), transform, path).reshape(rank, -1)
    fit.fit_modes(amplitudes, modes[:, visible])
    modes[:, visible] = fit.modes
    return Frame(transform, modes.reshape(rank, *shape), amplitudes, path)


def continued(modes: Array, transform: Transform, path: Array) -> Array:
    """Modes on a virtual domain that level off smoothly where too few snapshots saw them."""
    grid = transform.mode_grid
    if not isinstance(transform, Shift) or grid.periodic:
        return modes
    views = np.zeros(grid.shape, int)
    for p in path:
        inside = [
            axis.periodic | (abs(wide.nodes + shift - axis.nodes.mean()) <= (axis.length + axis.step / 2) / 2)
            for axis, wide, shift in zip(transform.grid.axes, grid.axes, p)
        ]
        views[np.ix_(*inside)] += 1
    unseen = views < min(3 * len(modes) - 2, 1 + views.max() // 4)
    distance, edge = ndimage.distance_transform_edt(unseen, return_indices=True)
    mirror = edge + (edge - np.indices(grid.shape)) * 3 * np.tanh(distance / 3) / np.maximum(distance, 1)
    inner = [ndimage.map_coordinates(field, mirror, order=1) for field in modes.reshape(-1, *grid.shape)]
    return 2 * modes[(..., *edge)] - np.reshape(inner, modes.shape)
