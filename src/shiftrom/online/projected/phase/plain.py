"""The phase conditions: from the projected equation to the rate of amplitudes and paths.

With the tangents' Gram matrix [[M, K], [K', G]] and their products [f, g] with the right-hand side,
the amplitudes obey M a' = f - K p'. With E = K' M^-1 K and e = K' M^-1 f, the paths obey

    residual        (G - E) p' = g - e
    freeze                G p' = g
    reduced_freeze        E p' = e

Each is solved by damped steps from a safer velocity, which stays wherever the matrix says nothing:
from the training velocity to the freezing one, and from there to the chosen condition's.
The fourth condition, `guided`, takes p' from the training runs: see `guide`.
"""

from typing import NamedTuple

import numpy as np

from ....core.grids import Array
from .guide import Guide

RIDGE = 1e-10  # added to M, which stops the amplitudes of redundant modes
TINY = 1e-290  # keeps a matrix of zeros invertible
# A solve is marked where a pivot is below these multiples: of the ridge, of its damping, and of G.
DROPPED_PIVOT, DAMPED_PIVOT, UNDETERMINED_PIVOT = 100.0, 10.0, 1e-3


class Phase(NamedTuple):
    condition: str
    regularisation: float  # damps the last step, as a share of G
    ridge: float
    prior: Array  # the mean velocity in training
    floor: Array  # times |a|^2 + calm: the damping of each coordinate
    calm: float  # keeps paths steady while a source builds the solution up from nothing
    kinds: Array  # equal for coordinates that mean the same in different frames
    guide: Guide | None = None


class Flags(NamedTuple):
    regularised: bool  # the damping decided some of the paths' velocity
    dropped: bool  # the ridge held some amplitude still
    undetermined: bool  # reduced freezing says nothing of some coordinate


def velocity(
    phase: Phase, a: Array, gram: Array, force: Array, guided: Array | None = None
) -> tuple[Array, Flags]:
    """The rate (a', p'), from the amplitudes, the Gram matrix (entry, entry) and `force` = [f, g].

    `guided` is p', if that is given.
    """
    rank = len(a)
    mass = gram[:rank, :rank] + phase.ridge * np.eye(rank)
    coupling, big = gram[:rank, rank:], gram[rank:, rank:]
    response = np.linalg.solve(mass, coupling)
    free = np.linalg.solve(mass, force[:rank])  # a' if the paths stood still
    dropped = _has_small_pivot(mass, DROPPED_PIVOT * phase.ridge * np.eye(rank))
    if guided is not None:
        return np.concatenate([free - response @ guided, guided]), Flags(False, dropped, False)
    damping = np.diag((a @ a + phase.calm) * phase.floor + TINY)

    v = _freezing_velocity(phase, big, force[rank:], damping)
    regularised = _has_small_pivot(big + damping, DAMPED_PIVOT * damping)
    undetermined = False
    small, small_force = coupling.T @ response, coupling.T @ free
    if phase.condition == "residual":
        damping = damping + phase.regularisation * big
        v = _approach(v, big - small, force[rank:] - small_force, damping)
        regularised |= _has_small_pivot(big - small + damping, DAMPED_PIVOT * damping)
    elif phase.condition == "reduced_freeze":
        v = _approach(v, small, small_force, damping)
        undetermined = _has_small_pivot(small + damping, UNDETERMINED_PIVOT * (big + damping))
    return np.concatenate([free - response @ v, v]), Flags(regularised, dropped, undetermined)


def _freezing_velocity(phase: Phase, big: Array, force: Array, damping: Array) -> Array:
    v = phase.prior.copy()
    for kind in np.unique(phase.kinds):  # frames that move along the same axis speed up together
        together = 1.0 * (phase.kinds == kind)
        v += together * (together @ (force - big @ v)) / (together @ (big + damping) @ together)
    return v + np.linalg.solve(big + damping, force - big @ v)


def _approach(v: Array, matrix: Array, right: Array, damping: Array) -> Array:
    """Two damped steps towards matrix v = right. The second makes the damping's bias quadratic."""
    for _ in range(2):
        v = v + np.linalg.solve(matrix + damping, right - matrix @ v)
    return v


def _has_small_pivot(matrix: Array, limits: Array) -> bool:
    """Whether a pivot of Cholesky's method is below the diagonal of `limits`."""
    try:
        pivots = np.linalg.cholesky(matrix).diagonal() ** 2
    except np.linalg.LinAlgError:
        return True
    return bool(np.any(pivots < limits.diagonal()))
