"""From a user's file to snapshots, with a note for every guess on the way."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import InputError
from ..grids import Array
from ..snapshots import Periodic, Snapshots, for_each_axis, looks_periodic
from ..storage.netcdf import PathLike
from . import axes, formats
from .entries import Entry

IMAGINARY_NOISE = 1e-4  # relative to the real part


def read_snapshots(
    path: PathLike,
    variable: str | Sequence[str] | None = None,
    time_axis: int | str | None = None,
    periodic: Periodic = None,
    *,
    fields: Sequence[str] = (),
    quiet: bool = False,
) -> xr.DataArray:
    """The snapshots (time, field, x[, y]) in a NetCDF, MATLAB, HDF5, NumPy or text file.

    What is not given is guessed. Each guess is printed to standard error unless `quiet`, and is kept
    in the attribute `notes`. A list as `variable` reads several fields; without one, arrays named
    like `fields` are preferred. Missing values are NaN. The attribute `numbered` lists the axes that
    had no coordinate.
    """
    notes: list[str] = []
    try:
        if not Path(path).is_file():
            raise InputError("there is no such file")
        with ExitStack() as stack:
            try:
                entries = formats.entries(Path(path), stack)
                chosen = axes.choose(entries, variable, fields, notes)
                arrays, dims = [entry.load() for entry in chosen], axes.dimensions(entries, chosen[0])
            except InputError:
                raise
            except Exception as error:  # each format's library has its own kinds
                raise InputError(f"cannot read the file; it may be truncated or damaged ({error})") from None
            data = _labelled(entries, chosen, arrays, dims, time_axis, notes)
        data = _tidied(data, periodic, notes).assign_attrs(data.attrs)
    except InputError as error:
        raise InputError(error.cause, error.place, str(path)) from None
    for note in () if quiet else notes:
        print(f"{Path(path).name}: {note}", file=sys.stderr)
    return data.assign_attrs(notes="\n".join(notes)).rename("snapshots")


def _labelled(
    entries: list[Entry],
    chosen: list[Entry],
    arrays: list[Array],
    dims: list[axes.Dimension],
    time_axis: int | str | None,
    notes: list[str],
) -> xr.DataArray:
    if any(array.dtype.kind not in "fiucb" for array in arrays):
        raise InputError(f"'{chosen[0].name}' should hold numbers, not {arrays[0].dtype}")
    meshed = any(dim.coordinate and not any(dim.coordinate is entry for entry in entries) for dim in dims)
    time = axes.place_time(dims, chosen[0].dims is not None or meshed, time_axis, notes)
    names, coords, fields = [], dict[str, object](), [entry.leaf for entry in chosen]
    stored = [entry for entry in entries if entry.dims == ("field",) and entry.leaf == "field"]
    marks = {"placeholder": 1} if len(chosen) == 1 else {}
    if len(chosen) == 1 and stored and "field" in (chosen[0].dims or ()):
        fields, marks = [str(name) for name in stored[0].fetch()], stored[0].attrs or {}
    elif len(chosen) == 1 and not fields[0].isidentifier():
        fields = ["u"]
    for index, dim in enumerate(dims):
        if index != time and (dim.name == "field" or (dim.length < 4 and dim.name != "sample")):
            if "field" in names or len(chosen) > 1:
                raise InputError(f"an axis has only {dim.length} points, and space needs at least 4")
            fields = fields if len(fields) == dim.length else [f"{fields[0]}{k}" for k in range(dim.length)]
            names.append("field")
        elif index != time and dim.name == "sample":
            names.append("sample")
            coords |= {e.leaf: ("sample", e.load()) for e in entries if e.dims == ("sample",)}
        else:
            names.append("time" if index == time else f"space{index}")
            flag = (dim.coordinate.attrs or {}).get("periodic") if dim.coordinate else None
            coords[names[-1]] = (
                names[-1],
                axes.coordinate(dim, notes),
                {} if flag is None else {"periodic": flag},
            )
    space = [index for index, name in enumerate(names) if name.startswith("space")]
    if len(space) not in (1, 2):
        raise InputError(f"the shape {arrays[0].shape} should have one axis of time, and one or two of space")
    if [dims[index].name.lower()[:1] for index in space] in (["y", "x"],) or [
        dims[i].name.lower()[:3] for i in space
    ] == ["lat", "lon"]:
        space.reverse()
    if len(space) == 2:
        notes.append(
            f"x is axis {space[0]} ({dims[space[0]].name or 'unnamed'}), "
            f"and y is axis {space[1]} ({dims[space[1]].name or 'unnamed'})"
        )
    values, names = (arrays[0], names) if "field" in names else (np.stack(arrays), ["field", *names])
    data = xr.DataArray(values, {**coords, "field": ("field", fields, marks)}, names).rename(
        {f"space{i}": n for i, n in zip(space, "xy")}
    )
    axis_names = {time: "time", **dict(zip(space, "xy"))}
    data.attrs["numbered"] = " ".join(name for k, name in axis_names.items() if dims[k].coordinate is None)
    return data.transpose("sample", "time", "field", "x", "y", missing_dims="ignore")


def _tidied(data: xr.DataArray, periodic: Periodic, notes: list[str]) -> xr.DataArray:
    if data.dtype.kind == "c":
        data = data.where(data.notnull(), complex(np.nan, np.nan))
        share = np.nanmax(abs(data.values.imag)) / (np.nanmax(abs(data.values.real)) or 1e-300)
        if share <= IMAGINARY_NOISE:
            notes.append(f"dropped the imaginary part, which is noise ({share:.0e} of the real part)")
            data = data.real
        else:
            parts = [
                part.assign_coords(field=[f"{name}_{tag}" for name in data["field"].values])
                for tag, part in (("re", data.real), ("im", data.imag))
            ]
            data = xr.concat(parts, "field")
            notes.append(f"split complex values into the fields {', '.join(data['field'].values)}")
    space = [name for name in "xy" if name in data.dims]
    for name in ("time", *space):
        if np.any(np.diff(data[name].values) < 0):
            notes.append(f"sorted the axis {name} into ascending order")
            data = data.sortby(name)
    for name, wraps in zip(space, for_each_axis(periodic, len(space))):
        stated = data[name].attrs.get("periodic")
        data = data.assign_coords({name: _unrounded(data[name].values)})
        repeats = (
            0
            if stated is not None or wraps is False
            else _repeats(data.values, data.dims.index(name), bool(wraps))
        )
        if repeats:
            notes.append(
                f"dropped the last {repeats} point(s) of {name}, which repeat the first "
                "(periodic: false keeps them)"
            )
            data = data.isel({name: slice(-repeats)})
        if wraps is None:
            wraps = (
                bool(stated)
                if stated is not None
                else bool(repeats) or looks_periodic(data.values, data.dims.index(name))
            )
            notes.append(f"periodic: took {name} as {'periodic' if wraps else 'not periodic'}")
        data[name].attrs["periodic"] = int(wraps)
    snapshots = Snapshots.of(data)
    missing = np.isnan(snapshots.values)
    if missing.all():
        raise InputError("every value is missing")
    if missing.any():
        absent = missing.reshape(len(missing), -1).all(axis=1)
        notes.append(
            f"missing: {absent.sum()} whole snapshot(s), and {missing[~absent].sum()} value(s) in the others"
        )
    return snapshots.layout.wrap(snapshots.values)


def _unrounded(nodes: Array) -> Array:
    """Even nodes, if rounding to few digits explains how these differ from them."""
    even = np.linspace(nodes[0], nodes[-1], len(nodes))
    deviation = abs(even - nodes).max()
    if not np.isfinite(deviation) or deviation > 0.1 * (even[1] - even[0]):
        return nodes
    digits = next(n for n in range(1, 18) if all(float(f"{node:.{n}g}") == node for node in nodes.tolist()))
    unit = 10.0 ** (np.floor(np.log10(abs(nodes).max() or 1)) + 1 - digits)
    return even if deviation <= max(unit, 3e-7 * abs(nodes).max()) else nodes


def _repeats(values: Array, axis: int, periodic: bool) -> int:
    """How many points at the end of an axis repeat those at its start."""
    lines = np.moveaxis(values, axis, 0)
    for count in (3, 2, 1):
        if len(lines) >= 4 + 2 * count:
            gap, change = (
                np.nansum(np.square(a - lines[:count], dtype=float))
                for a in (lines[-count:], lines[1 : count + 1])
            )
            if gap < 1e-4 * change and (periodic or looks_periodic(lines[:-count], 0)):
                return count
    return 0
