"""Closures that sum by parts, so that the energy estimate of an equation also holds on the grid."""

import numpy as np

from ...core import stencils
from ...core.grids import Array
from ...core.stencils import Kind
from . import derivation, one_sided
from .closure import Closure

# The points of a second derivative at an open end. With more, diffusion there grows at the scale of the grid.
OPEN_WIDTH = 4


def closure(kind: Kind, accuracy: int, end: str) -> Closure:
    """The rows at the low end, at most `accuracy` of them."""
    if isinstance(kind, str):
        return _upwind(kind, accuracy, end)
    if kind == 1:
        return _first(_rows(1, accuracy), end)
    if kind == 2:
        return _second(accuracy, end)
    if kind % 2 == 0 and end != "open":
        return _reflected(kind, accuracy, end)
    # The conditions that can be written give these no energy estimate that a closure could keep.
    return one_sided.closure(kind, accuracy, end)


def _rows(derivative: int, accuracy: int) -> Array:
    return derivation.weak_form(derivative, accuracy) / derivation.norm(accuracy)[:, None]


def _first(rows: Array, end: str) -> Closure:
    """A first derivative. Where the slope is given, that is its value at the end."""
    slope = np.zeros(len(rows))
    if end == "slope":
        rows[0], slope[0] = 0, 1
    return Closure(rows, slope)


def _second(accuracy: int, end: str) -> Closure:
    """H⁻¹ (B - M) with the given slope in B. Without one, the row of the end itself is one-sided."""
    rows, slope = _rows(2, accuracy), np.zeros(accuracy)
    if end == "slope":
        slope[0] = -1 / derivation.norm(accuracy)[0]
    else:
        width = OPEN_WIDTH if end == "open" else accuracy // 2 + 2
        rows[0] = 0
        rows[0, :width] = stencils.weights(range(width), 2)
    return Closure(rows, slope)


def _reflected(derivative: int, accuracy: int, end: str) -> Closure:
    """The interior stencil on ghost points: u(-j) = 2 u(0) - u(j) at a value, u(j) - 2 j g at a slope g.

    A fourth or sixth derivative needs more than the one condition that an end can have. The reflection
    supplies the natural ones, and gives a definite operator, where one-sided rows grow without bound.
    """
    offsets, weights = stencils.interior(derivative, accuracy)
    reach = offsets[-1]
    rows, slope = np.zeros((reach, 2 * reach)), np.zeros(reach)
    for row in range(reach):
        for point, weight in zip(row + offsets, weights):
            if point >= 0:
                rows[row, point] += weight
            elif end == "value":
                rows[row, 0] += 2 * weight
                rows[row, -point] -= weight
            else:
                rows[row, -point] += weight
                slope[row] += 2 * point * weight
    return Closure(rows, slope)


def _upwind(side: str, accuracy: int, end: str) -> Closure:
    """H⁻¹ (Q ± c ΔᵀΔ), where Δ takes all differences of order p that fit on the grid.

    The factor c cancels the outermost weight of the centred stencil, which leaves the upwind one.
    """
    rows = _rows(1, accuracy)
    size, width = rows.shape
    differences = np.diff(np.eye(width), accuracy // 2, axis=0)
    factor = abs(stencils.interior(1, accuracy)[1][0])
    damping = factor * (differences.T @ differences)[:size] / derivation.norm(accuracy)[:, None]
    if side == "left":
        return _first(rows + damping, end)
    # What leans away from this end flows out through it, and takes no data from there.
    return _first(rows - damping, "open")
