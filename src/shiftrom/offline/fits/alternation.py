"""Alternating least squares for the cost  sum_t w_t ||z(t) - sum_f T_f(p_f(t)) Phi_f a_f(t)||^2.

A `Fit` knows how to get the modes from the amplitudes, and the normal equations of each snapshot.
The loop here adds the steps in the amplitudes and the paths, and Anderson's acceleration.

The bare cost lets frames grow without bound where they cancel or no snapshot sees them. So it is
multiplied by 1 + RESTRAINT * (the frames' own energy / the data's). As a factor this fades with the
misfit, and exact data stays exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse.linalg import spsolve

from ...grids import Array
from ...snapshots import Layout
from ...transforms.base import Transform

RIDGE = 1e-11
RESTRAINT = 1e-2
MEMORY = 8  # earlier steps that the acceleration combines
SMOOTHING = 4e-6  # with 5% of noise, this damps more than 16 swings of a path over the interval


class Fit:
    """Amplitudes are (snapshot, mode) and paths (snapshot, coordinate), for all frames in a row."""

    def __init__(self, transforms: Sequence[Transform], ranks: Sequence[int], weights: Array) -> None:
        self.transforms, self.weights = transforms, weights
        self.spans = spans(ranks)
        self.courses = spans([len(transform.coordinates) for transform in transforms])
        self.energy = 1.0  # of the data
        self.penalty = 0.0  # a fixed weight on the frames' own energy
        self.restraint = RESTRAINT * 1e-3  # that weight in the current step

    def restart(self) -> None:
        """Forget the last iteration."""

    def own_grams(self) -> list[Array]:
        """The Gram matrix of each frame's modes on their own grid."""
        raise NotImplementedError

    def ridge(self, amplitudes: Array) -> Array:
        """What the restraint adds to the normal equations of the modes."""
        blocks = [(amplitudes[:, span].T * self.weights) @ amplitudes[:, span] for span in self.spans]
        return self.restraint * block_diag(*blocks)

    def move(self, paths: Array) -> None:
        """Take these paths from now on."""

    def fit_modes(self, amplitudes: Array) -> None:
        """Find the best modes for the amplitudes."""
        raise NotImplementedError

    def normal(self, amplitudes: Array | None = None) -> tuple[Array, Array]:
        """Each snapshot's Gram matrix of the moved modes, and their products with the data.

        With `amplitudes`, the approximation's derivatives in the paths follow the modes.
        """
        raise NotImplementedError

    def fit_amplitudes(self, gram: Array, right: Array, near: Array) -> tuple[Array, float]:
        """The best amplitudes, and any further energy that the restraint should weigh."""
        return solve_near(gram, right[..., None], near[..., None], 1e-8)[..., 0], 0.0

    def misfit(self, amplitudes: Array) -> float:
        raise NotImplementedError


def spans(sizes: Sequence[int]) -> list[slice]:
    return [slice(int(end - size), int(end)) for size, end in zip(sizes, np.cumsum(sizes))]


def solve_near(gram: Array, right: Array, near: Array | float = 0.0, ridge: float = RIDGE) -> Array:
    """Solve a stack of normal equations, staying at `near` in directions that they leave open."""
    diagonal = np.einsum("...ii->...i", gram).real
    floor = ridge * diagonal + 1e-4 * ridge * diagonal.max(axis=-1, keepdims=True) + 1e-300
    damped = gram + floor[..., None] * np.eye(gram.shape[-1])
    near = np.broadcast_to(near, right.shape)
    return near + np.linalg.solve(damped, right - gram @ near)


class Solution(NamedTuple):
    cost: float  # relative to the data's energy
    amplitudes: Array
    paths: Array


