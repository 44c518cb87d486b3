"""Least squares over the unit cube, by multistart: a sweep of all of it, then descents from its best valleys.

A descent is SciPy's trust region reflective method (Branch, Coleman and Li 1999).
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import OptimizeResult, least_squares
from scipy.spatial import KDTree
from scipy.stats import qmc

from ...core.errors import SolveError
from ...core.grids import Array

Residuals = Callable[[Array], Array]  # (sample, parameter) to (sample, measurement)

DESCENTS = 4
LEAST_STEP, FIRST_STEP, MOST_STEP = 1e-4, 1e-3, 0.05  # of the difference quotients
MOST_CHANGE = 0.1  # of a typical residual over one such step, so that it stays linear
STEP_SLACK, STEP_ROUNDS = 2.0, 4  # a step within this factor of the ideal one stays; else so many are tried
FAILED = 1e6  # the residual of a failed solve, in units of the noise
BATCH = 256


def sweep(residuals: Residuals, dimension: int, count: int) -> tuple[Array, Array]:
    """Evenly spread points (sample, parameter), and their sums of squares. A failure's is infinite."""
    points = qmc.Halton(dimension, scramble=False).random(count)
    batches = np.split(points, range(BATCH, count, BATCH))
    misfits = np.concatenate([np.sum(residuals(batch) ** 2, axis=1) for batch in batches])
    if not np.isfinite(misfits).any():
        raise SolveError("the model failed at every point of the ranges")
    return points, np.where(np.isfinite(misfits), misfits, np.inf)


def valleys(points: Array, misfits: Array) -> Array:
    """The best few points that are no worse than their neighbours."""
    count = min(len(points), 4 * points.shape[1] + 1)
    _, neighbours = KDTree(points).query(points, count)
    lowest = np.flatnonzero(np.isfinite(misfits) & (misfits <= misfits[neighbours].min(axis=1)))
    return points[lowest[np.argsort(misfits[lowest])[:DESCENTS]]]


def descents(residuals: Residuals, starts: Iterable[Array]) -> list[OptimizeResult]:
    """The local minimum below each start, the lowest first."""
    return sorted((descend(residuals, start) for start in starts), key=lambda minimum: minimum.cost)


def descend(residuals: Residuals, start: Array) -> OptimizeResult:
    """The local minimum below `start`."""

    def finite(points: Array) -> Array:
        return np.nan_to_num(residuals(points), nan=FAILED, posinf=FAILED, neginf=-FAILED)

    inside = start.clip(0.01, 0.99) if not start.any() else start  # at zero the first trust region is empty
    jacobian = _Jacobian(finite, len(start))
    return least_squares(
        lambda point: finite(point[None])[0], inside, jacobian, bounds=(0, 1), ftol=1e-7, max_nfev=60
    )


class _Jacobian:
    """Central differences over about one standard error.

    An adaptive solve jitters as the parameters change. Over a much shorter step the quotient would measure
    that jitter, and the standard errors would come out far too small.
    """

    def __init__(self, residuals: Residuals, dimension: int) -> None:
        self.residuals, self.steps = residuals, np.full(dimension, FIRST_STEP)

    def __call__(self, point: Array) -> Array:
        """(measurement, parameter)."""
        for _ in range(STEP_ROUNDS):
            jacobian = self._quotients(point)
            change = min(1.0, MOST_CHANGE * np.sqrt(len(jacobian)))  # in the norm; 1 is a standard error
            slopes = np.linalg.norm(jacobian, axis=0).clip(change / MOST_STEP, change / LEAST_STEP)
            ideal = change / slopes
            if np.all(abs(np.log(ideal / self.steps)) <= np.log(STEP_SLACK)):
                break
            self.steps = ideal
        return jacobian

    def _quotients(self, point: Array) -> Array:
        above, below = ((point + sign * np.diag(self.steps)).clip(0, 1) for sign in (1, -1))
        upper, lower = np.split(self.residuals(np.vstack([above, below])), 2)
        return (upper - lower).T / np.diag(above - below)
