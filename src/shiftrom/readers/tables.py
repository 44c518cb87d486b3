"""One quantity along time or space, from a file or a DataArray.

Each function gives the keys of an input: the coordinates under "time", "x" or "y", and then "value", whose
axes have their order. If the times are seconds since a date, that is the "origin".
"""

import warnings
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.axes import AXES, TIME_OR_AXES
from ..core.errors import GuessWarning, InputError, unknown
from ..core.grids import Array
from ..core.storage.netcdf import FILE_LOCK
from ..core.times import seconds, seconds_in, unit_and_origin
from .entries import Entry
from .formats import text
from .formats.columns import blank_marked, in_time, read_columns
from .formats.delimited import bare
from .formats.detection import reader_for
from .names import QUANTITIES_NAMED_LIKE_TIME, SPACE, is_time
from .notes import Notes, doubts_among

_DAMAGE = (OSError, ValueError, RuntimeError, EOFError, KeyError, zipfile.BadZipFile, zlib.error)


def read_table(path: Path, variable: str | None, along: str | None, name: str) -> dict[str, Any]:
    """The quantity `variable`; without one the only quantity, or else the one called `name`.

    `along` is the axis of a file's one coordinate, whatever the file calls it. The key "unit" has the unit
    of time, if the file states one.
    """
    if not path.is_file():
        raise InputError(f"there is no file '{path}'")
    notes: Notes = []
    try:
        with FILE_LOCK, ExitStack() as stack:
            entries = _entries(path, variable or name, stack, notes)
            coordinates = _coordinates(entries, along)
            quantities = [entry for entry in entries if entry.lengths and not _among(entry, coordinates)]
            quantity = _choose(quantities, variable, name)
            keys = _arrange(quantity, coordinates)
            _refuse_marks(keys["value"], quantity)
        for doubt in doubts_among(notes):
            warnings.warn(doubt, GuessWarning, stacklevel=2)
        return keys | (_clock_keys(coordinates["time"]) if "time" in keys else {})
    except InputError as error:
        raise InputError(f"{path}: {error.cause}") from None
    except _DAMAGE as error:
        raise InputError(f"{path}: the file cannot be read: {error}") from None


def _refuse_marks(values: Array, quantity: Entry) -> None:
    marks: Notes = []
    if values.dtype.kind in "fi" and values.size:
        blank_marked(values, quantity.name, marks)
    if marks:
        raise InputError(f"{marks[0]}, and an input may have no gaps; delete those rows to bridge them")


def _clock_keys(clock: Entry) -> dict[str, Any]:
    attrs = clock.attrs or {}
    if attrs.get("origin") is not None:
        return {"origin": attrs["origin"], "unit": "s"}
    units = str(attrs.get("units", ""))
    origin = unit_and_origin(units)[1]
    if origin and seconds_in(units) == 1:
        return {"origin": pd.to_datetime(origin, errors="coerce"), "unit": "s"}
    return {"unit": units} if seconds_in(units) else {}


def keys_of_array(array: xr.DataArray) -> dict[str, Any]:
    array = array.squeeze()
    keys: dict[str, Any] = {}
    origin = None
    for dim in array.dims:
        axis = _axis_called(str(dim))
        if axis is None or axis in keys:
            raise InputError(f"the dimension '{dim}' should be called {TIME_OR_AXES}")
        if dim not in array.coords:
            raise InputError(f"the dimension '{dim}' needs a coordinate")
        line = array[dim].values
        origin = array[dim].attrs.get("origin", origin) if axis == "time" else origin
        if isinstance(dates := array.get_index(dim), pd.DatetimeIndex):
            line, origin = np.asarray((dates - dates.min()).total_seconds()), dates.min().isoformat()
        elif line.dtype.kind == "m":
            line = seconds(line)
        keys[axis] = line
    ordered = [dim for _, dim in sorted(zip(keys, array.dims))]
    return {**dict(sorted(keys.items())), "value": array.transpose(*ordered).values, "origin": origin}


def _axis_called(name: str) -> str | None:
    if is_time(name):
        return "time"
    if name.lower() in SPACE and name[0].lower() in AXES:
        return name[0].lower()
    return None


def _among(entry: Entry, coordinates: dict[str, Entry]) -> bool:
    return any(entry is coordinate for coordinate in coordinates.values())


def _entries(path: Path, wanted: str, stack: ExitStack, notes: Notes) -> list[Entry]:
    """The arrays of a file. Those of text, or of a bare matrix, are its columns."""
    reader = reader_for(path)
    if reader is text.read:
        return _columns(path, wanted, notes)
    entries = reader(path, stack, notes)
    if len(entries) == 1 and entries[0].lengths[1:] == (2,):
        return [Entry.of(f"column {k}", column) for k, column in enumerate(entries[0].load().T, 1)]
    return entries


