"""Modes on a virtual domain, beyond the part that the snapshots saw."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from ...core.grids import Array, Grid
from ...core.transforms.base import Transform
from ...core.transforms.shift import Shift

REACH = 3  # a continued mode levels off over about this many cells
VIEWS_PER_MODE = 3  # each further mode needs this many more snapshots to fix its value at a point
SELDOM = 4  # a point is always trusted if it has more than one in this many of the most views


def continued(modes: Array, transform: Transform, path: Array) -> Array:
    """`modes` (mode, field, *mode grid) that level off smoothly where too few snapshots saw them.

    With e the nearest trusted point to x, the value at x is 2 phi(e) - phi(m). The point m is the mirror
    image of x in e, drawn in to at most REACH cells from e. So the slope at e is kept.
    """
    grid = transform.mode_grid
    if not isinstance(transform, Shift) or grid.periodic:
        return modes
    views = _count_views(transform, path)
    enough = min(1 + VIEWS_PER_MODE * (len(modes) - 1), 1 + views.max() // SELDOM)
    distance, edge = ndimage.distance_transform_edt(views < enough, return_indices=True)
    inwards = edge - np.indices(grid.shape)  # (axis, *mode grid), in cells
    mirror = edge + inwards * REACH * np.tanh(distance / REACH) / np.maximum(distance, 1)
    mirrored = [ndimage.map_coordinates(field, mirror, order=1) for field in modes.reshape(-1, *grid.shape)]
    return 2 * modes[(..., *edge)] - np.reshape(mirrored, modes.shape)


def carried(modes: Array, old: Grid, new: Grid, offset: Array) -> Array:
    """`modes` (mode, field, *old) on the grid `new`, moved by `offset` (axis,). With no axis they stay."""
    for index, (before, after, shift) in enumerate(zip(old.axes, new.axes, offset), start=2):
        nodes = before.nodes
        places = after.nodes - shift
        if before.periodic:
            nodes = np.append(nodes, before.start + before.length)
            modes = modes.take(range(len(nodes)), index, mode="wrap")
            modes = CubicSpline(nodes, modes, index, "periodic")(places)
        else:
            modes = CubicSpline(nodes, modes, index)(np.clip(places, nodes[0], nodes[-1]))
    return modes


def _count_views(transform: Shift, path: Array) -> Array:
    """(*mode grid): in how many snapshots each point lies in the domain, to within a quarter of a cell."""
    views = np.zeros(transform.mode_grid.shape, int)
    for shifts in path:
        inside = []
        for axis, virtual, shift in zip(transform.grid.axes, transform.mode_grid.axes, shifts):
            from_centre = abs(virtual.nodes + shift - axis.nodes.mean())
            inside.append(axis.periodic | (from_centre <= (axis.length + axis.step / 2) / 2))
        views[np.ix_(*inside)] += 1
    return views
