"""The shift (T(p) phi)(x) = phi(x - p), on periodic axes and on virtual domains.

It acts along one axis after the other. Along a periodic axis it is a Fourier multiplier. Along a bounded one
it is a window that slides over the longer, virtual axis of the modes.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import stencils
from ..grids import Array, Axis, Grid
from .base import BatchedTransform, Identity, Transform
from .cubics import cubic_weights, spline_coefficients

MARGIN = 0.1  # how far a path may go beyond the training paths, as a share of a bounded axis
NODES = 4  # of a cubic piece
REACH = 4.0  # a continued snapshot levels off over about this many cells
ALL = slice(None)


class Shift(BatchedTransform):
    """A shift along every axis. Modes live on a virtual domain that extends each bounded axis.

    Between grid points it interpolates by Fourier series on periodic axes and by cubic splines on
    bounded ones, or with `lagrange` by the paper's cubic polynomials. The derivative in p is that of
    the interpolant, unless `stencil` gives the order of a difference to use instead.
    """

    def __init__(
        self,
        grid: Grid,
        mode_grid: Grid | None = None,
        lagrange: bool = False,
        stencil: int | str | None = None,
    ) -> None:
        self.grid, self.lagrange, self.stencil = grid, lagrange, stencil
        self.coordinates = grid.names
        self.mode_grid = mode_grid or _virtual_grid(grid, np.zeros((1, len(grid.axes))))

    def apply_each(self, paths: Array, modes: Array) -> Array:
        return PreparedShift(self, paths).moved(modes)

    def adjoint_each(self, paths: Array, values: Array) -> Array:
        shift = PreparedShift(self, paths)
        if self.grid.periodic:  # all points have the same weight
            return shift.transposed(values)
        return shift.spread(values * self.grid.weights) / self.mode_grid.weights

    def derivative_each(self, paths: Array, modes: Array) -> Array:
        if self.stencil:
            return np.stack([self.apply_each(paths, slope) for slope in self.stencil_slopes(modes)], 1)
        axes = range(len(self.grid.axes))
        return np.stack([PreparedShift(self, paths, slope=axis).moved(modes) for axis in axes], 1)

    def stencil_slopes(self, modes: Array) -> list[Array]:
        """For each axis, the functions whose shifts are the derivatives by `stencil`; without one, none."""
        if not self.stencil:
            return []
        return [
            _negative_difference(modes.swapaxes(place, -1), axis, self.stencil).swapaxes(place, -1)
            for place, axis in enumerate(self.grid.axes, -len(self.grid.axes))
        ]

    def symbol(self, paths: Array, waves: Array) -> Array:
        """On a periodic grid, the multiplier (path, wave) at the wavenumbers `waves` (axis, wave)."""
        if len(waves) == 1:
            return _symbol(self.grid.axes[0], paths[:, 0], waves[0], self.lagrange)
        symbol = np.ones((len(paths), waves.shape[1]), complex)
        for axis, shifts, numbers in zip(self.grid.axes, paths.T, waves):
            distinct, where = np.unique(numbers, return_inverse=True)
            symbol *= _symbol(axis, shifts, distinct, self.lagrange)[:, where]
        return symbol

    def covering(self, paths: Array) -> "Shift":
        return Shift(self.grid, _virtual_grid(self.grid, paths), self.lagrange, self.stencil)

    @property
    def limits(self) -> Array:
        limits = super().limits
        for index, (axis, virtual) in enumerate(zip(self.grid.axes, self.mode_grid.axes)):
            if not axis.periodic:
                highest = axis.start - virtual.start
                limits[:, index] = highest - virtual.length + axis.length + 2 * axis.step, highest - axis.step
        return limits

    @property
    def period(self) -> float | None:
        return self.grid.axes[0].length if self.grid.periodic and len(self.grid.axes) == 1 else None

    def to_json(self) -> dict[str, Any]:
        return {"name": "shift", "lagrange": self.lagrange, "stencil": self.stencil}


def _virtual_grid(grid: Grid, paths: Array) -> Grid:
    """A grid that holds x - p for every x of `grid` and every p near `paths`."""
    axes = []
    for axis, path in zip(grid.axes, paths.T):
        if not axis.periodic:
            spare = math.ceil(MARGIN * axis.points) + 8
            before = math.ceil(path.max() / axis.step - 1e-9) + spare
            after = math.ceil(-path.min() / axis.step - 1e-9) + spare
            axis = replace(axis, start=axis.start - before * axis.step, points=axis.points + before + after)
        axes.append(axis)
    return Grid(tuple(axes))


def shift_along(grid: Grid, path: Array) -> Transform:
    """The shift that covers `path` (snapshot, axis), or the identity if the path has no columns."""
    return Shift(grid).covering(path) if path.size else Identity(grid)


class PreparedShift:
    """A Shift or the Identity along a fixed `path` (snapshot, axis), to be applied many times.

    It acts on the interpolant's coefficients (snapshot, ..., *mode grid), which saves a solve at each use.
    They differ from the values only along the axes with splines. `rows` selects snapshots of the path.
    With `slope` it is the derivative in that coordinate of the path. `dtype` is that of the arrays to come.
    """

    def __init__(
        self, transform: Transform, path: Array, dtype: type = np.float64, slope: int | None = None
    ) -> None:
        self.transform = transform
        self.lines: list[_Multiplier | _SlidingWindow] = []
        if not isinstance(transform, Shift):
            return
        for index, (axis, virtual) in enumerate(zip(transform.grid.axes, transform.mode_grid.axes)):
            options = (path[:, index], transform.lagrange, slope == index, dtype)
            line = _Multiplier(axis, *options) if axis.periodic else _SlidingWindow(axis, virtual, *options)
            self.lines.append(line)

    def coefficients(self, values: Array) -> Array:
        """Those of the interpolant through `values` (..., *mode grid). The map is symmetric."""
        return _axis_by_axis(values, [line.coefficients for line in self.lines])

    def at_nodes(self, coefficients: Array) -> Array:
        """The inverse of `coefficients`."""
        return _axis_by_axis(coefficients, [line.at_nodes for line in self.lines])

    def forward(self, coefficients: Array, rows: slice = ALL) -> Array:
        """The shifted values on the grid. One row of `coefficients` may serve for all snapshots."""
        return _axis_by_axis(coefficients, [partial(line.forward, rows=rows) for line in self.lines])

    def transposed(self, values: Array, rows: slice = ALL) -> Array:
        """The transpose of `forward`."""
        return _axis_by_axis(values, [partial(line.transposed, rows=rows) for line in self.lines])

    def moved(self, modes: Array) -> Array:
        """`forward` of the `coefficients`. Each axis is cut to the grid before the next is solved for."""
        for place, line in reversed(list(enumerate(self.lines, -len(self.lines)))):
            modes = line.forward(line.coefficients(modes.swapaxes(place, -1)), ALL).swapaxes(place, -1)
        return modes

    def spread(self, values: Array) -> Array:
        """The transpose of `moved`."""
        for place, line in enumerate(self.lines, -len(self.lines)):
            values = line.coefficients(line.transposed(values.swapaxes(place, -1), ALL)).swapaxes(place, -1)
        return values

    def continued(self, values: Array, rows: slice = ALL) -> Array:
        """Nearly an inverse of `forward`. Beyond the ends of the grid, each snapshot levels off."""
        return _axis_by_axis(values, [partial(line.continued, rows=rows) for line in self.lines])

    def coverage(self) -> Array:
        """(*mode grid): about how many snapshots see each point. It is for a Shift."""
        operands: list[Any] = []
        for index, line in enumerate(self.lines, 1):
            operands += [line.coverage(), [0, index]]  # (snapshot, point of this axis)
        return np.einsum(*operands, list(range(1, len(self.lines) + 1)), optimize=True)


def _axis_by_axis(values: Array, maps: Iterable[Callable[[Array], Array]]) -> Array:
    """Apply one of the `maps` along each of the last axes. Each is written for the very last."""
    for back, along_last in enumerate(reversed(list(maps)), 1):
        values = along_last(values.swapaxes(-back, -1)).swapaxes(-back, -1)
    return values


class _Multiplier:
    """The shift along a periodic last axis."""

    def __init__(self, axis: Axis, shifts: Array, lagrange: bool, slope: bool, dtype: type) -> None:
        self.points = axis.points
        symbol = _symbol(axis, shifts, np.arange(axis.points // 2 + 1), lagrange, slope)
        self.symbol = symbol.astype(np.result_type(dtype, np.complex64), copy=False)

    def coefficients(self, values: Array) -> Array:
        return values

    at_nodes = coefficients

    def forward(self, coefficients: Array, rows: slice) -> Array:
        return self._multiplied(coefficients, self.symbol[rows])

    def transposed(self, values: Array, rows: slice) -> Array:
        return self._multiplied(values, self.symbol[rows].conj())

    continued = transposed

    def coverage(self) -> Array:
        return np.ones((len(self.symbol), self.points))

    def _multiplied(self, values: Array, symbol: Array) -> Array:
        from scipy import fft  # it is slow to import, but in single precision faster than NumPy's

        waves = fft.rfft(values.astype(symbol.real.dtype, copy=False))
        return fft.irfft(waves * _per_snapshot(symbol, values), self.points)


class _SlidingWindow:
    """The shift along a bounded last axis."""

    def __init__(
        self, axis: Axis, virtual: Axis, shifts: Array, lagrange: bool, slope: bool, dtype: type
    ) -> None:
        self.points, self.virtual_points = axis.points, virtual.points
        self.lagrange, self.dtype = lagrange, dtype
        lead = round((axis.start - virtual.start) / axis.step)
        # (snapshot,): where the window begins, in cells of the virtual axis
        self.starts = np.clip(lead - shifts / axis.step, 1, virtual.points - axis.points - 2)
        self.first, weights = cubic_weights("lagrange" if lagrange else "spline", self.starts, slope)
        self.weights: Array = (weights * (-1 / axis.step if slope else 1)).astype(dtype)

    def coefficients(self, values: Array) -> Array:
        return values if self.lagrange else spline_coefficients(values, -1)

    def at_nodes(self, coefficients: Array) -> Array:
        from scipy.ndimage import correlate1d

        if self.lagrange:
            return coefficients
        return correlate1d(coefficients, np.array([1, 4, 1]) / 6, mode="reflect")

    def forward(self, coefficients: Array, rows: slice) -> Array:
        return _blend(_windows(coefficients, self.first[rows], self.points), self.weights[rows])

    def transposed(self, values: Array, rows: slice) -> Array:
        first = self.first[rows]
        padded: Array = np.zeros((*values.shape[:-1], self.points + 2 * (NODES - 1)), self.dtype)
        padded[..., NODES - 1 : 1 - NODES] = values
        result: Array = np.zeros((len(first), *values.shape[1:-1], self.virtual_points), self.dtype)
        windows = sliding_window_view(result, self.points + NODES - 1, -1, writeable=True)
        windows[np.arange(len(first)), ..., first, :] = _blend(padded, self.weights[rows, ::-1])
        return result

    def continued(self, values: Array, rows: slice) -> Array:
        margin = self.virtual_points
        ramp: Array = (REACH * np.tanh(np.arange(1, margin + 1) / REACH)).astype(self.dtype)
        left = values[..., :1] + (values[..., :1] - values[..., 1:2]) * ramp[::-1]
        right = values[..., -1:] + (values[..., -1:] - values[..., -2:-1]) * ramp
        first, weights = cubic_weights("lagrange", margin - self.starts[rows])
        windows = _windows(np.concatenate([left, values, right], -1), first, self.virtual_points)
        return self.coefficients(_blend(windows, weights.astype(self.dtype))).astype(self.dtype)

    def coverage(self) -> Array:
        return self.transposed(np.ones((1, self.points)), ALL)


def _windows(values: Array, first: Array, points: int) -> Array:
    """For each snapshot, the values from its node `first` on that cubics need to give `points` values."""
    rows = np.arange(len(first)) % len(values)
    return sliding_window_view(values, points + NODES - 1, -1)[rows, ..., first, :]


def _blend(values: Array, weights: Array) -> Array:
    """Sums of neighbours along the last axis, with each snapshot's `weights` (snapshot, NODES)."""
    count = values.shape[-1] - NODES + 1
    total = values[..., :count] * _per_snapshot(weights[:, 0], values)
    for node in range(1, NODES):
        total += values[..., node : node + count] * _per_snapshot(weights[:, node], values)
    return total


