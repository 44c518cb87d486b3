"""The parameters of runs: from a mapping, from a table, or from what each file says of itself."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError, unknown, within
from ...core.grids import Array
from .. import formats
from . import parameter_table
from .listing import Location
from .series import opened

Parameters = Mapping[str, Any] | Location | Sequence[str] | None
RESERVED = ("sample", "time", "field", "x", "y")


def of_runs(files: Sequence[Path], given: Parameters, notes: list[str]) -> dict[str, Array]:
    """Each parameter's values, one for each of the `files`."""
    with within("parameters"):
        if isinstance(given, Mapping):
            columns = dict(given)
        elif isinstance(given, str | os.PathLike):
            columns = parameter_table.read(files, Path(given).expanduser())
        else:
            columns = _from_files(files, given)
        checked = {str(name): _checked(str(name), values, len(files)) for name, values in columns.items()}
    for name, values in checked.items():
        ends = f"{values[0]:g} in {files[0].name} to {values[-1]:g} in {files[-1].name}"
        notes.append(f"parameters: {name} goes from {ends}")
    return checked


def _checked(name: str, values: Any, count: int) -> Array:
    if name in RESERVED:
        raise InputError(f"'{name}' is the name of an axis; call the parameter something else")
    try:
        column = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        raise InputError(f"'{name}' should hold numbers") from None
    if column.shape != (count,) or not np.isfinite(column).all():
        raise InputError(f"'{name}' should hold a finite number for each of the {count} files")
    return column


def _from_files(files: Sequence[Path], names: Sequence[str] | None) -> dict[str, Any]:
    """The attributes and single numbers with these `names`; or all that differ between the files."""
    stated = []
    for file in files:
        with opened(file, formats.entries) as entries:
            singles = {entry.leaf: entry.load() for entry in entries if not entry.lengths}
            for entry in entries:
                if len(entry.lengths) > 1:
                    singles = {**(entry.attrs or {}), **singles}
            stated.append(_numbers(singles) | attributes(file))
    if names is None:
        values = {name: {own.get(name) for own in stated} - {None} for own in stated for name in own}
        names = [name for name, seen in values.items() if len(seen) > 1 and name not in RESERVED]
    for file, own in zip(files, stated):
        for name in names:
            if name not in own:
                raise InputError(unknown("attribute", name, own), source=str(file))
    return {name: [own[name] for own in stated] for name in names}


def attributes(file: Path) -> dict[str, float]:
    """The numbers among the global attributes of a NetCDF or HDF5 file."""
    import h5py
    import netCDF4

    if h5py.is_hdf5(file):
        with h5py.File(file, "r") as hdf5:
            return _numbers(hdf5.attrs)
    if formats.reader_for(file) is formats.netcdf.read_classic:
        with netCDF4.Dataset(file) as classic:
            return _numbers(classic.__dict__)
    return {}


def _numbers(attrs: Mapping[str, Any]) -> dict[str, float]:
    arrays = {name: np.ravel(attrs[name]) for name in attrs if not name.startswith(("_", "shiftrom_"))}
    packing = ("scale_factor", "add_offset", "missing_value", "valid_min", "valid_max")
    return {
        name: float(str(array[0]))  # 0.1 in single precision meant 0.1
        for name, array in arrays.items()
        if array.size == 1 and array.dtype.kind in "fiu" and name not in packing
    }
