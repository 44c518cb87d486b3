"""The numbers along each axis: what the file stores there, their order, and whether the axis is periodic."""

import re
import warnings
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.grids import Array
from ...core.labels import drop_repeats
from ...core.snapshots import looks_periodic
from ...core.times import from_first, is_dated, seconds_in, unit_and_origin
from ..entries import TIME
from ..names import LONGITUDE
from ..notes import Doubt, Notes
from .dimensions import Dimension

KEPT = ("units", "long_name", "periodic")  # of a coordinate's attributes
DEGREES_EAST = "degrees_east"


def coordinates(dim: Dimension, notes: Notes) -> dict[str, Any]:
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


SAME_TIME = 1e-12  # relative to the time itself
SAME_VALUES = 1e-5  # relative to a snapshot's range; files keep about six digits
RESTART_DRIFT = 1e-2  # how far a restarted solver may be from its first attempt
CIRCLE = 360.0


def is_longitude(coordinate: xr.DataArray) -> bool:
    return bool(re.fullmatch(r"degrees?[_ ]?e(ast)?", str(coordinate.attrs.get("units")).lower()))


def is_latitude(coordinate: xr.DataArray) -> bool:
    return bool(re.fullmatch(r"degrees?[_ ]?n(orth)?", str(coordinate.attrs.get("units")).lower()))


def join_longitudes(data: xr.DataArray, name: str, notes: Notes) -> xr.DataArray:
    """Count on across the seam, if the widest gap between the longitudes is not there."""
    if not is_longitude(data[name]):
        return data
    nodes = data[name].values
    ordered = np.sort(nodes)
    steps = np.diff(ordered)
    across = CIRCLE - np.ptp(nodes)
    if across < 0 or steps.max() <= 2 * max(across, np.median(steps)):
        return data
    start = ordered[steps.argmax() + 1]
    if start > CIRCLE / 2:
        nodes = np.where(nodes >= start, nodes - CIRCLE, nodes)
    else:
        nodes = np.where(nodes < start, nodes + CIRCLE, nodes)
    notes.append(f"the longitudes cross the seam, so they run from {nodes.min():g} to {nodes.max():g}")
    data = data.assign_coords({name: (name, nodes, data[name].attrs)})
    return data.drop_duplicates(name)


def ascending(data: xr.DataArray, name: str, notes: Notes) -> xr.DataArray:
    steps = np.diff(data[name].values)
    if np.all(steps >= 0):
        return data
    notes.append(f"sorted the axis {name} into ascending order")
    if np.all(steps < 0):
        return data.isel({name: slice(None, None, -1)})
    return data.isel({name: np.argsort(data[name].values, kind="stable")})


def drop_restarts(data: xr.DataArray, notes: Notes) -> xr.DataArray:
    """Keep the later of two snapshots at one time, since the run went on from it. Times must ascend."""
    times = data["time"].values
    repeated = np.flatnonzero(np.diff(times) <= SAME_TIME * abs(times[1:]))
    if not len(repeated):
        return data
    drift = 0.0
    for index in repeated:
        first, second = (data.isel(time=k).values for k in (index, index + 1))
        difference = np.nan_to_num(abs(first - second)).max()
        extent = np.fmax.reduce(first, axis=None) - np.fmin.reduce(first, axis=None)
        if difference > RESTART_DRIFT * extent:
            raise InputError(
                f"the time {times[index]:g} occurs twice, with snapshots that differ by {difference:.2g}; "
                "remove one of them, or write the times with more digits"
            )
        drift = max(drift, difference / extent if difference else 0)
    note = f"dropped {len(repeated)} snapshot(s) that a restart repeats, from time {times[repeated[0]]:g}"
    if drift > SAME_VALUES:
        notes.append(Doubt(f"{note}; the later ones were kept, which differ by {drift:.0e} of the range"))
    else:
        notes.append(note)
    return data.isel(time=np.delete(np.arange(len(times)), repeated))


SAME_LINES = 1e-4  # the squared gap between repeated points, relative to that between neighbours


def settle_periodicity(data: xr.DataArray, name: str, periodic: bool | None, notes: Notes) -> xr.DataArray:
    """`data` without repeated end points, and with the attribute `periodic` on the coordinate `name`."""
    axis, stated = data.dims.index(name), data[name].attrs.get("periodic")
    if stated is None and periodic is None and is_latitude(data[name]):
        stated = False
    repeats = 0
    if stated is None and periodic is not False:
        surplus = _beyond_circle(data[name])
        repeats = _repeats(data.values, axis, bool(periodic)) if surplus is None else surplus
        stated = True if repeats or surplus is not None else None
    if repeats:
        notes.append(
            f"dropped the last {repeats} point(s) of {name}, which repeat the first "
            "(periodic: false keeps them)"
        )
        data = drop_repeats(data, name, repeats)
    if periodic is None:
        periodic = looks_periodic(data.values, axis) if stated is None else bool(stated)
        notes.append(f"periodic: took {name} as {'periodic' if periodic else 'not periodic'}")
    return data.assign_coords(
        {name: (name, data[name].values, {**data[name].attrs, "periodic": int(periodic)})}
    )


def _beyond_circle(coordinate: xr.DataArray) -> int | None:
    """For longitudes that go all the way round, how many go further."""
    nodes = coordinate.values
    step = np.ptp(nodes) / (len(nodes) - 1)
    if not is_longitude(coordinate) or np.ptp(nodes) + 1.5 * step < CIRCLE:
        return None
    return int(np.sum(nodes > nodes[0] + CIRCLE - step / 2))


def _repeats(values: Array, axis: int, periodic: bool) -> int:
    """How many points at the end of an axis repeat those at its start. Missing values prove nothing."""
    lines = np.moveaxis(values, axis, 0)
    extent = np.fmax.reduce(values, axis=None) - np.fmin.reduce(values, axis=None)
    for count in (3, 2, 1):
        if len(lines) < 4 + 2 * count:
            continue
        gap = np.square(lines[-count:] - lines[:count])
        change = np.square(lines[1 : count + 1] - lines[:count])
        known = np.isfinite(gap) & np.isfinite(change)
        if not known.reshape(count, -1).any(axis=1).all():
            continue
        same = gap[known].sum() < SAME_LINES * change[known].sum()
        is_quiet = np.sqrt(change[known].max()) <= SAME_VALUES * extent  # as at walls that nothing reaches
        if same and (periodic or (not is_quiet and looks_periodic(lines[:-count], 0))):
            return count
    return 0
