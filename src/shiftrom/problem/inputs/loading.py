"""From the keys of inputs to tables that cover a problem's domain and interval."""

from collections.abc import Mapping
from pathlib import Path

from ...errors import InputError, within
from ...grids import Array, Grid
from ...readers.tables import read_table
from .settings import Input
from .table import DIMENSIONS, Table

_SYMBOLS = {dimension: axis for axis, dimension in DIMENSIONS.items()}


def load_tables(
    inputs: Mapping[str, Input], grid: Grid | None = None, times: Array | None = None
) -> dict[str, Table]:
    """The tables by name, checked against the `grid` and the `times` where those are known."""
    tables = {name: load_table(name, keys) for name, keys in inputs.items()}
    for table in tables.values():
        if table.in_time and times is not None:
            table.check_covers("t", times)
        if not table.in_time and grid is not None:
            _check_covers_grid(table, grid)
    return tables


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
