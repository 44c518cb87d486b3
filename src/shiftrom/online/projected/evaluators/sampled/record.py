"""The sample points and the frames' splines, as their kernels see them."""

from typing import Annotated, Any, NamedTuple

from .....compiled.formulas import Formula, Symbols
from .....compiled.records import ArrayOf, Cube, Ints, Matrix, Vector
from ...phase.record import PhaseRecord
from ...sweep.record import Points


class ModeTable(NamedTuple):
    """A frame's spline coefficients, periodic, with three further nodes along each axis."""

    table: Matrix  # (node of the grid, mode * column)
    modes: int
    first: int  # the entry of the state that is its first amplitude
    path: int  # and its first coordinate, or -1
    density: int  # the column that holds the density of its points
    starts: Vector  # (axis,)
    rates: Vector  # nodes per length
    nodes: Ints


class Samples(NamedTuple):
    """A mode's columns are the equation's nodes (the fields, then their derivatives), and then its slopes."""

    symbols: Symbols  # its coefficients are the boundary data
    formula: Formula  # from the nodes and the coordinates to each field's rate
    phase: PhaseRecord
    waiting: Points
    mode_tables: Annotated[Any, ArrayOf(ModeTable)]
    nodes: int
    points: Matrix  # (point, axis), in the frame of the point's owner
    owners: Ints  # -1 for the grid points at the ends of a bounded domain, which are the first batch
    starts: Vector  # (axis,): of the domain
    lengths: Vector
    scales: Cube  # (inside or at the ends, field, lane)
    cell: float
    margin: float  # moving points take over from the ends' grid points beyond this distance,
    ramp: float  # within this one; zero on a periodic domain
    closures: Cube  # as from `ends.end_closures`

    # Of one point
    place: Vector  # (axis,)
    spline: Matrix  # (axis, 4): the weights of the nodes around it
    lines: Matrix  # (4, mode * column): in two dimensions, interpolated along y
    row: Vector  # (mode * column,)
    sums: Vector  # (column,): over a frame's modes
    # Of a batch of points
    inputs: Matrix  # (node or axis, lane)
    results: Matrix  # (field, lane)
    tangents: Matrix  # (entry of the state or the force, field * lane)
    weights: Vector  # (lane,): roots of the quadrature's weights
    scratch: Vector  # (lane,)
    end_values: Vector  # (field * lane + boundary datum,)
    # Of a point of the computed curve
    state: Vector
    speed: Vector
