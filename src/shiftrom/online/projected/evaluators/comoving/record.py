"""The modes on the grid, as the kernels see them. The letters are those of `phase.plain`."""

from typing import NamedTuple

from .....compiled.records import Callback, Matrix, Vector
from ....transformations.record import AxisShift
from ...sweep.record import Points
from ..tensors.record import Elimination


class Comoving(NamedTuple):
    right_side: Callback  # (t, fields, out)
    elimination: Elimination
    points: Points
    # If the frame moves, the next two hold spline coefficients, which `slide` turns into moved values.
    terms: Matrix  # (term, unknown): the modes, then their slopes in each coordinate
    tests: Matrix  # (term, unknown): their products with F are M^-1 f, and then those of the slopes
    roots: Vector  # (unknown,): of the inner product's weights
    unknowns: int
    state: Vector
    scalars: Vector  # (term,)
    fields: Vector  # (unknown,)
    force: Vector
    still: Vector  # a function as the frame sees it
    moving: int
    across: AxisShift
    along: AxisShift
    line: Vector
    window: Vector
