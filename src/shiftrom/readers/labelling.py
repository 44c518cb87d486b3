"""From a file's arrays to one labelled array: which are the snapshots, and what their axes are."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.axes import AXES
from ..core.errors import InputError, unknown
from ..core.grids import Array
from .entries import FIELD, NODE, SAMPLE, SOLUTION, TIME, Entry, check_size
from .guesses import roles
from .guesses.coordinates import coordinates
from .guesses.dimensions import Dimension, dimensions, like_coordinate, line_of, node_coordinates, unflatten
from .names import is_time
from .notes import Notes

ORDER = (SAMPLE, TIME, FIELD, *AXES, NODE)


def labelled(
    entries: Sequence[Entry],
    chosen: Sequence[Entry],
    time_axis: int | str | None,
    axes: str | Sequence[str] | None,
    notes: Notes,
) -> tuple[xr.DataArray, Array | None]:
    """The `chosen` arrays as floats ([sample,] time, field, x[, y]), and None.

    For scattered nodes it is ([sample,] time, field, node), and their places (node, direction).
    """
    if axes is not None and time_axis is not None:
        raise InputError("give either axes or time_axis", ("axes",))
    order = _without_ones(roles.parse(axes), chosen[0])
    values = _loaded(chosen)
    dims, nodes = _with_nodes(entries, chosen[0], dimensions(entries, chosen[0]))
    dims = unflatten(entries, values[0], dims, order, notes)
    if order and nodes is not None:
        order = [NODE if role == "x" else role for role in order]
    dims = roles.as_given(dims, order) if order else roles.guess(dims, time_axis, notes)

    data = _arranged(values, dims, _labels(entries, chosen, dims, notes))
    data.attrs.update(_attributes(chosen, dims))
    floats = np.require(data.values, complex if data.dtype.kind == "c" else float, ["C", "W"])
    return data.copy(deep=False, data=floats), nodes


def _labels(
    entries: Sequence[Entry], chosen: Sequence[Entry], dims: list[Dimension], notes: Notes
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
    attrs = {"numbered": " ".join(name for name in (TIME, *AXES) if name in numbered)}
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
        if not is_time(dim.name) and (places := node_coordinates(entries, data, axis)):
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


def chosen_arrays(
    entries: Sequence[Entry], variable: str | Sequence[str] | None, fields: Sequence[str], notes: Notes
) -> list[Entry]:
    """The arrays that hold the snapshots, one for each field. `fields` are names to look for first."""
    arrays = [entry for entry in entries if len(entry.lengths) >= 2 and 0 not in entry.shape]
    if not arrays:
        raise InputError(
            f"the file holds no numeric array of two or more axes, only {[e.name for e in entries][:20]}"
        )
    if variable is None and fields and all(any(entry.leaf == name for entry in arrays) for name in fields):
        variable = fields
    stated = [entry.name for entry in arrays if (entry.attrs or {}).get(SOLUTION)]
    if variable is None and stated:
        notes.append(f"variable: took {', '.join(stated)}, which the file calls its solution")
        variable = stated
    if variable is not None:
        return _named(arrays, variable)
    return _largest(arrays, notes)


def _named(arrays: list[Entry], variable: str | Sequence[str]) -> list[Entry]:
    chosen = []
    for name in [variable] if isinstance(variable, str) else variable:
        path = str(name).replace(".", "/").strip("/")
        matches = [e for e in arrays if e.name in (name, path)] or [e for e in arrays if e.leaf == name]
        if len(matches) != 1:
            raise InputError(unknown("variable", name, [entry.name for entry in arrays]), ("variable",))
        chosen += matches
    if len({(entry.lengths, entry.dims) for entry in chosen}) != 1:
        raise InputError(f"should name arrays of one shape, not {[e.shape for e in chosen]}", ("variable",))
    return chosen


def _largest(arrays: list[Entry], notes: Notes) -> list[Entry]:
    """The largest array that is neither a coordinate nor a derivative of another."""
    arrays = [e for e in arrays if not (like_coordinate(e) and line_of(e) is not None)] or arrays
    names = {entry.leaf for entry in arrays}
    by = f"[t{''.join(AXES)}]+"  # as in u_xx or dudt
    arrays = [
        e
        for e in arrays
        if not any(re.fullmatch(rf"{re.escape(n)}_?{by}|d{re.escape(n)}_?d?{by}", e.leaf) for n in names)
    ]
    largest = max(math.prod(entry.shape) for entry in arrays)
    arrays = [entry for entry in arrays if math.prod(entry.shape) == largest]
    if len(arrays) > 1:
        names_text = ", ".join(entry.name for entry in arrays[:20])
        raise InputError(
            f"several arrays could be the snapshots ({names_text}); name one, or a list of fields",
            ("variable",),
        )
    notes.append(f"variable: took '{arrays[0].name}' of shape {arrays[0].lengths}")
    return arrays
