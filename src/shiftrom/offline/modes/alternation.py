"""Alternating least squares for the cost of frames, with the acceleration of Anderson (1965).

A step finds the best modes for the amplitudes, then the best amplitudes for those modes, and then, if the
paths are refined, better paths. It maps one state to the next, where a state is the array
(snapshot, mode + coordinate) of the amplitudes and the paths side by side.
"""

from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...core.grids import Array
from ...core.snapshots import Layout
from ...core.timing import NEVER, Deadline
from ..linalg import solve_near
from .least_squares import REGULARISATION, LeastSquares, Modes, Placement

MEMORY = 8  # earlier steps that the acceleration combines
PATIENCE = 5  # progress is judged over this many steps, since an accelerated step may well fail
EXACT = 1e-30  # a relative cost below this is rounding
SMOOTHING = 4e-6  # with 5% of noise, this damps more than 16 swings of a path over the interval
DAMPING = 0.05  # times the cost; it keeps a step within the range where the linearisation holds
LEAST_DAMPING = 1e-8  # times the data's energy; it keeps the system regular once the fit is exact
LEAST_STIFFNESS = 1e-12  # times the data's energy; it keeps the width of a flat frame finite


@dataclass(frozen=True, eq=False)
class Solution(Generic[Modes]):
    """The best point that the iteration reached."""

    cost: float  # relative to the data's energy
    amplitudes: Array  # (snapshot, mode)
    paths: Array  # (snapshot, coordinate)
    last_modes: Modes  # of the last step, which need not be the best: a guess for `LeastSquares.best_modes`


@dataclass(frozen=True, eq=False)
class _Sweep(Generic[Modes]):
    """New modes and amplitudes for fixed paths."""

    cost: float  # not relative
    amplitudes: Array
    paths: Array
    modes: Modes
    # The normal equations that gave the amplitudes. If paths are refined, they follow as further unknowns.
    gram: Array  # (snapshot, unknown, unknown)
    right: Array  # (snapshot, unknown)


class GaussNewton:
    """Gauss-Newton steps in the amplitudes and the paths, for fixed modes.

    They lower  cost * (1 + SMOOTHING * roughness).  The roughness is the integral of the paths' squared
    second derivative, with time in units of the interval and each coordinate in units of its width.
    `gram` is that of the iteration's first normal equations, and fixes the widths.
    """

    def __init__(self, fit: LeastSquares[Any, Any], layout: Layout, gram: Array) -> None:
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


def alternate(
    fit: LeastSquares[Any, Modes],
    amplitudes: Array,
    paths: Array,
    iterations: int,
    gain: float,
    layout: Layout | None = None,
    modes: Modes | None = None,
    deadline: Deadline = NEVER,
) -> Solution[Modes]:
    """Take `iterations` steps, or stop once PATIENCE of them lower the cost by less than the share `gain`.

    `amplitudes`, `paths` and any `modes` are the start. Given the snapshots' `layout`, the paths are
    unknowns too; without it they stay fixed.
    """
    if not paths.size:
        layout = None
    state = np.hstack([amplitudes, paths])
    amplitudes, paths = np.hsplit(state, [fit.rank])
    placement = fit.place(paths)
    sweep = _sweep(fit, placement, amplitudes, paths, modes, fit.first_regularisation(), layout is not None)
    newton = None
    if layout is not None:
        newton = GaussNewton(fit, layout, sweep.gram)
    best, plain = _conclude(fit, sweep, newton)  # `plain` is the state after the best, unaccelerated

    metric = _metric(fit, best, newton)
    history = [(plain, (plain - state) * metric)]
    costs = [best.cost]
    state = plain
    while len(costs) < iterations and best.cost > EXACT and not _stalled(costs, gain):
        if deadline.passed():
            break
        amplitudes, paths = np.hsplit(state, [fit.rank])
        if newton is not None:
            placement = fit.place(paths)
        regularisation = fit.regularisation_at(best.cost)
        sweep = _sweep(fit, placement, amplitudes, paths, sweep.modes, regularisation, newton is not None)
        trial, following = _conclude(fit, sweep, newton)
        if trial.cost < best.cost:
            best = trial
            plain = following
            history = [*history[-MEMORY:], (following, (following - state) * metric)]
            state = _extrapolate(history)
        elif len(history) > 1:  # the acceleration went too far, so take the plain step
            history = history[-1:]
            state = plain
        else:  # the plain step itself went too far, so halve it
            history = []
            plain = (plain + np.hstack([best.amplitudes, best.paths])) / 2
            state = plain
        costs.append(best.cost)
    return replace(best, last_modes=sweep.modes)


