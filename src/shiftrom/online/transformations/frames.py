"""A model's frames as transformation kernels, each of which writes one frame's moved modes and slopes."""

from collections.abc import Sequence

from ...compiled.records import LANES, Callback, whole_lanes, zeros
from ...core.grids import Array
from ...core.transforms.base import Identity
from ...core.transforms.shift import Shift
from ...core.transforms.warps import Rotation, ShiftStretch
from ...offline.frames import Frame, spans
from ...problem.native.cost import CALL, SCALAR, streaming_cost
from .spline_tables import ShiftTables, Splines, WarpTables

SPLINE_TABLES: dict[type, type[ShiftTables | WarpTables]] = {
    Shift: ShiftTables,
    ShiftStretch: WarpTables,
    Rotation: WarpTables,
}
CUBIC, USUAL_TAPS = 4, 10  # the nodes that a point reads along an axis: in general, and in a Fourier shift
SPARE_ROWS = 4  # the force, and what fills the last tile


def have_kernels(frames: Sequence[Frame]) -> bool:
    """Whether all transformations are built in. A user's own is Python code."""
    return all(type(frame.transform) in (Identity, *SPLINE_TABLES) for frame in frames)


def spline_error(frames: Sequence[Frame]) -> float:
    """How far the kernels' moved frames may be from the transformations' own, relatively."""
    return max((Splines(frame, 0).error for frame in frames if type(frame.transform) is Shift), default=0.0)


def moving_cost(frame: Frame) -> float:
    """The operations of moving one function of a frame onto the grid."""
    if not frame.path.size:
        return 0.0
    axes, fields = frame.transform.grid.axes, frame.modes.shape[1]
    unknowns = fields * frame.transform.grid.size
    if type(frame.transform) is not Shift:  # each point has weights of its own, which the modes share
        return unknowns * (CUBIC ** len(axes) + SCALAR + 2 * CALL * len(axes) / (frame.rank + len(axes)))
    taps = sum(USUAL_TAPS if axis.periodic and not frame.transform.lagrange else CUBIC for axis in axes)
    return taps * unknowns + CALL * len(axes) * unknowns / axes[-1].points


def tangents_cost(frames: Sequence[Frame]) -> float:
    """Of all moved modes and slopes, and of the fields from them."""
    moving = sum((frame.rank + frame.path.shape[1]) * moving_cost(frame) for frame in frames)
    return moving + streaming_cost(2 * sum(frame.modes.size for frame in frames))


def gram_cost(functions: int, unknowns: int) -> float:
    """Of the inner products of so many functions on the grid, which are summed in tiles."""
    return (functions + SPARE_ROWS) ** 2 / 2 * (unknowns / 3 + 4 * SCALAR)


class TransformationKernels:
    """For a state that holds the amplitudes of `frames`, and then their paths.

    `error` is how far the moved frames may be from the transformations' own, relatively.
    """

    def __init__(self, frames: Sequence[Frame]) -> None:
        parts = spans([frame.rank for frame in frames] + [frame.path.shape[1] for frame in frames])
        self.frames, self.spans, self.size = frames, parts[: len(frames)], parts[-1].stop
        self.tables = [
            SPLINE_TABLES[type(frame.transform)](frame, span.start, path_span.start)
            for frame, span, path_span in zip(frames, self.spans, parts[len(frames) :])
            if frame.path.size
        ]
        self.error = max((tables.error for tables in self.tables), default=0.0)

    def callbacks(self) -> list[Callback]:
        """One thread's functions of (state, tangents)."""
        return [tables.callback() for tables in self.tables]

    def new_tangents(self) -> Array:
        """(entry, unknown), with spare rows and columns. It holds the modes at rest already."""
        unknowns = self.frames[0].modes.shape[1] * self.frames[0].transform.grid.size
        tangents = zeros(self.size + SPARE_ROWS, whole_lanes(unknowns) + LANES)  # a kernel may write too far
        for frame, span in zip(self.frames, self.spans):
            if not frame.path.size:
                tangents[span, :unknowns] = frame.modes.reshape(frame.rank, -1)
        return tangents
