"""What every file format is reduced to: named arrays whose sizes are known before they are loaded."""

import codecs
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import InputError
from ..grids import Array

MAX_VALUES = 2**29  # in one array: 4 GiB


class Entry(NamedTuple):
    name: str  # nested names are joined by "/"
    shape: tuple[int, ...]
    fetch: Callable[[], Array]
    dims: tuple[str, ...] | None = None
    attrs: dict[str, Any] | None = None

    @classmethod
    def of(cls, name: str, array: Array, dims: tuple[str, ...] | None = None) -> "Entry":
        return cls(name, array.shape, lambda: array, dims)

    @property
    def leaf(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape without its ones."""
        return tuple(length for length in self.shape if length != 1)

    def load(self) -> Array:
        check_size(f"'{self.name}'", math.prod(self.shape))
        return self.fetch().reshape(self.lengths)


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
