"""HDF5, which MATLAB's version 7.3 and NetCDF 4 are too."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import FIELD, SAMPLE, SOLUTION, TIME, Entry
from ..names import QUANTITIES_NAMED_LIKE_TIME, is_time
from ..notes import Notes
from ..values import unpack
from . import matlab, netcdf, vtk_extra
from .numbered import MOST_COMPONENTS, with_numbered_stacked

# Plain HDF5 follows no convention, so only the attributes whose meaning is beyond doubt are applied.
PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")
MAX_DEPTH = 16
MAX_ARRAYS = 100_000


def read(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    import h5py

    if _is_netcdf(path):
        return netcdf.read(path, stack, notes)
    file = stack.enter_context(h5py.File(path, "r"))
    if "VTKHDF" in file:
        return vtk_extra.read_hdf(path, stack, notes)
    found, coordinates, are_scales = list[Entry](), dict[str, Entry](), set[str]()
    for name, item, time in _arrays("", file, 0, None):
        if len(found) > MAX_ARRAYS:
            raise InputError(f"the file holds more than {MAX_ARRAYS} arrays; thin it out first")
        shape = item.shape[::-1] if "MATLAB_class" in item.attrs else item.shape
        dims, scales = _scales(item)
        are_scales |= {name} if item.is_scale else set()
        coordinates.update({scale.name: scale for scale in scales})
        found.append(Entry(name, shape, partial(_fetch, item), dims, None if time is None else {TIME: time}))
    values = [entry for entry in found if entry.name not in are_scales]
    if coordinates and all(entry.dims for entry in values if entry.lengths):
        found = values  # the scales that matter are among the coordinates
    return with_numbered_stacked(_as_pdebench([*coordinates.values(), *found]))


def _is_netcdf(path: Path) -> bool:
    import h5py

    with h5py.File(path, "r") as file:
        if "_NCProperties" in file.attrs:
            return True
        return any(_is_stored(file, name) and "_Netcdf4Dimid" in file[name].attrs for name in file)


def _is_stored(group: Any, name: str) -> bool:
    """Whether the group itself holds that member. Links, as to other files, are not followed."""
    import h5py

    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _arrays(name: str, item: Any, depth: int, time: float | None) -> Iterator[tuple[str, Any, float | None]]:
    """The datasets of numbers in and below `item`, each with its name and the time that is stated for it."""
    import h5py

    if depth > MAX_DEPTH:
        return
    time = _time_attribute(item, time)
    if isinstance(item, h5py.Group):
        for label, member in _members(item):
            yield from _arrays(f"{name}/{label}".lstrip("/"), member, depth + 1, time)
    elif not isinstance(item, h5py.Dataset) or item.external or not item.size:
        return
    elif h5py.check_ref_dtype(item.dtype) and item.size <= MAX_ARRAYS:  # a MATLAB cell
        for index, reference in enumerate(item[...].ravel(), 1):
            yield from _arrays(f"{name}/{index}", item.file[reference], depth + 1, time)
    elif _holds_numbers(item):
        yield name, item, time


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """A group's members by name. Those of MATLAB's structures are named as in its older files."""
    import h5py

    members = {key: group[key] for key in group if not key.startswith("#") and _is_stored(group, key)}
    if group.attrs.get("MATLAB_class") != b"struct":
        yield from members.items()
        return
    is_named = "solver" in members and members["solver"].attrs.get("MATLAB_class") == b"char"
    solver = "".join(map(chr, np.ravel(members["solver"]))) if is_named else ""
    for key, label in matlab.member_names(members, solver).items():
        item = members[key]
        is_list = isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype)
        if is_list and "MATLAB_class" not in item.attrs and item.size <= MAX_ARRAYS:  # an array of structures
            for index, reference in enumerate(item[...].ravel(), 1):
                yield f"{index}/{label}", item.file[reference]
        else:
            yield label, item


def _holds_numbers(item: Any) -> bool:
    is_object = "MATLAB_object_decode" in item.attrs  # a string or a table, stored as numbers
    is_text = item.attrs.get("MATLAB_class") == b"char"
    return (item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag")) and not (is_object or is_text)


def _time_attribute(item: Any, inherited: float | None) -> float | None:
    """The time that a group or dataset states for itself."""
    names = [
        key
        for key in item.attrs
        if is_time(key) and key not in QUANTITIES_NAMED_LIKE_TIME and "step" not in key.lower()
    ]
    values = [np.ravel(item.attrs[key]) for key in names]
    return next((float(v[0]) for v in values if v.size == 1 and v.dtype.kind in "fiu"), inherited)


def _scales(item: Any) -> tuple[tuple[str, ...] | None, list[Entry]]:
    """The names and coordinates of a dataset's axes, if dimension scales give them, as in Dedalus."""
    if "DIMENSION_LIST" not in item.attrs:
        return None, []
    dims, coordinates = list[str](), list[Entry]()
    for axis, length in zip(item.dims, item.shape):
        scales = [scale for scale in axis.values() if scale.shape == (length,) and not scale.external]
        if not scales and length > MOST_COMPONENTS:
            return None, []
        if not scales or (length == 1 and dims):
            dims.append(FIELD if length > 1 else f"constant {len(dims)}")
            continue
        # Dedalus attaches the wall time, the step size and the iteration too.
        scale = min(scales, key=lambda scale: not scale.name.endswith("sim_time"))
        label = axis.label or scale.name.rpartition("/")[2]
        dim = TIME if is_time(label) or scale.name.endswith("sim_time") else label
        dims.append(dim)
        coordinates.append(
            Entry(f"{scale.name}/{dim}".lstrip("/"), (length,), partial(_fetch, scale), (dim,))
        )
    return tuple(dims), coordinates