def _per_snapshot(factor: Array, values: Array) -> Array:
    """Shape `factor` (snapshot[, n]) so that it multiplies `values` (snapshot, ..., n)."""
    return factor.reshape(len(factor), *(1,) * (values.ndim - 2), -1)


def _symbol(axis: Axis, shifts: Array, waves: Array, lagrange: bool, slope: bool = False) -> Array:
    """The multiplier (shift, wave) of the shift, or of its derivative, at whole wavenumbers."""
    points, step = axis.points, axis.step
    # Whole cells go through a table of roots of unity, so that they are exact.
    roots = np.exp(2j * np.pi * np.fft.fftfreq(points))
    if lagrange:
        first, weights = cubic_weights("lagrange", -shifts / step, slope)
        local = weights @ roots[np.outer(range(NODES), waves) % points]
        return roots[np.outer(first, waves) % points] * local * (-1 / step if slope else 1)
    angles = 2 * np.pi * waves / points
    cells = np.rint(shifts / step)
    symbol = np.exp(-1j * np.outer(shifts / step - cells, angles))
    symbol *= roots[np.outer(-cells.astype(np.int64), waves) % points]
    if slope:
        symbol *= -1j * angles / step
    symbol.imag[:, 2 * abs(waves) == points] = 0  # the highest wave is a cosine
    return symbol


def _negative_difference(modes: Array, axis: Axis, stencil: int | str) -> Array:
    """Minus the first derivative along the last axis, by the central difference of the order `stencil`."""
    from scipy.ndimage import correlate1d

    if axis.periodic:
        angles = 2 * np.pi * np.arange(axis.points // 2 + 1) / axis.points
        return (
            np.fft.irfft(np.fft.rfft(modes) * stencils.symbol(angles, 1, stencil), axis.points) / -axis.step
        )
    weights = stencils.weights(stencils.central_offsets(1, int(stencil)), 1)
    return correlate1d(modes, -weights / axis.step, mode="nearest")
