"""A user's own coordinates, dates and units, which are kept aside while the numbers are worked on."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr

from .grids import Array
from .times import slack

DESCRIPTIONS = ("units", "long_name", "standard_name")  # the attributes that hold for an approximation too
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second", "microsecond")


@dataclass(frozen=True, eq=False)
class Labels:
    """The coordinates of an array, along ascending axes, and the order that its axes had."""

    coords: dict[str, xr.Variable]
    orders: dict[str, Array]  # for each axis that was sorted, the indices that undo it
    attrs: dict[str, Any]

    @classmethod
    def of(cls, ascending: xr.DataArray, orders: dict[str, Array]) -> "Labels":
        coords = {
            str(name): xr.Variable(coord.dims, coord.values, coord.attrs)
            for name, coord in ascending.coords.items()
            if coord.dtype.kind in "fiubMmU" or _calendar(coord.values) or _is_text(coord.values)
        }
        attrs = {key: ascending.attrs[key] for key in DESCRIPTIONS if key in ascending.attrs}
        return cls(coords, orders, attrs)

    def without(self, dim: str) -> "Labels":
        """The labels that do not depend on `dim`."""
        coords = {name: coord for name, coord in self.coords.items() if dim not in coord.dims}
        orders = {name: order for name, order in self.orders.items() if name != dim}
        return Labels(coords, orders, self.attrs)

    def at(self, own_times: Array, times: Array) -> "Labels":
        """The labels at other `times`. Both are numbers, and `own_times` are those of these labels."""
        if np.array_equal(own_times, times):
            return self
        others = self.without("time")
        positions = np.interp(times, own_times, np.arange(len(own_times)))
        nearest = positions.round().astype(int)
        are_own = np.all(abs(own_times[nearest] - times) <= slack(own_times))
        for name, coord in self.coords.items():
            if "time" in coord.dims and are_own:
                others.coords[name] = coord.isel(time=nearest)
            elif coord.dims == ("time",) and (coord.dtype.kind in "Mm" or _calendar(coord.values)):
                others.coords[name] = xr.Variable("time", _dates_at(coord.values, positions), coord.attrs)
            elif name == "time":
                others.coords[name] = xr.Variable("time", times, coord.attrs)
        return others

    def on_series(self, array: xr.DataArray) -> xr.DataArray:
        """`array`, whose axes ascend, with the coordinates that go with its dimensions."""
        coords = {}
        for name, coord in self.coords.items():
            fits = all(array.sizes.get(dim) == size for dim, size in coord.sizes.items())
            is_taken = name in (*array.coords, *array.dims) and coord.dims != (name,)
            if fits and not is_taken:
                attrs = array[name].attrs if name in array.coords else {}
                coords[name] = (coord.dims, coord.values, coord.attrs | attrs)
        return array.assign_coords(coords)

    def on_fields(self, array: xr.DataArray) -> xr.DataArray:
        """The same, with the values' units, on all of the user's points and in their order."""
        return with_repeats(self.on_series(array)).isel(self.orders).assign_attrs(self.attrs)

    def to_json(self) -> dict[str, Any]:
        coords = {
            name: {"dims": coord.dims, "attrs": _storable(coord.attrs), **_encoded(coord.values)}
            for name, coord in self.coords.items()
        }
        return {"coords": coords, "orders": self.orders, "attrs": _storable(self.attrs)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Labels":
        coords = {
            name: xr.Variable(coord["dims"], _decoded(coord), coord["attrs"])
            for name, coord in stored["coords"].items()
        }
        return cls(coords, {dim: np.array(order) for dim, order in stored["orders"].items()}, stored["attrs"])


def drop_repeats(data: xr.DataArray, dim: str, count: int) -> xr.DataArray:
    """`data` without the last points of a periodic axis. Its coordinate remembers them."""
    nodes = data[dim].values
    attrs = data[dim].attrs | {"period": float(nodes[-count] - nodes[0]), "repeated": nodes[-count:].tolist()}
    return data.isel({dim: slice(-count)}).assign_coords({dim: (dim, nodes[:-count], attrs)})


def with_repeats(array: xr.DataArray) -> xr.DataArray:
    """Undo `drop_repeats`, along each axis that still spans its period."""
    for dim in array.dims:
        coordinate = array[dim]
        if len(repeated := _repeated(coordinate)):
            nodes = np.append(coordinate.values, repeated)
            steps = np.diff(nodes)
            spans_period = np.isclose(repeated[0] - nodes[0], coordinate.attrs["period"], 1e-9, 0)
            if spans_period and np.allclose(steps, steps[0], 1e-2, 0):
                array = array.isel({dim: np.arange(len(nodes)) % len(coordinate)})
                array = array.assign_coords({dim: (dim, nodes, coordinate.attrs)})
    return array


def without_repeats(array: xr.DataArray) -> xr.DataArray:
    """Undo `with_repeats`."""
    for dim in array.dims:
        if len(repeated := _repeated(array[dim])) and (again := np.isin(array[dim], repeated)).any():
            array = array.isel({dim: ~again})
    return array


def _repeated(coordinate: xr.DataArray) -> Array:
    return np.ravel(coordinate.attrs.get("repeated", ()) if "period" in coordinate.attrs else ())


def _calendar(values: Array) -> str | None:
    """The calendar of cftime's dates, or None for any other values."""
    return getattr(values.flat[0], "calendar", None)


def _is_text(values: Array) -> bool:
    return all(isinstance(value, str) for value in values.flat)


def _dates_at(dates: Array, positions: Array) -> Array:
    """The dates at fractional indices."""
    elapsed = (dates - dates[0]).astype("timedelta64[us]").astype(float)
    microseconds = np.interp(positions, np.arange(len(dates)), elapsed).round()
    if _calendar(dates):
        return np.array([dates[0] + timedelta(microseconds=count) for count in microseconds])
    return np.asarray(dates[0] + microseconds.astype("timedelta64[us]"))


def _storable(attrs: dict[str, Any]) -> dict[str, Any]:
    """The attributes that are text or real numbers."""
    return {key: value for key, value in attrs.items() if np.asarray(value).dtype.kind in "fiubU"}


def _encoded(values: Array) -> dict[str, Any]:
    """Lists from which `_decoded` makes exactly these values again."""
    if calendar := _calendar(values):
        parts = [[getattr(date, part) for part in DATE_PARTS] for date in values.flat]
        return {"calendar": calendar, "shape": values.shape, "values": parts}
    plain = values.astype(np.int64) if values.dtype.kind in "Mm" else values
    return {"dtype": values.dtype.str, "values": plain.tolist()}


def _decoded(stored: dict[str, Any]) -> Array:
    if "calendar" not in stored:
        return np.array(stored["values"], stored["dtype"])
    date_type = type(xr.date_range("2000", periods=1, calendar=stored["calendar"], use_cftime=True)[0])
    return np.array([date_type(*parts) for parts in stored["values"]]).reshape(stored["shape"])
