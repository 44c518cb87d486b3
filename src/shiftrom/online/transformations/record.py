"""Moving frames, as the transformation kernels see them."""

from typing import NamedTuple

from ...compiled.records import Cube, Matrix, Vector


class AxisShift(NamedTuple):
    """The shift along one axis. Point j is the sum of `weights` times the table from j + first on."""

    entry: int  # of the state that holds the shift, or -1 for the dummy axis of a one-dimensional grid
    points: int
    length: int  # of the table
    origin: float  # the first node that point 0 reads, if the shift is zero
    rate: float  # nodes per length
    periodic: int
    pieces: Matrix  # (power, tap): the weights as polynomials in the place within a cell
    weights: Matrix  # (2, tap): for the value, and for its derivative in the shift


class Shifted(NamedTuple):
    """A shifted frame. A table's row is (field, across, along), flattened."""

    first: int  # the entry of the state that is its first amplitude
    fields: int
    across: AxisShift
    along: AxisShift
    table: Matrix  # (mode, row)
    slope_tables: Cube  # (coordinate, mode, row): of the slopes by a stencil; else none
    mixed: Vector  # (row,): the modes times their amplitudes
    line: Vector


class WarpAxis(NamedTuple):
    """One axis of a warped frame. Its table has a node before the grid's first, and two after its last."""

    points: int
    centre: float  # in cells from the first point
    rate: float  # cells per length
    periodic: int
    weights: Matrix  # (2, tap): for the value, and for its derivative along the axis


class Warped(NamedTuple):
    """A frame that is stretched, or in two dimensions rotated."""

    first: int  # the entry of the state that is its first amplitude
    rank: int
    path: int  # the entry that is its first coordinate
    across: WarpAxis  # in one dimension, a dummy
    along: WarpAxis
    offsets: Matrix  # (axis, point): the grid's points, from the centre
    table: Cube  # (field, node, mode): spline coefficients
    amplitudes: Vector  # padded like the table's rows
    values: Vector  # likewise: the modes at one point
