"""A shift along a fixed path, prepared for being applied many times in single precision.

Along a bounded axis it acts on B-spline coefficients, not on values, which saves a solve at each use.
`Shift` is its plain twin.
"""

from functools import cached_property

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ...core.grids import Array, Axis, Grid
from ...core.transforms.base import Identity, Transform
from ...core.transforms.cubics import cubic_weights, spline_coefficients
from ...core.transforms.shift import Shift

SPLINE_AT_NODES = np.array([1, 4, 1]) / 6
NODES = 4  # of a cubic piece
REACH = 4.0  # a continued snapshot levels off over about this many cells


class _Ring:
    """The shift of arrays (snapshot, field, other axis, this axis) along a periodic axis."""

    def __init__(self, axis: Axis, shifts: Array) -> None:
        self.points = axis.points
        waves = np.arange(axis.points // 2 + 1)
        symbol = Shift(Grid((axis,))).symbol(shifts[:, None], waves[None])
        self.symbol = symbol.astype(np.complex64)[:, None, None]

    def forward(self, moving: Array, rows: slice) -> Array:
        return scipy.fft.irfft(scipy.fft.rfft(moving) * self.symbol[rows], self.points)

    def backward(self, values: Array, rows: slice) -> Array:
        return scipy.fft.irfft(scipy.fft.rfft(values) * self.symbol[rows].conj(), self.points)

    continued = backward

    def at_nodes(self, moving: Array) -> Array:
        return moving


class _Window:
    """The same along a bounded axis, which slides over the longer, virtual one."""

    def __init__(self, axis: Axis, virtual: Axis, shifts: Array) -> None:
        self.points = axis.points
        self.virtual_points = virtual.points
        self.starts = (axis.start - virtual.start - shifts) / axis.step  # of the window, in virtual cells
        self.first, weights = cubic_weights("spline", self.starts)
        self.weights = weights.astype(np.float32)

    def forward(self, moving: Array, rows: slice) -> Array:
        windows = sliding_window_view(moving, self.points + NODES - 1, -1)
        seen = windows[np.arange(len(moving)), :, :, self.first[rows]]
        return _blend(seen, self.weights[rows])

    def backward(self, values: Array, rows: slice) -> Array:
        padded = np.zeros((*values.shape[:-1], self.points + 2 * (NODES - 1)), np.float32)
        padded[..., NODES - 1 : 1 - NODES] = values
        moving = np.zeros((*values.shape[:-1], self.virtual_points), np.float32)
        windows = sliding_window_view(moving, self.points + NODES - 1, -1, writeable=True)
        windows[np.arange(len(moving)), :, :, self.first[rows]] = _blend(padded, self.weights[rows, ::-1])
        return moving

    def continued(self, values: Array, rows: slice) -> Array:
        margin = self.virtual_points
        ramp = (REACH * np.tanh(np.arange(1, margin + 1) / REACH)).astype(np.float32)
        left = values[..., :1] + (values[..., :1] - values[..., 1:2]) * ramp[::-1]
        right = values[..., -1:] + (values[..., -1:] - values[..., -2:-1]) * ramp
        first, weights = cubic_weights("lagrange", margin - self.starts[rows])
        windows = sliding_window_view(np.concatenate([left, values, right], -1), margin + NODES - 1, -1)
        moving = _blend(windows[np.arange(len(values)), :, :, first], weights.astype(np.float32))
        return spline_coefficients(moving, -1).astype(np.float32)

    def at_nodes(self, moving: Array) -> Array:
        return ndimage.correlate1d(moving, SPLINE_AT_NODES, mode="reflect")


def _blend(values: Array, weights: Array) -> Array:
    """Sums of neighbours along the last axis, with each snapshot's `weights` (snapshot, NODES)."""
    count = values.shape[-1] - NODES + 1
    weights = weights.T[..., None, None, None]
    total = weights[0] * values[..., :count]
    for node in range(1, NODES):
        total += weights[node] * values[..., node : node + count]
    return total


class View:
    """Maps between snapshots in a moving frame and on the grid, each flattened to (snapshot, value)."""

    def __init__(self, grid: Grid, path: Array) -> None:
        self.transform: Transform = Shift(grid).covering(path) if path.size else Identity(grid)
        self.count = len(path)
        self.parts: list[_Ring | _Window] = [
            _Ring(axis, shifts) if axis.periodic else _Window(axis, virtual, shifts)
            for axis, virtual, shifts in zip(grid.axes, self.transform.mode_grid.axes, path.T)
        ]

    def forward(self, moving: Array, rows: slice) -> Array:
        """What the snapshots `rows` see of `moving`."""
        return self._along_axes("forward", moving, self.transform.mode_grid, rows)

    def backward(self, values: Array, rows: slice) -> Array:
        """The transpose of `forward`."""
        return self._along_axes("backward", values, self.transform.grid, rows)

    def continued(self, values: Array, rows: slice) -> Array:
        """Nearly an inverse of `forward`. Beyond the ends of the grid, each snapshot levels off."""
        return self._along_axes("continued", values, self.transform.grid, rows)

    @cached_property
    def sightings(self) -> Array:
        """(*mode grid): about how many snapshots see each point."""
        seen = [
            part.backward(np.ones((self.count, 1, 1, part.points), np.float32), slice(None))[:, 0, 0]
            for part in self.parts
        ]  # each (snapshot, point)
        if len(seen) == 1:
            return seen[0].sum(axis=0)
        return seen[0].T @ seen[1]

    def levelled(self, moving: Array, enough: float) -> Array:
        """`moving`, where seldom seen points have the value of the nearest other point.

        `enough` is the share of the most sightings from which a point keeps its own value.
        """
        if not any(isinstance(part, _Window) for part in self.parts):
            return moving
        doubtful = self.sightings < enough * self.sightings.max()
        nearest = ndimage.distance_transform_edt(doubtful, return_distances=False, return_indices=True)
        sources = np.ravel_multi_index(tuple(nearest), doubtful.shape).ravel()
        return moving.reshape(len(moving), -1, doubtful.size).take(sources, axis=2).reshape(moving.shape)

    def modes(self, moving: Array) -> Array:
        """The values (mode, field, *mode grid) that the rows of `moving` stand for."""
        grid = self.transform.mode_grid
        values = self._along_axes("at_nodes", moving.astype(float), grid)
        return values.reshape(len(moving), -1, *grid.shape)

    def _along_axes(self, method: str, flat: Array, grid: Grid, *rows: slice) -> Array:
        values = flat.reshape(len(flat), -1, grid.size // grid.shape[-1], grid.shape[-1])
        for place, part in zip((-1, -2), reversed(self.parts)):
            values = getattr(part, method)(values.swapaxes(place, -1), *rows).swapaxes(place, -1)
        return values.reshape(len(flat), -1)
