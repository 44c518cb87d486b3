"""Values at points, which may be a mesh's nodes, lie on a line, fill a grid, or be scattered."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import MESH, NODE, SOLUTION, Entry
from ..names import direction

TRIANGLES = "mesh_triangles"
VALID = "vtkValidPointMask"  # zero where ParaView sampled outside the mesh
Cells = Sequence[tuple[str, Array]]  # a kind of cell, and the nodes (cell, corner) of those of that kind

_BOOKKEEPING = re.compile(
    r"vtk.*|gmsh:.*|(\w*[a-z_ ]|ELEM|NODE|CELL)?IDs?|\w*_ids?|arc_length|TimeStep|Points_Magnitude"
    r"|Block (Name|Number)|Cell ?Type"
)
_CORNERS = {"triangle": 3, "quad": 4}  # which come first, before the further nodes of a higher order


def grid_entries(nodes: Array, cells: Cells) -> list[Entry]:
    """The coordinates of `nodes` (node, direction), and the triangles into which plane cells are cut."""
    found = [Entry.of(f"{MESH}/{name}", column, (NODE,)) for name, column in zip("xyz", nodes.T)]
    triangles, thin = [], thin_directions(nodes)
    if len(thin) == 1:
        cells = [("polygon", _lower_faces(nodes, corners, thin[0])) for _, corners in cells]
    for kind, corners in cells:
        family = re.sub(r"[_\d]+$|rilateral.*", "", kind.lower())
        if family == "pixel":  # its corners go row by row, not around it
            family, corners = "quad", corners[:, [0, 1, 3, 2]]
        count = corners.shape[1] if family == "polygon" else _CORNERS.get(family, 0)
        triangles += [corners[:, [0, k, k + 1]] for k in range(1, count - 1)]
    if any(map(len, triangles)):
        found.append(Entry.of(TRIANGLES, np.concatenate(triangles), ("cell", "corner")))
    return found


def thin_directions(nodes: Array) -> list[int]:
    """Those in which the mesh is one cell thick, as OpenFOAM's planes and lines are."""
    tolerance = ROUNDING * np.ptp(nodes, axis=0).max()
    return [
        index
        for index, column in enumerate(nodes.T)
        if np.ptp(column) > tolerance
        and np.minimum(column - column.min(), column.max() - column).max() <= tolerance
    ]


def _lower_faces(nodes: Array, corners: Array, across: int) -> Array:
    """The corners of the prisms' faces on one side of a thin mesh, in their order around each face."""
    count = corners.shape[1] // 2
    is_lower = nodes[corners, across] < (nodes[:, across].min() + nodes[:, across].max()) / 2
    is_prism = is_lower.sum(axis=1) == count
    if count < 3 or nodes.shape[1] < 3:
        return corners[:0, :0]
    faces = corners[is_prism][is_lower[is_prism]].reshape(-1, count)
    x, y = np.delete(nodes, across, axis=1).T[:, faces]
    angles = np.arctan2(y - y.mean(axis=1, keepdims=True), x - x.mean(axis=1, keepdims=True))
    return np.take_along_axis(faces, np.argsort(angles, axis=1), axis=1)


def centres(nodes: Array, cells: Cells) -> Array:
    """Where the values of cells are taken to be."""
    if not cells:
        raise InputError("the values belong to cells of an unknown kind; export them at the points")
    return np.concatenate([nodes[corners].mean(axis=1, dtype=float) for _, corners in cells])


