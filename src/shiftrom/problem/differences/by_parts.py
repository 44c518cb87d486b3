"""Closures that sum by parts, so that the energy estimate of an equation also holds on the grid."""

import numpy as np

from ... import stencils
from ...grids import Array
from ...stencils import Kind
from . import derivation, one_sided
from .closure import Closure


def closure(kind: Kind, accuracy: int, end: str) -> Closure:
    """The first `accuracy` rows at the low end."""
    if isinstance(kind, str):
        return _upwind(kind, accuracy, end)
    if kind == 1:
        return _first(_rows(1, accuracy), end)
    if kind == 2:
        return _second(accuracy, end)
    # One condition an end gives a higher derivative no energy estimate that a closure could keep.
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
    """H⁻¹ (B - M), whose slope in B is the given one, or else a one-sided difference."""
    rows, slope = _rows(2, accuracy), np.zeros(accuracy)
    end_weight = derivation.norm(accuracy)[0]
    if end == "slope":
        slope[0] = -1 / end_weight
    else:
        width = accuracy // 2 + 2
        rows[0, :width] -= stencils.weights(range(width), 1) / end_weight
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
