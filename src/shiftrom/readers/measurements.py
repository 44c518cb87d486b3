"""Measurements at any times and places, from a table of text or a NetCDF file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.axes import AXES
from ..core.errors import InputError, unknown
from ..core.storage.netcdf import FILE_LOCK
from ..core.times import from_first
from .formats import delimited, hdf5, netcdf, text
from .formats.cells import CLOCK_DAY, seconds_between
from .formats.columns import Column, blank_marked, check_distinct, in_time, read_columns
from .formats.detection import reader_for
from .names import SPACE, direction, time_among
from .notes import Doubt, Notes

ROW = "measurement"
_AT_PLACE = re.compile(r"(?:x\s*[=:]\s*)?(.+)", re.IGNORECASE)  # a column called 0.5 or x=0.5


def read_measurements(
    path: Path,
    fields: Sequence[str],
    outputs: Sequence[str],
    sensors: Mapping[str, Mapping[str, Any]],
    origin: pd.Timestamp | None = None,
) -> xr.DataArray:
    """The values along `measurement`, labelled as `calibrate` takes them. The attribute `notes` has guesses.

    Each column or variable of the file is a field, an output or one of the `sensors`, or else is left out.
    `sensors` gives the `x`, `y` and `field` of columns, by their names. Dates count in seconds from
    `origin`, or else from the earliest.
    """
    if not path.is_file():
        raise InputError(f"there is no file '{path}'", ("file",))
    notes: Notes = []
    try:
        known = [*fields, *outputs, *sensors]
        data = _spelled_as(known, _with_standard_axes(_dataset(path, known, notes), known))
        for name in set(sensors) - set(data.data_vars):
            raise InputError(unknown("column", name, data.data_vars), ("sensors", name))
        labels = _labels_of_columns(data, fields, outputs, sensors) or _lone_column(data, fields, notes)
        if not labels:
            raise InputError(
                f"none of {', '.join(map(str, data.data_vars)) or 'its columns'} is a field or an output "
                f"({', '.join([*fields, *outputs])}). Name the columns so, or place them under `sensors`"
            )
        for name in [*data.coords, *labels]:
            if isinstance(column := data[name].attrs.get("column"), Column):
                column.numbers(notes)  # only a column that is used has to be sound
        data = _in_seconds(data, origin, notes)
        for name in labels:
            data[name] = data[name].copy(data=blank_marked(data[name].values, name, notes))
        measured = _joined([data[name].assign_coords(own) for name, own in labels.items()])
    except InputError as error:
        raise InputError(f"{path}: {error.cause}", error.place or ("file",)) from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the file cannot be read: {error}", ("file",)) from None
    if left_out := [str(name) for name in data.data_vars if name not in labels]:
        notes.append(f"left out, being no field, output or sensor: {', '.join(left_out)}")
    if not sensors and list(labels) in ([str(k + first) for k in range(len(labels))] for first in (0, 1)):
        notes.append(f"took the columns {', '.join(labels)} as values of x; if they count, use `sensors`")
    lines = [note.text if isinstance(note, Doubt) else f"{path.name}: {note}" for note in notes]
    return measured.assign_attrs(notes="\n".join(lines))


def _dataset(path: Path, known: Sequence[str], notes: Notes) -> xr.Dataset:
    reader = reader_for(path)
    if reader in (netcdf.read_classic, hdf5.read):
        with FILE_LOCK:
            return xr.load_dataset(path, decode_timedelta=False)
    if reader is not text.read:
        raise InputError("measurements should be a table of text, or NetCDF")
    columns = read_columns(path, notes)
    if not any(column.label for column in columns):
        raise InputError("the table needs a header, such as: time,x,u")
    columns = in_time(columns, path, notes)
    notes += [f"left out column {c.position}, which has no name" for c in columns if not (c.name or c.counts)]
    check_distinct(columns)
    names = [column.name for column in columns]
    stems = list(map(delimited.bare, names))
    for index, (column, stem) in enumerate(zip(columns, stems)):
        if column.label in known and not column.origin:
            names[index] = column.label
        elif stem in known and stems.count(stem) == 1:
            names[index] = stem
    return xr.Dataset({name: (ROW, c.values, {"column": c}) for name, c in zip(names, columns) if name})


def _in_seconds(data: xr.Dataset, origin: pd.Timestamp | None, notes: Notes) -> xr.Dataset:
    """With dates as seconds since `origin`."""
    clock = data["time"]
    times, own = clock.values, getattr(clock.attrs.get("column"), "origin", None)
    if times.dtype.kind == "M":
        times, own = from_first(times.ravel()).reshape(times.shape), pd.Timestamp(np.nanmin(times))
    if own is None:
        return data
    if origin is None or (origin == CLOCK_DAY and own.date() != origin.date()):
        start = "the zero of its clock" if own == CLOCK_DAY else "its earliest date"
        notes.append(f"took {start} as t = 0, and seconds as the unit of time")
    else:
        times = times + seconds_between(origin, own)
        notes.append(f"took {origin} as t = 0, like the model, and seconds as the unit of time")
    return data.assign_coords(time=(clock.dims, times))


def _with_standard_axes(data: xr.Dataset, taken: Sequence[str]) -> xr.Dataset:
    """With the coordinates `time`, `x` and `y`, however they were called. `taken` names are no axes."""
    names = [str(name) for name in data.variables if name not in taken]
    time = time_among(names)
    if time is None:
        raise InputError(f"nothing is called time among: {', '.join(map(str, data.variables))}")
    renamed = {time: "time", **_axes_among(names)}
    labelling = [name for name in ("field", "quantity") if name in data]
    return data.set_coords([*renamed, *labelling]).rename({k: v for k, v in renamed.items() if k != v})


def _axes_among(names: Sequence[str]) -> dict[str, str]:
    """x and y, by the names that stand for them. As in files of snapshots, z takes the first that is free."""
    directions = {name: direction(name) or "x" for name in names if name.lower() in SPACE}
    axes = sorted(directions, key=directions.__getitem__)
    if len(axes) > len(AXES) or len(set(directions.values())) < len(axes):
        raise InputError(f"it should name one or two different axes, and names {', '.join(axes)}")
    return dict(zip(axes, AXES))


def _spelled_as(known: Sequence[str], data: xr.Dataset) -> xr.Dataset:
    """A column may be in another letter case than its name, where that leaves no doubt."""
    for name in known:
        rivals = {other for other in known if other.lower() == name.lower()}
        columns = [column for column in data.data_vars if str(column).lower() == name.lower()]
        if len(rivals) == len(columns) == 1 and name not in data.variables:
            data = data.rename({columns[0]: name})
    return data


def _labels_of_columns(
    data: xr.Dataset, fields: Sequence[str], outputs: Sequence[str], sensors: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """For each column that holds measurements, the coordinates that its name stands for."""
    only_field = {"field": fields[0]} if len(fields) == 1 else {}
    labels = {}
    for name in map(str, data.data_vars):
        place = delimited.number(_AT_PLACE.sub(r"\1", name).replace(",", "."))
        if name in sensors:
            labels[name] = only_field | {k: value for k, value in sensors[name].items() if value is not None}
        elif name in fields:
            labels[name] = {"field": name}
        elif name in outputs:
            labels[name] = {"quantity": name}
        elif place is not None and np.isfinite(place) and "x" not in data.coords and not sensors:
            labels[name] = only_field | {"x": place.real}
    return labels


def _lone_column(data: xr.Dataset, fields: Sequence[str], notes: Notes) -> dict[str, dict[str, Any]]:
    """The labels of the only column, such as "value", where it can be but one thing."""
    names = [str(name) for name, own in data.items() if not getattr(own.attrs.get("column"), "counts", False)]
    if len(names) != 1:
        return {}
    (name,) = names
    if "field" in data.coords or "quantity" in data.coords:
        return {name: {}}
    if len(fields) > 1 or "x" not in data.coords:
        return {}
    if name.lower() not in ("value", "values"):
        notes.append(f"took '{name}' as the field {fields[0]}")
    return {name: {"field": fields[0]}}


def _joined(columns: list[xr.DataArray]) -> xr.DataArray:
    """One list of all values that are no gaps."""
    of_outputs = ["quantity" in column.coords for column in columns]
    if any(of_outputs) and not all(of_outputs):
        raise InputError("it holds both fields and outputs, and a calibration takes one kind")
    needed = ["time", "quantity"] if all(of_outputs) else ["time", AXES[0], "field"]
    of_fields = [column for column in columns if "field" in column.coords]
    needed += [axis for axis in AXES[1:] if any(axis in column.coords for column in of_fields)]
    for column in columns:
        for name in needed:
            if name not in column.coords:
                raise InputError(f"nothing gives the {name} of '{column.name}'; say so under `sensors`")

    def flat(parts: list[xr.DataArray]) -> np.ndarray:
        spread = (part.variable.set_dims(dict(own.sizes)) for part, own in zip(parts, columns))
        return np.concatenate([part.values.ravel() for part in spread])

    values = flat(columns)
    present = ~np.isnan(values)
    coords = {name: (ROW, flat([column[name] for column in columns])[present]) for name in needed}
    return xr.DataArray(values[present], coords, (ROW,))
