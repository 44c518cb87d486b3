"""The initial state: the amplitudes and paths that minimise J_IV = ||z_0 - z(a, p)||^2."""

import numpy as np

from ..grids import Array
from .ansatz import Ansatz

RIDGE = 1e-12  # holds amplitudes that z_0 does not determine at their values in training


def initial_state(ansatz: Ansatz, values: Array, guess: Array) -> tuple[Array, float]:
    """The state for `values` (field, point), from the state `guess`; and the square root of J_IV."""
    target, r = ansatz.flat(values), ansatz.rank

    def best_amplitudes(path: Array) -> tuple[Array, float]:
        state = np.concatenate([guess[:r], path])
        modes = ansatz.flat(ansatz.tangents(state)[:r])
        damped = np.vstack([modes.T, np.sqrt(RIDGE) * np.eye(r)])
        for _ in range(2):
            state[:r] += np.linalg.lstsq(damped, np.append(target - state[:r] @ modes, np.zeros(r)))[0]
        return state, float(np.linalg.norm(target - state[:r] @ modes))

    def descend(path: Array) -> tuple[Array, float]:
        """Gauss-Newton steps in the paths, for as long as they gain something."""
        state, misfit = best_amplitudes(np.clip(path, *ansatz.limits))
        for _ in range(50 if path.size else 0):
            tangents = ansatz.flat(ansatz.tangents(state))
            sizes = np.linalg.norm(tangents, axis=1)
            damping = np.diag(
                np.append(np.full(r, np.sqrt(RIDGE)), 1e-3 * sizes[r:] + 1e-6 * sizes[r:].max())
            )
            rest = np.append(target - state[:r] @ tangents[:r], np.zeros(len(state)))
            step = np.linalg.lstsq(np.vstack([tangents.T, damping]), rest)[0][r:]
            for length in (1, 0.3, 0.1):
                trial = best_amplitudes(np.clip(state[r:] + length * step, *ansatz.limits))
                if trial[1] < misfit * (1 - 1e-6) - 1e-15 * np.linalg.norm(target):
                    state, misfit = trial
                    break
            else:
                break
        return state, misfit

    best = descend(guess[r:])
    if (
        best[1] > 1e-6 * np.linalg.norm(target)
        and (path := _matching_path(ansatz, values, guess)) is not None
    ):
        best = min(best, descend(path), key=lambda found: found[1] * (1 if found is best else 1.01))
    return best


def _matching_path(ansatz: Ansatz, values: Array, guess: Array) -> Array | None:
    """The paths at which each shifted frame of `guess` is most like `values`, if that is elsewhere."""
    import scipy.fft

    path, grid = guess.copy(), ansatz.problem.grid
    axes = tuple(range(1, 1 + len(grid.axes)))
    shape = [axis.points * (1 if axis.periodic else 2) for axis in grid.axes]
    rest = values.reshape(-1, *grid.shape)
    spectrum = scipy.fft.rfftn(rest, shape, axes) / (ansatz.scales**2).reshape(-1, *(1,) * len(axes))
    moving = [
        (f, s, c)
        for f, s, c in zip(ansatz.frames, ansatz.spans, ansatz.courses)
        if f.transform.coordinates[: len(axes)] == grid.names
    ]
    if not moving:
        return None
    pattern = sum(f.values(guess[None, s], guess[None, c])[0] for f, s, c in moving)
    correlation = scipy.fft.irfftn(
        (spectrum * scipy.fft.rfftn(pattern, shape, axes).conj()).sum(axis=0), shape
    )
    peak = np.unravel_index(np.argmax(abs(correlation)), correlation.shape)
    lag = np.array([np.fft.fftfreq(n, 1 / n)[k] * axis.step for n, k, axis in zip(shape, peak, grid.axes)])
    for _, _, course in moving:
        path[course.start : course.start + len(lag)] += lag
    return path[ansatz.rank :] if lag.any() else None
