"""Alternating least squares for the cost of a `Fit`, with Anderson's acceleration.

A step finds the best modes for the amplitudes, then the best amplitudes for those modes, and then, if the
paths are refined, better paths. It maps one state to the next, where a state is the array
(snapshot, mode + coordinate) of the amplitudes and the paths side by side.
"""

from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from ...core.grids import Array
from ...core.snapshots import Layout
from ...core.timing import NEVER, Deadline
from ..linalg import solve_near
from .base import RESTRAINT, Fit, Modes, Placement
from .steering import Steering

MEMORY = 8  # earlier steps that the acceleration combines
PATIENCE = 5  # progress is judged over this many steps, since an accelerated step may well fail
EXACT = 1e-30  # a relative cost below this is rounding


@dataclass(frozen=True, eq=False)
class Solution(Generic[Modes]):
    """The best point that the iteration reached."""

    cost: float  # relative to the data's energy
    amplitudes: Array  # (snapshot, mode)
    paths: Array  # (snapshot, coordinate)
    last_modes: Modes  # of the last step, which need not be the best: a guess for `Fit.best_modes`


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


def alternate(
    fit: Fit[Any, Modes],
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
    sweep = _sweep(fit, placement, amplitudes, paths, modes, fit.first_restraint(), layout is not None)
    steering = None
    if layout is not None:
        steering = Steering(fit, layout, sweep.gram)
    best, plain = _conclude(fit, sweep, steering)  # `plain` is the state after the best, unaccelerated

    metric = _metric(fit, best, steering)
    history = [(plain, (plain - state) * metric)]
    costs = [best.cost]
    state = plain
    while len(costs) < iterations and best.cost > EXACT and not _stalled(costs, gain):
        if deadline.passed():
            break
        amplitudes, paths = np.hsplit(state, [fit.rank])
        if steering is not None:
            placement = fit.place(paths)
        restraint = fit.restraint_at(best.cost)
        sweep = _sweep(fit, placement, amplitudes, paths, sweep.modes, restraint, steering is not None)
        trial, following = _conclude(fit, sweep, steering)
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
    fit: Fit[Placement, Modes],
    placement: Placement,
    amplitudes: Array,
    paths: Array,
    guess: Modes | None,
    restraint: float,
    with_derivatives: bool,
) -> _Sweep[Modes]:
    """The best modes for `amplitudes`, and then the best amplitudes for those modes."""
    rank = fit.rank
    modes = fit.best_modes(placement, amplitudes, restraint, guess)
    gram, right = fit.normal_equations(placement, modes, amplitudes if with_derivatives else None)
    own_gram = fit.own_gram(modes)
    gram[:, :rank, :rank] += restraint * own_gram
    amplitudes, further_energy = fit.best_amplitudes(
        gram[:, :rank, :rank], right[:, :rank], amplitudes, own_gram, restraint
    )
    own_energy = float(fit.weights @ np.einsum("ti,ti->t", amplitudes @ own_gram, amplitudes))
    penalised = fit.misfit(placement, modes, amplitudes) + fit.penalty * own_energy
    cost = penalised * (1 + RESTRAINT * (own_energy + further_energy) / fit.energy)
    return _Sweep(cost, amplitudes, paths, modes, gram, right)


def _conclude(
    fit: Fit[Any, Modes], sweep: _Sweep[Modes], steering: Steering | None
) -> tuple[Solution[Modes], Array]:
    """The point that a sweep reached, and the next state: with `steering`, a Gauss-Newton step further."""
    if steering is None:
        cost = sweep.cost
        following = np.hstack([sweep.amplitudes, sweep.paths])
    else:
        cost = sweep.cost * steering.roughness_factor(sweep.paths)
        following = np.hstack(
            steering.step(sweep.cost, sweep.gram, sweep.right, sweep.amplitudes, sweep.paths)
        )
    return Solution(cost / fit.energy, sweep.amplitudes, sweep.paths, sweep.modes), following


def _metric(fit: Fit[Any, Any], point: Solution[Any], steering: Steering | None) -> Array:
    """Factors, of the shape of a state, that make changes of amplitudes and of paths comparable."""
    root = np.sqrt(fit.weights / fit.weights.sum())[:, None]
    amplitude_units = np.linalg.norm(root * point.amplitudes, axis=0)
    path_units = np.ones(point.paths.shape[1])
    if steering is not None:
        path_units = steering.widths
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
