"""The initial state: the amplitudes and paths that minimise J_IV = ||z_0 - z(a, p)||^2, near a guess."""

import numpy as np

from ...core.grids import Array
from .ansatz import Ansatz

RIDGE = 1e-12  # holds amplitudes that z_0 does not determine at their values in training
PASSES = 2  # the second removes the ridge's bias from all other amplitudes
MOST_STEPS = 50
STEP_LENGTHS = (1.0, 0.3, 0.1)  # tried in turn
DAMPING, LEAST_DAMPING = 1e-3, 1e-6  # of a step: shares of its own tangent's norm, and of the largest
LEAST_GAIN, NOISE = 1e-6, 1e-15  # a step must gain these shares of the misfit, plus of the norm of z_0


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
