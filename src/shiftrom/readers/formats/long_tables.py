"""Tables with a row for each time and place, as data frames and ParaView write them."""

import math
import re
from functools import partial

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import NODE, SOLUTION, TIME, Entry, check_size
from ..names import QUANTITIES_NAMED_LIKE_TIME, SPACE, is_time
from .delimited import bare, number
from .places import Places

SPARSEST = 4  # places of the grid for each row
REPEATED = 1e-5  # how far rows that were written twice may differ, relative to the largest value
_POINTS = re.compile(r"(?:Points|Coordinates|CellCenters)[:_ ]([012XYZ])", re.IGNORECASE)
_BOOKKEEPING = re.compile(
    r"vtk.*|arc_length|(Point|Cell|Row) ?ID|Block (Name|Number)|Points_Magnitude|Cell ?Type"
)
_STEP = re.compile(r".*step.?", re.IGNORECASE)


def read(header: list[str], body: Array) -> list[Entry] | None:
    """The fields (time, space...), or None if the header does not name such a table's coordinates."""
    names = [bare(label) for label in header]
    points = _mesh_points(names)
    space = points or _named_axes(names)
    clocks = _clocks(names, body, is_mesh=bool(points))
    fields = [
        k
        for k, name in enumerate(names)
        if name and k not in (*clocks, *space.values()) and not _BOOKKEEPING.fullmatch(name)
    ]
    is_plane = {"x", "y"} <= {name.lower() for name in space}
    if not fields or not space or not (clocks or points or is_plane):
        return None
    body = _valid_rows(names, body, fields)
    places = Places({name: body[:, k] for name, k in space.items()})
    attrs = {SOLUTION: True} if points else {}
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
