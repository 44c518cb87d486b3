"""Resampling values at the nodes of a mesh, or at scattered points."""

import math

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import Delaunay, KDTree, QhullError

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import check_size
from .sizes import GROWTH, Loss, Points, asked_sizes, default_sizes

SAME_PLACE = 1e-9  # as a share of the largest extent
NEIGHBOURS = 8  # the distance to this many nodes measures how fine the mesh is there
HOLE = 1.25  # a circle without nodes is a hole if its radius is this many such distances


def from_nodes(
    data: xr.DataArray, nodes: Array, points: Points, notes: list[str], triangles: Array | None = None
) -> xr.DataArray:
    """`data` (..., node) at `nodes` (node, 1 to 3), as (..., x[, y]). Constant coordinates are dropped.

    Nodes on a line or a lattice are only sorted, so `onto_even_axes` must follow. `triangles` (n, 3)
    are a mesh's cells, which tell its holes; without them, a hole is a wide circle with no node.
    """
    data = data.transpose(..., "node")
    nodes = _in_plane(np.asarray(nodes, float).reshape(data.sizes["node"], -1), notes)
    tolerance = SAME_PLACE * np.ptp(nodes, axis=0).max()
    lines, places = zip(*(_distinct(column, tolerance) for column in nodes.T))
    if math.prod(map(len, lines)) <= GROWTH * len(nodes) and _fills_lattice(places, triangles):
        return _on_lattice(data, lines, places, notes)
    return _interpolated(data, nodes, points, notes, triangles)


def _in_plane(nodes: Array, notes: list[str]) -> Array:
    if not np.isfinite(nodes).all():
        raise InputError("the coordinates of the nodes should be finite")
    extents = np.ptp(nodes, axis=0)
    varying = np.flatnonzero(extents > SAME_PLACE * extents.max())
    if len(varying) == 0:
        raise InputError("all nodes lie at one place")
    spread = np.linalg.svd(nodes - nodes.mean(axis=0), compute_uv=False)
    if len(varying) > 1 and spread[1] < 1e-5 * spread[0] and extents[varying].min() > 1e-4 * extents.max():
        notes.append("the nodes lie on a slanted line, and x is the distance along it")
        return np.linalg.norm(nodes - nodes[np.argmin(nodes[:, varying[0]])], axis=1)[:, None]
    if len(varying) > 2:
        raise InputError("the nodes vary in x, y and z; export a slice along two of these axes, or a line")
    if varying.tolist() != list(range(len(varying))):
        notes += [f"{name} is the nodes' {'xyz'[index]}" for name, index in zip("xy", varying)]
    return nodes[:, varying]


def _distinct(column: Array, tolerance: float) -> tuple[Array, Array]:
    """The distinct values of a coordinate, and which of them each node has."""
    ordered = np.sort(column)
    line = ordered[np.r_[True, np.diff(ordered) > tolerance]]
    return line, np.searchsorted(line, column, "right") - 1


def _fills_lattice(places: tuple[Array, ...], triangles: Array | None) -> bool:
    """False if a lattice's empty places are no holes, but the inside of coarse cells."""
    if len(places) == 1:
        return True
    if triangles is not None:
        return all(np.ptp(place[triangles], axis=1).max() <= 1 for place in places)
    filled = np.zeros([place.max() + 1 for place in places], bool)
    filled[places] = True
    between = [(f[:-2] & ~f[1:-1] & f[2:]).sum() for f in (filled, filled.T)]
    return bool(sum(between) <= (~filled).sum() / 4 or filled.mean() > 0.95)


def _on_lattice(
    data: xr.DataArray, lines: tuple[Array, ...], places: tuple[Array, ...], notes: list[str]
) -> xr.DataArray:
    shape = tuple(map(len, lines))
    flat = np.ravel_multi_index(places, shape)
    counts = np.bincount(flat, minlength=math.prod(shape))
    if counts.max() > 1:
        notes.append(f"averaged the values of nodes that coincide, at {np.sum(counts > 1)} place(s)")
    check_size("the grid", math.prod(data.shape[:-1] + shape))
    values = np.empty(data.shape[:-1] + shape)
    for index in np.ndindex(*data.shape[:-1]):
        sums = np.bincount(flat, data.values[index], len(counts))
        values[index] = (sums / np.where(counts, counts, np.nan)).reshape(shape)
    return _gridded(data, values, lines)


