"""Records: how Python hands numbers, arrays and workspaces to compiled code.

A record is a NamedTuple whose annotations give each field's kind. `Packed` lays one out in memory,
and a kernel that takes the record's class as an argument reads its fields by name. Arrays keep their
shapes, so a workspace is declared once, as a record of named arrays, and no kernel computes an offset.
"""

import math
import os
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, NoReturn, dataclass_transform

import numpy as np

from ..core.grids import Array

LANES = 8  # the numbers that one vector instruction works on; rows are padded to a multiple of this
CACHE_LINE = 64  # bytes
CHECKED = os.environ.get("SHIFTROM_CHECKED", "0") not in ("", "0")  # whether kernels check every index


class ArrayOf(NamedTuple):
    """The kind of a field that holds a contiguous array. The items are float, int or a record's class."""

    items: Any
    dimensions: int = 1


VARIABLE = "variable"
Vector = Annotated[Any, ArrayOf(float)]
Matrix = Annotated[Any, ArrayOf(float, 2)]
Cube = Annotated[Any, ArrayOf(float, 3)]
Ints = Annotated[Any, ArrayOf(int)]
IntMatrix = Annotated[Any, ArrayOf(int, 2)]
RealVariable = Annotated[Any, float, VARIABLE]  # kernels may assign to these two; all other fields are fixed
IntVariable = Annotated[Any, int, VARIABLE]
AnyRecord = Annotated[Any, object]  # a record that a kernel only passes on


if TYPE_CHECKING:

    @dataclass_transform()
    class WithVariables:
        """The base of a record that has variables: a NamedTuple to Python, but a kernel may assign to it."""

else:
    WithVariables = NamedTuple


class Field(NamedTuple):
    kind: Any  # float, int, object, an ArrayOf or a record's class
    word: int  # where it starts, in words of eight bytes
    variable: bool


class Callback(NamedTuple):
    """A compiled function, and the record that it takes as its first argument."""

    function: int
    record: AnyRecord


@cache
def layout(record: type) -> tuple[dict[str, Field], int]:
    """The fields of a record's class, and its size in words. An array takes its address and its shape."""
    fields, word = {}, 0
    for name, annotation in record.__annotations__.items():
        kind, *marks = getattr(annotation, "__metadata__", [annotation])
        fields[name] = Field(kind, word, VARIABLE in marks)
        word += 1 + getattr(kind, "dimensions", 0)
    return fields, word


class Packed:
    """A record in memory. It keeps alive all that it points to.

    Wherever a field holds a record, it may also hold one that is packed already. Records that share a
    packed one see each other's changes to its variables.
    """

    def __init__(self, record: Any) -> None:
        fields, size = layout(record.__class__)
        self.record = record
        self._kept: list[Any] = []
        words: list[int] = []
        for field, value in zip(fields.values(), record):
            words += self._words(field.kind, value)
        # A cache line to spare at each end keeps threads that write variables out of each other's way.
        spare = [0] * (CACHE_LINE // 8)
        self._memory = np.array(spare + words + spare, np.int64)
        self._fields = self._memory[len(spare) :][:size]
        self.address = address(self._fields)

    def _words(self, kind: Any, value: Any) -> list[int]:
        if kind is int:
            return [int(value)]
        if kind is float:
            return [int(np.float64(value).view(np.int64))]
        if not isinstance(kind, ArrayOf):
            return [self._pack(value)]
        if kind.items not in (float, int):
            value = [self._pack(item) for item in value]
        array = np.ascontiguousarray(value, np.float64 if kind.items is float else np.int64)
        if array.ndim != kind.dimensions:
            raise TypeError(f"a field of {kind.dimensions} dimension(s) got the shape {array.shape}")
        self._kept.append(array)
        return [address(array), *array.shape]

    def _pack(self, record: Any) -> int:
        if record is None:
            return 0
        packed = record if isinstance(record, Packed) else Packed(record)
        self._kept.append(packed)
        return packed.address

    def __getitem__(self, name: str) -> Any:
        """The present value of a variable."""
        field = layout(self.record.__class__)[0][name]
        return self._fields.view(field.kind)[field.word].item()

    def __setitem__(self, name: str, value: float) -> None:
        field = layout(self.record.__class__)[0][name]
        self._fields.view(field.kind)[field.word] = value

    def __reduce__(self) -> NoReturn:
        raise TypeError("a packed record holds addresses, which mean nothing in a copy")


def address(array: Array) -> int:
    return array.__array_interface__["data"][0]


def whole_lanes(count: int) -> int:
    """The least multiple of LANES that holds `count` numbers."""
    return -(-count // LANES) * LANES


def zeros(*shape: int) -> Array:
    """An array that starts on a cache line, and shares none with another array."""
    size, line = math.prod(shape), CACHE_LINE // 8
    memory = np.zeros(size + 2 * line)
    first = -address(memory) % CACHE_LINE // 8
    return memory[first : first + size].reshape(shape)


def padded(array: Array) -> Array:
    """A copy of `array`, with zeros that make its last axis a multiple of LANES."""
    copy = zeros(*array.shape[:-1], whole_lanes(array.shape[-1]))
    copy[..., : array.shape[-1]] = array
    return copy
