"""Snapshots as plain arrays, and the way from and to labelled ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .errors import InputError
from .grids import Array, Axis, Grid, trapezoid_weights
from .labels import Labels, without_repeats
from .times import from_first, is_dated

Periodic = bool | Sequence[bool] | None


@dataclass(frozen=True, eq=False)
class Layout:
    """The labels of snapshots. Several runs (`sample`) share their times and follow one another."""

    grid: Grid
    fields: tuple[str, ...]
    times: Array
    runs: int = 1
    dims: tuple[str, ...] = ()  # of the user's array; by default (time, field, *axes)
    parameters: dict[str, Array] = field(default_factory=dict)  # one value a run
    named: bool = True  # false if the fields' names are only placeholders
    labels: Labels | None = None  # those of the user's array

    @cached_property
    def time_weights(self) -> Array:
        return np.tile(trapezoid_weights(self.times), self.runs)

    def label(self, values: Array, dims: tuple[str, ...], coords: dict[str, Any]) -> xr.DataArray:
        """Label `values` (snapshot, *dims), splitting the first axis into sample and time."""
        coords = {"time": self.times, **coords}
        if "sample" not in self.dims:
            coords |= {name: column[0] for name, column in self.parameters.items()}
            return xr.DataArray(values, coords, ("time", *dims))
        coords |= {name: ("sample", column) for name, column in self.parameters.items()}
        values = values.reshape(self.runs, len(self.times), *values.shape[1:])
        return xr.DataArray(values, coords, ("sample", "time", *dims))

    def wrap(self, values: Array) -> xr.DataArray:
        """Label `values` (snapshot, field, *grid) like the array that this layout came from."""
        coords: dict[str, Any] = {
            "field": ("field", list(self.fields), {} if self.named else {"placeholder": 1})
        }
        for axis in self.grid.axes:
            coords[axis.name] = (axis.name, axis.nodes, {"periodic": int(axis.periodic)})
        array = self.label(values, ("field", *self.grid.names), coords)
        if self.dims and "field" not in self.dims:
            array = array.squeeze("field", drop=True)
        return array.transpose(*self.dims)

    def series_as_given(self, values: Array, dims: tuple[str, ...], coords: dict[str, Any]) -> xr.DataArray:
        """As `label`, with the user's own times, in ascending order."""
        array = self.label(values, dims, coords)
        return self.labels.on_series(array) if self.labels else array

    def as_given(self, values: Array) -> xr.DataArray:
        """As `wrap`, with the user's own coordinates, order and units."""
        array = self.wrap(values)
        return self.labels.on_fields(array) if self.labels else array


@dataclass(frozen=True, eq=False)
class Snapshots:
    """`values` is (snapshot, field, *grid), with NaN where a value is missing."""

    values: Array
    layout: Layout

    @classmethod
    def of(cls, data: xr.DataArray, periodic: Periodic = None) -> "Snapshots":
        """Check a user's array: `time`, optionally `sample` and `field`, and the axes of space."""
        names = _checked_axes(data)
        dims = tuple(map(str, data.dims))
        data, orders = _ascending(without_repeats(data), ["time", *names])
        times = as_numbers(data["time"].values, "time")
        if np.any(np.diff(times) == 0):
            raise InputError(f"the time {times[np.argmin(np.diff(times))]:g} occurs twice in the snapshots")
        fields = tuple(map(str, np.atleast_1d(data["field"].values))) if "field" in data.coords else ("u",)
        if data.sizes.get("field", 1) != len(fields):
            fields = tuple(f"u{index}" for index in range(data.sizes["field"]))
        values = data.transpose("sample", "time", "field", *names, missing_dims="ignore").values
        values = np.ascontiguousarray(values, float).reshape(-1, len(fields), *(data.sizes[n] for n in names))
        if np.isinf(values).any():
            raise InputError("the snapshots hold infinite values; mark missing ones as NaN")
        axes = []
        for index, (name, wraps) in enumerate(zip(names, for_each_axis(periodic, len(names)))):
            wraps = data[name].attrs.get("periodic") if wraps is None else wraps
            wraps = looks_periodic(values, index + 2) if wraps is None else wraps
            axes.append(even_axis(name, data[name].values, bool(wraps)))
        parameters = {
            str(name): np.atleast_1d(coord.values)
            for name, coord in data.coords.items()
            if coord.dims == ("sample",) * ("sample" in dims)
            and name != "sample"
            and coord.dtype.kind in "fi"
        }
        named = "field" in data.coords and not data["field"].attrs.get("placeholder")
        runs = data.sizes.get("sample", 1)
        labels = Labels.of(data, orders)
        return cls(values, Layout(Grid(tuple(axes)), fields, times, runs, dims, parameters, named, labels))


