"""The fit of any frames to data with gaps, by conjugate gradients on the modes.

For given amplitudes and paths, the approximation is a linear map A of the modes. They solve

    (A* A + ridge + smoothing) Phi = A* z,

where A* leaves out the gaps. A is applied through the transformations, and is never formed.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.linalg import block_diag

from ...core.grids import Array, Grid
from ...core.norms import squared_norms
from ...core.transforms.base import Transform
from ..frames import Frame, chunks
from ..linalg import TINY
from ..training import Training
from .alternation import Solution
from .continuation import continued
from .least_squares import LeastSquares
from .method import Method, Task, best_start

ITERATIONS = 60  # at full effort
# Steps of conjugate gradients for each new set of amplitudes. The preconditioner misses how frames overlap.
STEPS_FOR_ONE_FRAME = 2
STEPS_FOR_SEVERAL_FRAMES = 4
FROM_ZERO = 4  # times as many steps if there are no modes to begin with
FINAL = 2  # times as many steps for the modes that are returned
UNSEEN = 1e-6  # the preconditioner counts each point as seen this much, so that it stays regular
CONVERGED = 1e-32  # a squared residual of this share of the data's energy is rounding
OTHER_MOVES = 6  # how often a step moves each frame, beside the conjugate gradients
MOVE_WORK = 35  # for one value; see `LeastSquares.work`

Stacks = list[Array]  # for each frame (mode, field, *mode grid)


class GeneralMethod(Method):
    """For any transformations, boundaries, gaps and penalty."""

    def applies(self, task: Task) -> bool:
        return True

    def frames(self, task: Task) -> list[Frame]:
        fit = GeneralFit(self.data, task.transforms, task.ranks, task.penalty)
        start = task.start
        if start is None:
            start = best_start(self.data, task, fit, self._moved_back(task))
        return self.finish(fit, self.iterate(task, fit, start, ITERATIONS, task.modes))

    def _moved_back(self, task: Task) -> Iterator[Array]:
        for transform, path in zip(task.transforms, task.paths):
            yield transform.adjoint_each(path, self.data.values).reshape(len(path), -1)

    def finish(self, fit: "GeneralFit", solution: Solution[Stacks]) -> list[Frame]:
        """The frames of a solution, with modes that are continued smoothly where few snapshots saw them."""
        placement = fit.place(solution.paths)
        regularisation = fit.regularisation_at(solution.cost)
        modes = fit.best_modes(placement, solution.amplitudes, regularisation, solution.last_modes)
        modes = list(map(continued, modes, fit.transforms, placement.paths))
        # Only the penalty is left in the last fit: the regularisation would pull the continuation to zero.
        modes = fit.best_modes(placement, solution.amplitudes, fit.penalty, modes, effort=FINAL)
        return self.assemble(fit, solution, modes)


@dataclass(frozen=True, eq=False)
class Coverage:
    """Where the frames are. The lists have one entry a frame."""

    paths: list[Array]  # (snapshot, coordinate)
    coverage: list[Array]  # (snapshot, point of the mode grid): how much of a point a snapshot sees


class GeneralFit(LeastSquares[Coverage, Stacks]):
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
        super().__init__(transforms, ranks, data.weights, float(data.energies.sum()), penalty[0])
        self.data = data
        self.smoothing = penalty[1]
        self.grids = [transform.mode_grid for transform in transforms]
        fields = data.values.shape[1]
        self.shapes = [(rank, fields, *grid.shape) for rank, grid in zip(ranks, self.grids)]
        self.batches = chunks(len(data.values), fields * max(grid.size for grid in self.grids))
        self.steps = STEPS_FOR_ONE_FRAME if len(ranks) == 1 else STEPS_FOR_SEVERAL_FRAMES

    @property
    def work(self) -> float:
        moves = len(self.transforms) * (2 * self.steps + OTHER_MOVES) + self.rank  # of each snapshot
        return MOVE_WORK * moves * self.data.values.size

    def place(self, paths: Array) -> Coverage:
        seen = np.ones(self.data.grid.shape)
        if self.data.mask is not None:
            seen = self.data.mask[:, :1].astype(float)  # the first field stands for all
        seen = np.broadcast_to(seen, (len(paths), 1, *self.data.grid.shape))
        own_paths = [paths[:, span] for span in self.path_spans]
        coverage = [
            abs(transform.adjoint_each(path, seen)).reshape(len(path), -1)
            for transform, path in zip(self.transforms, own_paths)
        ]
        return Coverage(own_paths, coverage)

    def best_modes(
        self,
        placement: Coverage,
        amplitudes: Array,
        regularisation: float,
        guess: Stacks | None = None,
        effort: int = 1,
    ) -> Stacks:
        """A few steps from `guess` towards the best modes; `effort` multiplies their number."""
        modes = guess or [np.zeros(shape) for shape in self.shapes]
        ridge = self.ridge(amplitudes, regularisation)
        norms, gradients = self._norms_and_gradients(modes)
        steps = self.steps * effort
        if any(stack.any() for stack in modes):
            stiffness = self.smoothing / norms  # (mode,): the weight on ||grad phi||^2
        else:
            stiffness = np.zeros(self.rank)
            steps *= FROM_ZERO

        def operator(direction: Stacks) -> Stacks:
            fitted = self._pull_back(placement, direction, amplitudes, from_data=False)
            return _add(fitted, 1, self._penalties(direction, ridge, stiffness))

        # A mode's norm divides its smoothing term. That enters the gradient, but not the operator, which
        # must stay positive definite.
        gradient_ridge = ridge - np.diag(stiffness * gradients / norms)
        pulled = self._pull_back(placement, modes, amplitudes, from_data=True)
        residual = _add(pulled, -1, self._penalties(modes, gradient_ridge, stiffness))
        inverses = self._preconditioner(placement, amplitudes, ridge, stiffness)
        return self._conjugate_gradients(operator, inverses, modes, residual, steps)

    def _conjugate_gradients(
        self,
        operator: Callable[[Stacks], Stacks],
        inverses: list[Array],
        modes: Stacks,
        residual: Stacks,
        steps: int,
    ) -> Stacks:
        """The preconditioned method, in the L2 inner product of the modes' grids."""
        direction = residual
        previous_size = np.inf  # so that the first direction is the preconditioned residual
        for _ in range(steps):
            preconditioned = list(map(_times_at_each_point, inverses, residual))
            size = self._dot(residual, preconditioned)
            if not size > CONVERGED * self.energy:
                break
            direction = _add(preconditioned, size / previous_size, direction)
            image = operator(direction)
            length = size / self._dot(direction, image)
            modes = _add(modes, length, direction)
            residual = _add(residual, -length, image)
            previous_size = size
        return modes

    def _preconditioner(
        self, placement: Coverage, amplitudes: Array, ridge: Array, stiffness: Array
    ) -> list[Array]:
        """For each frame (point, mode, mode): the operator's inverse if frames and points were uncoupled."""
        inverses = []
        for coverage, span, grid in zip(placement.coverage, self.mode_spans, self.grids):
            products = self.weights[:, None, None] * amplitudes[:, span, None] * amplitudes[:, None, span]
            laplacian_diagonal = sum(2 / axis.step**2 for axis in grid.axes)
            diagonal = UNSEEN * products.sum(axis=0).diagonal() + stiffness[span] * laplacian_diagonal
            blocks = np.tensordot(coverage.T, products, 1) + ridge[span, span] + np.diag(diagonal + TINY)
            inverses.append(np.linalg.inv(blocks))
        return inverses

    def _penalties(self, modes: Stacks, ridge: Array, stiffness: Array) -> Stacks:
        """ridge Phi - stiffness Laplace(Phi), for `ridge` (mode, mode) and `stiffness` (mode,)."""
        results = []
        for stack, grid, span in zip(modes, self.grids, self.mode_spans):
            result = np.tensordot(ridge[span, span], stack, 1)
            if stiffness.any():
                result += (_negative_laplacian(stack, grid).T * stiffness[span]).T
            results.append(result)
        return results

    def _approximation(self, placement: Coverage, modes: Stacks, amplitudes: Array, rows: slice) -> Array:
        """A Phi (snapshot, field, *grid), for the snapshots `rows`."""
        parts = (
            transform.apply_each(path[rows], np.tensordot(amplitudes[rows, span], stack, 1))
            for transform, path, span, stack in zip(self.transforms, placement.paths, self.mode_spans, modes)
        )
        return reduce(np.add, parts)

    def _pull_back(self, placement: Coverage, modes: Stacks, amplitudes: Array, from_data: bool) -> Stacks:
        """A* A Phi, or with `from_data`  A* (z - A Phi)."""
        totals = [np.zeros_like(stack) for stack in modes]
        for rows in self.batches:
            values = self._approximation(placement, modes, amplitudes, rows)
            if from_data:
                values = self.data.values[rows] - values
            values = self.data.without_gaps(values, rows)
            for total, transform, path, span in zip(
                totals, self.transforms, placement.paths, self.mode_spans
            ):
                weighted = amplitudes[rows, span].T * self.weights[rows]
                total += np.tensordot(weighted, transform.adjoint_each(path[rows], values), 1)
        return totals

    def _dot(self, left: Stacks, right: Stacks) -> float:
        return float(sum(np.vdot(u * grid.weights, v) for u, v, grid in zip(left, right, self.grids)))

    def _norms_and_gradients(self, modes: Stacks) -> tuple[Array, Array]:
        """(mode,) each: ||phi||^2, or one where that is zero, and ||grad phi||^2."""
        norms = []
        gradients = []
        for stack, grid in zip(modes, self.grids):
            norms.extend(squared_norms(stack, grid).sum(axis=1))
            integrand = stack * _negative_laplacian(stack, grid) * grid.weights
            gradients.extend(integrand.reshape(len(stack), -1).sum(axis=1))
        return np.where(np.array(norms) > 0, norms, 1), np.array(gradients)

    def own_gram(self, modes: Stacks) -> Array:
        blocks = []
        for stack, grid in zip(modes, self.grids):
            rows = (stack * np.sqrt(grid.weights)).reshape(len(stack), -1)
            blocks.append(rows @ rows.T)
        return block_diag(*blocks)

    def normal_equations(
        self, placement: Coverage, modes: Stacks, amplitudes: Array | None = None
    ) -> tuple[Array, Array]:
        grams = []
        rights = []
        for rows in chunks(len(self.weights), self.rank * self.data.values[0].size):
            functions = self._functions(placement, modes, amplitudes, rows)
            count, unknowns = functions.shape[:2]
            by_unknown = (functions * self.data.grid.weights).swapaxes(0, 1)
            weighted = self.data.without_gaps(by_unknown, rows).swapaxes(0, 1).reshape(count, unknowns, -1)
            grams.append(weighted @ functions.reshape(count, unknowns, -1).swapaxes(1, 2))
            rights.append((weighted @ self.data.values[rows].reshape(count, -1, 1))[..., 0])
        return np.concatenate(grams), np.concatenate(rights)

    def _functions(self, placement: Coverage, modes: Stacks, amplitudes: Array | None, rows: slice) -> Array:
        """(snapshot, unknown, field, *grid): the moved modes, then any derivatives in the paths."""
        moved = []
        derivatives = []
        for transform, path, stack, span in zip(self.transforms, placement.paths, modes, self.mode_spans):
            moved.append(transform.apply_each(path[rows], stack[None]))
            if amplitudes is not None:
                unmoved = np.tensordot(amplitudes[rows, span], stack, 1)
                derivatives.append(transform.derivative_each(path[rows], unmoved))
        return np.concatenate(moved + derivatives, axis=1)

    def misfit(self, placement: Coverage, modes: Stacks, amplitudes: Array) -> float:
        """It includes the term of gamma_2."""
        total = 0.0
        for rows in self.batches:
            remainder = self.data.values[rows] - self._approximation(placement, modes, amplitudes, rows)
            remainder = self.data.without_gaps(remainder, rows)
            total += self.weights[rows] @ squared_norms(remainder, self.data.grid).sum(axis=1)
        if self.smoothing:
            norms, gradients = self._norms_and_gradients(modes)
            total += self.smoothing * (gradients / norms).sum()
        return total


def _add(left: Stacks, factor: float, right: Stacks) -> Stacks:
    """left + factor * right."""
    return [u + factor * v for u, v in zip(left, right)]


def _times_at_each_point(matrices: Array, stack: Array) -> Array:
    """`matrices` (point, mode, mode) applied to `stack` (mode, field, *grid)."""
    by_point = stack.reshape(*stack.shape[:2], -1).transpose(2, 0, 1)
    return (matrices @ by_point).transpose(1, 2, 0).reshape(stack.shape)


def _negative_laplacian(modes: Array, grid: Grid) -> Array:
    """The operator of the form ||grad phi||^2, by first differences."""
    total = np.zeros_like(modes)
    for index, axis in enumerate(grid.axes):
        lines = np.moveaxis(modes, 2 + index, -1)
        padded = np.pad(lines, [(0, 0)] * (lines.ndim - 1) + [(1, 1)], "wrap" if axis.periodic else "reflect")
        total -= np.moveaxis(np.diff(padded, 2), -1, 2 + index) / axis.step**2
    return total
