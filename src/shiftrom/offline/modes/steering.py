"""Refining paths: Gauss-Newton steps in the amplitudes and the paths, for fixed modes.

The steps lower  cost * (1 + SMOOTHING * roughness).  The roughness is the integral of the paths' squared
second derivative, with time in units of the interval and each coordinate in units of its width.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...core.grids import Array
from ...core.snapshots import Layout
from ..linalg import solve_near
from .base import Fit

SMOOTHING = 4e-6  # with 5% of noise, this damps more than 16 swings of a path over the interval
DAMPING = 0.05  # times the cost; it keeps a step within the range where the linearisation holds
LEAST_DAMPING = 1e-8  # times the data's energy; it keeps the system regular once the fit is exact
LEAST_STIFFNESS = 1e-12  # times the data's energy; it keeps the width of a flat frame finite


class Steering:
    """The steps of one iteration. `gram` is that of its first normal equations, and fixes the widths."""

    def __init__(self, fit: Fit[Any, Any], layout: Layout, gram: Array) -> None:
        self.fit = fit
        stiffness = np.einsum("tii->ti", gram[:, fit.rank :, fit.rank :])  # (snapshot, coordinate)
        total_stiffness = (fit.weights[:, None] * stiffness).sum(axis=0)
        # (coordinate,): the move that changes the approximation by the size of the data
        self.widths = np.sqrt(fit.energy / (total_stiffness + LEAST_STIFFNESS * fit.energy))
        self.bends = _second_differences(layout)
        # SMOOTHING * roughness, as a quadratic form in the flattened paths
        self.roughness_form = SMOOTHING * sparse.kron(
            self.bends.T @ self.bends, sparse.diags_array(self.widths**-2)
        )
        self.limits = np.hstack([transform.limits for transform in fit.transforms])  # (2, coordinate)

    def roughness_factor(self, paths: Array) -> float:
        return 1 + SMOOTHING * np.square(self.bends @ paths / self.widths).sum()

    def step(
        self, cost: float, gram: Array, right: Array, amplitudes: Array, paths: Array
    ) -> tuple[Array, Array]:
        """The next amplitudes and paths, from amplitudes that are the best for `paths`.

        `gram` and `right` are the normal equations in both. Each snapshot's amplitudes are eliminated from
        them, and what is left for the paths is coupled in time by the roughness alone.
        """
        rank = self.fit.rank
        weights = self.fit.weights[:, None]
        count = len(paths)

        coupling = gram[:, :rank, rank:]  # (snapshot, mode, coordinate)
        response = solve_near(gram[:, :rank, :rank], coupling)  # how the amplitudes give way to a move
        schur = gram[:, rank:, rank:] - coupling.swapaxes(1, 2) @ response
        descent = right[:, rank:] - np.einsum("tij,ti->tj", coupling, amplitudes)

        damping = (LEAST_DAMPING * self.fit.energy + DAMPING * cost) / count / self.widths**2
        blocks = weights[..., None] * schur + np.diag(damping)
        block_diagonal = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)))
        smoothing = cost / self.roughness_factor(paths) * self.roughness_form
        matrix = sparse.csc_array(block_diagonal + smoothing)
        move = spsolve(matrix, (weights * descent).ravel() - smoothing @ paths.ravel())

        move = np.clip(paths + move.reshape(paths.shape), *self.limits) - paths
        return amplitudes - np.einsum("tij,tj->ti", response, move), paths + move


def _second_differences(layout: Layout) -> sparse.csr_array:
    """B (inner snapshot, snapshot) such that ||B p||^2 is  int p''(t)^2 dt  on [0, 1], in the runs' mean."""
    times = (layout.times - layout.times[0]) / np.ptp(layout.times)
    steps = np.diff(times)
    slopes = sparse.csr_array(
        sparse.diags_array([-1 / steps, 1 / steps], offsets=[0, 1], shape=(len(steps), len(times)))
    )
    one_run = sparse.diags_array(np.sqrt(2 / (steps[1:] + steps[:-1]))) @ (slopes[1:] - slopes[:-1])
    return sparse.csr_array(sparse.kron(sparse.eye_array(layout.runs) / layout.runs**0.5, one_run))
