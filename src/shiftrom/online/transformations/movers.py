"""Compiled transformations. A mover writes one frame's moved modes and slopes among the tangents."""

from collections.abc import Sequence

from ...compiled.records import LANES, Callback, whole_lanes, zeros
from ...core.grids import Array
from ...core.transforms.base import Identity
from ...core.transforms.shift import Shift
from ...core.transforms.warps import Rotation, ShiftStretch
from ...offline.frames import Frame, spans
from .shifts import ShiftTables
from .warps import WarpTables

MOVERS: dict[type, type[ShiftTables | WarpTables]] = {
    Shift: ShiftTables,
    ShiftStretch: WarpTables,
    Rotation: WarpTables,
}
SPARE_ROWS = 4  # the force, and what fills the last tile


def movable(frames: Sequence[Frame]) -> bool:
    """Whether all transformations are built in. A user's own is Python code."""
    return all(type(frame.transform) in (Identity, *MOVERS) for frame in frames)


class Movers:
    """For a state that holds the amplitudes of `frames`, and then their paths.

    `error` is how far the moved frames may be from the transformations' own, relatively.
    """

    def __init__(self, frames: Sequence[Frame]) -> None:
        parts = spans([frame.rank for frame in frames] + [frame.path.shape[1] for frame in frames])
        self.frames, self.spans, self.size = frames, parts[: len(frames)], parts[-1].stop
        self.tables = [
            MOVERS[type(frame.transform)](frame, span.start, course.start)
            for frame, span, course in zip(frames, self.spans, parts[len(frames) :])
            if frame.path.size
        ]
        self.error = max((tables.error for tables in self.tables), default=0.0)

    def callbacks(self) -> list[Callback]:
        """One thread's functions of (state, tangents)."""
        return [tables.mover() for tables in self.tables]

    def new_tangents(self) -> Array:
        """(entry, unknown), with spare rows and columns. It holds the modes at rest already."""
        unknowns = self.frames[0].modes.shape[1] * self.frames[0].transform.grid.size
        tangents = zeros(self.size + SPARE_ROWS, whole_lanes(unknowns) + LANES)  # a mover may write too far
        for frame, span in zip(self.frames, self.spans):
            if not frame.path.size:
                tangents[span, :unknowns] = frame.modes.reshape(frame.rank, -1)
        return tangents
