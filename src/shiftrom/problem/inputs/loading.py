"""From the keys of inputs to tables that cover a problem's domain and interval."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.errors import InputError, unknown, within
from ...core.grids import Array, Grid
from ...readers.tables import read_table
from .settings import Input
from .table import DIMENSIONS, Table

_SYMBOLS = {dimension: axis for axis, dimension in DIMENSIONS.items()}


def load_tables(
    inputs: Mapping[str, Input], grid: Grid | None = None, times: Array | None = None
) -> dict[str, Table]:
    """The tables by name, checked against the `grid` and the `times` where those are known."""
    tables = {name: load_table(name, keys) for name, keys in inputs.items()}
    check_cover(tables, grid, times)
    return tables


def with_replacements(tables: Mapping[str, Table], inputs: Mapping[str, Any]) -> dict[str, Table]:
    """`tables`, with those in time that `inputs` names replaced. Each is given as in a problem's keys."""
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
    return replaced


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
        return Table(name, [_SYMBOLS[key] for key in given], list(given.values()), values)


def _check_covers_grid(table: Table, grid: Grid) -> None:
    for axis in table.axes:
        if axis not in grid.names:
            raise InputError(f"depends on {axis}, but the domain has no such axis", ("inputs", table.name))
        table.check_covers(axis, grid.axes[grid.names.index(axis)].nodes)
