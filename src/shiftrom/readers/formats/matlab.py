"""MATLAB's files up to version 7.2."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ..entries import Entry, check_size
from ..notes import Notes
from .numbered import with_numbered_stacked

HEADER_BYTES = 128
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # by the header's last two bytes
COMPRESSED = 15  # the type of a variable


def read(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    import scipy.io

    _check_sizes(path)
    # SciPy calls every opaque object None, and would warn that this name is used twice.
    with warnings.catch_warnings(action="ignore", category=scipy.io.matlab.MatReadWarning):
        content = scipy.io.loadmat(path, appendmat=False)
    variables = {name: item for name, item in content.items() if not name.startswith("__")}
    return with_numbered_stacked([entry for name, item in variables.items() for entry in _walk(name, item)])


def _check_sizes(path: Path) -> None:
    """Refuse a file that is truncated or too large, before any of it is loaded."""
    import scipy.io

    size = path.stat().st_size
    with open(path, "rb") as handle:
        order = BYTE_ORDERS.get(handle.read(HEADER_BYTES)[126:128])
        if order is None:  # version 4 has no header
            for name, shape, kind in scipy.io.whosmat(path, appendmat=False):
                check_size(f"'{name}'", math.prod(shape) * (kind != "sparse"))
            return
        position = HEADER_BYTES
        while position < size:  # each variable states its length, and then its length when inflated
            handle.seek(position)
            kind, length = struct.unpack(f"{order}II", handle.read(8).ljust(8, b"\xff"))
            position += 8 + length
            if position > size:
                raise InputError("the file is truncated: it is shorter than a variable declares")
            if kind == COMPRESSED:
                length = struct.unpack(f"{order}II", zlib.decompressobj().decompress(handle.read(1024), 8))[1]
            check_size("a variable", length // 8)


def _walk(name: str, item: Any) -> Iterator[Entry]:
    """The arrays of numbers in a variable, which may be a structure or a cell."""
    from scipy.io.matlab import MatlabOpaque

    # Strings, tables and other objects are opaque: their numbers only point into a private store.
    if not isinstance(item, np.ndarray) or isinstance(item, MatlabOpaque):
        return
    if item.dtype.kind in "fiuc":
        yield Entry.of(name, item)
    elif item.dtype.names or item.dtype.hasobject:
        for index, element in enumerate(item.ravel("F"), 1):
            inner = name if item.size == 1 and item.dtype.names else f"{name}/{index}"
            if not item.dtype.names:
                yield from _walk(inner, element)
                continue
            solver = "".join(map(str, np.ravel(element["solver"]))) if "solver" in item.dtype.names else ""
            for key, label in member_names(item.dtype.names, solver).items():
                yield from _walk(f"{inner}/{label}", element[key])


def member_names(keys: Iterable[str], solver: str) -> dict[str, str]:
    """What to call a structure's members. In the result of `ode45` and its kin, x is the time.

    The slopes and the data for interpolation, which such a result also holds, are no snapshots.
    """
    names = {key: key for key in keys}
    if solver.startswith(("ode", "dde")) and {"x", "y"} <= set(names):
        return {"x": "t", "y": "y"}
    return names
