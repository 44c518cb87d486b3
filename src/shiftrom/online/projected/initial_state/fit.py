"""The initial state: the amplitudes and paths that minimise J_IV = ||z_0 - z(a, p)||^2, near a guess.

J_IV is that of Black, Schulze and Unger (2020). The amplitudes are eliminated by linear least squares, as in
variable projection (Golub and Pereyra 1973), and the paths take damped Gauss-Newton steps. `initial_state`
does that in NumPy, and `Projector` by its compiled twin.
"""

import numpy as np

from ....compiled.records import Packed, padded, zeros
from ....core.cache import Cache
from ....core.grids import Array
from ...transformations.frames import SPARE_ROWS, TransformationKernels, have_kernels
from ...transformations.spline_tables import EXACT
from ..ansatz import Ansatz
from .record import DAMPING, LEAST_DAMPING, LEAST_GAIN, NOISE, PASSES, STEP_LENGTHS, FitBatch, FitWorkspace

RIDGE = 1e-12  # holds amplitudes that z_0 does not determine at their values in training
MOST_STEPS = 50


def initial_state(ansatz: Ansatz, values: Array, guess: Array) -> tuple[Array, float]:
    """The state for `values` (field, point), from the state `guess`; and the square root of J_IV.

    It takes Gauss-Newton steps in the paths, for as long as they gain something.
    """
    target, r = ansatz.flat(values), ansatz.rank

    def best_amplitudes(path: Array) -> tuple[Array, float]:
        state = np.concatenate([guess[:r], np.clip(path, *ansatz.limits)])
        modes = ansatz.flat(ansatz.tangents(state)[:r])
        damped = np.vstack([modes.T, np.sqrt(RIDGE) * np.eye(r)])
        for _ in range(PASSES):
            state[:r] += np.linalg.lstsq(damped, np.append(target - state[:r] @ modes, np.zeros(r)))[0]
        return state, float(np.linalg.norm(target - state[:r] @ modes))

    state, misfit = best_amplitudes(guess[r:])
    for _ in range(MOST_STEPS if ansatz.size > r else 0):
        tangents = ansatz.flat(ansatz.tangents(state))
        sizes = np.linalg.norm(tangents[r:], axis=1)
        damping = np.append(np.full(r, np.sqrt(RIDGE)), DAMPING * sizes + LEAST_DAMPING * sizes.max())
        rest = np.append(target - state[:r] @ tangents[:r], np.zeros(len(state)))
        step = np.linalg.lstsq(np.vstack([tangents.T, np.diag(damping)]), rest)[0][r:]
        for length in STEP_LENGTHS:
            trial = best_amplitudes(state[r:] + length * step)
            if trial[1] < misfit * (1 - LEAST_GAIN) - NOISE * np.linalg.norm(target):
                state, misfit = trial
                break
        else:
            break
    return state, misfit


class Projector:
    """Fits many initial values by the kernel. A sample's result does not depend on the others."""

    def __init__(self, ansatz: Ansatz) -> None:
        self.ansatz, self.transformations = ansatz, TransformationKernels(ansatz.frames)
        self._idle: Cache[list[Packed]] = Cache()  # workspaces that no thread has

    @classmethod
    def of(cls, ansatz: Ansatz) -> "Projector | None":
        """None for a user's own transformation, and where splines would spoil an error bound."""
        if not have_kernels(ansatz.frames):
            return None
        projector = cls(ansatz)
        return None if ansatz.problem.linear and projector.transformations.error > EXACT else projector

    def __call__(self, values: Array, guesses: Array, ridge: float, most_steps: int) -> tuple[Array, Array]:
        """The states (sample, entry) for `values` (sample, field, point), and their misfits (sample,).

        The paths take at most so many steps from those of `guesses` (sample, entry).
        """
        from .kernels import fit

        states, misfits = np.array(guesses, order="C"), np.empty(len(values))
        idle = self._idle.get(None, list)
        try:
            space = idle.pop()
        except IndexError:
            space = self._new_workspace()
        targets = values.reshape(len(values), self.ansatz.root.size)
        fit(space, Packed(FitBatch(targets, states, misfits, ridge, most_steps)))
        idle.append(space)
        if self.ansatz.problem.linear:  # its bound must cover the splines' error too
            misfits += self.transformations.error * np.linalg.norm(states[:, : self.ansatz.rank], axis=1)
        return states, misfits

    def _new_workspace(self) -> Packed:
        ansatz, size = self.ansatz, self.ansatz.size
        weights = padded(np.square(ansatz.root.ravel()))
        space = FitWorkspace(
            transformations=self.transformations.callbacks(),
            rank=ansatz.rank,
            lowest=ansatz.limits[0],
            highest=ansatz.limits[1],
            weights=weights,
            tangents=self.transformations.new_tangents(),
            target=zeros(len(weights)),
            rest=zeros(len(weights)),
            gram=zeros(size, size + SPARE_ROWS),
            damping=zeros(size),
            products=zeros(size),
            change=zeros(size),
            step=zeros(size),
            trial=zeros(size),
            guess=zeros(ansatz.rank),
        )
        return Packed(space)
