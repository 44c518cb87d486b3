"""Least squares over the unit cube: a sweep of all of it, then descents from its best valleys."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import OptimizeResult, least_squares
from scipy.spatial import KDTree
from scipy.stats import qmc

from ...errors import SolveError
from ...grids import Array

Residuals = Callable[[Array], Array]  # (sample, parameter) to (sample, measurement)

DESCENTS = 4
STEP = 1e-4  # of the difference quotients: well above the jitter of an adaptive solve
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
    """The local minimum below `start`. Each Jacobian takes one sweep."""

    def finite(points: Array) -> Array:
        return np.nan_to_num(residuals(points), nan=FAILED, posinf=FAILED, neginf=-FAILED)

    def jacobian(point: Array) -> Array:
        steps = STEP * np.eye(len(point))
        above, below = (point + steps).clip(0, 1), (point - steps).clip(0, 1)
        upper, lower = np.split(finite(np.vstack([above, below])), 2)
        return (upper - lower).T / np.diag(above - below)

    inside = start.clip(0.01, 0.99) if not start.any() else start  # at zero the first trust region is empty
    return least_squares(
        lambda point: finite(point[None])[0], inside, jacobian, bounds=(0, 1), ftol=1e-7, max_nfev=60
    )
