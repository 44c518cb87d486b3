"""A shifted frame as tables of spline coefficients.

On a bounded axis the splines are the transformation's own. On a periodic one, B-splines of a high enough
degree stand in for its Fourier series.
"""

import math
from functools import cache

import numpy as np

from ...compiled.records import LANES, Callback, Packed, padded, whole_lanes, zeros
from ...core.grids import Array
from ...core.transforms.cubics import PIECES, spline_coefficients
from ...core.transforms.shift import Shift
from ...offline.frames import Frame
from .record import Shifted, Slider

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

    def _slider(self, index: int) -> Slider:
        axis, virtual = self.shift.grid.axes[index], self.shift.mode_grid.axes[index]
        return Slider(
            entry=self.path + index,
            points=axis.points,
            length=self._length(index),
            origin=0 if axis.periodic else round((axis.start - virtual.start) / axis.step) - 1,
            rate=1 / axis.step,
            periodic=axis.periodic,
            pieces=self.pieces[index],
            weights=zeros(2, len(self.pieces[index])),
        )

    def sliders(self) -> list[Slider]:
        """New ones, across the lines and along them."""
        return [resting_slider(), *map(self._slider, range(len(self.pieces)))][-2:]


def resting_slider() -> Slider:
    return Slider(-1, 1, 1, 0.0, 0.0, False, np.ones((1, 1)), np.ones((2, 1)))


class ShiftTables:
    """`first` and `path` are the entries of the state at which the frame's amplitudes and its path begin."""

    def __init__(self, frame: Frame, first: int, path: int) -> None:
        self.splines = splines = Splines(frame, path)
        self.first, self.fields, self.error = first, frame.modes.shape[1], splines.error
        self.table = splines.table(frame.modes)
        slopes = [splines.table(slopes) for slopes in splines.shift.stencil_slopes(frame.modes)]
        self.slope_tables = np.reshape(slopes, (-1, *self.table.shape))

    def mover(self) -> Callback:
        from .shift_kernels import shift

        across, along = self.splines.sliders()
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
