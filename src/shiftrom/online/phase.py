"""The phase conditions: from the projected equation to the rate of amplitudes and paths.

With the tangents' Gram matrix [[M, K], [K', G]] and their products [f, g] with the right-hand side,
the amplitudes obey M a' = f - K p'. With E = K' M^-1 K and e = K' M^-1 f, the paths obey

    residual        (G - E) p' = g - e
    freeze                G p' = g
    reduced_freeze        E p' = e

Each is solved by damped steps from a safer velocity, which stays wherever the matrix says nothing:
from the training velocity to the freezing one, and from there to the chosen condition's.
"""

from typing import NamedTuple

import numpy as np

from ..grids import Array


class Phase(NamedTuple):
    condition: str
    regularisation: float  # damps the last step, as a share of G
    ridge: float  # added to M, which stops the amplitudes of redundant modes
    prior: Array  # the mean velocity in training
    floor: Array  # times |a|^2 + calm: the damping of each coordinate
    calm: float  # keeps paths steady while a source builds the solution up from nothing
    kinds: Array  # equal for coordinates that mean the same in different frames


def velocity(phase: Phase, a: Array, gram: Array, force: Array) -> tuple[Array, list[bool]]:
    """The state's rate, and the flags regularised, dropped and undetermined."""
    r = len(a)
    mass, coupling, big = gram[:r, :r] + phase.ridge * np.eye(r), gram[:r, r:], gram[r:, r:]
    response, free = np.linalg.solve(mass, coupling), np.linalg.solve(mass, force[:r])
    small, g, e = coupling.T @ response, force[r:], coupling.T @ free
    damping = np.diag((a @ a + phase.calm) * phase.floor + 1e-290)
    flags = [False, bool(_pivots(mass).min() < 100 * phase.ridge), False]

    v = phase.prior.copy()
    for kind in np.unique(phase.kinds):  # frames that move along the same axis speed up together
        together = 1.0 * (phase.kinds == kind)
        v += together * (together @ (g - big @ v)) / (together @ (big + damping) @ together)
    v += np.linalg.solve(big + damping, g - big @ v)
    flags[0] = bool(np.any(_pivots(big + damping) < 10 * damping.diagonal()))
    if phase.condition != "freeze":
        matrix, right = small, e
        if phase.condition == "residual":
            matrix, right, damping = big - small, g - e, damping + phase.regularisation * big
            flags[0] |= bool(np.any(_pivots(matrix + damping) < 10 * damping.diagonal()))
        else:
            flags[2] = bool(np.any(_pivots(matrix + damping) < 1e-3 * (big + damping).diagonal()))
        for _ in range(2):  # the second step makes the damping's bias quadratic
            v += np.linalg.solve(matrix + damping, right - matrix @ v)
    return np.concatenate([free - response @ v, v]), flags


def _pivots(matrix: Array) -> Array:
    """Those of Cholesky's method, or zeros where it fails."""
    try:
        return np.linalg.cholesky(matrix).diagonal() ** 2
    except np.linalg.LinAlgError:
        return np.zeros(len(matrix))
