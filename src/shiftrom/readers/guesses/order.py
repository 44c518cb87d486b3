"""The order along each axis: restarts in time, and longitudes that cross the seam."""

import re

import numpy as np
import xarray as xr

from ...core.errors import InputError
from . import DOUBT

SAME_TIME = 1e-12  # relative to the time itself
SAME_VALUES = 1e-5  # relative to a snapshot's range; files keep about six digits
RESTART_DRIFT = 1e-2  # how far a restarted solver may be from its first attempt
CIRCLE = 360.0


def is_longitude(coordinate: xr.DataArray) -> bool:
    return bool(re.fullmatch(r"degrees?[_ ]?e(ast)?", str(coordinate.attrs.get("units")).lower()))


def is_latitude(coordinate: xr.DataArray) -> bool:
    return bool(re.fullmatch(r"degrees?[_ ]?n(orth)?", str(coordinate.attrs.get("units")).lower()))


def join_longitudes(data: xr.DataArray, name: str, notes: list[str]) -> xr.DataArray:
    """Count on across the seam, if the widest gap between the longitudes is not there."""
    if not is_longitude(data[name]):
        return data
    nodes = data[name].values
    ascending = np.sort(nodes)
    steps = np.diff(ascending)
    across = CIRCLE - np.ptp(nodes)
    if across < 0 or steps.max() <= 2 * max(across, np.median(steps)):
        return data
    start = ascending[steps.argmax() + 1]
    if start > CIRCLE / 2:
        nodes = np.where(nodes >= start, nodes - CIRCLE, nodes)
    else:
        nodes = np.where(nodes < start, nodes + CIRCLE, nodes)
    notes.append(f"the longitudes cross the seam, so they run from {nodes.min():g} to {nodes.max():g}")
    data = data.assign_coords({name: (name, nodes, data[name].attrs)})
    return data.drop_duplicates(name)


def ascending(data: xr.DataArray, name: str, notes: list[str]) -> xr.DataArray:
    steps = np.diff(data[name].values)
    if np.all(steps >= 0):
        return data
    notes.append(f"sorted the axis {name} into ascending order")
    if np.all(steps < 0):
        return data.isel({name: slice(None, None, -1)})
    return data.isel({name: np.argsort(data[name].values, kind="stable")})


def drop_restarts(data: xr.DataArray, notes: list[str]) -> xr.DataArray:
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
        note = f"{DOUBT}{note}; the later ones were kept, which differ by {drift:.0e} of the range"
    notes.append(note)
    return data.isel(time=np.delete(np.arange(len(times)), repeated))