def for_each_axis(periodic: Periodic, count: int) -> list[bool | None]:
    """One answer for all axes, or one for each, as a list."""
    if periodic is None or isinstance(periodic, bool | np.bool_):
        return [periodic] * count
    if not isinstance(periodic, list | tuple) or len(periodic) != count:
        raise InputError(f"should be true, false or one of these for each of the {count} axes", ("periodic",))
    return list(periodic)


def as_numbers(labels: Array, name: str) -> Array:
    """Coordinates as floats; dates become seconds since the earliest."""
    if is_dated(labels):
        labels = from_first(labels)
    if labels.dtype.kind not in "fiu" or not np.isfinite(labels).all():
        raise InputError(f"the coordinate '{name}' should hold finite numbers")
    return labels.astype(float)


def even_axis(name: str, labels: Array, periodic: bool) -> Axis:
    """The axis through ascending `labels`, which may be off by rounding but not by design."""
    nodes = as_numbers(labels, name)
    if len(nodes) < 4:
        raise InputError(f"the axis '{name}' has {len(nodes)} points, and needs at least 4")
    step = (nodes[-1] - nodes[0]) / (len(nodes) - 1)
    axis = Axis(name, float(nodes[0]), float(step), len(nodes), periodic)
    rounding = 2 * np.finfo(labels.dtype).eps * abs(nodes).max() if labels.dtype.kind == "f" else 0
    if step <= 0 or abs(axis.nodes - nodes).max() > max(1e-3 * step, rounding):
        raise InputError(
            f"the axis '{name}' is not evenly spaced (its steps run from {np.diff(nodes).min():g} to "
            f"{np.diff(nodes).max():g}); interpolate onto an even grid first"
        )
    return axis


def looks_periodic(values: Array, axis: int) -> bool:
    """Whether the data is as smooth across the two ends of `axis` as it is next to them."""
    reach = min(10, values.shape[axis] // 2)
    seam = np.moveaxis(values, axis, 0)[np.r_[-reach:reach]].reshape(2 * reach, -1)
    seam = seam[:, np.isfinite(seam).all(axis=0)]
    if reach < 5 or seam.size == 0:
        return False
    extent = np.nanmax(values) - np.nanmin(values)
    if np.ptp(seam, axis=0).max() <= 1e-6 * extent:
        return True  # nothing happens at the ends
    if abs(seam - seam[::-1]).max() <= 1e-6 * np.ptp(seam):
        return False  # mirror symmetry alone makes the ends agree
    if np.ptp(seam, axis=0).max() <= 1e-3 * extent:
        return True  # too little happens there to matter
    roughness = np.linalg.norm(np.diff(seam, 3, axis=0), axis=1)
    across = np.arange(reach - 3, reach)
    return bool(roughness[across].max() <= 1.5 * np.delete(roughness, across).max())


def _checked_axes(data: xr.DataArray) -> list[str]:
    """The names of the axes of space, if `data` can be snapshots."""
    if not isinstance(data, xr.DataArray):
        raise InputError(f"snapshots should be an xarray.DataArray, not {type(data).__name__}")
    dims = tuple(map(str, data.dims))
    names = [dim for dim in dims if dim not in ("sample", "time", "field")]
    if "time" not in dims or not names:
        raise InputError(
            "snapshots need the dimension 'time', optionally 'sample' and 'field', and at least one "
            f"axis of space, but have {dims}"
        )
    if data.dtype.kind not in "fiub":
        raise InputError(f"snapshots should be real numbers, not {data.dtype}; give each part as a field")
    if data.size == 0:
        raise InputError(f"the snapshots are empty: their sizes are {dict(data.sizes)}")
    return sorted(names) if set(names) <= set("xyz") else names  # as a problem has them


def _ascending(data: xr.DataArray, dims: list[str]) -> tuple[xr.DataArray, dict[str, Array]]:
    """`data` sorted along `dims`, and for each that this changes, the indices that undo it."""
    orders = {}
    for dim in dims:
        numbers = as_numbers(data[dim].values, dim)
        if np.any(np.diff(numbers) < 0):
            ascending = np.argsort(numbers)
            data = data.isel({dim: ascending})
            orders[dim] = np.argsort(ascending)
    return data, orders
