"""The moved modes on the grid, as the kernels see them."""

from typing import Annotated, Any, NamedTuple

from .....compiled.records import ArrayOf, Callback, Matrix, Vector
from ...phase.record import PhaseRecord
from ...sweep.record import Points


class OnGrid(NamedTuple):
    right_side: Callback  # (t, fields, out)
    transformations: Annotated[
        Any, ArrayOf(Callback)
    ]  # (state, tangents): each writes the rows of one moving frame
    phase: PhaseRecord
    points: Points
    weights: Vector  # (unknown,): of the inner product, and zero in the padding
    roots: Vector
    tangents: Matrix  # (entry, unknown), then a row for the force, and rows of zeros up to a whole tile
    fields: Vector
    state: Vector  # of a point of the computed curve
    speed: Vector
