"""Boundary closures: the rows that take the place of the interior stencil near an end.

Those that sum by parts are the default (Strand 1994; Mattsson and Nordström 2004). With them, the energy
estimate of an equation also holds on the grid. One-sided closures keep the interior's order up to the end,
but above order 2 they are unstable without enough diffusion.
"""

from typing import NamedTuple

import numpy as np

from ..core import stencils
from ..core.grids import Array
from ..core.stencils import Kind
from .summation_by_parts import norm, weak_form


class Closure(NamedTuple):
    """The first rows of a derivative at the low end of a mesh of width one."""

    rows: Array  # (row, column)
    slope: Array  # (row,): what multiplies the given slope


def one_sided(kind: Kind, accuracy: int, end: str) -> Closure:
    """Where the interior stencil would reach over the low end, shift it inwards until it fits."""
    offsets, _ = stencils.interior(kind, accuracy)
    derivative, reach = stencils.derivative_of(kind), -int(offsets[0])
    if end == "slope":
        # The slope takes the place of one value; at order 2 that is the ghost point rule.
        width = len(offsets) - 1
    elif isinstance(kind, str):
        width = len(offsets)
    else:
        width = derivative + accuracy
    rows, slope = np.zeros((reach, width)), np.zeros(reach)
    for row in range(reach):
        columns = range(-row, width - row)
        if end == "slope":
            *rows[row], slope[row] = stencils.weights(columns, derivative, slope_at=-row)
        else:
            rows[row] = stencils.weights(columns, derivative)
    return Closure(rows, slope)


# The points of a second derivative at an open end. With more, diffusion there grows at the scale of the grid.
OPEN_WIDTH = 4


def by_parts(kind: Kind, accuracy: int, end: str) -> Closure:
    """The rows at the low end that sum by parts, at most `accuracy` of them."""
    if isinstance(kind, str):
        return _upwind(kind, accuracy, end)
    if kind == 1:
        return _first(_rows(1, accuracy), end)
    if kind == 2:
        return _second(accuracy, end)
    if kind % 2 == 0 and end != "open":
        return _reflected(kind, accuracy, end)
    # The conditions that can be written give these no energy estimate that a closure could keep.
    return one_sided(kind, accuracy, end)


def _rows(derivative: int, accuracy: int) -> Array:
    return weak_form(derivative, accuracy) / norm(accuracy)[:, None]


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
        slope[0] = -1 / norm(accuracy)[0]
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
    Upwind operators of this form sum by parts in pairs (Mattsson, J. Comput. Phys. 335, 2017).
    """
    rows = _rows(1, accuracy)
    size, width = rows.shape
    differences = np.diff(np.eye(width), accuracy // 2, axis=0)
    factor = abs(stencils.interior(1, accuracy)[1][0])
    damping = factor * (differences.T @ differences)[:size] / norm(accuracy)[:, None]
    if side == "left":
        return _first(rows + damping, end)
    # What leans away from this end flows out through it, and takes no data from there.
    return _first(rows - damping, "open")
