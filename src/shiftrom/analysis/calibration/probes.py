"""A model's values at sensors, straight from its amplitudes and paths.

A shifted mode at x is the mode at x - p. So a reading takes a few values of each mode, and no whole field.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from ...core.grids import Array, Axis
from ...core.transforms.base import Identity
from ...core.transforms.cubics import spline_coefficients
from ...core.transforms.shift import Shift
from ...offline.frames import Frame, spans
from ...online.model import Model

FINER = (4, 2, 1)  # a periodic mode is a Fourier series, which a spline follows on a mesh that much finer
MOST_VALUES = 2**24  # of a frame's refined modes


class Probes:
    """Measurement m reads the field `fields[m]` at the time `rows[m]`, and at `places[axis][m]`."""

    def __init__(
        self, frames: Sequence[Frame], slots: Sequence[Any], rows: Array, fields: Array, places: list[Array]
    ) -> None:
        self.rows, self.slots = rows, slots
        self.spans = spans([frame.rank for frame in frames])
        self.readers = [(_Moving if frame.path.size else _AtRest)(frame, fields, places) for frame in frames]

    @classmethod
    def of(cls, model: Model, rows: Array, fields: Array, places: list[Array]) -> Self | None:
        """None if it takes whole fields: for other motions than shifts, and next to a Dirichlet side."""
        frames = model.online_basis.frames
        if any(type(frame.transform) not in (Shift, Identity) for frame in frames):
            return None
        if model.problem is not None:
            grid = model.problem.grid
            is_free = model.problem.free.reshape(-1, *grid.shape)
            stencils = [exactly(fields), *map(along, grid.axes, places)]
            if not all(is_free[where].all() for where, _ in corners(stencils)):
                return None
        return cls(frames, model.basis.slots, rows, fields, places)

    def __call__(self, run: xr.Dataset) -> Array:
        """(sample, measurement). It is NaN where a solve has failed."""
        amplitude, path = run["amplitude"].values[:, self.rows], run["path"].values[:, self.rows]
        total = np.zeros(amplitude.shape[:2])
        for index, (read, span, slots) in enumerate(zip(self.readers, self.spans, self.slots)):
            total += read(amplitude[..., span], np.nan_to_num(path[:, :, index, slots]))
        return total


class _AtRest:
    def __init__(self, frame: Frame, fields: Array, places: list[Array]) -> None:
        stencils = [exactly(fields), *map(along, frame.transform.grid.axes, places)]
        self.values = sum(weight * frame.modes[:, *where] for where, weight in corners(stencils))

    def __call__(self, amplitude: Array, path: Array) -> Array:
        return np.einsum("smk,km->sm", amplitude, self.values)


class _Moving:
    def __init__(self, frame: Frame, fields: Array, places: list[Array]) -> None:
        self.fields, self.places, self.axes = fields, places, frame.transform.mode_grid.axes
        periodic = sum(axis.periodic for axis in self.axes)
        self.finer = next((n for n in FINER if frame.modes.size * n**periodic <= MOST_VALUES), 1)
        splines = frame.modes
        for index, axis in enumerate(self.axes, 2):
            if axis.periodic:
                splines = _refined(splines, index, self.finer)
            splines = spline_coefficients(splines, index, axis.periodic)
        self.splines = splines  # (mode, field, *grid)

    def __call__(self, amplitude: Array, path: Array) -> Array:
        """From (sample, measurement, mode) and (sample, measurement, axis)."""
        origins = (place - path[..., index] for index, place in enumerate(self.places))
        positions = np.array(list(map(self._position, self.axes, origins)))
        total = np.empty(amplitude.shape[:2])
        for field in np.unique(self.fields):
            own = self.fields == field
            at = np.ascontiguousarray(positions[..., own])
            values = [
                map_coordinates(spline, at, mode="grid-wrap", prefilter=False)
                for spline in self.splines[:, field]
            ]
            total[:, own] = np.einsum("smk,ksm->sm", amplitude[:, own], values)
        return total

    def _position(self, axis: Axis, places: Array) -> Array:
        """In cells of the splines. Like the shift itself, it stops at the ends of a virtual domain."""
        cells = (places - axis.start) / axis.step
        return self.finer * (cells % axis.points) if axis.periodic else cells.clip(1, axis.points - 3)


def _refined(values: Array, axis: int, factor: int) -> Array:
    """The Fourier series of `values` along `axis`, at `factor` times as many points."""
    points = values.shape[axis]
    spectrum = np.fft.rfft(values, axis=axis)
    if points % 2 == 0 and factor > 1:  # the highest wave becomes one of a pair
        np.moveaxis(spectrum, axis, 0)[-1] /= 2
    return factor * np.fft.irfft(spectrum, factor * points, axis)


WIDTH = 4  # nodes

Stencil = tuple[Array, Array]  # the indices of nodes and their weights, both (..., node)


def between(nodes: Array, places: Array) -> Stencil:
    """The nearest nodes of each place, with their Lagrange weights."""
    width = min(WIDTH, len(nodes))
    first = (np.searchsorted(nodes, places) - width // 2).clip(0, len(nodes) - width)
    indices = first[:, None] + np.arange(width)
    near = nodes[indices]
    weights = np.ones(indices.shape)
    for own, other in np.argwhere(~np.eye(width, dtype=bool)):
        weights[:, own] *= (places - near[:, other]) / (near[:, own] - near[:, other])
    return indices, weights


def along(axis: Axis, places: Array) -> Stencil:
    """As `between`, on an axis that may be periodic."""
    if not axis.periodic:
        return between(axis.nodes, places)
    padded = np.arange(-WIDTH, axis.points + WIDTH)
    nodes, weights = between(axis.step * padded, (places - axis.start) % axis.length)
    return padded[nodes] % axis.points, weights


def exactly(indices: Array) -> Stencil:
    return indices[:, None], np.ones((len(indices), 1))


def corners(stencils: Sequence[Stencil]) -> Iterator[tuple[tuple[Any, ...], Array]]:
    """For each node of the stencils' product: its index along each of them, and its weight."""
    for corner in np.ndindex(*(nodes.shape[-1] for nodes, _ in stencils)):
        where, weight = [], np.ones(())
        for (nodes, weights), node in zip(stencils, corner):
            where.append(nodes[..., node])
            weight = weight * weights[..., node]
        yield tuple(where), weight
