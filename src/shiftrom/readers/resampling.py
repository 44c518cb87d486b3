"""From uneven axes, or from the nodes of a mesh, to an even grid, with a note of the error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.interpolate import Akima1DInterpolator, RegularGridInterpolator
from scipy.ndimage import maximum_filter
from scipy.spatial import Delaunay, KDTree, QhullError

from ..core.axes import AXES, axes_among
from ..core.errors import InputError
from ..core.grids import Array
from ..core.snapshots import even_axis
from .entries import FEWEST_POINTS, check_size
from .formats.mesh import distance_along_line, distinct_values, thin_directions
from .notes import Finding, Notes

Points = int | Sequence[int] | None

GROWTH = 2  # by default, the even grid has at most this many points for each one of the file
LARGE_ERROR = 1e-2


def asked_sizes(points: Points, count: int) -> list[int] | None:
    """The option `points`, as a size for each of `count` axes."""
    if points is None:
        return None
    sizes = np.ravel(np.array(points, object)).tolist()
    valid = all(isinstance(size, int | np.integer) and size >= FEWEST_POINTS for size in sizes)
    if not valid or len(sizes) not in (1, count):
        raise InputError(
            f"should be a whole number from {FEWEST_POINTS}, or one for each of the {count} axes", ("points",)
        )
    return [int(size) for size in sizes] * (count // len(sizes))


def default_sizes(steps: Sequence[float], given: int) -> list[int]:
    """Sizes with so many `steps` along each axis, unless that is far more than the `given` points."""
    wanted = np.round(steps) + 1
    shrink = min(1, (GROWTH * given / math.prod(wanted)) ** (1 / len(wanted)))
    return [max(FEWEST_POINTS, round(size * shrink)) for size in wanted]


@dataclass
class ResamplingLoss:
    """How far values are from the file's own, once they are interpolated back from the even grid."""

    misfit: Array  # squared, for each field
    variation: Array  # squared, about each snapshot's mean, so that an offset hides nothing

    @classmethod
    def none(cls, fields: int) -> "ResamplingLoss":
        return cls(np.zeros(fields), np.zeros(fields))

    def add(self, field: int, given: Array, returned: Array) -> None:
        known = np.isfinite(given) & np.isfinite(returned)
        if known.any() and np.ptp(given[known]) > 0:
            self.misfit[field] += np.sum((given[known] - returned[known]) ** 2)
            self.variation[field] += np.sum((given[known] - given[known].mean()) ** 2)

    def state(self, data: xr.DataArray, origin: str, notes: Notes) -> xr.DataArray:
        """`data` with the error of the worst field, in a note and in the attribute `resampling_error`."""
        error = float(np.sqrt(self.misfit / np.where(self.variation > 0, self.variation, 1)).max())
        error += data.attrs.get("resampling_error", 0)
        size = " by ".join(str(data.sizes[name]) for name in axes_among(data.dims))
        note = (
            f"points: resampled {origin} onto {size} even points, "
            f"with an error of {error:.1e} relative to the variation"
        )
        warning = f"{note}; more `points` lower it" if error > LARGE_ERROR else ""
        notes.append(Finding(note, f"resampled {origin}", error, warning))
        return data.assign_attrs(resampling_error=error)


HOLE_IN_AXIS = 4  # a step is a hole if it is this many times longer than all steps near it
NEAR = 8  # steps on either side
ON_A_NODE = 1e-9  # as a share of the step


def onto_even_axes(data: xr.DataArray, points: Points, notes: Notes) -> xr.DataArray:
    """`data` (..., x[, y]), whose axes ascend, on an even grid. Even axes stay, unless `points` differs."""
    space = axes_among(data.dims)
    targets = _targets(data, space, asked_sizes(points, len(space)))
    if not targets:
        return data
    data = data.transpose(..., *space)
    sources = {name: data[name].values.astype(float) for name in targets}
    periods = {name: _period(data, name) for name in targets}
    shape = [len(targets.get(str(dim), data[dim])) for dim in data.dims]
    check_size("the even grid", math.prod(shape))
    values, loss = np.empty(shape), ResamplingLoss.none(data.sizes.get("field", 1))
    for index in np.ndindex(*shape[: -len(space)]):
        moved = given = data.values[index].astype(float)
        for name in targets:
            moved = _along_periodic(space.index(name), moved, sources[name], targets[name], periods[name])
        values[index] = moved
        for name in targets:
            moved = _along_periodic(space.index(name), moved, targets[name], sources[name], periods[name])
        loss.add(index[data.dims.index("field")] if "field" in data.dims else 0, given, moved)
    coords = {name: coord.variable for name, coord in data.coords.items() if not set(coord.dims) & {*targets}}
    coords |= {name: xr.Variable(name, nodes, data[name].attrs) for name, nodes in targets.items()}
    even = xr.DataArray(values, coords, data.dims, data.name, data.attrs)
    return loss.state(even, " and ".join(targets), notes)