def _sweep(
    fit: LeastSquares[Placement, Modes],
    placement: Placement,
    amplitudes: Array,
    paths: Array,
    guess: Modes | None,
    regularisation: float,
    with_derivatives: bool,
) -> _Sweep[Modes]:
    """The best modes for `amplitudes`, and then the best amplitudes for those modes."""
    rank = fit.rank
    modes = fit.best_modes(placement, amplitudes, regularisation, guess)
    gram, right = fit.normal_equations(placement, modes, amplitudes if with_derivatives else None)
    own_gram = fit.own_gram(modes)
    gram[:, :rank, :rank] += regularisation * own_gram
    amplitudes, further_energy = fit.best_amplitudes(
        gram[:, :rank, :rank], right[:, :rank], amplitudes, own_gram, regularisation
    )
    own_energy = float(fit.weights @ np.einsum("ti,ti->t", amplitudes @ own_gram, amplitudes))
    penalised = fit.misfit(placement, modes, amplitudes) + fit.penalty * own_energy
    cost = penalised * (1 + REGULARISATION * (own_energy + further_energy) / fit.energy)
    return _Sweep(cost, amplitudes, paths, modes, gram, right)


def _conclude(
    fit: LeastSquares[Any, Modes], sweep: _Sweep[Modes], newton: GaussNewton | None
) -> tuple[Solution[Modes], Array]:
    """The point that a sweep reached, and the next state: with `newton`, a Gauss-Newton step further."""
    if newton is None:
        cost = sweep.cost
        following = np.hstack([sweep.amplitudes, sweep.paths])
    else:
        cost = sweep.cost * newton.roughness_factor(sweep.paths)
        following = np.hstack(newton.step(sweep.cost, sweep.gram, sweep.right, sweep.amplitudes, sweep.paths))
    return Solution(cost / fit.energy, sweep.amplitudes, sweep.paths, sweep.modes), following


def _metric(fit: LeastSquares[Any, Any], point: Solution[Any], newton: GaussNewton | None) -> Array:
    """Factors, of the shape of a state, that make changes of amplitudes and of paths comparable."""
    root = np.sqrt(fit.weights / fit.weights.sum())[:, None]
    amplitude_units = np.linalg.norm(root * point.amplitudes, axis=0)
    path_units = np.ones(point.paths.shape[1])
    if newton is not None:
        path_units = newton.widths
    units = np.append(amplitude_units, path_units)
    return root / np.where(units > 0, units, 1)


def _stalled(costs: list[float], gain: float) -> bool:
    return len(costs) > PATIENCE and costs[-1] > (1 - gain) * costs[-1 - PATIENCE]


def _extrapolate(history: list[tuple[Array, Array]]) -> Array:
    """Anderson's step: the affine mix of earlier results whose changes cancel best.

    `history` holds for each step the state that it gave, and its change of the state in the metric.
    """
    results = np.array([result for result, _ in history])
    if len(history) == 1:
        return results[0]
    changes = np.array([change.ravel() for _, change in history])
    differences = np.diff(changes, axis=0)
    mix = solve_near(differences @ differences.T, differences @ changes[-1][:, None])[:, 0]
    return results[-1] - np.tensordot(mix, np.diff(results, axis=0), 1)


def _second_differences(layout: Layout) -> sparse.csr_array:
    """B (inner snapshot, snapshot) such that ||B p||^2 is  int p''(t)^2 dt  on [0, 1], in the runs' mean."""
    times = (layout.times - layout.times[0]) / np.ptp(layout.times)
    steps = np.diff(times)
    slopes = sparse.csr_array(
        sparse.diags_array([-1 / steps, 1 / steps], offsets=[0, 1], shape=(len(steps), len(times)))
    )
    one_run = sparse.diags_array(np.sqrt(2 / (steps[1:] + steps[:-1]))) @ (slopes[1:] - slopes[:-1])
    return sparse.csr_array(sparse.kron(sparse.eye_array(layout.runs) / layout.runs**0.5, one_run))