def alternate(
    fit: Fit, amplitudes: Array, paths: Array, iterations: int, gain: float, refine: Layout | None = None
) -> Solution:
    """Iterate until five steps lower the cost by less than the share `gain`.

    With `refine`, the layout of the snapshots, the paths are unknowns too.
    """
    rank, root = amplitudes.shape[1], np.sqrt(fit.weights / fit.weights.sum())[:, None]
    steering = _Steering(fit, refine) if refine is not None and paths.size else None
    fit.move(paths)

    def step(state: Array) -> tuple[Solution, Array]:
        a, p = state[:, :rank], state[:, rank:]
        if steering:
            fit.move(p)
        fit.fit_modes(a)
        gram, right = fit.normal(a if steering else None)
        own = block_diag(*fit.own_grams())
        gram[:, :rank, :rank] += fit.restraint * own
        a, more = fit.fit_amplitudes(gram[:, :rank, :rank], right[:, :rank], a)
        size = float(fit.weights @ np.einsum("ti,ti->t", a @ own, a))
        cost = (fit.misfit(a) + fit.penalty * size) * (1 + RESTRAINT * (size + more) / fit.energy)
        if steering:
            cost, following = steering.step(cost, gram, right, a, p)
            return Solution(cost / fit.energy, a, p), following
        return Solution(cost / fit.energy, a, p), np.hstack([a, p])

    state = np.hstack([amplitudes, paths])
    best, plain = step(state)
    fit.restraint = fit.penalty + RESTRAINT * best.cost
    sizes = np.append(np.linalg.norm(root * best.amplitudes, axis=0), np.ones(paths.shape[1]))
    if steering:
        sizes[rank:] = steering.lengths
    metric = root / np.where(sizes > 0, sizes, 1)
    history, costs, state = [(plain, (plain - state) * metric)], [best.cost], plain
    while len(costs) < iterations and best.cost > 1e-30:
        trial, following = step(state)
        if trial.cost < best.cost:
            best, plain, fit.restraint = trial, following, fit.penalty + RESTRAINT * trial.cost
            history = [*history[-MEMORY:], (following, (following - state) * metric)]
            state = _extrapolate(history)
        elif len(history) > 1:
            history, state = history[-1:], plain
        else:  # the plain step itself went too far
            state = plain = (plain + np.hstack([best.amplitudes, best.paths])) / 2
            history = []
        costs.append(best.cost)
        if len(costs) > 5 and costs[-1] > (1 - gain) * costs[-6]:
            break
    return best


def _extrapolate(history: list[tuple[Array, Array]]) -> Array:
    """The mix of earlier results whose changes cancel best."""
    results, changes = (np.array(part) for part in zip(*history))
    if len(history) == 1:
        return results[0]
    differences = np.diff(changes, axis=0).reshape(len(history) - 1, -1)
    mix = solve_near(differences @ differences.T, differences @ changes[-1].reshape(-1, 1))[:, 0]
    return results[-1] - np.tensordot(mix, np.diff(results, axis=0), 1)


class _Steering:
    """Gauss-Newton steps in amplitudes and paths for the cost  misfit * (1 + SMOOTHING * roughness).

    The roughness is the paths' squared curvature, in units of the frames' widths and the interval.
    """

    def __init__(self, fit: Fit, layout: Layout) -> None:
        self.fit, self.lengths = fit, np.empty(0)
        times = (layout.times - layout.times[0]) / np.ptp(layout.times)
        steps = np.diff(times)
        slopes = sparse.diags_array([-1 / steps, 1 / steps], offsets=[0, 1], shape=(len(steps), len(times)))
        slopes = sparse.csr_array(slopes)
        bends = sparse.diags_array(np.sqrt(2 / (steps[1:] + steps[:-1]))) @ (slopes[1:] - slopes[:-1])
        self.bends = sparse.csr_array(sparse.kron(sparse.eye_array(layout.runs) / layout.runs**0.5, bends))

    def step(self, misfit: float, gram: Array, right: Array, a: Array, p: Array) -> tuple[float, Array]:
        rank, weights = a.shape[1], self.fit.weights[:, None]
        coupling, stiffness = gram[:, :rank, rank:], np.einsum("tii->ti", gram[:, rank:, rank:])
        if not self.lengths.size:  # the move that changes the approximation by the size of the data
            self.lengths = np.sqrt(
                self.fit.energy / ((weights * stiffness).sum(axis=0) + 1e-12 * self.fit.energy)
            )
            self.penalty = SMOOTHING * sparse.kron(
                self.bends.T @ self.bends, sparse.diags_array(self.lengths**-2)
            )
        factor = 1 + SMOOTHING * np.square(self.bends @ p / self.lengths).sum()
        response = solve_near(gram[:, :rank, :rank], coupling)
        schur = gram[:, rank:, rank:] - coupling.swapaxes(1, 2) @ response
        pull = right[:, rank:] - np.einsum("tij,ti->tj", coupling, a)
        # The damping keeps a step within the range where the linearisation holds.
        damping = (1e-8 * self.fit.energy + 0.05 * misfit) / len(p) / self.lengths**2
        blocks = weights[..., None] * schur + np.diag(damping)
        matrix = sparse.bsr_array((blocks, np.arange(len(p)), np.arange(len(p) + 1)))
        penalty = misfit / factor * self.penalty
        change = spsolve(sparse.csc_array(matrix + penalty), (weights * pull).ravel() - penalty @ p.ravel())
        limits = np.hstack([transform.limits for transform in self.fit.transforms])
        change = np.clip(p + change.reshape(p.shape), *limits) - p
        return misfit * factor, np.hstack([a - np.einsum("tij,tj->ti", response, change), p + change])
