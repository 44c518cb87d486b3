"""The linear algebra of the offline stage: the decomposition behind every POD, and a damped solver."""

import numpy as np
import scipy.linalg

from ..core.grids import Array
from ..core.timing import NEVER, Deadline

TINY = 1e-300  # added to a divisor that may be zero
RIDGE = 1e-11  # the damping of an unknown, as a share of its diagonal entry
LEAST_DIAGONAL = 1e-4  # an unknown that nothing fixes is damped as if it had this share of the largest entry
BLOCK = 32  # directions that the range finder adds at once; half a block is found beyond those asked for
QUICK = 1e8  # entries of a matrix times directions: so many take about a twentieth of a second


class WeightedSvd:
    """The POD of `matrix` (snapshot, value), in the inner products with the weights of rows and of columns.

    The modes are orthonormal, and the first r of them minimise
    sum_t row_weights_t sum_k column_weights_k (matrix - amplitudes @ modes)_tk^2.

    `complete` finds all of them by LAPACK's SVD. `extend` finds the leading ones, of a large matrix by the
    adaptive randomised range finder of Halko, Martinsson and Tropp (2011), in blocks and with one power step.
    Unlike the method of snapshots it forms no Gram matrix, so it loses no digits to a large offset, and it
    can stop at any time. It does not copy the matrix, and works in its precision. Its seed is fixed.
    """

    def __init__(
        self, matrix: Array, row_weights: Array | None = None, column_weights: Array | None = None
    ) -> None:
        self.matrix = matrix
        rows, columns = matrix.shape
        self._row_roots = np.sqrt(np.ones(rows) if row_weights is None else row_weights)[:, None]
        self._column_roots = np.sqrt(np.ones(columns) if column_weights is None else column_weights)
        self._column_roots = self._column_roots.astype(matrix.dtype)
        self._random = np.random.default_rng(0)
        # The weighted matrix is about  _projections @ _directions,  whose rows are orthonormal.
        self._directions = np.zeros((0, columns), matrix.dtype)
        self._projections = np.zeros((rows, 0))
        self._rotation: Array | None = None  # (mode, direction); None once the directions are all the modes
        self.in_time = np.zeros((rows, 0))  # (snapshot, mode): the left singular vectors
        self.singular_values = np.zeros(0)
        self.missed = np.inf  # the energy beyond the modes found so far; the range finder estimates it

    def complete(self) -> "WeightedSvd":
        """Find all modes."""
        if len(self.singular_values) < min(self.matrix.shape):
            weighted = self.matrix * self._row_roots
            weighted *= self._column_roots
            # The transpose is in LAPACK's order, so it is decomposed without a copy.
            in_space, self.singular_values, in_time = scipy.linalg.svd(
                weighted.T, full_matrices=False, overwrite_a=True, check_finite=False
            )
            self._directions, self.in_time, self._rotation, self.missed = in_space.T, in_time.T, None, 0.0
        return self

    def extend(
        self, most: int | None = None, allowed: float = 0.0, deadline: Deadline = NEVER
    ) -> "WeightedSvd":
        """Find modes until there are `most`, or they miss only the energy `allowed`, or the time is up."""
        highest = min(self.matrix.shape)
        if self.matrix.size * highest <= QUICK or highest <= BLOCK:
            return self.complete()
        wanted = highest if most is None else min(most + BLOCK // 2, highest)
        if len(self._directions) >= wanted or self.missed <= allowed:
            return self
        while True:
            found = len(self._directions)
            samples = self._unexplained(self._random.standard_normal((BLOCK, len(self.matrix))))
            self.missed = float(np.square(samples, dtype=float).sum()) / BLOCK if found < highest else 0.0
            rounding = (10 * float(np.finfo(self.matrix.dtype).eps)) ** 2 * np.square(self._projections).sum()
            accurate = found > 0 and self.missed <= max(allowed, rounding)
            if found >= wanted or accurate or (found * self.matrix.size > 10 * QUICK and deadline.passed()):
                break
            self._add_directions(samples[: highest - found])
            if len(self._directions) == found:
                break
        self.in_time, self.singular_values, self._rotation = np.linalg.svd(
            self._projections, full_matrices=False
        )
        return self

    def to_rank(self, rank: int) -> "WeightedSvd":
        """Find at least `rank` modes, even if the last hold only rounding errors."""
        return self if len(self.extend(rank).singular_values) >= rank else self.complete()

    @property
    def tails(self) -> Array:
        """The energy that is missed at the ranks 0, 1, 2, ..."""
        return np.append(np.cumsum(self.singular_values[::-1] ** 2)[::-1], 0) + self.missed

    def rank_for(self, allowed: float) -> int:
        """The least rank, of those found and from one on, that misses at most the energy `allowed`."""
        return max(int(np.count_nonzero(self.tails[:-1] > allowed)), 1)

    def modes(self, rank: int) -> Array:
        """(mode, value)."""
        if self._rotation is None:
            return self._directions[:rank] / self._column_roots
        modes = self._rotation[:rank].astype(self.matrix.dtype) @ self._directions
        modes /= self._column_roots
        return modes

    def amplitudes(self, rank: int) -> Array:
        """(snapshot, mode). They are zero for a snapshot without weight."""
        weighted = self.in_time[:, :rank] * self.singular_values[:rank]
        return weighted / np.where(self._row_roots > 0, self._row_roots, np.inf)

    def _add_directions(self, samples: Array) -> None:
        """The power step sets apart singular values that decay slowly, as those of transport do."""
        in_time = _orthonormal_rows(self._project(_orthonormal_rows(samples)).T)
        candidates = self._without_known(_orthonormal_rows(self._unexplained(in_time)))
        # The known directions were taken out twice. What shrank the second time was only rounding.
        squares, mixes = np.linalg.eigh(candidates @ candidates.T)
        new = squares > 0.5
        directions = (mixes[:, new] / np.sqrt(squares[new])).T @ candidates
        self._directions = np.vstack([self._directions, directions])
        self._projections = np.hstack([self._projections, self._project(directions)])

    def _project(self, directions: Array) -> Array:
        """(snapshot, direction): the products of the weighted matrix's rows with `directions`."""
        return self._row_roots * (self.matrix @ (directions * self._column_roots).T)

    def _unexplained(self, mixes: Array) -> Array:
        """The combinations `mixes` (count, snapshot) of the weighted rows, less the known directions."""
        combinations = (mixes * self._row_roots.T).astype(self.matrix.dtype) @ self.matrix
        return self._without_known(combinations * self._column_roots)

    def _without_known(self, rows: Array) -> Array:
        return rows - (rows @ self._directions.T) @ self._directions


def _orthonormal_rows(rows: Array) -> Array:
    return scipy.linalg.qr(rows.T, mode="economic", check_finite=False)[0].T


def leading(matrix: Array, count: int) -> Array:
    """The first `count` left singular vectors of `matrix` as columns, each times its singular value."""
    return WeightedSvd(matrix).extend(count).amplitudes(count)


def solve_near(gram: Array, right: Array, near: Array | float = 0.0, ridge: float = RIDGE) -> Array:
    """Solve  (G + D) (x - near) = right - G near,  where D is small and diagonal.

    So x solves the normal equations G x = right, and stays at `near` in directions that they leave open.
    `gram` is (..., unknown, unknown); `right`, `near` and the result are (..., unknown, column).
    """
    diagonal = np.einsum("...ii->...i", gram).real
    largest = diagonal.max(axis=-1, keepdims=True)
    damping = ridge * diagonal + LEAST_DIAGONAL * ridge * largest + TINY
    damped = gram + damping[..., None] * np.eye(gram.shape[-1])
    near = np.broadcast_to(near, right.shape)
    return near + np.linalg.solve(damped, right - gram @ near)
