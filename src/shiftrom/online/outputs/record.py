"""Outputs of a moving frame, as their kernels see them."""

from typing import NamedTuple

from ...compiled.records import Callback, Cube, Ints, Matrix, Vector


class OutputTable(NamedTuple):
    """One frame's outputs as a table that is periodic in one or two coordinates.

    It has REACH - 1 further nodes along each axis, so that no index wraps.
    """

    table: Matrix  # (node of the grid, mode * output)
    nodes: Ints  # (axis,)
    steps: Vector  # (axis,)
    polynomials: Matrix  # (power, node): the nodes' weights as polynomials in the position within a cell
    first_mode: int
    modes: int
    frame: int


class Reading(NamedTuple):
    """The states at which a table is read, and a workspace for that."""

    amplitude: Matrix  # (state, mode)
    path: Cube  # (state, frame, axis)
    out: Matrix  # (state, output), which is added to
    powers: Vector  # (power,)
    weights: Matrix  # (axis, node)
    lines: Matrix  # (node, mode * output): in two dimensions, interpolated along y
    values: Vector  # (mode * output,)


class GridReading(NamedTuple):
    """A frame that is moved on the grid, and the states at which its outputs are wanted."""

    transformation: Callback  # (state, tangents)
    rank: int
    rows: Matrix  # (output, unknown), padded
    states: Matrix  # (state, entry): the frame's own amplitudes and path
    out: Matrix  # (state, output)
    tangents: Matrix  # (entry, unknown)
    fields: Vector  # (unknown,), padded
