"""Smooth local interpolation in a table with even steps."""

from functools import cache

import numpy as np

from ...core import stencils
from ...core.grids import Array
from ...core.transforms.cubics import PIECES

REACH = 8  # nodes of a table that one value is interpolated from

BEFORE = REACH // 2 - 1  # nodes that are read before the cell's first


@cache
def polynomials(reach: int = REACH) -> Array:
    """The weights (power, node) of the interpolant within a cell.

    At both ends of the cell it takes the value and the first derivatives of the centred polynomial
    through reach - 1 nodes. So it has reach / 2 - 1 continuous derivatives, and order reach - 1.
    """
    half, lead = reach // 2, (REACH - reach) // 2
    conditions, weights = [], np.zeros((reach, REACH))
    for end in (0, 1):
        for order in range(half):
            conditions.append([np.polynomial.Polynomial.basis(k).deriv(order)(end) for k in range(reach)])
            weights[end * half + order, lead + end : lead + end + reach - 1] = stencils.weights(
                range(1 - half, half), order
            )
    return np.pad(np.linalg.solve(conditions, weights), [(0, REACH - reach), (0, 0)])


def positive() -> Array:
    """The weights of the cubic B-spline. They blur to second order, but are never negative."""
    return np.pad(PIECES["spline"], [(0, REACH - 4), (BEFORE - 1, REACH - BEFORE - 3)])


def midpoints(table: Array, kind: Array) -> Array:
    """The interpolant halfway between the nodes, for each cell that has all its neighbours."""
    weights = 0.5 ** np.arange(REACH) @ kind
    return np.lib.stride_tricks.sliding_window_view(table, REACH, axis=0) @ weights
