"""The numbers along an axis, from whatever the file stores there."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.grids import Array
from ...core.times import from_first, is_dated, seconds_in, unit_and_origin
from ..entries import TIME
from ..names import LONGITUDE
from .dimensions import Dimension

KEPT = ("units", "long_name", "periodic")  # of a coordinate's attributes
DEGREES_EAST = "degrees_east"


def coordinates(dim: Dimension, notes: list[str]) -> dict[str, Any]:
    """The axis's coordinate for xarray. Dates become seconds from the first, and are kept as `date`."""
    if dim.coordinate is None:
        name = dim.name or f"of length {dim.length}"
        notes.append(f"the axis {name} has no coordinate, so it is numbered from 0")
        return {dim.role: (dim.role, np.arange(float(dim.length)))}
    values = _parsed(dim.coordinate.load(), dim.name)
    attrs = {key: dim.attrs[key] for key in KEPT if key in dim.attrs}
    unit, origin = unit_and_origin(str(attrs.get("units", "")))
    dates = None
    if is_dated(values):
        dates = None if values.dtype.kind == "m" else values
        values, attrs["units"] = from_first(values), "s"
        notes.append(f"'{dim.name}' holds dates, so time is counted from the first, in seconds")
    elif origin or "timedelta" in str(dim.attrs.get("dtype", "")):
        length = seconds_in(unit)
        dates = _dates(values, unit, origin, dim.attrs.get("calendar", "standard"))
        values, attrs["units"] = from_first(values) * (length or 1), "s" if length else unit
        notes.append(
            f"'{dim.name}' holds dates, so time is counted from the first, in {'seconds' if length else unit}"
        )
    if dim.name.lower() in LONGITUDE:
        attrs.setdefault("units", DEGREES_EAST)
    values = values.real.astype(float)
    if not np.isfinite(values).all():
        raise InputError(f"the coordinate '{dim.role}' should hold finite numbers")
    found: dict[str, Any] = {dim.role: (dim.role, values if dim.role == TIME else _unrounded(values), attrs)}
    if dates is not None and dim.role == TIME:
        found["date"] = (TIME, dates)
    return found


def _parsed(values: Array, name: str) -> Array:
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        return values.astype(str).astype(float)  # 0.1 in single precision meant 0.1
    if values.dtype.kind not in "OSU" or is_dated(values):
        return values
    try:
        return values.astype(str).astype("datetime64")
    except ValueError:
        raise InputError(f"the coordinate '{name}' should hold numbers or ISO dates") from None


def _dates(counts: Array, unit: str, origin: str, calendar: str) -> Array | None:
    """The dates on the file's calendar, or None if it defines none, as for months of uneven length."""
    if not origin:
        return None
    if length := seconds_in(unit):
        counts, unit = counts.astype(float) * length, "seconds"
    encoded = xr.Variable(TIME, counts, {"units": f"{unit} since {origin}", "calendar": calendar})
    try:
        with warnings.catch_warnings(action="ignore"):  # that dates before 1582 need cftime
            return xr.decode_cf(xr.Dataset({"date": encoded}))["date"].values
    except (ValueError, OverflowError):
        return None


def _unrounded(nodes: Array) -> Array:
    """Even nodes, if rounding to few digits explains how these differ from them."""
    even = np.linspace(nodes[0], nodes[-1], len(nodes))
    deviation = abs(even - nodes).max()
    exact = deviation <= 8 * np.spacing(abs(nodes).max())
    if exact or deviation > 0.1 * abs(even[1] - even[0]):
        return nodes
    digits = next(n for n in range(1, 18) if all(float(f"{node:.{n}g}") == node for node in nodes.tolist()))
    unit = 10.0 ** (np.floor(np.log10(abs(nodes).max() or 1)) + 1 - digits)
    return even if deviation <= max(unit, 3e-7 * abs(nodes).max()) else nodes
