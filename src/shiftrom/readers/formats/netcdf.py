"""NetCDF: the classic formats, and version 4, which is HDF5 inside."""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ...core.storage.netcdf import check_version
from ..entries import Entry, check_size
from ..notes import Notes
from ..values import unpack


def read_classic(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    _check_classic(path)
    return read(path, stack, notes)


def _check_classic(path: Path) -> None:
    """The NetCDF library would fill the lost end of such a file with zeros."""
    import netCDF4
    from scipy.io import netcdf_file

    with netCDF4.Dataset(path) as file:
        sizes = {name: math.prod(variable.shape) for name, variable in file.variables.items()}
        scipy_reads_it = file.data_model != "NETCDF3_64BIT_DATA"
        whole = sum(size * file[name].dtype.itemsize for name, size in sizes.items()) < path.stat().st_size
    for name, size in sizes.items():
        check_size(f"'{name}'", size)
    try:
        with warnings.catch_warnings(action="ignore"), open(path, "rb") as handle:
            if whole and scipy_reads_it:
                netcdf_file(handle, mmap=True).close()
    except (ValueError, TypeError, IndexError):
        whole = False
    if not whole:
        raise InputError("the file is truncated: it is shorter than its header declares")


def read(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    import netCDF4

    file = stack.enter_context(netCDF4.Dataset(path, auto_complex=True))
    if {"shiftrom_version", "format_version"} <= set(file.ncattrs()):
        check_version(file.format_version)

    file.set_auto_maskandscale(False)  # `unpack` does both, for every format

    def walk(group: Any) -> Iterator[Entry]:
        for name, variable in group.variables.items():
            text = variable.dtype is str or variable.dtype.kind == "S"
            if not text or variable.dimensions[:1] == (name,):
                kept = slice(1 if text else None)
                attrs = {key: variable.getncattr(key) for key in variable.ncattrs()}
                full = f"{group.path}/{name}".lstrip("/")
                yield Entry(
                    full,
                    variable.shape[kept],
                    partial(_fetch, variable, attrs),
                    variable.dimensions[kept],
                    attrs,
                )
        for child in group.groups.values():
            yield from walk(child)

    return list(walk(file))


def _fetch(variable: Any, attrs: dict[str, Any]) -> Array:
    import netCDF4

    values = np.asarray(variable[...])
    if values.dtype.kind == "S" and values.ndim == 2:
        return netCDF4.chartostring(values)
    # What was never written holds the type's default fill value, unless the variable names its own.
    default = netCDF4.default_fillvals.get(values.dtype.str[1:])
    if values.dtype.itemsize == 1:
        default = None  # bytes have no value to spare
    return unpack(values, {"_FillValue": default, **attrs})
