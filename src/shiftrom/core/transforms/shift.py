"""The shift (T(p) phi)(x) = phi(x - p), on periodic axes and on virtual domains."""

import math
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import stencils
from ..grids import Array, Axis, Grid
from .base import BatchedTransform
from .cubics import cubic_weights, spline_coefficients

MARGIN = 0.1  # how far a path may go beyond the training paths, as a share of a bounded axis


def _per_path(factor: Array, values: Array) -> Array:
    """Shape `factor` (path, n) so that it multiplies `values` (path, ..., n)."""
    return factor.reshape(len(factor), *(1,) * (values.ndim - 2), -1)


class _Wrapping:
    """The shift along a periodic last axis. Every interpolation there is a Fourier multiplier."""

    def __init__(self, axis: Axis, lagrange: bool, stencil: int | str | None) -> None:
        self.axis, self.lagrange, self.stencil = axis, lagrange, stencil

    def symbol(self, shifts: Array, waves: Array, slope: bool = False) -> Array:
        """The multiplier (shift, wave) of the shift, or of its derivative, at whole wavenumbers."""
        points, step = self.axis.points, self.axis.step
        angles = 2 * np.pi * waves / points
        if slope and self.stencil:
            return self.symbol(shifts, waves) * (-stencils.symbol(angles, 1, self.stencil) / step)
        # Whole cells go through a table of roots of unity, so that they are exact.
        roots = np.exp(2j * np.pi * np.fft.fftfreq(points))
        if self.lagrange:
            first, weights = cubic_weights("lagrange", -shifts / step, slope)
            local = weights @ roots[np.outer(range(4), waves) % points]
            return roots[np.outer(first, waves) % points] * local * (-1 / step if slope else 1)
        cells = np.rint(shifts / step)
        symbol = np.exp(-1j * np.outer(shifts / step - cells, angles))
        symbol *= roots[np.outer(-cells.astype(np.int64), waves) % points]
        if slope:
            symbol *= -1j * angles / step
        symbol.imag[:, 2 * abs(waves) == points] = 0  # the highest wave is a cosine
        return symbol

    def forward(self, shifts: Array, modes: Array, slope: bool = False) -> Array:
        symbol = self.symbol(shifts, np.arange(self.axis.points // 2 + 1), slope)
        return np.fft.irfft(np.fft.rfft(modes) * _per_path(symbol, modes), self.axis.points)

    def stencil_slope(self, modes: Array) -> Array:
        return self.forward(np.zeros(1), modes[None], slope=True)[0]

    def backward(self, shifts: Array, values: Array) -> Array:
        symbol = self.symbol(shifts, np.arange(self.axis.points // 2 + 1)).conj()
        return np.fft.irfft(np.fft.rfft(values) * _per_path(symbol, values), self.axis.points)


class _Window:
    """The shift along a bounded last axis: a window that slides over the longer, virtual one."""

    def __init__(self, axis: Axis, virtual: Axis, lagrange: bool, stencil: int | str | None) -> None:
        self.axis, self.virtual, self.stencil = axis, virtual, stencil
        self.kind = "lagrange" if lagrange else "spline"
        self.lead = round((axis.start - virtual.start) / axis.step)

    def _locate(self, shifts: Array, slope: bool = False) -> tuple[Array, Array]:
        last = self.virtual.points - self.axis.points - 2
        return cubic_weights(self.kind, np.clip(self.lead - shifts / self.axis.step, 1, last), slope)

    def stencil_slope(self, modes: Array) -> Array:
        from scipy.ndimage import correlate1d

        weights = stencils.weights(stencils.central_offsets(1, int(self.stencil or 0)), 1)
        return correlate1d(modes, -weights / self.axis.step, mode="nearest")

    def forward(self, shifts: Array, modes: Array, slope: bool = False) -> Array:
        points = self.axis.points
        if slope and self.stencil:
            return self.forward(shifts, self.stencil_slope(modes))
        first, weights = self._locate(shifts, slope)
        if self.kind == "spline":
            modes = spline_coefficients(modes, -1)
        windows = sliding_window_view(modes, points + 3, -1)[
            np.arange(len(shifts)) % len(modes), ..., first, :
        ]
        weights = weights * (-1 / self.axis.step if slope else 1)
        result = windows[..., :points] * _per_path(weights[:, 0], windows)
        for node in range(1, 4):
            result += windows[..., node : node + points] * _per_path(weights[:, node], windows)
        return result

    def backward(self, shifts: Array, values: Array) -> Array:
        points = self.axis.points
        first, weights = self._locate(shifts)
        values = values * self.axis.weights
        spread = np.zeros((len(shifts), *values.shape[1:-1], points + 3))
        for node in range(4):
            spread[..., node : node + points] += values * _per_path(weights[:, node], values)
        result = np.zeros((*spread.shape[:-1], self.virtual.points))
        sliding_window_view(result, points + 3, -1, writeable=True)[np.arange(len(shifts)), ..., first, :] = (
            spread
        )
        return (spline_coefficients(result, -1) if self.kind == "spline" else result) / self.virtual.weights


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
        self.parts: list[Any] = [
            _Wrapping(axis, lagrange, stencil) if axis.periodic else _Window(axis, virtual, lagrange, stencil)
            for axis, virtual in zip(grid.axes, self.mode_grid.axes)
        ]

    def apply_each(self, paths: Array, modes: Array, slope: int | None = None) -> Array:
        for index, part in enumerate(self.parts):
            axis = index - len(self.parts)
            modes = part.forward(paths[:, index], modes.swapaxes(axis, -1), slope == index).swapaxes(axis, -1)
        return modes

    def adjoint_each(self, paths: Array, values: Array) -> Array:
        for index, part in enumerate(self.parts):
            axis = index - len(self.parts)
            values = part.backward(paths[:, index], values.swapaxes(axis, -1)).swapaxes(axis, -1)
        return values

    def derivative_each(self, paths: Array, modes: Array) -> Array:
        return np.stack([self.apply_each(paths, modes, index) for index in range(len(self.parts))], 1)

    def stencil_slopes(self, modes: Array) -> list[Array]:
        """For each axis, the functions whose shifts are the derivatives by `stencil`; without one, none."""
        slopes = []
        for index, part in enumerate(self.parts if self.stencil else []):
            axis = index - len(self.parts)
            slopes.append(part.stencil_slope(modes.swapaxes(axis, -1)).swapaxes(axis, -1))
        return slopes

    def symbol(self, paths: Array, waves: Array) -> Array:
        """On a periodic grid, the multiplier (path, wave) at the wavenumbers `waves` (axis, wave)."""
        if len(self.parts) == 1:
            return self.parts[0].symbol(paths[:, 0], waves[0])
        distinct = [np.unique(row, return_inverse=True) for row in waves]
        return reduce(
            np.multiply,
            (
                part.symbol(column, values)[:, where]
                for part, column, (values, where) in zip(self.parts, paths.T, distinct)
            ),
        )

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
        return self.grid.axes[0].length if self.grid.periodic and len(self.parts) == 1 else None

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
