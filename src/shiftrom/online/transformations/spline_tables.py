"""A moving frame's modes as tables of spline coefficients, from which the kernels move them.

For a shift on a periodic axis, B-splines of a high enough degree stand in for the Fourier series (Unser,
Aldroubi and Eden 1993). All other splines are the transformation's own.
"""

import math
from functools import cache

import numpy as np

from ...compiled.records import LANES, Callback, Packed, padded, whole_lanes, zeros
from ...core.grids import Array
from ...core.transforms.cubics import PIECES, spline_coefficients
from ...core.transforms.shift import Shift
from ...core.transforms.warps import Rotation, Warp
from ...offline.frames import Frame
from .record import AxisShift, Shifted, WarpAxis, Warped

TAPS = (4, 6, 8, 12, 16)  # the widths of B-spline that are tried
EXACT = 1e-7  # a larger error would spoil an error bound
WANTED = 1e-8  # their error, relative to the frame's part of the solution


@cache
def b_spline(taps: int) -> Array:
    """The weights (power, tap) within a cell, of the B-spline that spans `taps` cells."""
    degree, pieces = taps - 1, np.zeros((taps, taps))
    for tap, power in np.ndindex(taps, taps):
        cell = degree - tap  # of the spline's support
        terms = ((-1) ** k * math.comb(taps, k) * (cell - k) ** (degree - power) for k in range(cell + 1))
        pieces[power, tap] = math.comb(degree, power) * sum(terms) / math.factorial(degree)
    return pieces


class Splines:
    """`error` is how far the moved frame may be from the transformation's own, relatively."""

    def __init__(self, frame: Frame, path: int) -> None:
        assert isinstance(frame.transform, Shift)
        self.shift, self.path, self.error = frame.transform, path, 0.0
        self.pieces = [self._pieces(frame, index) for index in range(len(self.shift.grid.axes))]

    def _pieces(self, frame: Frame, index: int) -> Array:
        axis = self.shift.grid.axes[index]
        if self.shift.lagrange or not axis.periodic:
            return PIECES["lagrange" if self.shift.lagrange else "spline"]
        lines = np.moveaxis(frame.modes, 2 + index, -1).reshape(frame.rank, -1, axis.points)
        energy = np.square(frame.amplitudes).mean(axis=0) @ np.square(abs(np.fft.rfft(lines))).sum(axis=1)
        waves = np.fft.rfftfreq(axis.points)
        for taps in TAPS:  # a spline's error is the alias of each wave
            error = 2 * math.sqrt(energy @ (waves / (1 - waves)) ** (2 * taps) / (energy.sum() + 1e-300))
            if error <= WANTED:
                break
        self.error += error
        return b_spline(taps)

    def coefficients(self, modes: Array) -> Array:
        """Those of the splines through `modes` (mode, field, *mode grid)."""
        for index, (axis, pieces) in enumerate(zip(self.shift.grid.axes, self.pieces)):
            lines = np.moveaxis(modes, 2 + index, -1)
            if axis.periodic:
                nodes = np.arange(len(pieces)) + 1 - len(pieces) // 2
                at_nodes = np.cos(2 * np.pi * np.outer(np.fft.rfftfreq(axis.points), nodes)) @ pieces[0]
                lines = np.fft.irfft(np.fft.rfft(lines) / at_nodes, axis.points)
            elif not self.shift.lagrange:
                lines = spline_coefficients(lines, -1)
            modes = np.moveaxis(lines, -1, 2 + index)
        return modes

    def table(self, modes: Array) -> Array:
        """The coefficients (mode, row). A periodic axis is laid out twice, so that no window wraps."""
        table = self.coefficients(modes)
        for index, (axis, pieces) in enumerate(zip(self.shift.grid.axes, self.pieces)):
            if axis.periodic:
                table = table.take(
                    np.arange(self._length(index)) + 1 - len(pieces) // 2, 2 + index, mode="wrap"
                )
        return padded(
            np.pad(table.reshape(len(table), -1), [(0, 0), (0, LANES)])
        )  # lanes read beyond the end

    def _length(self, index: int) -> int:
        axis = self.shift.mode_grid.axes[index]
        return 2 * axis.points + len(self.pieces[index]) if axis.periodic else axis.points

    def _axis_shift(self, index: int) -> AxisShift:
        axis, virtual = self.shift.grid.axes[index], self.shift.mode_grid.axes[index]
        return AxisShift(
            entry=self.path + index,
            points=axis.points,
            length=self._length(index),
            origin=0 if axis.periodic else round((axis.start - virtual.start) / axis.step) - 1,
            rate=1 / axis.step,
            periodic=axis.periodic,
            pieces=self.pieces[index],
            weights=zeros(2, len(self.pieces[index])),
        )

    def axis_shifts(self) -> list[AxisShift]:
        """New ones, across the lines and along them."""
        return [resting_axis(), *map(self._axis_shift, range(len(self.pieces)))][-2:]


def resting_axis() -> AxisShift:
    return AxisShift(-1, 1, 1, 0.0, 0.0, False, np.ones((1, 1)), np.ones((2, 1)))


class ShiftTables:
    """`first` and `path` are the entries of the state at which the frame's amplitudes and its path begin."""

    def __init__(self, frame: Frame, first: int, path: int) -> None:
        self.splines = splines = Splines(frame, path)
        self.first, self.fields, self.error = first, frame.modes.shape[1], splines.error
        self.table = splines.table(frame.modes)
        slopes = [splines.table(slopes) for slopes in splines.shift.stencil_slopes(frame.modes)]
        self.slope_tables = np.reshape(slopes, (-1, *self.table.shape))

    def callback(self) -> Callback:
        from .shift_kernels import shift

        across, along = self.splines.axis_shifts()
        record = Shifted(
            first=self.first,
            fields=self.fields,
            across=across,
            along=along,
            table=self.table,
            slope_tables=self.slope_tables,
            mixed=zeros(self.table.shape[1]),
            line=zeros(whole_lanes(along.points + len(along.pieces)) + LANES),
        )
        return shift.on(Packed(record))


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

    def callback(self) -> Callback:
        from .warp_kernels import TAPS, rotate, stretch

        warp_axes = [
            WarpAxis(
                axis.points, (centre - axis.start) / axis.step, 1 / axis.step, axis.periodic, zeros(2, TAPS)
            )
            for axis, centre in zip(self.warp.grid.axes, self.warp.centre)
        ]
        record = Warped(
            first=self.first,
            rank=self.rank,
            path=self.path,
            across=warp_axes[0],
            along=warp_axes[-1],
            offsets=self.warp.points,
            table=self.table,
            amplitudes=zeros(self.table.shape[-1]),
            values=zeros(self.table.shape[-1]),
        )
        return (rotate if isinstance(self.warp, Rotation) else stretch).on(Packed(record))
