"""What the formats of meshes share: from nodes, cells and values to entries."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import NODE, SOLUTION, Entry

TRIANGLES = "mesh_triangles"
VALID = "vtkValidPointMask"  # zero where ParaView sampled outside the mesh
Cells = Sequence[tuple[str, Array]]  # a kind of cell, and the nodes (cell, corner) of those of that kind

_BOOKKEEPING = re.compile(r"vtk\w+|\w*(ID|IDs|_ids?)|arc_length|gmsh:.*")
_CORNERS = {"triangle": 3, "quad": 4}  # which come first, before the further nodes of a higher order


def grid_entries(nodes: Array, cells: Cells) -> list[Entry]:
    """The coordinates of `nodes` (node, direction), and the triangles into which plane cells are cut."""
    found = [Entry.of(name, column, (NODE,)) for name, column in zip("xyz", nodes.T)]
    triangles = []
    for kind, corners in cells:
        family = re.sub(r"[_\d]+$|rilateral.*", "", kind.lower())
        if family == "pixel":  # its corners go row by row, not around it
            family, corners = "quad", corners[:, [0, 1, 3, 2]]
        count = corners.shape[1] if family == "polygon" else _CORNERS.get(family, 0)
        triangles += [corners[:, [0, k, k + 1]] for k in range(1, count - 1)]
    if triangles:
        found.append(Entry.of(TRIANGLES, np.concatenate(triangles), ("cell", "corner")))
    return found


def centres(nodes: Array, cells: Cells) -> Array:
    """Where the values of cells are taken to be."""
    if not cells:
        raise InputError("the values belong to cells of an unknown kind; export them at the points")
    return np.concatenate([nodes[corners].mean(axis=1) for _, corners in cells])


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
    varying = np.flatnonzero(np.ptp(nodes, axis=0) > 0)
    found = []
    for index in range(count):
        is_vector = count in (2, 3)
        name = whole.name if count == 1 else f"{whole.name}_{'xyz'[index] if is_vector else index}"
        attrs = {SOLUTION: not is_bookkeeping(whole.name) and (not is_vector or index in varying)}
        found.append(
            Entry(name, whole.shape[:-1], partial(_component, whole.fetch, index), whole.dims, attrs)
        )
    return found


def _component(fetch: Callable[[], Array], index: int) -> Array:
    return np.ascontiguousarray(fetch()[..., index])