def _targets(data: xr.DataArray, space: Sequence[str], asked: list[int] | None) -> dict[str, Array]:
    """The new nodes of each axis that needs them."""
    uneven = [name for name in space if not is_even(name, data[name].values)]
    if asked is None:
        if not uneven:
            return {}
        steps = [np.diff(data[name].values.astype(float)) for name in uneven]
        given = math.prod(data.sizes[name] for name in uneven)
        sizes = dict(zip(uneven, default_sizes([step.sum() / step.min() for step in steps], given)))
    else:
        sizes = {name: size for name, size in zip(space, asked) if name in uneven or size != data.sizes[name]}
    check_size("the even grid", math.prod(sizes.values()))
    targets = {}
    for name, size in sizes.items():
        first, period = float(data[name][0]), _period(data, name)
        stop = first + period if period else float(data[name][-1])
        targets[name] = np.linspace(first, stop, size, endpoint=not period)
    return targets


def _period(data: xr.DataArray, name: str) -> float:
    """That of an even axis which is known to be periodic; else zero."""
    nodes = data[name].values
    if not data[name].attrs.get("periodic") or not is_even(name, nodes):
        return 0.0
    return even_axis(name, nodes, True).length


def _along_periodic(axis: int, values: Array, nodes: Array, targets: Array, period: float) -> Array:
    """Interpolate along one axis, and across its seam if it has a period."""
    if period:
        turns, places = np.divmod(np.arange(-NEAR, len(nodes) + NEAR), len(nodes))
        values, nodes = values.take(places, axis), nodes[places] + period * turns
    return _along(axis, values, nodes, targets)


def is_even(name: str, nodes: Array) -> bool:
    if len(nodes) < FEWEST_POINTS or not np.isfinite(nodes).all():
        even_axis(name, nodes, False)  # says what is wrong
    if np.any(nodes[1:] == nodes[:-1]):
        raise InputError(f"the axis '{name}' holds {nodes[1:][nodes[1:] == nodes[:-1]][0]:g} twice")
    try:
        even_axis(name, nodes, False)
    except InputError:
        return False
    return True


def _along(axis: int, values: Array, nodes: Array, targets: Array) -> Array:
    """Interpolate along one axis, in each stretch between two holes on its own."""
    lines, steps = np.moveaxis(values, axis, -1), np.diff(nodes)
    neighbours = np.arange(-NEAR, NEAR + 1) != 0
    holes = np.flatnonzero(
        steps > HOLE_IN_AXIS * maximum_filter(steps, footprint=neighbours, mode="constant")
    )
    result = np.full((*lines.shape[:-1], len(targets)), np.nan)
    for start, stop in pairwise([0, *(holes + 1), len(nodes)]):
        inside = (targets >= nodes[start]) & (targets <= nodes[stop - 1])
        if stop - start > 1:
            result[..., inside] = _interpolated_lines(
                lines[..., start:stop], nodes[start:stop], targets[inside]
            )
        else:
            result[..., inside] = lines[..., start:stop]
    return np.moveaxis(result, -1, axis)


def _interpolated_lines(lines: Array, nodes: Array, targets: Array) -> Array:
    """By the modified cubic of Akima (J. ACM 17, 1970), which hardly overshoots at a jump.

    Beside missing values, the interpolation is linear.
    """
    steps, known = np.diff(nodes), np.isfinite(lines)
    left = np.clip(np.searchsorted(nodes, targets, "right") - 1, 0, len(steps) - 1)
    share = (targets - nodes[left]) / steps[left]
    result = (1 - share) * lines[..., left] + share * lines[..., left + 1]
    if len(nodes) >= FEWEST_POINTS:
        cubic = Akima1DInterpolator(nodes, np.where(known, lines, 0), axis=-1, method="makima")(targets)
        stencil = np.clip(left[:, None] + np.arange(-2, 4), 0, len(steps))
        result = np.where(known[..., stencil].all(axis=-1), cubic, result)
    on_node = np.minimum(share, 1 - share) < ON_A_NODE
    result[..., on_node] = lines[..., (left + np.round(share).astype(int))[on_node]]
    return result


SAME_PLACE = 1e-9  # as a share of the largest extent
SAME_FACES = 2e-5  # relative to the largest value; files keep about six digits
NEIGHBOURS = 8  # the distance to this many nodes measures how fine the mesh is there
HOLE_IN_MESH = 1.25  # a circle without nodes is a hole if its radius is this many such distances