def _columns(path: Path, wanted: str, notes: Notes) -> list[Entry]:
    """A column is checked only when it is loaded, so one that is not used may hold anything."""
    columns = read_columns(path, notes)
    for column in columns:
        if column.values is None and column.name.lower() == wanted.lower():  # no other may stand in for it
            raise InputError(f"the column '{column.label}' holds text such as '{column.cells[-1][:30]}'")
    columns = in_time(columns, path, notes)
    if any(column.label for column in columns) and len(columns) > 2:
        columns = [column for column in columns if column.label or not column.counts]
    entries = []
    for column in columns:
        unit = column.label.removeprefix(column.name).strip(" /()[]")
        attrs = {"label": column.label, "origin": column.origin, "units": unit, "counts": column.counts}
        name = column.name or f"column {column.position}"
        entries.append(Entry(name, (len(column.cells),), partial(column.numbers, notes), attrs=attrs))
    if len(entries) < 2 or not entries[0].lengths:
        left_out = "".join(f"; {note}" for note in notes)
        raise InputError(f"the table should have at least two rows and two columns of numbers{left_out}")
    return entries


def _coordinates(entries: Sequence[Entry], along: str | None) -> dict[str, Entry]:
    """The entries that are coordinates, by axis."""
    lines = [entry for entry in entries if len(entry.lengths) == 1]
    named = [entry for entry in lines if _axis_called(entry.leaf)]
    # A temperature T or a stress tau beside another coordinate is no time.
    named = [entry for entry in named if entry.leaf not in QUANTITIES_NAMED_LIKE_TIME] or named
    if len(named) == len(entries) == 2:  # a curve y(x) or x(t)
        named = [min(named, key=lambda entry: str(_axis_called(entry.leaf)))]
    if along is not None and lines:
        dimensions = [entry for entry in lines if entry.dims == (entry.leaf,)]
        fitting = [entry for entry in named if _axis_called(entry.leaf) == along]
        return {along: (fitting or dimensions or named or lines)[0]}
    found = {str(_axis_called(entry.leaf)): entry for entry in named}
    if not found:
        raise InputError(
            f"no coordinate is called {TIME_OR_AXES} among: {', '.join(entry.name for entry in entries)}. "
            "Name it so, or say what it is, as in along: time"
        )
    if len(found) < len(named):
        raise InputError(f"two coordinates name one axis among: {', '.join(entry.name for entry in named)}")
    return found


def _choose(quantities: Sequence[Entry], variable: str | None, name: str) -> Entry:
    measured = [entry for entry in quantities if not (entry.attrs or {}).get("counts")] or quantities
    if variable is None and len(measured) == 1:
        return measured[0]
    wanted = variable or name
    exact = [e for e in quantities if wanted in (e.name, e.leaf, (e.attrs or {}).get("label"))]
    matches = exact or [e for e in quantities if wanted.lower() in (e.leaf.lower(), bare(e.name).lower())]
    if len(exact) > 1:
        raise InputError(f"two columns or arrays are called '{wanted}'")
    if len(matches) == 1:
        return matches[0]
    names = [entry.name for entry in quantities]
    if variable is not None:
        raise InputError(unknown("variable", variable, names))
    if not names:
        raise InputError("the file holds coordinates, but no values")
    raise InputError(f"the file holds several quantities; choose one with `variable`: {', '.join(names)}")


def _arrange(quantity: Entry, coordinates: dict[str, Entry]) -> dict[str, Any]:
    """Match the axes of `quantity` with coordinates: by the names of its dimensions, or else by length."""
    values = quantity.load()
    dims = [dim for dim, length in zip(quantity.dims or (), quantity.shape) if length > 1]
    by_dimension = {entry.dims: axis for axis, entry in coordinates.items()}
    if dims and len(by_dimension) == len(coordinates) and all((dim,) in by_dimension for dim in dims):
        axes = [by_dimension[dim,] for dim in dims]
        return {**{axis: coordinates[axis].load() for axis in axes}, "value": values}
    lines = {axis: entry.load() for axis, entry in coordinates.items()}
    lengths = tuple(map(len, lines.values()))
    if values.ndim == 1 and len(lines) > 1 and set(lengths) == {len(values)}:
        return _from_rows(lines, values)
    if values.ndim == 2 and values.shape == lengths == lengths[::-1]:
        raise InputError(
            f"'{quantity.name}' is square, and does not name its axes; use NetCDF, or rows x, y, value"
        )
    if values.shape == lengths:
        return {**lines, "value": values}
    if values.shape == lengths[::-1]:
        return {**lines, "value": values.T}
    raise InputError(f"'{quantity.name}' has the shape {values.shape}, but its coordinates ask for {lengths}")


def _from_rows(columns: dict[str, Array], values: Array) -> dict[str, Any]:
    """A table that has one row for each point of a grid, in any order."""
    lines, places = zip(*(np.unique(column, return_inverse=True) for column in columns.values()))
    shape = tuple(map(len, lines))
    whole = np.prod(shape, dtype=float) == len(values)
    if not whole or len(np.unique(np.ravel_multi_index(places, shape))) < len(values):
        raise InputError(f"the rows should hold each combination of {' and '.join(columns)} once")
    table = np.empty(shape, values.dtype)
    table[places] = values
    return {**dict(zip(columns, lines)), "value": table}