def lattice(lines: Iterable[Array], of_cells: bool = False) -> Array:
    """The nodes, or the cells' centres, of a grid with these lines in x, y and z; x varies fastest."""
    lines = [(line[1:] + line[:-1]) / 2 if of_cells and len(line) > 1 else line for line in lines]
    return np.stack(np.meshgrid(*lines[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, len(lines))


def is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(name))


def field_entries(whole: Entry, nodes: Array) -> list[Entry]:
    """An entry for each component of `whole` (..., node, component).

    A vector's components across the mesh are read only if they are asked for by name.
    """
    count = whole.shape[-1]
    extents = np.ptp(nodes, axis=0)
    varying = set(np.flatnonzero(extents > ROUNDING * extents.max())) - set(thin_directions(nodes))
    is_solution = not is_bookkeeping(whole.name) and not _repeats_a_coordinate(whole, nodes)
    found = []
    for index in range(count):
        is_vector = count in (2, 3)
        name = whole.name if count == 1 else f"{whole.name}_{'xyz'[index] if is_vector else index}"
        attrs = {SOLUTION: is_solution and (not is_vector or index in varying)}
        found.append(
            Entry(name, whole.shape[:-1], partial(_component, whole.fetch, index), whole.dims, attrs)
        )
    return found


def _repeats_a_coordinate(whole: Entry, nodes: Array) -> bool:
    column = dict(zip("xyz", nodes.T)).get(direction(whole.name))
    if column is None or whole.shape[-1] > 1:
        return False
    return np.allclose(whole.fetch()[..., 0], column, 0, STRAIGHT * np.ptp(nodes, axis=0).max())


def _component(fetch: Callable[[], Array], index: int) -> Array:
    return np.ascontiguousarray(fetch()[..., index])


ROUNDING = 1e-9  # coordinates that differ by less, relative to the points' extent, are the same
STRAIGHT = 1e-4  # how far points with five digits stray from a line, relative to their coordinates


class Places:
    """The axes that points form. Directions in which they do not vary are dropped."""

    def __init__(self, positions: Mapping[str, Array]) -> None:
        """`positions` has an array (point,) for each direction."""
        given = {name: np.real(values).astype(float) for name, values in positions.items()}
        if not all(np.isfinite(values).all() for values in given.values()):
            raise InputError("a row lacks one of its coordinates")
        tolerance = ROUNDING * max(np.ptp(values) for values in given.values())
        varying = {name: values for name, values in given.items() if np.ptp(values) > tolerance}
        if not varying:
            raise InputError("all values are at one point, and space needs at least 4")
        if (distance := distance_along_line(np.column_stack(list(varying.values())))) is not None:
            varying = {"x": distance}
        levels, indices = zip(*(distinct_values(values, tolerance) for values in varying.values()))
        self.dims = tuple(varying)
        self.shape = tuple(map(len, levels))
        flat = np.ravel_multi_index(indices, self.shape)
        distinct, first, inverse = np.unique(flat, return_index=True, return_inverse=True)
        # A grid may have holes, but scattered points leave nearly all of theirs empty.
        if np.prod(self.shape, dtype=float) <= 2 * len(distinct):
            self.index = flat  # (point,): its place in the flattened axes
            self.coordinates = [Entry.coordinate(dim, axis) for dim, axis in zip(self.dims, levels)]
        else:
            self.index, self.dims, self.shape = inverse, (NODE,), (len(distinct),)
            self.coordinates = [Entry.of(name, values[first], (NODE,)) for name, values in varying.items()]

    def arranged(self, entry: Entry) -> Entry:
        """An entry (..., point) on these axes. A point that occurs twice gets the mean of its values."""
        dims = (*(entry.dims or ())[:-1], *self.dims)
        shape = (*entry.shape[:-1], *self.shape)
        return entry._replace(shape=shape, dims=dims, fetch=partial(self._fetch, entry, shape))

    def _fetch(self, entry: Entry, shape: tuple[int, ...]) -> Array:
        rows = entry.fetch().reshape(-1, len(self.index))
        counts = np.bincount(self.index, minlength=int(np.prod(self.shape)))
        values = np.zeros((len(rows), len(counts)), np.result_type(rows.dtype, np.float32))
        for total, row in zip(values, rows):
            np.add.at(total, self.index, row)
        values /= np.maximum(counts, 1)
        values[:, counts == 0] = np.nan
        return values.reshape(shape)


def distinct_values(values: Array, tolerance: float) -> tuple[Array, Array]:
    """The distinct values in ascending order, and the index of each value among them."""
    distinct = np.unique(values)
    levels = distinct[np.diff(distinct, prepend=-np.inf) > tolerance]
    return levels, np.searchsorted(levels, values, side="right") - 1


def distance_along_line(points: Array) -> Array | None:
    """For `points` (point, direction) on a slanted line, the distance from the end nearer the first."""
    if points.shape[1] == 1:
        return None
    centred = points - points.mean(axis=0)
    tangent = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    distance = centred @ tangent
    stray = abs(centred - np.outer(distance, tangent)).max()
    spacing = np.ptp(distance) / len(np.unique(distance))
    is_aligned = np.sort(abs(tangent))[-2] < STRAIGHT  # a thin strip, not a slanted line
    if stray > min(STRAIGHT * max(np.ptp(distance), abs(points).max()), spacing) or is_aligned:
        return None
    distance *= -1 if distance[0] > 0 else 1
    distance -= distance.min()
    # Rounding moves the points along the line about as far as across it.
    even = np.linspace(0, distance.max(), len(distance))[np.argsort(np.argsort(distance))]
    return even if abs(even - distance).max() <= min(10 * stray, spacing / 2) else distance
