"""A stretched or a rotated frame as a table of spline coefficients."""

import numpy as np

from ...compiled.records import Callback, Packed, padded, zeros
from ...core.transforms.warps import Rotation, Warp
from ...offline.frames import Frame
from .record import Ruler, Warped


class WarpTables:
    """`first` and `path` are the entries of the state at which the frame's amplitudes and its path begin."""

    error = 0.0  # the splines are the transformation's own

    def __init__(self, frame: Frame, first: int, path: int) -> None:
        assert isinstance(frame.transform, Warp)
        self.warp, self.rank, self.first, self.path = frame.transform, frame.rank, first, path
        table = self.warp.coefficients(frame.modes)
        for index, axis in enumerate(self.warp.grid.axes):
            widths = [(1, 2) if other == 2 + index else (0, 0) for other in range(table.ndim)]
            table = np.pad(table, widths, "wrap" if axis.periodic else "symmetric")
        self.table = padded(np.moveaxis(table.reshape(*table.shape[:2], -1), 0, -1))

    def mover(self) -> Callback:
        from .warp_kernels import TAPS, rotate, stretch

        rulers = [
            Ruler(
                axis.points, (centre - axis.start) / axis.step, 1 / axis.step, axis.periodic, zeros(2, TAPS)
            )
            for axis, centre in zip(self.warp.grid.axes, self.warp.centre)
        ]
        record = Warped(
            first=self.first,
            rank=self.rank,
            path=self.path,
            across=rulers[0],
            along=rulers[-1],
            offsets=self.warp.points,
            table=self.table,
            amplitudes=zeros(self.table.shape[-1]),
            values=zeros(self.table.shape[-1]),
        )
        return (rotate if isinstance(self.warp, Rotation) else stretch).on(Packed(record))
