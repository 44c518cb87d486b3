"""Tables of text: a solver's own layout, a row for each value, or a matrix with coordinates on its edges."""

import math
import re
from contextlib import ExitStack
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import NODE, SOLUTION, TIME, Entry, check_size
from ..names import QUANTITIES_NAMED_LIKE_TIME, SPACE, is_time
from ..notes import Notes
from . import comsol, probes
from .delimited import NUMERIC, bare, lines, names_an_axis, number, table
from .mesh import Places, is_bookkeeping

_LABELLED = re.compile(r"([^\W\d]+)\s*[=:]\s*([^\s]+).*")


def read(path: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    stripped = (line.strip(' \t"') for line in lines(path))
    preamble = list(takewhile(lambda line: not NUMERIC.match(line), stripped))
    for layout in (comsol, probes):
        if layout.recognises(preamble):
            return layout.read(path, preamble, notes)
    header, body = table(path, notes)
    if header is not None and (long := _long_table(header, body)):
        return long
    named = [k for k, label in enumerate(header or ()) if names_an_axis(label)]
    if header is not None and len(named) == 1 and named[0] > 0:  # bring the coordinate to the front
        counter = np.all(np.diff(body[:, 0]) == 1)  # such as the index that pandas writes
        order = [*named, *(k for k in range(int(counter), len(header)) if k != named[0])]
        header, body = [header[k] for k in order], body[:, order]
    return (_bare(body) if header is None else _under_header(header, body)).entries()


def columns(path: Path, notes: Notes) -> list[Entry]:
    """Each column as an array, named by the header."""
    header, body = table(path, notes)
    body = body[~np.isnan(body).all(axis=1)]
    found = []
    for index, column in enumerate(body.T):
        name = bare(header[index]) if header else ""
        is_index = index == 0 and body.shape[1] > 2 and np.all(np.diff(column) == 1)  # as pandas writes it
        if name or not (header and is_index):
            found.append(Entry.of(name or f"column {index + 1}", column))
    return found


def _is_coordinate(line: Array, neighbour: Array, even: bool = True) -> bool:
    """Whether a row or column of a table runs one way, evenly, and is no part of the data beside it."""
    steps = np.diff(line.real)
    if len(steps) < 2 or not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    apart = np.nanmax(abs(line - neighbour)) > 0.2 * np.ptp(line.real)
    return bool(apart and (not even or np.ptp(steps) < 0.2 * abs(steps).max()))


class _Matrix(NamedTuple):
    """The values, with the coordinates that stood on their `left` and on `top`."""

    values: Array
    left: Array | None = None
    top: Array | None = None
    dims: tuple[str, str] = ("rows", "columns")

    def entries(self) -> list[Entry]:
        edges = zip(self.dims, (self.left, self.top))
        found = [Entry.of(dim, line, (dim,)) for dim, line in edges if line is not None]
        return [*found, Entry.of("u", self.values, self.dims)]


def _under_header(header: list[str], body: Array) -> _Matrix:
    matches = [_LABELLED.fullmatch(label) for label in header]
    labels = [number(match[2] if match else label) for match, label in zip(matches, header)]
    dims = _named_dims(header[0], matches[-1])

    has_left = labels[0] is None or bool(np.isnan(labels[0]))
    if dims is None and None in labels[1:]:  # the header is no help
        has_left = not header[0] or _is_coordinate(body[:, 0], body[:, 1])
    matrix = _Matrix(body[:, 1:], body[:, 0].real) if has_left else _Matrix(body)

    across = labels[has_left:]
    if None not in across and np.isfinite(np.array(across)).any():
        matrix = matrix._replace(top=np.real(np.array(across)))
    return matrix._replace(dims=dims or matrix.dims)


def _named_dims(corner: str, last_label: re.Match[str] | None) -> tuple[str, str] | None:
    """What the rows and the columns are, from a corner such as t/x or a label such as x=0.5."""
    rows = bare(re.split(r"\s*[\\/|]\s*", corner)[0])
    if is_time(rows):
        return rows, "x"
    if rows.lower() in SPACE:
        return rows, "time"
    if last_label:
        return "x" if is_time(last_label[1]) else "time", last_label[1]
    return None


def _bare(body: Array) -> _Matrix:
    """With no header, a first row or column is a coordinate if it looks like one."""
    if min(body.shape) <= 3:
        return _Matrix(body)
    edges = [(body[0, 1:], body[1, 1:]), (body[1:, 0], body[1:, 1])]
    both_run_one_way = all(_is_coordinate(*edge, even=False) for edge in edges)
    corner_is_blank = not abs(body[0, 0]) > 0
    if both_run_one_way and corner_is_blank and any(_is_coordinate(*edge) for edge in edges):
        return _Matrix(body[1:, 1:], body[1:, 0].real, body[0, 1:].real)
    if _is_coordinate(body[0], body[1]):
        return _Matrix(body[1:], top=body[0].real)
    if _is_coordinate(body[:, 0], body[:, 1]):
        return _Matrix(body[:, 1:], left=body[:, 0].real)
    return _Matrix(body)


SPARSEST = 4  # places of the grid for each row
REPEATED = 1e-5  # how far rows that were written twice may differ, relative to the largest value
_POINTS = re.compile(r"(?:Points|Coordinates|CellCenters)[:_ ]([012XYZ])", re.IGNORECASE)
_STEP = re.compile(r".*step.?", re.IGNORECASE)


def _long_table(header: list[str], body: Array) -> list[Entry] | None:
    """The fields (time, space...) of a table with a row for each time and place.

    Data frames and ParaView write such tables. None if the header does not name their coordinates.
    """
    names = [bare(label) for label in header]
    points = _mesh_points(names)
    space = points or _named_axes(names)
    clocks = _clocks(names, body, is_mesh=bool(points))
    if clocks and not points:
        space = _without_fields(space, body, clocks[0])
    fields = [
        k
        for k, name in enumerate(names)
        if name and k not in (*clocks, *space.values()) and not is_bookkeeping(name)
    ]
    is_plane = {"x", "y"} <= {name.lower() for name in space}
    if not fields or not space or not (clocks or points or is_plane):
        return None
    body = _valid_rows(names, body, fields)
    places = Places({name: body[:, k] for name, k in space.items()})
    attrs = {SOLUTION: bool(points)}
    columns = [Entry.of(names[k].replace(":", "_"), body[:, k], (NODE,), attrs) for k in fields]
    if clocks:
        return _in_time(columns, body[:, clocks[0]].real, places, shared_nodes=bool(points))
    times = [number(re.sub(r"^\w+\s*=\s*", "", names[k])) for k in fields]
    if None in times:  # one snapshot
        return [*places.coordinates, *map(places.arranged, columns)]
    values = Entry.of("u", body[:, fields].T, (TIME, NODE))  # a column a time
    return [Entry.coordinate(TIME, np.real(np.array(times))), *places.coordinates, places.arranged(values)]


def _mesh_points(names: list[str]) -> dict[str, int]:
    """The column of each axis, where the coordinates have ParaView's names."""
    matches = {k: match for k, name in enumerate(names) if (match := _POINTS.fullmatch(name))}
    return {"xyz"["012XYZ".index(match[1].upper()) % 3]: k for k, match in matches.items()}


def _named_axes(names: list[str]) -> dict[str, int]:
    """The column of each axis that is called like one."""
    space = dict(sorted((name, k) for k, name in enumerate(names) if name.lower() in SPACE))
    if {"x", "y"} & set(space):  # beside these, r or s is a field
        return {name: k for name, k in space.items() if name.lower() not in ("r", "s", "xi")}
    return space


def _without_fields(space: dict[str, int], body: Array, clock: int) -> dict[str, int]:
    """A column such as Y or S is a field if it changes with time at places that the other columns fix."""

    def distinct(*columns: int) -> int:
        return len(np.unique(body[:, columns].real, axis=0))

    for name in sorted(space, key=space.__getitem__, reverse=True):
        others = [k for other, k in space.items() if other != name]
        if name == "x" or not others or distinct(*others, space[name]) == distinct(*others):
            continue
        if distinct(clock, *others) == distinct(clock, *others, space[name]):
            space = {other: k for other, k in space.items() if other != name}
    return space


def _clocks(names: list[str], body: Array, is_mesh: bool) -> list[int]:
    """The columns of time, with counts of steps last."""
    clocks = [k for k, name in enumerate(names) if is_time(name)]
    # A temperature T or a stress tau is time only if nothing else is, and if it does not vary like a field.
    doubtful = [k for k in clocks if names[k] in QUANTITIES_NAMED_LIKE_TIME]
    clocks = [k for k in clocks if k not in doubtful]
    if not clocks and not is_mesh:
        clocks = [k for k in doubtful[:1] if len(np.unique(body[:, k])) <= len(body) / 2]
    return sorted(clocks, key=lambda k: bool(_STEP.fullmatch(names[k])))


def _valid_rows(names: list[str], body: Array, fields: list[int]) -> Array:
    """Without blank rows, and with gaps where a sampled point lies outside the mesh."""
    is_blank = np.isnan(body).all(axis=1)
    body = body[~is_blank] if is_blank.any() else body
    if "vtkValidPointMask" in names:
        body[np.ix_(body[:, names.index("vtkValidPointMask")] == 0, fields)] = np.nan
    return body


def _in_time(columns: list[Entry], clock: Array, places: Places, shared_nodes: bool) -> list[Entry]:
    """With `shared_nodes`, the blocks of a mesh may each have a value at the same node."""
    if np.isnan(clock).any():
        raise InputError("a row lacks one of its coordinates")
    times = np.unique(clock)
    shape = (len(times), *places.shape)
    if math.prod(shape) > SPARSEST * len(clock):
        raise InputError("the rows' coordinates do not form a grid")
    check_size("the table", math.prod(shape))
    index = np.searchsorted(times, clock) * math.prod(places.shape) + places.index

    def fetch(column: Entry) -> Array:
        given = column.fetch()
        values = np.full(math.prod(shape), np.nan, given.dtype)
        values[index] = given
        if not shared_nodes and np.any(abs(values[index] - given) > REPEATED * np.fmax.reduce(abs(given))):
            raise InputError("two rows have the same coordinates, and different values")
        return values.reshape(shape)

    dims = (TIME, *places.dims)
    fields = [Entry(column.name, shape, partial(fetch, column), dims, column.attrs) for column in columns]
    return [Entry.coordinate(TIME, times), *places.coordinates, *fields]
