"""Resampling a grid whose axes are uneven, one axis after the other."""

import math
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.interpolate import Akima1DInterpolator
from scipy.ndimage import maximum_filter

from ...core.errors import InputError
from ...core.grids import Array
from ...core.snapshots import even_axis
from ..entries import check_size
from .sizes import FEWEST_POINTS, Loss, Points, asked_sizes, default_sizes

HOLE = 4  # a step is a hole if it is this many times longer than all steps near it
NEAR = 8  # steps on either side
ON_A_NODE = 1e-9  # as a share of the step


def onto_even_axes(data: xr.DataArray, points: Points, notes: list[str]) -> xr.DataArray:
    """`data` (..., x[, y]), whose axes ascend, on an even grid. Even axes stay, unless `points` differs."""
    space = [name for name in "xy" if name in data.dims]
    targets = _targets(data, space, asked_sizes(points, len(space)))
    if not targets:
        return data
    data = data.transpose(..., *space)
    sources = {name: data[name].values.astype(float) for name in targets}
    periods = {name: _period(data, name) for name in targets}
    shape = [len(targets.get(str(dim), data[dim])) for dim in data.dims]
    check_size("the even grid", math.prod(shape))
    values, loss = np.empty(shape), Loss.none(data.sizes.get("field", 1))
    for index in np.ndindex(*shape[: -len(space)]):
        moved = given = data.values[index].astype(float)
        for name in targets:
            moved = _around(space.index(name), moved, sources[name], targets[name], periods[name])
        values[index] = moved
        for name in targets:
            moved = _around(space.index(name), moved, targets[name], sources[name], periods[name])
        loss.add(index[data.dims.index("field")] if "field" in data.dims else 0, given, moved)
    coords = {name: coord.variable for name, coord in data.coords.items() if not set(coord.dims) & {*targets}}
    coords |= {name: xr.Variable(name, nodes, data[name].attrs) for name, nodes in targets.items()}
    even = xr.DataArray(values, coords, data.dims, data.name, data.attrs)
    return loss.state(even, " and ".join(targets), notes)


def _targets(data: xr.DataArray, space: list[str], asked: list[int] | None) -> dict[str, Array]:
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


def _around(axis: int, values: Array, nodes: Array, targets: Array, period: float) -> Array:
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
    holes = np.flatnonzero(steps > HOLE * maximum_filter(steps, footprint=neighbours, mode="constant"))
    result = np.full((*lines.shape[:-1], len(targets)), np.nan)
    for start, stop in pairwise([0, *(holes + 1), len(nodes)]):
        inside = (targets >= nodes[start]) & (targets <= nodes[stop - 1])
        if stop - start > 1:
            result[..., inside] = _within(lines[..., start:stop], nodes[start:stop], targets[inside])
        else:
            result[..., inside] = lines[..., start:stop]
    return np.moveaxis(result, -1, axis)


def _within(lines: Array, nodes: Array, targets: Array) -> Array:
    """By a local cubic that hardly overshoots at a jump, and linearly beside missing values."""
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
