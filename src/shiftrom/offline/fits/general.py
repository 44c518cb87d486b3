"""The fit of any frames to data with gaps, by conjugate gradients on the modes."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...grids import Array, Grid
from ...norms import squared_norms
from ...transforms.base import Transform
from ..basis import chunks
from ..training import Training
from .alternation import RESTRAINT, Fit


class GeneralFit(Fit):
    """`penalty` holds the weights gamma_1 and gamma_2 of the paper's regularised cost.

    That cost is stated for modes of norm one. Here it has a form that no scaling of a mode changes:
    gamma_1 weighs the frames' own energy, and gamma_2 each ||grad phi||^2 / ||phi||^2.
    """

    def __init__(
        self,
        data: Training,
        transforms: Sequence[Transform],
        ranks: Sequence[int],
        penalty: Sequence[float] = (0, 0),
    ) -> None:
        super().__init__(transforms, ranks, data.weights)
        self.data, self.energy = data, float(data.energies.sum())
        self.penalty, self.smoothing = penalty
        self.grids = [transform.mode_grid for transform in transforms]
        self.modes = [
            np.zeros((rank, data.values.shape[1], *grid.shape)) for rank, grid in zip(ranks, self.grids)
        ]
        self.parts = chunks(len(data.values), max(modes[0].size for modes in self.modes))
        self.sweeps = 4 if len(ranks) > 1 else 2
        self.restart()

    def restart(self) -> None:
        self.modes, self.restraint = [0 * modes for modes in self.modes], self.penalty + RESTRAINT * 1e-3

    def move(self, paths: Array) -> None:
        self.paths = [paths[:, course] for course in self.courses]
        seen = (
            np.ones((1, 1, *self.data.grid.shape)) if self.data.mask is None else self.data.mask[:, :1] * 1.0
        )
        seen = np.broadcast_to(seen, (len(paths), *seen.shape[1:]))
        self.cover = [
            abs(t.adjoint_each(p, seen)).reshape(len(p), -1) for t, p in zip(self.transforms, self.paths)
        ]

    def _masked(self, values: Array, rows: slice) -> Array:
        return values if self.data.mask is None else values * self.data.mask[rows]

    def _forward(self, modes: list[Array], a: Array, rows: slice) -> Array:
        return reduce(
            np.add,
            (
                transform.apply_each(path[rows], np.tensordot(a[rows, span], stack, 1))
                for transform, path, span, stack in zip(self.transforms, self.paths, self.spans, modes)
            ),
        )

    def _pull(self, modes: list[Array], a: Array, with_data: bool) -> list[Array]:
        """The adjoint of the map from modes to snapshots, applied to the misfit or to the snapshots."""
        pulled = [np.zeros_like(stack) for stack in modes]
        for rows in self.parts:
            values = self._forward(modes, a, rows)
            values = self._masked(self.data.values[rows] - values if with_data else values, rows)
            for total, transform, path, span in zip(pulled, self.transforms, self.paths, self.spans):
                total += np.tensordot(
                    a[rows, span].T * self.weights[rows], transform.adjoint_each(path[rows], values), 1
                )
        return pulled

    def _shape(self) -> tuple[Array, Array]:
        """The squared norm of each mode, and of its gradient."""
        pairs = list(zip(self.modes, self.grids))
        norms = np.concatenate([squared_norms(modes, grid).sum(axis=1) for modes, grid in pairs])
        slopes = [
            (modes * _laplacian(modes, grid) * grid.weights).reshape(len(modes), -1) for modes, grid in pairs
        ]
        return np.where(norms > 0, norms, 1), np.concatenate([products.sum(axis=1) for products in slopes])

    def fit_modes(self, amplitudes: Array) -> None:
        a, fresh = amplitudes, not any(modes.any() for modes in self.modes)
        ridge, (norms, slopes) = self.ridge(a), self._shape()
        bend = self.smoothing / norms * (not fresh)

        def penalised(modes: list[Array], ridge: Array) -> list[Array]:
            return [
                np.tensordot(ridge[span, span], stack, 1)
                + (bend.any() and (_laplacian(stack, grid).T * bend[span]).T)
                for stack, grid, span in zip(modes, self.grids, self.spans)
            ]

        inverses = []  # the preconditioner treats each frame and point alone
        for cover, span, grid in zip(self.cover, self.spans, self.grids):
            products = self.weights[:, None, None] * a[:, span, None] * a[:, None, span]
            floor = 1e-6 * products.sum(axis=0).diagonal() + bend[span] * sum(
                2 / x.step**2 for x in grid.axes
            )
            inverses.append(
                np.linalg.inv(
                    np.tensordot(cover.T, products, 1) + ridge[span, span] + np.diag(floor + 1e-300)
                )
            )

        def dot(left: list[Array], right: list[Array]) -> float:
            return float(sum(np.vdot(u * grid.weights, v) for u, v, grid in zip(left, right, self.grids)))

        rest = _mix(
            self._pull(self.modes, a, True), -1, penalised(self.modes, ridge - np.diag(bend * slopes / norms))
        )
        direction, previous = rest, np.inf
        for _ in range(self.sweeps * (4 if fresh else 1)):
            guess = [
                (inverse @ r.reshape(*r.shape[:2], -1).transpose(2, 0, 1)).transpose(1, 2, 0).reshape(r.shape)
                for inverse, r in zip(inverses, rest)
            ]
            size = dot(rest, guess)
            if not size > 1e-32 * self.energy:
                break
            direction, previous = _mix(guess, size / previous, direction), size
            image = _mix(self._pull(direction, a, False), 1, penalised(direction, ridge))
            length = size / dot(direction, image)
            self.modes, rest = _mix(self.modes, length, direction), _mix(rest, -length, image)

    def own_grams(self) -> list[Array]:
        rows = [(m * np.sqrt(grid.weights)).reshape(len(m), -1) for m, grid in zip(self.modes, self.grids)]
        return [stack @ stack.T for stack in rows]

    def normal(self, amplitudes: Array | None = None) -> tuple[Array, Array]:
        grams, rights, rank = [], [], self.spans[-1].stop
        for rows in chunks(len(self.weights), rank * self.data.values[0].size):
            frames = list(zip(self.transforms, self.paths, self.modes, self.spans))
            atoms = [transform.apply_each(path[rows], modes[None]) for transform, path, modes, _ in frames]
            if amplitudes is not None:
                atoms += [
                    t.derivative_each(p[rows], np.tensordot(amplitudes[rows, s], m, 1))
                    for t, p, m, s in frames
                ]
            stack = np.concatenate(atoms, axis=1)
            weighted = self._masked((stack * self.data.grid.weights).swapaxes(0, 1), rows).swapaxes(0, 1)
            stack, weighted = (array.reshape(*stack.shape[:2], -1) for array in (stack, weighted))
            grams.append(weighted @ stack.swapaxes(1, 2))
            rights.append((weighted @ self.data.values[rows].reshape(len(stack), -1, 1))[..., 0])
        return np.concatenate(grams), np.concatenate(rights)

    def misfit(self, amplitudes: Array) -> float:
        total = 0.0
        for rows in self.parts:
            rest = self._masked(self.data.values[rows] - self._forward(self.modes, amplitudes, rows), rows)
            total += self.weights[rows] @ squared_norms(rest, self.data.grid).sum(axis=1)
        if self.smoothing:
            norms, slopes = self._shape()
            total += self.smoothing * (slopes / norms).sum()
        return total


def _mix(left: list[Array], factor: float, right: list[Array]) -> list[Array]:
    return [u + factor * v for u, v in zip(left, right)]


def _laplacian(modes: Array, grid: Grid) -> Array:
    """The operator of the form ||grad phi||^2, by first differences."""
    total = np.zeros_like(modes)
    for index, axis in enumerate(grid.axes):
        lines = np.moveaxis(modes, 2 + index, -1)
        padded = np.pad(lines, [(0, 0)] * (lines.ndim - 1) + [(1, 1)], "wrap" if axis.periodic else "reflect")
        total -= np.moveaxis(np.diff(padded, 2), -1, 2 + index) / axis.step**2
    return total
