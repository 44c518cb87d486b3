"""The data of a fit: scaled, with its gaps and weights, and the step from fitted frames to a basis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from ..errors import InputError, unknown
from ..grids import Array, Grid
from ..norms import squared_norms
from ..snapshots import Layout, Periodic, Snapshots
from .basis import Basis, Frame, chunks

Scale = Literal["norm"] | bool | Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Training:
    """`values` (snapshot, field, *grid) are divided by `scales`, and are zero where `mask` is."""

    values: Array
    mask: Array | None  # None if no snapshot that counts has a gap
    weights: Array  # in time; zero for a snapshot that is missing altogether
    layout: Layout
    scales: Array
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, data: xr.DataArray, periodic: Periodic = None, scale: Scale = None) -> "Training":
        snapshots = Snapshots.of(data, periodic)
        values, layout = snapshots.values, snapshots.layout
        weights, mask, notes = layout.time_weights, None, list[str]()
        missing = np.isnan(values)
        if missing.any():
            absent = missing.reshape(len(values), -1).all(axis=1)
            values, weights = np.where(missing, 0, values), weights * ~absent
            mask = ~missing if missing[~absent].any() else None
            notes.append(
                f"left out of the fit: {absent.sum()} missing snapshot(s), and {missing[~absent].sum()} "
                "missing value(s) in the others"
            )
        if not values.any():
            raise InputError("the snapshots are zero or missing everywhere")
        scales = _scales(scale, values, weights, layout)
        if np.any(scales != 1):
            values = values / scales.reshape(-1, *(1,) * len(layout.grid.axes))
        return cls(values, mask, weights, layout, scales, tuple(notes))

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @cached_property
    def energies(self) -> Array:
        """The squared norm of each scaled field over space and time."""
        rows = chunks(len(self.values), self.values[0].size)
        return np.sum(
            [self.weights[part] @ squared_norms(self.values[part], self.grid) for part in rows], axis=0
        )

    @property
    def highest_rank(self) -> int:
        return int(min(np.count_nonzero(self.weights), self.values[0].size))

    def check_rank(self, rank: object, *place: str | int) -> int:
        if isinstance(rank, bool) or not isinstance(rank, int | np.integer) or rank < 1:
            raise InputError(f"a rank should be a whole number of at least 1, but is {rank!r}", place)
        if rank > self.highest_rank:
            raise InputError(
                f"the rank {rank} is above the data's: {np.count_nonzero(self.weights)} snapshots of "
                f"{self.values[0].size} values allow at most {self.highest_rank}",
                place,
            )
        return int(rank)

    def remainder(self, frames: Sequence[Frame], rows: slice = slice(None)) -> Array:
        """The data minus the frames, zero in the gaps."""
        rest = self.values[rows] - sum(f.values(f.amplitudes[rows], f.path[rows]) for f in frames)
        return rest if self.mask is None else rest * self.mask[rows]

    def misfits(self, frames: Sequence[Frame]) -> Array:
        """The squared norm of each field's remainder."""
        rows = chunks(len(self.values), self.values[0].size)
        return np.sum(
            [self.weights[part] @ squared_norms(self.remainder(frames, part), self.grid) for part in rows],
            axis=0,
        )

    def error(self, misfits: Array) -> float:
        """The relative error of the scaled fields together."""
        return float(np.sqrt(misfits.sum() / self.energies.sum()))

    def bridge(self, series: Array) -> Array:
        """`series` (snapshot, ...) with the rows of missing snapshots interpolated in time."""
        if self.weights.all():
            return series
        series, rows = series.copy(), np.arange(len(series))
        times = self.layout.times
        clock = np.tile(times, self.layout.runs) + rows // len(times) * 1e3 * np.ptp(times)
        for column in series.reshape(len(series), -1).T:
            column[:] = np.interp(clock, clock[self.weights > 0], column[self.weights > 0])
        return series

    def basis(self, frames: Sequence[Frame], *notes: str) -> Basis:
        """The basis of frames that were fitted to `values`, with its errors measured."""
        misfits = self.misfits(frames)
        by_field = np.sqrt(misfits / np.where(self.energies > 0, self.energies, self.energies.sum()))
        scales = self.scales.reshape(-1, *(1,) * len(self.grid.axes))
        frames = [replace(f, modes=f.modes * scales, amplitudes=self.bridge(f.amplitudes)) for f in frames]
        errors = dict(zip(self.layout.fields, by_field.tolist()))
        return Basis(
            tuple(frames), self.layout, self.scales, self.error(misfits), errors, (*self.notes, *notes)
        )


def _scales(scale: Scale, values: Array, weights: Array, layout: Layout) -> Array:
    if scale is True or (isinstance(scale, str) and scale == "norm"):
        sizes = np.sqrt(
            weights @ squared_norms(values, layout.grid) / (weights.sum() * layout.grid.weights.sum())
        )
        return np.where(sizes > 0, sizes, 1)
    if scale and not isinstance(scale, Mapping):
        raise InputError(f"should be 'norm' or a number for each field, but is {scale!r}", ("scale",))
    given = dict(scale) if isinstance(scale, Mapping) else {}
    for name, value in given.items():
        if name not in layout.fields:
            raise InputError(unknown("field", name, layout.fields), ("scale", name))
        if not 0 < value < np.inf:
            raise InputError(f"should be a positive number, but is {value!r}", ("scale", name))
    return np.array([given.get(name, 1.0) for name in layout.fields], float)


def orthonormal(frame: Frame, weights: Array) -> Frame:
    """The same approximation with orthonormal modes, in the order of their energy."""
    root = np.sqrt(frame.transform.mode_grid.weights)
    q, r = np.linalg.qr((frame.modes * root).reshape(len(frame.modes), -1).T)
    amplitudes = frame.amplitudes @ r.T
    turn = np.linalg.svd(amplitudes * np.sqrt(weights)[:, None], full_matrices=False)[2]
    modes = (turn @ q.T).reshape(frame.modes.shape) / root
    return signed(replace(frame, modes=modes, amplitudes=amplitudes @ turn.T))


def signed(frame: Frame) -> Frame:
    """Fix the free signs: the first large amplitude of each mode is positive."""
    size = abs(frame.amplitudes)
    first = frame.amplitudes[np.argmax(size > 0.3 * size.max(axis=0), axis=0), np.arange(size.shape[1])]
    signs = np.where(first < 0, -1.0, 1.0)
    return replace(frame, modes=(frame.modes.T * signs).T, amplitudes=frame.amplitudes * signs)
