"""MATLAB's files up to version 7.2."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..entries import Entry, check_size
from . import series


def read(path: Path, stack: ExitStack) -> list[Entry]:
    import scipy.io

    size = path.stat().st_size
    with open(path, "rb") as handle:
        head = handle.read(128)
        order = "<" if head[126:128] == b"IM" else ">"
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
    if head[126:128] not in (b"IM", b"MI"):
        for name, shape, kind in scipy.io.whosmat(path, appendmat=False):
            check_size(f"'{name}'", math.prod(shape) * (kind != "sparse"))

    def walk(name: str, item: Any) -> Iterator[Entry]:
        # Strings, tables and other objects are opaque: their numbers only point into a private store.
        if not isinstance(item, np.ndarray) or isinstance(item, scipy.io.matlab.MatlabOpaque):
            return
        if item.dtype.kind in "fiuc":
            yield Entry.of(name, item)
        elif item.dtype.names or item.dtype.hasobject:
            for index, element in enumerate(item.ravel("F"), 1):
                inner = name if item.size == 1 and item.dtype.names else f"{name}/{index}"
                for key in item.dtype.names or [None]:
                    yield from walk(f"{inner}/{key}", element[key]) if key else walk(inner, element)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Duplicate variable name")  # SciPy calls every opaque object None
        content = scipy.io.loadmat(path, appendmat=False)
    variables = {name: item for name, item in content.items() if not name.startswith("__")}
    return series.joined([entry for name, item in variables.items() for entry in walk(name, item)])
