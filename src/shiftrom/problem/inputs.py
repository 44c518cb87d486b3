"""Inputs: named functions of time or of space. Each is a table, and is linear between its entries."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import create_model, model_validator

from ..core.axes import AXES, TIME_OR_AXES, axes_among
from ..core.errors import GuessWarning, InputError, unknown, within
from ..core.grids import Array, Grid
from ..core.settings import Number, Settings
from ..core.times import seconds_in, unit_and_origin
from ..readers.formats.cells import seconds_between
from ..readers.tables import keys_of_array, read_table

COORDINATES = ("time", *AXES)

# A key for each coordinate, and `value`: lists that are nested as deep as there are coordinates.
_COORDINATE_KEYS: dict[str, Any] = dict.fromkeys(COORDINATES, (list[Number] | None, None))


def _nested_lists(depth: int) -> Any:
    """The type of numbers in lists that are nested from once to `depth` times."""
    level: Any = list[Number]
    union = level
    for _ in range(1, depth):
        level = list[level]
        union |= level
    return union


_InputKeys: Any = create_model(
    "_InputKeys", __base__=Settings, **_COORDINATE_KEYS, value=(_nested_lists(len(AXES)) | None, None)
)


class Input(_InputKeys):
    """A table: `value` along `time`, or along `x`, `y` or both; or a `file` that holds one.

    In a file, `variable` picks one of several columns or arrays, and `along` says what a coordinate is
    whose name does not tell. Where times are seconds since a date, `origin` may state that date.
    """

    file: str | None = None
    variable: str | None = None
    along: Literal[COORDINATES] | None = None  # type: ignore[valid-type]
    origin: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        return super()._known_keys(_plain(data))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None:
            if self.coordinates or self.value is not None:
                raise InputError("give either a file or a list of values")
        elif self.value is None or not self.coordinates:
            raise InputError(
                f"give a file, or value with {TIME_OR_AXES}, such as {{time: [0, 1], value: [0, 2]}}"
            )
        elif self.variable or self.along:
            raise InputError("applies to a file only", ("variable" if self.variable else "along",))
        return self

    @property
    def coordinates(self) -> dict[str, list[float]]:
        """Those coordinates that are listed."""
        return {key: getattr(self, key) for key in COORDINATES if getattr(self, key) is not None}


def _plain(data: Any) -> Any:
    """What Python users pass, as the plain data of a study file."""
    if hasattr(data, "to_xarray"):  # a series of pandas
        data = data.to_xarray()
        if "index" in data.dims:  # it has no name
            data = data.rename(index="time")
    if isinstance(data, xr.DataArray):
        data = keys_of_array(data)
    if not isinstance(data, Mapping):
        return data
    plain = dict(data)
    for key, value in data.items():
        if isinstance(value, PathLike):
            plain[key] = fspath(value)
        elif key == "origin" and value is not None:
            plain[key] = str(value)
        elif hasattr(value, "__array__"):
            plain[key] = np.asarray(value).tolist()
    return plain


DIMENSIONS = {"t": "time"} | {axis: axis for axis in AXES}  # what users call each axis
SLACK = 1e-6  # the share of an interval that may stay uncovered, since files round their numbers
_STRAIGHT = 1e-10  # a relative change of slope below this is rounding, and no kink


class Table:
    """`values` on the tensor product of `nodes`, one ascending array for each of `axes`.

    Tables are immutable, and equal if their names and numbers are. The times of a dated table are seconds
    since its `origin`. `unit` is the unit of time, if its file states one.
    """

    def __init__(
        self,
        name: str,
        axes: Sequence[str],
        nodes: Sequence[Any],
        values: Any,
        origin: pd.Timestamp | None = None,
        unit: str = "",
    ) -> None:
        self.origin, self.unit = origin, unit
        order = np.argsort(axes)
        self.name = name
        self.axes = tuple(sorted(axes))
        in_space = bool(axes) and self.axes == axes_among(axes)
        if not (self.in_time or in_space):
            given = " and ".join(DIMENSIONS[axis] for axis in self.axes) or "nothing"
            raise InputError(f"should depend either on time or on space, but depends on {given}")
        lines = [_real(line, f"entries of {DIMENSIONS[axis]}") for axis, line in zip(axes, nodes)]
        values = _real(values, "values")
        shape = tuple(line.size for line in lines)
        if values.shape != shape:
            raise InputError(
                f"the values have the shape {values.shape}, but their coordinates ask for {shape}"
            )
        for index, axis in enumerate(axes):
            if _descends(lines[index], DIMENSIONS[axis]):
                lines[index] = lines[index][::-1]
                values = np.flip(values, index)
        self.nodes = tuple(lines[index].copy() for index in order)
        self.values = values.transpose(order).copy()
        numbers = b"".join(array.tobytes() for array in (*self.nodes, self.values))
        self._checksum = hashlib.sha256(numbers).hexdigest()[:24]

    @property
    def in_time(self) -> bool:
        return self.axes == ("t",)

    @property
    def times(self) -> Array:
        """The nodes along the first axis."""
        return self.nodes[0]

    @property
    def kinks(self) -> Array:
        """The inner nodes at which a table along one axis bends."""
        slopes = np.diff(self.values) / np.diff(self.times)
        bends = abs(np.diff(slopes)) > _STRAIGHT * abs(slopes).max()
        return self.times[1:-1][bends]

    def __call__(self, *coordinates: Any) -> Array:
        """The values at coordinates that broadcast. Beyond its ends, the table is constant."""
        if len(self.axes) == 1:
            return np.interp(coordinates[0], self.nodes[0], self.values)
        from scipy.interpolate import interpn

        inside = [np.clip(place, line[0], line[-1]) for place, line in zip(coordinates, self.nodes)]
        points = np.stack(np.broadcast_arrays(*inside), axis=-1)
        return interpn(self.nodes, self.values, points).reshape(points.shape[:-1])

    def check_covers(self, axis: str, needed: Array) -> None:
        """Refuse to be read along `axis` at the places `needed`, if any lies beyond the entries."""
        line = self.nodes[self.axes.index(axis)]
        low, high = np.min(needed), np.max(needed)
        slack = SLACK * (high - low)
        if line[0] > low + slack or line[-1] < high - slack:
            dated = "" if self.origin is None else f", in seconds since {self.origin}"
            raise InputError(
                f"the table covers {DIMENSIONS[axis]} from {line[0]:.8g} to {line[-1]:.8g}, "
                f"but is needed from {low:.8g} to {high:.8g}{dated}; extend it",
                ("inputs", self.name),
            )

    def to_array(self) -> xr.DataArray:
        coordinates = [(DIMENSIONS[axis], line) for axis, line in zip(self.axes, self.nodes)]
        array = xr.DataArray(self.values, coordinates)
        if self.origin is not None:
            array["time"].attrs["origin"] = self.origin.isoformat()
        return array

    def since(self, origin: pd.Timestamp | None) -> "Table":
        """A dated table with its times counted from `origin`. Any other stays as it is."""
        if self.origin is None or origin is None:
            return self
        with within("inputs", self.name):
            times = self.times + seconds_between(origin, self.origin)
        return Table(self.name, self.axes, [times], self.values, origin, self.unit)

    def __repr__(self) -> str:
        return f"Table({self.name} in {', '.join(self.axes)}: {self._checksum})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))


def _real(numbers: Any, what: str) -> Array:
    try:
        array = np.asarray(numbers).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"the {what} should be real numbers, in rows of equal length") from None
    missing = np.flatnonzero(~np.isfinite(array))
    if missing.size:
        raise InputError(f"number {missing[0] + 1} of the {what} is missing or not finite")
    return array


def _descends(line: Array, name: str) -> bool:
    """Whether coordinates descend. They must run one way."""
    if line.ndim != 1 or line.size < 2:
        raise InputError(f"should have at least two entries along {name}")
    descends = bool(np.all(np.diff(line) < 0))
    wrong = np.flatnonzero(np.diff(line) <= 0)
    if wrong.size and not descends:
        before, after = line[wrong[0] : wrong[0] + 2]
        hint = "; write a jump as a steep ramp" if before == after else ""
        raise InputError(f"{name} should ascend, but {after:g} follows {before:g}{hint}")
    return descends


_SYMBOLS = {dimension: axis for axis, dimension in DIMENSIONS.items()}


def load_tables(
    inputs: Mapping[str, Input], grid: Grid | None = None, times: Array | None = None
) -> dict[str, Table]:
    """The tables by name, checked against the `grid` and the `times` where those are known."""
    tables = {name: load_table(name, keys) for name, keys in inputs.items()}
    tables = _on_one_clock(tables, origin_of(tables))
    check_cover(tables, grid, times)
    return tables


def origin_of(tables: Mapping[str, Table]) -> pd.Timestamp | None:
    """The date that is t = 0: the first that all dated tables have reached."""
    origins = [table.origin for table in tables.values() if table.origin is not None]
    return max(origins, key=pd.Timestamp.to_datetime64, default=None)


def _on_one_clock(tables: Mapping[str, Table], origin: pd.Timestamp | None) -> dict[str, Table]:
    stated = {name: table.unit for name, table in tables.items() if table.unit}
    if len({(seconds_in(unit), unit_and_origin(unit)[1]) for unit in stated.values()}) > 1:
        units = ", ".join(f"{name} in {unit}" for name, unit in stated.items())
        warnings.warn(f"the inputs' times are not converted, but differ: {units}", GuessWarning, stacklevel=2)
    return {name: table.since(origin) for name, table in tables.items()}


def with_replacements(tables: Mapping[str, Table], inputs: Mapping[str, Any]) -> dict[str, Table]:
    """`tables`, with those in time that `inputs` names replaced. Each is given as in a problem's keys.

    Dated tables that stay keep their origin of time, and the new ones take it.
    """
    if not hasattr(inputs, "items"):
        raise InputError("should map names of inputs to their tables", ("inputs",))
    replaced = dict(tables)
    for name, given in inputs.items():
        if name not in tables:
            raise InputError(unknown("input", name, tables), ("inputs",))
        if not tables[name].in_time:
            raise InputError("only an input in time can be replaced; make a new problem", ("inputs", name))
        with within("inputs", name):
            keys = Input.parse(given)
        replaced[name] = load_table(name, keys)
        if not replaced[name].in_time:
            raise InputError("should depend on time, like the input that it replaces", ("inputs", name))
    kept = {name: table for name, table in tables.items() if name not in inputs}
    return _on_one_clock(replaced, origin_of(kept) or origin_of(replaced))


def check_cover(tables: Mapping[str, Table], grid: Grid | None, times: Array | None) -> None:
    for table in tables.values():
        if table.in_time and times is not None:
            table.check_covers("t", times)
        if not table.in_time and grid is not None:
            _check_covers_grid(table, grid)


def load_table(name: str, keys: Input) -> Table:
    """A relative path starts at the current folder; a study has made its paths absolute before."""
    with within("inputs", name):
        if keys.file is None:
            given = {**keys.coordinates, "value": keys.value}
        else:
            given = read_table(Path(keys.file).expanduser(), keys.variable, keys.along, name)
        values = given.pop("value")
        origin, unit = given.pop("origin", None), given.pop("unit", "")
        if keys.origin is not None:
            if origin is not None or "time" not in given:
                raise InputError("applies only to times that are given as numbers", ("origin",))
            origin = pd.to_datetime(keys.origin, format="ISO8601", errors="coerce")
        if origin is pd.NaT:
            if keys.origin is not None:
                raise InputError("should be a date such as 2024-03-25 10:00", ("origin",))
            origin = None
        return Table(name, [_SYMBOLS[key] for key in given], list(given.values()), values, origin, unit)


def _check_covers_grid(table: Table, grid: Grid) -> None:
    for axis in table.axes:
        if axis not in grid.names:
            raise InputError(f"depends on {axis}, but the domain has no such axis", ("inputs", table.name))
        table.check_covers(axis, grid.axes[grid.names.index(axis)].nodes)
