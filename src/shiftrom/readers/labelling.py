"""From a file's arrays to one labelled array."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.errors import InputError
from ..core.grids import Array
from .entries import FIELD, NODE, SAMPLE, TIME, Entry, check_size
from .guesses import flattened, roles
from .guesses.coordinates import coordinates
from .guesses.dimensions import Dimension, dimensions
from .names import is_time

ORDER = (SAMPLE, TIME, FIELD, "x", "y", NODE)


def labelled(
    entries: Sequence[Entry],
    chosen: Sequence[Entry],
    time_axis: int | str | None,
    axes: str | Sequence[str] | None,
    notes: list[str],
) -> tuple[xr.DataArray, Array | None]:
    """The `chosen` arrays as floats ([sample,] time, field, x[, y]), and None.

    For scattered nodes it is ([sample,] time, field, node), and their places (node, direction).
    """
    if axes is not None and time_axis is not None:
        raise InputError("give either axes or time_axis", ("axes",))
    order = _without_ones(roles.parse(axes), chosen[0])
    values = _loaded(chosen)
    dims, nodes = _with_nodes(entries, chosen[0], dimensions(entries, chosen[0]))
    dims = flattened.unflatten(entries, values[0], dims, order, notes)
    if order and nodes is not None:
        order = [NODE if role == "x" else role for role in order]
    dims = roles.as_given(dims, order) if order else roles.guess(dims, time_axis, notes)

    data = _arranged(values, dims, _labels(entries, chosen, dims, notes))
    data.attrs.update(_attributes(chosen, dims))
    floats = np.require(data.values, complex if data.dtype.kind == "c" else float, ["C", "W"])
    return data.copy(deep=False, data=floats), nodes


def _labels(
    entries: Sequence[Entry], chosen: Sequence[Entry], dims: list[Dimension], notes: list[str]
) -> dict[str, Any]:
    """The coordinates of the fields, the runs, time and space."""
    field_axis = next((dim for dim in dims if dim.role == FIELD), None)
    if field_axis is not None and len(chosen) > 1:
        raise InputError(f"an axis has only {field_axis.length} points, and space needs at least 4")
    coords: dict[str, Any] = {FIELD: _fields(entries, chosen, dims)}
    for dim in dims:
        if dim.role == SAMPLE:
            coords |= _parameters(entries, dim)
        elif dim.role not in (FIELD, NODE):
            coords |= coordinates(dim, notes)
    return coords


def _arranged(values: Array, dims: list[Dimension], coords: dict[str, Any]) -> xr.DataArray:
    """`values` (array, *lengths) in the usual order. The arrays are the fields, unless an axis is."""
    values = values.reshape(len(values), *(dim.length for dim in dims))
    names = [dim.role for dim in dims]
    values, names = (values[0], names) if FIELD in names else (values, [FIELD, *names])
    return xr.DataArray(values, coords, names).transpose(*ORDER, missing_dims="ignore")


def _attributes(chosen: Sequence[Entry], dims: list[Dimension]) -> dict[str, str]:
    """The axes that had no coordinate, and the unit if all arrays share one."""
    numbered = [dim.role for dim in dims if dim.coordinate is None]
    attrs = {"numbered": " ".join(name for name in (TIME, "x", "y") if name in numbered)}
    units = {str((entry.attrs or {}).get("units", "")) for entry in chosen}
    if len(units) == 1 and (unit := units.pop()):
        attrs["units"] = unit
    return attrs


def _without_ones(order: list[str], entry: Entry) -> list[str]:
    """Axes of length one are dropped, whether or not the user has named them."""
    if len(order) != len(entry.shape):
        return order
    kept = [role for role, length in zip(order, entry.shape) if length != 1]
    return kept if {TIME, "x"} <= set(kept) else order


def _loaded(chosen: Sequence[Entry]) -> Array:
    """(array, *lengths), in the file's own type."""
    check_size(", ".join(f"'{entry.name}'" for entry in chosen), len(chosen) * math.prod(chosen[0].shape))
    arrays = [entry.load() for entry in chosen]
    for entry, array in zip(chosen, arrays):
        if array.dtype.kind not in "fiucb":
            raise InputError(f"'{entry.name}' should hold numbers, not {array.dtype}")
    return np.stack(arrays) if len(arrays) > 1 else arrays[0][None]


def _with_nodes(
    entries: Sequence[Entry], data: Entry, dims: list[Dimension]
) -> tuple[list[Dimension], Array | None]:
    for axis, dim in enumerate(dims):
        if not is_time(dim.name) and (places := flattened.node_coordinates(entries, data, axis)):
            nodes = Dimension(NODE, dim.length, None, True, NODE)
            return [*dims[:axis], nodes, *dims[axis + 1 :]], np.column_stack(list(places.values()))
    return dims, None


def _fields(
    entries: Sequence[Entry], chosen: Sequence[Entry], dims: list[Dimension]
) -> tuple[str, list[str], dict[str, Any]]:
    """The coordinate `field`. The name of a lone array is only a placeholder."""
    if len(chosen) > 1:
        return FIELD, [entry.leaf for entry in chosen], {}
    axis = next((dim for dim in dims if dim.role == FIELD), None)
    count, stored_as = (axis.length, axis.name) if axis else (1, FIELD)
    for entry in entries:
        on_axis = entry.dims == (stored_as,) and stored_as in (chosen[0].dims or ())
        if on_axis and entry.leaf == stored_as and (labels := entry.fetch()).dtype.kind in "OSU":
            return FIELD, labels.astype(str).tolist(), entry.attrs or {}
    stem = chosen[0].leaf if chosen[0].leaf.isidentifier() else "u"
    return FIELD, [f"{stem}{k}" for k in range(count)] if count > 1 else [stem], {"placeholder": 1}


def _parameters(entries: Sequence[Entry], runs: Dimension) -> dict[str, Any]:
    """The numbers that the file gives for each run."""
    own = [entry for entry in entries if entry.dims == (runs.name,) and entry.leaf != runs.name]
    if runs.coordinate and not runs.stated:
        own = [runs.coordinate]
    columns = {entry.leaf: entry.load() for entry in own}
    return {name: (SAMPLE, column) for name, column in columns.items() if column.dtype.kind in "fi"}
