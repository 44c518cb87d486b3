"""NumPy's files: one array (.npy), or a zip archive of them (.npz)."""

import math
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import Entry
from ..notes import Notes


def read_array(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    return [_npy("u", stack.enter_context(open(path, "rb")), path.stat().st_size, alone=True)]


def read_archive(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    archive = stack.enter_context(zipfile.ZipFile(path))
    return [
        _npy(
            member.filename.removesuffix(".npy"), stack.enter_context(archive.open(member)), member.file_size
        )
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    ]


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
