"""The error bounds of a solve, as arrays of its result.

For a linear problem with the growth rate omega, the error is at most

    exp(omega t) ||initial error|| + integral from 0 to t of exp(omega (t - s)) ||residual(s)|| ds.

The time loop integrates that, and the coarser bound of Black, Schulze and Unger (2020) too. With a richer
model, the error is at most the distance to that model plus that model's bound.
Where there is no such bound, the distance alone is an estimate.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.grids import Array, Grid
from ....core.norms import squared_norms
from ....core.transforms.base import Identity
from ....core.transforms.shift import Shift
from ....offline.frames import Frame, superpose
from ..ansatz import Ansatz
from ..engine import Batch
from ..evaluator import Evaluator

LATE_START = "the error of a late start is unknown; give `initial`"
BRIEF_FORCING = "the forcing changes too fast to be sampled"
UNKNOWN_GROWTH = "the growth rate is unknown, since the operator is too large or not finite"

TAIL = 1e-9  # the share of the training solution that the coarse grid may miss


def why_no_bound(evaluator: Evaluator) -> str | None:
    """None if the problem is linear, and the residual that the evaluator reports is the true one."""
    ansatz = evaluator.ansatz
    if not ansatz.problem.linear:
        return "the problem is not linear with a constant operator"
    if evaluator.flaw is not None:
        return evaluator.flaw
    if not evaluator.has_exact_residual(ansatz):
        return f"the {evaluator.name} evaluator only estimates the residual"
    if any(isinstance(frame.transform, Shift) and frame.transform.stencil for frame in ansatz.frames):
        return "with `derivative: stencil` the residual is not that of the computed curve"
    return None


def of_batch(ansatz: Ansatz, batch: Batch, growth_rates: Array, unresolved: Array) -> dict[str, Array]:
    """The bounds (sample, time) in the plain L2 norm, and the rates (sample,) that they rest on.

    They are infinite where the rate is, and where the forcing is `unresolved` (sample,).
    """
    bound = batch.bound
    paper_bound = batch.paper_bound
    scale = ansatz.norm_ratio
    if scale != 1:  # the time loop works in the norm of the projection
        bound = bound * scale
        paper_bound = paper_bound * scale
    unbounded = np.isinf(growth_rates) | unresolved
    bound[unbounded] = paper_bound[unbounded] = np.where(np.isnan(batch.residual[unbounded]), np.nan, np.inf)
    return {"error_bound": bound, "error_bound_paper": paper_bound, "growth_rate": growth_rates}


def against_richer(
    distance: "Distance", own: Mapping[str, Array], richer: Mapping[str, Array]
) -> dict[str, Array]:
    """The two-level bound or estimate (sample, time), from the arrays of both models' solves."""
    own_ansatz, richer_ansatz = distance.pair
    own_states = own_ansatz.states(own["amplitude"], own["path"])
    richer_states = richer_ansatz.states(richer["amplitude"], richer["path"])
    distances = np.array([distance(*pair) for pair in zip(own_states, richer_states)])
    if "error_bound" in richer:
        return {"error_bound_two_level": distances + richer["error_bound"]}
    return {"error_estimate": distances}


class Distance:
    """The L2 distance between the solutions of two reduced models.

    On a periodic grid it is taken on the coarsest grid that holds the modes, plus what that misses.
    """

    def __init__(self, first: Ansatz, second: Ansatz) -> None:
        self.pair, self.grid = (first, second), first.problem.grid
        self.frames = [*first.frames, *(replace(frame, modes=-frame.modes) for frame in second.frames)]
        self.free, self.tails = (
            first.problem.free.reshape(-1, *self.grid.shape),
            np.zeros(first.rank + second.rank),
        )
        transforms = [frame.transform for frame in self.frames]
        if self.grid.periodic and all(
            type(t) is Identity or (type(t) is Shift and not t.lagrange) for t in transforms
        ):
            self._coarsen()

    def _coarsen(self) -> None:
        grid, axes = self.grid, tuple(range(2, 2 + len(self.grid.axes)))
        spectra = np.fft.fftn(
            np.concatenate([frame.modes for frame in self.frames]), axes=axes, norm="forward"
        )
        energy = np.square(abs(spectra)).sum(axis=1) * grid.weights.sum()
        sizes = np.concatenate([np.square(frame.amplitudes).mean(axis=0) for frame in self.frames])
        kept = []
        for index, points in enumerate(grid.shape):
            waves = abs(np.fft.fftfreq(points, 1 / points)).round().astype(int)
            by_wave = np.bincount(
                waves, np.moveaxis(np.tensordot(sizes, energy, 1), index, 0).reshape(points, -1).sum(axis=1)
            )
            reach = max(2, int((np.cumsum(by_wave[::-1]) > TAIL**2 * by_wave.sum()).sum()))
            kept.append(np.r_[0 : reach + 1, -reach:0] if 2 * reach + 1 < points else np.arange(points))
        window: Any = (..., *np.ix_(*kept))
        energy[window] = 0
        self.tails, self.free = np.sqrt(energy.reshape(len(energy), -1).sum(axis=1)), np.ones(1)
        self.grid = Grid(
            tuple(replace(a, step=a.length / len(k), points=len(k)) for a, k in zip(grid.axes, kept))
        )
        modes = np.fft.ifftn(spectra[window], axes=axes, norm="forward").real
        stacks = np.split(modes, np.cumsum([len(frame.modes) for frame in self.frames])[:-1])
        self.frames = [
            Frame(type(f.transform)(self.grid), m, f.amplitudes, f.path) for f, m in zip(self.frames, stacks)
        ]

    def __call__(self, first: Array, second: Array) -> Array:
        """The distance between each pair of states."""
        failed = np.isnan(first[:, 0] + second[:, 0])
        pairs = list(zip(self.pair, map(np.nan_to_num, (first, second))))
        amplitudes = [states[:, span] for ansatz, states in pairs for span in ansatz.spans]
        paths = [states[:, path_span] for ansatz, states in pairs for path_span in ansatz.path_spans]
        squares = squared_norms(superpose(self.frames, amplitudes, paths) * self.free, self.grid).sum(axis=1)
        return np.where(failed, np.nan, np.sqrt(squares) + abs(np.hstack(amplitudes)) @ self.tails)
