"""Finite differences along one axis: an interior stencil, and a closure at each end."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core import stencils
from ..core.errors import InputError
from ..core.grids import Array, Axis
from ..core.stencils import Kind
from .closures import by_parts, one_sided
from .summation_by_parts import norm

MIRRORED: dict[Kind, Kind] = {"left": "right", "right": "left"}
CLOSURES = {"by_parts": by_parts, "one_sided": one_sided}


class AxisOperator(NamedTuple):
    """The derivative `matrix @ u + slopes[0] * g_low + slopes[1] * g_high`.

    Here u holds its Dirichlet values, and g are the given slopes. The arrays are shared: do not change them.
    """

    matrix: sparse.csr_array  # (point, point)
    slopes: Array  # (end, point)


@lru_cache(maxsize=256)
def axis_operator(
    axis: Axis,
    kind: Kind,
    accuracy: int | str,
    ends: tuple[str, ...] = ("open", "open"),
    closures: str = "by_parts",
) -> AxisOperator:
    """One derivative along an axis. Each of `ends` is "value", "slope", "open" or "flux".

    The low one is first. A "flux" end is an open one that sums by parts at any order.
    """
    if axis.periodic or kind == 0:
        return AxisOperator(_circulant(axis, kind, accuracy), np.zeros((2, axis.points)))
    points, derivative = axis.points, stencils.derivative_of(kind)
    accuracy, closures = scheme(axis, int(accuracy), closures)
    needed = len(stencils.central_offsets(derivative, accuracy)) + 1
    if points < needed:
        raise InputError(f"stencils of order {accuracy} need at least {needed} points", ("domain",))
    low, high = (
        by_parts(seen, accuracy, "open") if end == "flux" else CLOSURES[closures](seen, accuracy, end)
        for seen, end in zip((kind, MIRRORED.get(kind, kind)), ends)
    )

    matrix, slopes = _circulant(axis, kind, accuracy).tolil(), np.zeros((2, points))
    for end, (closure, first, inward) in enumerate([(low, 0, 1), (high, points - 1, -1)]):
        # The high end is the low end of the mirrored axis, whose step is negative.
        step = inward * axis.step
        rows, columns = (first + inward * np.arange(count) for count in closure.rows.shape)
        for row, weights in zip(rows, closure.rows):
            matrix[row, :] = 0
            matrix[row, columns] = weights * step**-derivative
        slopes[end, rows] = closure.slope * step**-derivative * step
    return AxisOperator(sparse.csr_array(matrix), slopes)


def norm_weights(axis: Axis, accuracy: int | str, closures: str = "by_parts") -> Array:
    """The quadrature weights in which the operators sum by parts: (point,)."""
    weights = axis.weights
    if axis.periodic:
        return weights
    accuracy, closures = scheme(axis, int(accuracy), closures)
    if closures == "by_parts":
        corner = axis.step * norm(accuracy)
        weights[:accuracy], weights[-accuracy:] = corner, corner[::-1]
    return weights


def scheme(axis: Axis, accuracy: int, closures: str) -> tuple[int, str]:
    """The interior order and the closures that an axis really gets.

    Closures by parts take `accuracy` rows at each end, so an axis too short for both gets a lower order.
    Order 2 is stable with the one-sided closures, which are the more accurate.
    """
    if axis.periodic or closures == "one_sided":
        return accuracy, closures
    fitting = min(accuracy, 2 * (axis.points // 4))
    if fitting <= 2:
        return 2, "one_sided"
    return fitting, closures


def _circulant(axis: Axis, kind: Kind, accuracy: int | str) -> sparse.csr_array:
    """The interior stencil in every row, wrapped around the ends."""
    if kind == 0:
        return sparse.eye_array(axis.points, format="csr")
    if isinstance(accuracy, str):
        symbol = stencils.symbol(2 * np.pi * np.fft.fftfreq(axis.points), kind, accuracy)
        offsets, weights = -np.arange(axis.points), np.fft.ifft(symbol).real
    else:
        offsets, weights = stencils.interior(kind, accuracy)
    offsets, weights = offsets[weights != 0], weights[weights != 0]
    weights = weights / axis.step ** stencils.derivative_of(kind)
    rows = np.repeat(np.arange(axis.points), len(offsets))
    columns = (rows + np.tile(offsets, axis.points)) % axis.points
    return sparse.csr_array((np.tile(weights, axis.points), (rows, columns)), (axis.points,) * 2)
