"""A low-rank fit of a matrix with missing entries."""

import numpy as np
from scipy.linalg import solveh_banded

from ...core.grids import Array
from ..frames import chunks
from ..linalg import LEAST_DIAGONAL, RIDGE, TINY, solve_near
from .base import Fit

STEADY = 0.3  # a hidden change over this share of the interval counts like the frame's own energy
LEAST_WEIGHT = 1e-9  # of the largest weight; it keeps the equations of a missing snapshot regular


class MaskedFit(Fit[None, Array]):
    """Minimises  sum_t w_t sum_k seen_tk (values_tk - (a Phi)_tk)^2.  Nothing moves; Phi is (mode, point).

    `values` and `seen` are (snapshot, point). `seen` is a point's quadrature weight, or zero if it is hidden.

    Left alone, amplitudes jump to hide one part of a mode as another comes into view, and no online
    model can follow that. So the restraint also weighs how fast the hidden part of the frame changes:

        sum_t spring_t sum_k (cell - seen_tk) ((a_t+1 - a_t) Phi)_k^2.
    """

    def __init__(self, values: Array, seen: Array, weights: Array, times: Array, rank: int) -> None:
        self.values = np.ascontiguousarray(values)
        self.seen = np.ascontiguousarray(seen)
        self.seen_values = values * seen
        energy = float(weights @ np.einsum("tk,tk->t", self.seen_values, self.values))
        super().__init__([], [rank], weights, energy)
        self.cell = seen.max()  # the weight of a point in full view
        steps = np.diff(times)  # negative between runs, where there is no spring
        springs = np.where(steps > 0, (STEADY * np.ptp(times)) ** 2 / steps, 0)
        self.springs = np.append(springs, 0)  # (snapshot,): to the next snapshot
        self.pairs = np.triu_indices(rank)  # of modes; a Gram matrix needs each pair once

    def place(self, paths: Array) -> None:
        return None

    def best_modes(
        self, placement: None, amplitudes: Array, restraint: float, guess: Array | None = None
    ) -> Array:
        return self.modes_near(None, amplitudes, restraint)

    def modes_near(self, near: Array | None, amplitudes: Array, restraint: float) -> Array:
        """The best modes if the restraint pulls them towards `near`, or zero. Each point is fitted alone."""
        weighted = amplitudes * self.weights[:, None]
        changes = _changes(amplitudes)
        tensions = restraint * self.springs[:, None] * changes
        ridge = self.ridge(amplitudes, restraint)
        # The springs act on what is hidden: on everything, less what is seen.
        i, j = self.pairs
        where_seen = weighted[:, i] * amplitudes[:, j] - tensions[:, i] * changes[:, j]
        gram = self._symmetric(self.seen.T @ where_seen)  # (point, mode, mode)
        gram += self.cell * (ridge + tensions.T @ changes)
        right = self.seen_values.T @ weighted
        if near is not None:
            right += self.cell * near.T @ ridge
        return solve_near(gram, right[..., None])[..., 0].T

    def _symmetric(self, by_pair: Array) -> Array:
        """(row, mode, mode) from (row, pair)."""
        i, j = self.pairs
        matrices = np.empty((len(by_pair), self.rank, self.rank))
        matrices[:, i, j] = by_pair
        matrices[:, j, i] = by_pair
        return matrices

    def own_gram(self, modes: Array) -> Array:
        return self.cell * modes @ modes.T

    def normal_equations(
        self, placement: None, modes: Array, amplitudes: Array | None = None
    ) -> tuple[Array, Array]:
        i, j = self.pairs
        gram = self._symmetric(self.seen @ (modes[i] * modes[j]).T)
        return gram, self.seen_values @ modes.T

    def best_amplitudes(
        self, gram: Array, right: Array, near: Array, own_gram: Array, restraint: float
    ) -> tuple[Array, float]:
        """The springs tie each snapshot to the next, so all are solved for together."""
        # `gram` is that of the seen part plus restraint * own_gram, so this is that of the hidden part.
        hidden = self.springs[:, None, None] * ((1 + restraint) * own_gram - gram)
        to_next = restraint * hidden
        to_previous = np.roll(to_next, 1, axis=0)
        weights = (self.weights + LEAST_WEIGHT * self.weights.max())[:, None]
        damping = RIDGE * weights * (own_gram.diagonal() + LEAST_DIAGONAL * own_gram.max() + TINY)
        diagonal = weights[..., None] * gram + to_next + to_previous + damping[..., None] * np.eye(self.rank)
        amplitudes = _solve_block_tridiagonal(diagonal, -to_next, weights * right + damping * near)
        changes = _changes(amplitudes)
        return amplitudes, float(np.einsum("ti,tij,tj->", changes, hidden, changes))

    def misfit(self, placement: None, modes: Array, amplitudes: Array) -> float:
        total = 0.0
        for rows in chunks(*self.values.shape):
            remainder = self.values[rows] - amplitudes[rows] @ modes
            total += self.weights[rows] @ np.einsum("tk,tk,tk->t", remainder, remainder, self.seen[rows])
        return total


def _changes(amplitudes: Array) -> Array:
    """a_t+1 - a_t, and zero for the last snapshot."""
    return np.diff(amplitudes, axis=0, append=amplitudes[-1:])


def _solve_block_tridiagonal(diagonal: Array, below: Array, right: Array) -> Array:
    """Solve a positive definite system with blocks (count, size, size); `right` is (count, size)."""
    count, size = right.shape
    block_columns = np.concatenate([diagonal, below, np.zeros_like(below)], axis=1)
    # LAPACK's band holds in its row d the entries that lie d below the diagonal.
    columns = np.arange(size)
    rows = np.arange(2 * size)[:, None] + columns
    band = block_columns[:, rows, columns].swapaxes(0, 1).reshape(2 * size, -1)
    return solveh_banded(band[: count * size], right.ravel(), lower=True).reshape(count, size)
