"""Closures that shift a stencil inwards until it fits on the grid.

They keep the interior's order up to the end. Above order 2 they are unstable without enough diffusion.
"""

import numpy as np

from ...core import stencils
from ...core.stencils import Kind
from .closure import Closure


def closure(kind: Kind, accuracy: int, end: str) -> Closure:
    """The rows whose interior stencil would reach over the low end."""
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