def _fetch(item: Any) -> Array:
    if item.is_virtual:
        _check_sources(item)
    if not np.all(item.attrs.get("grid_space", True)):
        raise InputError(f"'{item.name}' holds spectral coefficients; write the task with layout='g'")
    values = np.asarray(item[...])
    if values.dtype.names:
        values = values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
    values = unpack(values, {key: item.attrs[key] for key in PACKING if key in item.attrs})
    return values.T if "MATLAB_class" in item.attrs else values  # MATLAB stores its axes in reverse


def _check_sources(item: Any) -> None:
    """Refuse a virtual dataset with a part that is absent, which HDF5 would read as zeros, or elsewhere."""
    import h5py

    path = Path(item.file.filename)
    folder = path.parent.resolve()
    for source in item.virtual_sources():
        place = f"the virtual dataset '{item.name}' takes values from '{source.file_name}'"
        part = path if source.file_name == "." else (folder / source.file_name).resolve()
        if not part.exists() and Path(source.file_name).is_absolute():  # HDF5 then looks beside the file
            part = (folder / part.name).resolve()
        if part != path and not part.is_relative_to(folder):
            raise InputError(f"{place}, which is outside its folder; merge the files first")
        if not part.is_file():
            raise InputError(f"{place}, which is missing")
        with h5py.File(part, "r") as file:
            dataset = file[source.dset_name] if _is_stored(file, source.dset_name) else None
            if dataset is None or dataset.file != file or dataset.is_virtual or dataset.external:
                raise InputError(f"{place}, which does not itself hold '{source.dset_name}'")


def _as_pdebench(entries: list[Entry]) -> list[Entry]:
    """The entries with their axes named, if they are one of PDEBench's ensembles, and else unchanged.

    Those are arrays (sample, time, x[, y]) beside `t-coordinate`, `x-coordinate` and so on.
    """
    by_name = {entry.name: entry for entry in entries}
    clock = by_name.get("t-coordinate")
    space = {axis: by_name[f"{axis}-coordinate"] for axis in "xyz" if f"{axis}-coordinate" in by_name}
    space = {axis: line for axis, line in space.items() if len(line.lengths) == 1}
    if clock is None or len(clock.lengths) != 1 or not space:
        return entries
    grid = tuple(line.lengths[0] for line in space.values())
    dims = (SAMPLE, TIME, *space, FIELD)
    fields = [
        entry._replace(dims=dims[: len(entry.shape)], attrs={SOLUTION: True})
        for entry in entries
        if entry.shape[2 : 2 + len(grid)] == grid
        and len(entry.shape) <= len(dims)
        and clock.lengths[0] - entry.shape[1] in (0, 1)  # the published files list one time too many
    ]
    if not fields:
        return entries
    times = Entry.coordinate(TIME, clock.load()[: fields[0].shape[1]])
    return [times, *(Entry.coordinate(axis, line.load()) for axis, line in space.items()), *fields]
