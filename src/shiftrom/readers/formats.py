"""The binary formats of users' snapshots. Each is known by its first bytes, not by its name."""

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..errors import InputError
from ..grids import Array
from ..storage.netcdf import check_version
from .entries import Entry, check_size
from .text import text_entries

_HDF5 = b"\x89HDF\r\n\x1a\n"


def entries(path: Path, stack: ExitStack) -> list[Entry]:
    """The numeric arrays of a file, which stays open for as long as `stack` does."""
    with open(path, "rb") as handle:
        head = handle.read(520)
    if not head:
        raise InputError("the file is empty")
    if head.startswith(b"CDF") and head[3:4] in b"\1\2\5":
        _check_classic(path, head[3])
        return _netcdf(path, stack)
    if _HDF5 in (head[:8], head[512:]):
        return _hdf5(path, stack)
    if head.startswith(b"\x93NUMPY"):
        return [_npy("u", stack.enter_context(open(path, "rb")), path.stat().st_size, alone=True)]
    if head.startswith(b"PK"):
        archive = stack.enter_context(zipfile.ZipFile(path))
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        return [_npy(m.filename[:-4], stack.enter_context(archive.open(m)), m.file_size) for m in members]
    if head[126:128] in (b"IM", b"MI") or path.suffix.lower() == ".mat":
        return _matlab(path, head)
    if path.suffix.lower() in (".nc", ".cdf", ".h5", ".hdf5", ".npy", ".npz"):
        raise InputError(f"the file does not begin like a {path.suffix} file; it may be damaged")
    return text_entries(path)


def _check_classic(path: Path, version: int) -> None:
    """The NetCDF library would fill the lost end of such a file with zeros."""
    import netCDF4
    from scipy.io import netcdf_file

    with netCDF4.Dataset(path) as file:
        sizes = {name: math.prod(variable.shape) for name, variable in file.variables.items()}
        whole = sum(size * file[name].dtype.itemsize for name, size in sizes.items()) < path.stat().st_size
    for name, size in sizes.items():
        check_size(f"'{name}'", size)
    try:
        with warnings.catch_warnings(action="ignore"), open(path, "rb") as handle:
            if whole and version < 5:
                netcdf_file(handle, mmap=True).close()
    except (ValueError, TypeError, IndexError):
        whole = False
    if not whole:
        raise InputError("the file is truncated: it is shorter than its header declares")


def _netcdf(path: Path, stack: ExitStack) -> list[Entry]:
    import netCDF4

    file = stack.enter_context(netCDF4.Dataset(path, auto_complex=True))
    if {"shiftrom_version", "format_version"} <= set(file.ncattrs()):
        check_version(file.format_version)

    def fetch(variable: Any) -> Array:
        values = variable[...]
        if values.dtype.kind == "S" and values.ndim == 2:
            return netCDF4.chartostring(values)
        if np.ma.is_masked(values):
            return np.ma.filled(values.astype(np.result_type(values.dtype, np.float32)), np.nan)
        return np.asarray(values)

    def walk(group: Any) -> Iterator[Entry]:
        for name, variable in group.variables.items():
            text = variable.dtype is str or variable.dtype.kind == "S"
            if not text or variable.dimensions[:1] == (name,):
                kept = slice(1 if text else None)
                attrs = {key: variable.getncattr(key) for key in variable.ncattrs()}
                full = f"{group.path}/{name}".lstrip("/")
                yield Entry(
                    full, variable.shape[kept], partial(fetch, variable), variable.dimensions[kept], attrs
                )
        for child in group.groups.values():
            yield from walk(child)

    return list(walk(file))


def _hdf5(path: Path, stack: ExitStack) -> list[Entry]:
    import h5py

    with h5py.File(path, "r") as file:
        labelled = "_NCProperties" in file.attrs or any(
            isinstance(file.get(name, getlink=True), h5py.HardLink) and "_Netcdf4Dimid" in file[name].attrs
            for name in file
        )
    if labelled:
        return _netcdf(path, stack)
    file, found = stack.enter_context(h5py.File(path, "r")), list[Entry]()

    def fetch(item: Any, flip: bool) -> Array:
        values = item[...]
        if values.dtype.names:
            values = values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
        for key in ("_FillValue", "missing_value"):
            if key in item.attrs:
                values = np.where(values == np.ravel(item.attrs[key])[0], np.nan, values)
        if "scale_factor" in item.attrs or "add_offset" in item.attrs:
            values = (
                values * np.ravel(item.attrs.get("scale_factor", 1.0))[0]
                + np.ravel(item.attrs.get("add_offset", 0.0))[0]
            )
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


def _npy(name: str, handle: IO[bytes], size: int, alone: bool = False) -> Entry:
    form = np.lib.format
    shape, _, dtype = (
        form.read_array_header_1_0 if form.read_magic(handle) == (1, 0) else form.read_array_header_2_0
    )(handle)
    needed = handle.tell() + math.prod(shape) * dtype.itemsize

    def fetch() -> Array:
        if dtype.hasobject:
            raise InputError(f"'{name}' is an object array, and pickles are never loaded; save plain numbers")
        if needed > size:
            raise InputError(f"the file is truncated: '{name}' declares {needed} bytes, and has {size}")
        handle.seek(0)
        return form.read_array(handle, allow_pickle=False)

    if alone and dtype.hasobject:
        fetch()
    return Entry(name, shape, fetch)


def _matlab(path: Path, head: bytes) -> list[Entry]:
    import scipy.io

    order, size = "<" if head[126:128] == b"IM" else ">", path.stat().st_size
    with open(path, "rb") as handle:
        position = 128 if head[126:128] in (b"IM", b"MI") else size  # version 4 has no header
        while position < size:  # each variable states its length, and then its length when inflated
            handle.seek(position)
            kind, length = struct.unpack(f"{order}II", handle.read(8).ljust(8, b"\xff"))
            position += 8 + length
            if position > size:
                raise InputError("the file is truncated: it is shorter than a variable declares")
            if kind == 15:
                length = struct.unpack(f"{order}II", zlib.decompressobj().decompress(handle.read(1024), 8))[1]
            check_size("a variable", length // 8)
    for name, shape, kind in scipy.io.whosmat(path, appendmat=False):
        check_size(f"'{name}'", math.prod(shape) * (kind != "sparse"))

    def walk(name: str, item: Any) -> Iterator[Entry]:
        if not isinstance(item, np.ndarray):
            return
        if item.dtype.kind in "fiuc":
            yield Entry.of(name, item)
        elif item.dtype.names or item.dtype.hasobject:
            for index, element in enumerate(item.ravel("F"), 1):
                inner = name if item.size == 1 and item.dtype.names else f"{name}/{index}"
                for key in item.dtype.names or [None]:
                    yield from walk(f"{inner}/{key}", element[key]) if key else walk(inner, element)

    content = scipy.io.loadmat(path, appendmat=False)
    return [
        entry for name, item in content.items() if not name.startswith("__") for entry in walk(name, item)
    ]
