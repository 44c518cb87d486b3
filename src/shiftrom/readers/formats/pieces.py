"""VTK's model of data, whichever library has read it: pieces of a mesh, with values at points or in cells."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import MESH, NODE, TIME, Entry
from . import mesh

GHOSTS = "vtkGhostType"  # an array of flags, which vtkDataSetAttributes defines
DUPLICATE, HIDDEN_POINT, REFINED_CELL, HIDDEN_CELL = 1, 2, 8, 32
POLYGON = 7  # VTK's number for that kind of cell
_TIMES = ("timevalue", "time", "t")

Arrays = dict[str, Array]


class Piece(NamedTuple):
    nodes: Array  # (node, 3)
    cells: mesh.Cells
    at_points: Arrays  # (node, ...)
    in_cells: Arrays  # (cell, ...), in the order of `cells`
    numbers: Arrays  # those that belong to the whole file
    shape: Sequence[int] = ()  # of a structured grid's nodes, which implies its cells

    def with_cells(self, corners: Array, ends: Array, types: Array) -> "Piece":
        """`corners` lists the nodes of one cell after another, and each cell's part of it has an end."""
        from meshio._vtk_common import vtk_to_meshio_type

        corners, ends = corners.astype(int).ravel(), ends.astype(int).ravel()
        sizes, types = np.diff(ends, prepend=0), types.ravel()
        cells = []
        for kind in np.unique(types):
            for size in np.unique(sizes[types == kind]):
                starts = ends[(types == kind) & (sizes == size)] - size
                cells.append((vtk_to_meshio_type.get(kind, ""), corners[starts[:, None] + np.arange(size)]))
        order = np.lexsort((sizes, types))
        in_cells = {name: values[order] for name, values in self.in_cells.items() if len(values) == len(ends)}
        return self._replace(cells=cells, in_cells=in_cells)


class Step(NamedTuple):
    """The values at one time."""

    nodes: Array  # (node, 3); the cells' centres, if the values belong to cells
    cells: mesh.Cells
    values: Arrays  # (node, component)
    time: float | None


def entries(steps: Sequence[Step]) -> list[Entry]:
    """Those of a file with one or more steps on a fixed mesh. A field that a step lacks is missing there."""
    first = steps[0]
    if not all(np.array_equal(step.nodes, first.nodes) for step in steps):
        raise InputError("the mesh changes with time; resample onto a fixed mesh first")
    found = mesh.grid_entries(first.nodes, first.cells)
    for name in dict.fromkeys(name for step in steps for name in step.values):
        values = np.stack(_of_each(steps, name))
        whole = Entry.of(name, values, (TIME, NODE)) if len(steps) > 1 else Entry.of(name, values[0], (NODE,))
        found += mesh.field_entries(whole, first.nodes)
    if first.time is not None:
        found.append(Entry.of(f"{MESH}/{TIME}", np.array([step.time for step in steps]), (TIME,)))
    return found


def merged(pieces: Sequence[Piece]) -> Step:
    """The values at the points, or else those in the cells. What VTK hides is missing."""
    pieces = [piece for piece in pieces if len(piece.nodes)]
    if not pieces:
        raise InputError("the file holds no points")
    of_cells = all(mesh.is_bookkeeping(name) for piece in pieces for name in piece.at_points)
    parts = [_at_centres(piece) if of_cells else _at_points(piece) for piece in pieces]
    starts = np.cumsum([0, *(len(part.nodes) for part in parts)])
    nodes = np.concatenate([part.nodes for part in parts])
    cells = [(kind, corners + start) for part, start in zip(parts, starts) for kind, corners in part.cells]
    names = dict.fromkeys(name for part in parts for name in part.values)
    values = {name: np.concatenate(_of_each(parts, name)) for name in names}
    step = Step(nodes, cells, values, parts[0].time)
    return step if of_cells else _without_duplicates(step)


def _of_each(steps: Sequence[Step], name: str) -> list[Array]:
    components = next(step.values[name].shape[1] for step in steps if name in step.values)
    return [
        step.values[name] if name in step.values else np.full((len(step.nodes), components), np.nan)
        for step in steps
    ]


def _at_centres(piece: Piece) -> Step:
    centres = mesh.centres(piece.nodes, _cells(piece))
    flags = _flags(piece.in_cells, len(centres))
    values = _blanked(piece.in_cells, flags & HIDDEN_CELL > 0)
    own = flags & (DUPLICATE | REFINED_CELL) == 0
    return Step(centres[own], [], {name: array[own] for name, array in values.items()}, _time(piece))


def _at_points(piece: Piece) -> Step:
    hidden, cells = _flags(piece.at_points, len(piece.nodes)) & HIDDEN_POINT > 0, piece.cells
    if np.any(piece.in_cells.get(GHOSTS, 0)):
        blocks = _cells(piece)
        ends = np.cumsum([len(corners) for _, corners in blocks])
        in_hidden, in_visible, cells = np.zeros_like(hidden), np.zeros_like(hidden), []
        for (kind, corners), flags in zip(blocks, np.split(_flags(piece.in_cells, ends[-1]), ends)):
            in_hidden[corners[flags & HIDDEN_CELL > 0]] = True
            in_visible[corners[flags & HIDDEN_CELL == 0]] = True
            cells.append((kind, corners[flags & (HIDDEN_CELL | DUPLICATE) == 0]))
        hidden |= in_hidden & ~in_visible
    return Step(piece.nodes, cells, _blanked(piece.at_points, hidden), _time(piece))


def _without_duplicates(step: Step) -> Step:
    """A point that a piece only borrows from its neighbour gives way to the neighbour's own."""
    borrowed = _flags(step.values, len(step.nodes)) & DUPLICATE > 0
    if not borrowed.any():
        return step
    order = np.argsort(borrowed, kind="stable")
    _, first, place = np.unique(step.nodes[order], axis=0, return_index=True, return_inverse=True)
    owners = order[first][place.ravel()][np.argsort(order)]
    kept, index = np.unique(np.where(borrowed, owners, np.arange(len(order))), return_inverse=True)
    cells = [(kind, index[corners]) for kind, corners in step.cells]
    return Step(
        step.nodes[kept], cells, {name: array[kept] for name, array in step.values.items()}, step.time
    )


def _cells(piece: Piece) -> mesh.Cells:
    if not piece.shape:
        return piece.cells
    index = np.arange(len(piece.nodes)).reshape(piece.shape[::-1]).squeeze()
    corners = [index[side].ravel() for side in product((slice(-1), slice(1, None)), repeat=index.ndim)]
    return [("pixel" if index.ndim == 2 else "", np.stack(corners, axis=1))]


def _flags(arrays: Arrays, count: int) -> Array:
    return np.nan_to_num(arrays.get(GHOSTS, np.zeros(count))).astype(int).ravel()


def _blanked(arrays: Arrays, hidden: Array) -> Arrays:
    """Each array as (node, component), with NaN where a node is hidden or was sampled outside the mesh."""
    hidden = hidden | (np.ravel(arrays.get(mesh.VALID, 1)) == 0)
    found = {}
    for name, values in arrays.items():
        if len(values) != len(hidden):
            raise InputError(f"'{name}' has {len(values)} values for {len(hidden)} points")
        values = values.reshape(len(values), -1)
        found[name] = np.where(hidden[:, None], np.nan, values) if hidden.any() and name != GHOSTS else values
    return found


def _time(piece: Piece) -> float | None:
    stated = [np.ravel(value) for name, value in piece.numbers.items() if name.lower() in _TIMES]
    # 0.1 in single precision meant 0.1
    return next((float(str(time[0])) for time in stated if time.size == 1), None)
