"""HDF5, which MATLAB's version 7.3 and NetCDF 4 are too."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from ...grids import Array
from ..entries import Entry
from ..packing import unpack
from . import netcdf

# Plain HDF5 follows no convention, so only the attributes whose meaning is beyond doubt are applied.
PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")


def read(path: Path, stack: ExitStack) -> list[Entry]:
    import h5py

    with h5py.File(path, "r") as file:
        labelled = "_NCProperties" in file.attrs or any(
            isinstance(file.get(name, getlink=True), h5py.HardLink) and "_Netcdf4Dimid" in file[name].attrs
            for name in file
        )
    if labelled:
        return netcdf.read(path, stack)
    file, found = stack.enter_context(h5py.File(path, "r")), list[Entry]()

    def fetch(item: Any, flip: bool) -> Array:
        values = item[...]
        if values.dtype.names:
            values = values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
        values = unpack(values, {key: item.attrs[key] for key in PACKING if key in item.attrs})
        return values.T if flip else values

    def walk(name: str, item: Any, depth: int) -> None:
        if depth > 16 or len(found) > 10_000:
            return
        if isinstance(item, h5py.Group):
            for key in item:  # links to other files are not followed
                if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink):
                    walk(f"{name}/{key}".lstrip("/"), item[key], depth + 1)
        elif not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or not item.size:
            return
        elif h5py.check_ref_dtype(item.dtype) and item.size <= 10_000:  # a MATLAB cell
            for index, reference in enumerate(item[...].ravel(), 1):
                walk(f"{name}/{index}", file[reference], depth + 1)
        elif (item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag")) and item.attrs.get(
            "MATLAB_class"
        ) != b"char":
            flip = "MATLAB_class" in item.attrs  # MATLAB stores its axes in reverse
            found.append(Entry(name, item.shape[:: -1 if flip else 1], partial(fetch, item, flip)))

    walk("", file, 0)
    return found