def from_nodes(
    data: xr.DataArray, nodes: Array, points: Points, notes: Notes, triangles: Array | None = None
) -> xr.DataArray:
    """`data` (..., node) at `nodes` (node, 1 to 3), as (..., x[, y]). Constant coordinates are dropped.

    Nodes on a line or a lattice are only sorted, so `onto_even_axes` must follow. `triangles` (n, 3)
    are a mesh's cells, which tell its holes; without them, a hole is a wide circle with no node.
    """
    data = data.transpose(..., "node")
    nodes = np.asarray(nodes, float).reshape(data.sizes["node"], -1)
    if not np.isfinite(nodes).all():
        raise InputError("the coordinates of the nodes should be finite")
    for across in thin_directions(nodes):
        if (face := _equal_face(data.values, nodes, across)) is not None:
            notes.append("the mesh is one cell thick, with equal values on both faces, so took one of them")
            data, nodes = data.isel(node=face), nodes[face]
            triangles = None if triangles is None else (np.cumsum(face) - 1)[triangles]
    nodes = _in_plane(nodes, notes)
    tolerance = SAME_PLACE * np.ptp(nodes, axis=0).max()
    lines, places = zip(*(distinct_values(column, tolerance) for column in nodes.T))
    if math.prod(map(len, lines)) <= GROWTH * len(nodes) and _fills_lattice(places, triangles):
        return _on_lattice(data, lines, places, notes)
    return _interpolated(data, nodes, points, notes, triangles)


def _equal_face(values: Array, nodes: Array, across: int) -> Array | None:
    """True for the nodes of a thin mesh's lower face. None if the upper one differs from it."""
    is_lower = nodes[:, across] < (nodes[:, across].min() + nodes[:, across].max()) / 2
    if nodes.shape[1] == 1:
        return None
    in_face = np.delete(nodes, across, axis=1)
    gaps, opposite = KDTree(in_face[is_lower]).query(in_face[~is_lower])
    lower, upper = values[..., is_lower][..., opposite], values[..., ~is_lower]
    sizes = np.fmax.reduce(abs(values), axis=-1, keepdims=True)
    differ = np.any(abs(lower - upper) > SAME_FACES * sizes)
    return None if differ or gaps.max() > SAME_FACES * np.ptp(in_face, axis=0).max() else is_lower


def _in_plane(nodes: Array, notes: Notes) -> Array:
    extents = np.ptp(nodes, axis=0)
    varying = np.flatnonzero(extents > SAME_PLACE * extents.max())
    if len(varying) == 0:
        raise InputError("all nodes lie at one place")
    if (distance := distance_along_line(nodes[:, varying])) is not None:
        notes.append("the nodes lie on a slanted line, and x is the distance along it")
        is_reversed = nodes[distance.argmin(), varying[0]] > nodes[distance.argmax(), varying[0]]
        return (distance.max() - distance if is_reversed else distance)[:, None]
    if len(varying) > 2:
        raise InputError("the nodes vary in x, y and z; export a slice along two of these axes, or a line")
    if varying.tolist() != list(range(len(varying))):
        notes += [f"{name} is the nodes' {'xyz'[index]}" for name, index in zip(AXES, varying)]
    return nodes[:, varying]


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
    data: xr.DataArray, lines: tuple[Array, ...], places: tuple[Array, ...], notes: Notes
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
    data: xr.DataArray, nodes: Array, points: Points, notes: Notes, triangles: Array | None
) -> xr.DataArray:
    spacing = np.quantile(KDTree(nodes).query(nodes, NEIGHBOURS // 2 + 1)[0][:, -1], 0.1)
    extents = np.ptp(nodes, axis=0)
    steps = extents / max(spacing / GROWTH, SAME_PLACE * extents.max())
    sizes = asked_sizes(points, 2) or default_sizes(steps, len(nodes))
    check_size("the even grid", math.prod([*data.shape[:-1], *sizes]))
    lines = tuple(np.linspace(column.min(), column.max(), size) for column, size in zip(nodes.T, sizes))
    targets = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
    corners, weights = _weights(nodes, targets, triangles)
    values, loss = np.empty([*data.shape[:-1], *sizes]), ResamplingLoss.none(data.sizes.get("field", 1))
    for index in np.ndindex(*data.shape[:-1]):
        given = data.values[index].astype(float)
        values[index] = np.sum(given[corners] * weights, axis=1).reshape(sizes)
        field = index[data.dims.index("field")] if "field" in data.dims else 0
        loss.add(field, given, RegularGridInterpolator(lines, values[index])(nodes))
    return loss.state(_gridded(data, values, lines), f"{len(nodes)} nodes", notes)


def _weights(nodes: Array, targets: Array, triangles: Array | None) -> tuple[Array, Array]:
    """The three nodes around each target, and its barycentric coordinates (target, 3), NaN in a hole."""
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
    wide = lengths.prod(axis=1) > HOLE_IN_MESH * reach * 2 * abs(_cross(edges[:, 0], edges[:, 1]))
    return wide & (lengths.max(axis=1) > reach)


def _cross(first: Array, second: Array) -> Array:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _gridded(data: xr.DataArray, values: Array, lines: tuple[Array, ...]) -> xr.DataArray:
    coords = {name: coord.variable for name, coord in data.coords.items() if "node" not in coord.dims}
    axes = dict(zip(AXES, lines))
    return xr.DataArray(values, {**coords, **axes}, (*data.dims[:-1], *axes), data.name, data.attrs)
