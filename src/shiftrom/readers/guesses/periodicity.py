"""Whether an axis is periodic, and whether its last points only repeat its first."""

import numpy as np
import xarray as xr

from ...core.grids import Array
from ...core.snapshots import looks_periodic
from .order import CIRCLE, is_latitude, is_longitude

SAME_LINES = 1e-4  # the squared gap between repeated points, relative to that between neighbours


def settle(data: xr.DataArray, name: str, periodic: bool | None, notes: list[str]) -> xr.DataArray:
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
        data = data.isel({name: slice(-repeats)})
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
    for count in (3, 2, 1):
        if len(lines) < 4 + 2 * count:
            continue
        gap = np.square(lines[-count:] - lines[:count])
        change = np.square(lines[1 : count + 1] - lines[:count])
        known = np.isfinite(gap) & np.isfinite(change)
        if not known.reshape(count, -1).any(axis=1).all():
            continue
        same = gap[known].sum() < SAME_LINES * change[known].sum()
        if same and (periodic or looks_periodic(lines[:-count], 0)):
            return count
    return 0
