"""The data of a fit: scaled, with its gaps and weights, and the step from fitted frames to a basis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from ..core.errors import InputError, unknown
from ..core.grids import Array, Grid
from ..core.norms import error_ratio, squared_norms
from ..core.snapshots import Layout, Periodic, Snapshots
from ..core.timing import Deadline
from .basis import Basis
from .frames import Frame, chunks

Scale = Literal["norm"] | bool | Mapping[str, float] | None

LEAST_BATCH = 16  # snapshots; each batch reads all modes, which on a large grid fit no cache
VALUES_A_SECOND = 1e7  # that one pass with shifts gets through, roughly
FEW_VALUES = 1e6  # a pass over so many is made however short the time is
RUN_DISTANCE = 1e3  # runs lie this many intervals apart on one clock, so that none bridges another's gaps
MOSTLY_OFFSET = 0.1  # data is, if it varies by less than this share of its norm
ROUNDING = 1e-10  # a field that varies by less than this share of its norm is constant


@dataclass(frozen=True, eq=False)
class Training:
    """The snapshots of all runs in a row, as the fits see them."""

    values: Array  # (snapshot, field, *grid): divided by `scales`, and zero in the gaps
    mask: Array | None  # like `values`, and false in the gaps; None if no snapshot that counts has one
    weights: Array  # (snapshot,): of the quadrature in time; zero for a snapshot that is missing altogether
    layout: Layout
    scales: Array  # (field,)
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, data: xr.DataArray, periodic: Periodic = None, scale: Scale = None) -> "Training":
        """The training data of labelled snapshots, in which NaN marks a gap."""
        snapshots = Snapshots.of(data, periodic)
        layout = snapshots.layout
        values = snapshots.values
        weights = layout.time_weights
        mask = None
        notes = []
        missing = np.isnan(values)
        if missing.any():
            absent = missing.reshape(len(values), -1).all(axis=1)  # (snapshot,)
            gaps = missing[~absent].sum()
            values = np.where(missing, 0, values)
            weights = weights * ~absent
            if gaps:
                mask = ~missing
            notes.append(
                f"left out of the fit: {absent.sum()} missing snapshot(s), and {gaps} "
                "missing value(s) in the others"
            )
        if not values.any():
            raise InputError("the snapshots are zero or missing everywhere")
        scales = _scales(scale, values, weights, layout)
        if np.any(scales != 1):
            values = values / _along_fields(scales, layout.grid)
        return cls(values, mask, weights, layout, scales, tuple(notes))

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @property
    def resting_path(self) -> Array:
        """The path of a frame at rest, which has no coordinates."""
        return np.zeros((len(self.values), 0))

    @property
    def periodic_without_gaps(self) -> bool:
        """Whether a shift loses nothing of a snapshot."""
        return self.grid.periodic and self.mask is None

    @property
    def gaps_vary(self) -> bool:
        """Whether some value is missing from one snapshot that counts, and is there in another."""
        if self.mask is None:
            return False
        masks = self.mask[self.weights > 0]
        return bool((masks != masks[0]).any())

    @cached_property
    def energies(self) -> Array:
        """(field,): the squared norm of each scaled field over space and time."""
        return self._integrate_squares(lambda rows: self.values[rows])

    @cached_property
    def variations(self) -> Array:
        """(field,): the squared distance of each scaled field from its own mean; zero if it is constant."""
        sums, volumes = np.zeros((2, self.values.shape[1]))
        for rows in chunks(len(self.values), self.values[0].size):
            values = self.values[rows]
            present = self.without_gaps(np.ones_like(values), rows)
            volumes += self.weights[rows] @ squared_norms(present, self.grid)
            sums += self.weights[rows] @ (values.reshape(*values.shape[:2], -1) @ self.grid.weights.ravel())
        means = _along_fields(sums / np.where(volumes > 0, volumes, 1), self.grid)
        variations = self._integrate_squares(lambda rows: self.without_gaps(self.values[rows] - means, rows))
        return np.where(variations > ROUNDING**2 * self.energies, variations, 0)

    @property
    def mostly_offset(self) -> bool:
        """Whether the fields' means alone would fit well, though the fields vary."""
        return bool(0 < self.variations.sum() < MOSTLY_OFFSET**2 * self.energies.sum())

    def aim(self, tolerance: float) -> float:
        """The relative error that meets a tolerance. With a large offset, that refers to the variation."""
        if not self.mostly_offset:
            return tolerance
        return tolerance * float(np.sqrt(self.variations.sum() / self.energies.sum()))

    def _integrate_squares(self, snapshots: Callable[[slice], Array]) -> Array:
        """(field,): squared norms over space and time, of snapshots that are made a few rows at a time."""
        batches = chunks(len(self.values), self.values[0].size)
        parts = [self.weights[rows] @ squared_norms(snapshots(rows), self.grid) for rows in batches]
        return np.sum(parts, axis=0)

    @property
    def highest_rank(self) -> int:
        return int(min(np.count_nonzero(self.weights), self.values[0].size))

    def check_rank(self, rank: object, *place: str | int) -> int:
        """`rank` if the data allows it. `place` is where the user gave it."""
        if isinstance(rank, bool) or not isinstance(rank, int | np.integer) or rank < 1:
            raise InputError(f"a rank should be a whole number of at least 1, but is {rank!r}", place)
        if rank > self.highest_rank:
            raise InputError(
                f"the rank {rank} is above the data's: {np.count_nonzero(self.weights)} snapshots of "
                f"{self.values[0].size} values allow at most {self.highest_rank}",
                place,
            )
        return int(rank)

    def without_gaps(self, values: Array, rows: slice | Array = slice(None)) -> Array:
        """`values` (..., snapshot, field, *grid) of the snapshots `rows`, with zeros in the data's gaps."""
        if self.mask is None:
            return values
        return values * self.mask[rows]

    def remainder(self, frames: Sequence[Frame], rows: slice = slice(None)) -> Array:
        """(snapshot, field, *grid): the data minus the frames, zero in the gaps."""
        approximation = sum(frame.values(frame.amplitudes[rows], frame.path[rows]) for frame in frames)
        return self.without_gaps(self.values[rows] - approximation, rows)

    def misfits(self, frames: Sequence[Frame]) -> Array:
        """(field,): the squared norm of each field's remainder."""
        return self._integrate_squares(lambda rows: self.remainder(frames, rows))

    def error(self, misfits: Array) -> float:
        """The relative error of the scaled fields together."""
        return float(error_ratio(misfits.sum(), self.energies.sum()))

    def bridge(self, series: Array) -> Array:
        """`series` (snapshot, ...) with the rows of missing snapshots interpolated in time."""
        if self.weights.all():
            return series
        times = self.layout.times
        runs = np.arange(len(series)) // len(times)
        clock = np.tile(times, self.layout.runs) + runs * RUN_DISTANCE * np.ptp(times)
        present = self.weights > 0
        series = series.copy()
        for column in series.reshape(len(series), -1).T:
            column[:] = np.interp(clock, clock[present], column[present])
        return series

    def basis(self, frames: Sequence[Frame], *notes: str) -> Basis:
        """The basis of frames that were fitted to `values`, with its errors measured."""
        misfits = self.misfits(frames)
        # A field that is zero throughout is measured against all fields together.
        sizes = np.where(self.energies > 0, self.energies, self.energies.sum())
        by_field = error_ratio(misfits, sizes)
        by_variation = error_ratio(misfits, np.where(self.variations > 0, self.variations, sizes))
        scales = _along_fields(self.scales, self.grid)
        frames = [
            replace(frame, modes=frame.modes * scales, amplitudes=self.bridge(frame.amplitudes))
            for frame in frames
        ]
        return Basis(
            frames=tuple(frames),
            layout=self.layout,
            scales=self.scales,
            error=self.error(misfits),
            field_errors=dict(zip(self.layout.fields, by_field.tolist())),
            notes=(*self.notes, *notes),
            variation_errors=dict(zip(self.layout.fields, by_variation.tolist())),
        )


def affordable_values(deadline: Deadline) -> float:
    """About how many values of snapshots can still be shifted in time. It is infinite without `seconds`."""
    return max(deadline.left * VALUES_A_SECOND, FEW_VALUES)


def _along_fields(numbers: Array, grid: Grid) -> Array:
    """`numbers` (field,) in a shape that broadcasts against (..., field, *grid)."""
    return numbers.reshape(-1, *(1,) * len(grid.axes))


def _scales(scale: Scale, values: Array, weights: Array, layout: Layout) -> Array:
    """(field,): the numbers given, or for "norm" each field's root mean square."""
    if scale is True or (isinstance(scale, str) and scale == "norm"):
        volume = weights.sum() * layout.grid.weights.sum()
        sizes = np.sqrt(weights @ squared_norms(values, layout.grid) / volume)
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