def _interpolated(
    data: xr.DataArray, nodes: Array, points: Points, notes: list[str], triangles: Array | None
) -> xr.DataArray:
    spacing = np.quantile(KDTree(nodes).query(nodes, NEIGHBOURS // 2 + 1)[0][:, -1], 0.1)
    extents = np.ptp(nodes, axis=0)
    steps = extents / max(spacing / GROWTH, SAME_PLACE * extents.max())
    sizes = asked_sizes(points, 2) or default_sizes(steps, len(nodes))
    check_size("the even grid", math.prod([*data.shape[:-1], *sizes]))
    lines = tuple(np.linspace(column.min(), column.max(), size) for column, size in zip(nodes.T, sizes))
    targets = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
    corners, weights = _weights(nodes, targets, triangles)
    values, loss = np.empty([*data.shape[:-1], *sizes]), Loss.none(data.sizes.get("field", 1))
    for index in np.ndindex(*data.shape[:-1]):
        given = data.values[index].astype(float)
        values[index] = np.sum(given[corners] * weights, axis=1).reshape(sizes)
        field = index[data.dims.index("field")] if "field" in data.dims else 0
        loss.add(field, given, RegularGridInterpolator(lines, values[index])(nodes))
    return loss.state(_gridded(data, values, lines), f"{len(nodes)} nodes", notes)


def _weights(nodes: Array, targets: Array, triangles: Array | None) -> tuple[Array, Array]:
    """The three nodes around each target, and their weights (target, 3), which are NaN in a hole."""
    centre = nodes.mean(axis=0)
    nodes, targets = nodes - centre, (targets - centre) * (1 - SAME_PLACE)  # rounding loses no edge
    found = None if triangles is None else _in_cells(nodes, targets, triangles)
    if triangles is None or found is None:
        try:
            mesh = Delaunay(nodes)
        except QhullError:
            raise InputError("the nodes cannot be joined into triangles") from None
        triangles, found = mesh.simplices, mesh.find_simplex(targets)
        found[_span_holes(nodes, triangles)[found]] = -1
    corners, inside = triangles[found], found >= 0
    first, second, third = np.moveaxis(nodes[corners[inside]] - targets[inside, None], 1, 0)
    areas = np.stack([_cross(second, third), _cross(third, first), _cross(first, second)], axis=1)
    weights = np.full(corners.shape, np.nan)
    weights[inside] = areas / areas.sum(axis=1, keepdims=True)
    return corners, weights


def _in_cells(nodes: Array, targets: Array, triangles: Array) -> Array | None:
    """The triangle of each target, or -1. None if the triangles overlap."""
    from matplotlib.tri import Triangulation

    distinct, merged = np.unique(nodes, axis=0, return_inverse=True)
    try:
        finder = Triangulation(distinct[:, 0], distinct[:, 1], merged.ravel()[triangles]).get_trifinder()
    except (RuntimeError, ValueError):
        return None
    return np.asarray(finder(targets[:, 0], targets[:, 1]))


def _span_holes(nodes: Array, triangles: Array) -> Array:
    reach = KDTree(nodes).query(nodes, NEIGHBOURS + 1)[0][triangles, -1].max(axis=1)
    edges = nodes[triangles] - nodes[np.roll(triangles, 1, axis=1)]
    lengths = np.linalg.norm(edges, axis=2)
    # The radius of the circle through the corners is the product of the sides over four times the area.
    wide = lengths.prod(axis=1) > HOLE * reach * 2 * abs(_cross(edges[:, 0], edges[:, 1]))
    return wide & (lengths.max(axis=1) > reach)


def _cross(first: Array, second: Array) -> Array:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _gridded(data: xr.DataArray, values: Array, lines: tuple[Array, ...]) -> xr.DataArray:
    coords = {name: coord.variable for name, coord in data.coords.items() if "node" not in coord.dims}
    axes = dict(zip("xy", lines))
    return xr.DataArray(values, {**coords, **axes}, (*data.dims[:-1], *axes), data.name, data.attrs)
