"""What every file format is reduced to: named arrays whose sizes are known before they are loaded.

A format says only what its file states, and what it leaves open is guessed later. It says so like this:

- The meaning of an array's axes is in `dims`: TIME, SAMPLE (runs), FIELD, "x", "y", "z", NODE, or any name.
- A coordinate is `Entry.coordinate(dim, values)`, with the attributes `units`, `calendar` and `periodic`
  if known. That of FIELD holds the fields' names. It may be uneven, and that of TIME may hold dates.
- Scattered nodes are an axis NODE, and an entry "x", "y" or "z" with `dims=(NODE,)` for each direction.
- A parameter is `Entry.parameter(name, values)`, with one value a run.
- Missing values are NaN in what `fetch` returns; `values.unpack` turns a file's marks into that.
- The attribute SOLUTION is true for the arrays that the file calls its solution. They are read together,
  as fields, unless the user names others. An array that has the attribute, true or false, is no coordinate.
"""

import codecs
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.grids import Array
from ..core.storage.netcdf import FILE_LOCK
from .notes import Notes

MAX_VALUES = 2**29  # in one array: 4 GiB
TIME, SAMPLE, FIELD, NODE = "time", "sample", "field", "node"
SOLUTION = "shiftrom_solution"
MESH = "mesh"  # the group of a mesh's own coordinates, so that fields may have their names
FEWEST_POINTS = 4  # along an axis of space; a shorter axis counts fields


class Entry(NamedTuple):
    name: str  # nested names are joined by "/"
    shape: tuple[int, ...]
    fetch: Callable[[], Array]
    dims: tuple[str, ...] | None = None
    attrs: dict[str, Any] | None = None

    @classmethod
    def of(
        cls, name: str, array: Array, dims: tuple[str, ...] | None = None, attrs: dict[str, Any] | None = None
    ) -> "Entry":
        return cls(name, array.shape, lambda: array, dims, attrs)

    @classmethod
    def coordinate(cls, dim: str, values: ArrayLike, **attrs: Any) -> "Entry":
        return cls.of(dim, np.ravel(values), (dim,), attrs)

    @classmethod
    def parameter(cls, name: str, values: ArrayLike) -> "Entry":
        return cls.of(name, np.ravel(values), (SAMPLE,))

    @property
    def leaf(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape without its ones."""
        return tuple(length for length in self.shape if length != 1)

    @property
    def is_field(self) -> bool:
        """Whether it is known to hold values, whatever its name suggests."""
        return SOLUTION in (self.attrs or {})

    def load(self) -> Array:
        check_size(f"'{self.name}'", math.prod(self.shape))
        return self.fetch().reshape(self.lengths)


Reader = Callable[[Path, ExitStack, Notes], list[Entry]]  # the file stays open for as long as the stack does


@contextmanager
def reading(source: Path | str) -> Iterator[None]:
    """Make whatever goes wrong an InputError that names the file. Other threads wait their turn."""
    try:
        with FILE_LOCK:
            yield
    except InputError as error:
        raise InputError(error.cause, error.place, error.source or str(source)) from None
    except (Warning, MemoryError):
        raise
    except Exception as error:  # each format's library has its own kinds
        cause = f"cannot read the file; it may be truncated or damaged ({error})"
        raise InputError(cause, source=str(source)) from error


def check_size(what: str, values: int) -> None:
    if values > MAX_VALUES:
        raise InputError(
            f"{what} declares {values:.3g} values, and the limit is {MAX_VALUES}; thin it out first"
        )


def decode(raw: bytes, guess: bool = True) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or with `guess` in Windows-1252."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if not guess:
            line = raw[: error.start].count(b"\n") + 1
            raise InputError(f"line {line} is not UTF-8; save the file in that encoding") from None
        text = raw.decode("cp1252", "replace")
    return text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a")
