"""A plane that is stored along one axis: a flattened grid, or a list of nodes."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.grids import Array
from ..entries import NODE, Entry
from ..names import direction, is_time
from . import DOUBT
from .dimensions import Dimension, line_of

CLEARLY_SMOOTHER = 0.8  # the ratio of roughness below which one order is beyond doubt
LOOKED_AT = 8  # how many snapshots are compared
POINT_LISTS = ("points", "nodes", "coords", "coordinates", "xy", "vertices")


def node_coordinates(entries: Sequence[Entry], data: Entry, axis: int) -> dict[str, Array]:
    """The places of the nodes along an axis, by direction; empty if that axis is no list of nodes."""
    length = data.lengths[axis]
    name = None if data.dims is None else [d for d, n in zip(data.dims, data.shape) if n != 1][axis]
    if name is None and data.lengths.count(length) > 1:
        return {}
    own = [entry for entry in entries if name is None or name in (entry.dims or ())]
    found = _places(own, length)
    varying = {key: found[key].astype(float) for key in sorted(found) if np.any(found[key] != found[key][0])}
    return varying if name == NODE or _fill_a_plane(varying) else {}


def _places(entries: Sequence[Entry], count: int) -> dict[str, Array]:
    """Of so many nodes, by direction: from an array for each direction, or else from a list of points."""
    found = {direction(e.leaf): e.load() for e in entries if direction(e.leaf) and e.lengths == (count,)}
    if found:
        return found
    for entry in entries:
        if entry.leaf.lower() in POINT_LISTS and entry.lengths in ((count, 2), (count, 3)):
            return dict(zip("xyz", entry.load().T))
    return {}


def _fill_a_plane(places: dict[str, Array]) -> bool:
    """Nodes that run one way in some direction lie on a curve instead."""
    on_a_curve = any(np.all(np.diff(v) > 0) or np.all(np.diff(v) < 0) for v in places.values())
    return len(places) >= 2 and not on_a_curve


def sides(entries: Sequence[Entry], length: int) -> list[Dimension]:
    """The axes x and y, if the file has them and their lengths multiply to `length`."""
    found: dict[str, Dimension] = {}
    for entry in entries:
        side = direction(entry.leaf)
        if side and len(entry.lengths) == 1:
            found[side] = Dimension(entry.leaf, entry.lengths[0], entry, True)
        elif side and math.prod(entry.lengths) == length and (line := line_of(entry)):
            found[side] = Dimension(entry.leaf, len(line[1]), Entry.of(entry.name, line[1]), True)
        elif entry.leaf.lower() in ("nx", "ny") and not entry.lengths:
            count = entry.load()
            if count.dtype.kind in "fiu" and 1 < count < length:
                found.setdefault(entry.leaf[1].lower(), Dimension(entry.leaf[1], int(count), None, True))
    if len(found) != 2 or math.prod(dim.length for dim in found.values()) != length:
        return []
    return [found[side] for side in sorted(found)]


def unflatten(
    entries: Sequence[Entry], values: Array, dims: list[Dimension], order: Sequence[str], notes: list[str]
) -> list[Dimension]:
    """`dims` with a flattened axis replaced by two, the slower first. The user's `order` may say which."""
    if len(order) == len(dims):
        return dims
    for axis, dim in enumerate(dims):
        pair = [] if dim.role or direction(dim.name) or is_time(dim.name) else sides(entries, dim.length)
        used = [other.coordinate for other in dims if other.stated and other.coordinate]
        if not pair or any(side.coordinate is entry for side in pair for entry in used):
            continue
        if order:
            swapped = order[axis] == "y"
        else:
            plain, other = (_roughness(values, axis, side.length) for side in pair)
            swapped = other < plain
            if min(plain, other) >= CLEARLY_SMOOTHER * max(plain, other):
                notes.append(f"{DOUBT}x or y may run faster in the flattened axis; settle it with `axes`")
        slow, fast = pair[::-1] if swapped else pair
        notes.append(f"axes: unflattened axis {axis} into {slow.name} and {fast.name}, which runs faster")
        names = (slow.name, fast.name)
        rest = [Dimension("", other.length) if other.name in names else other for other in dims]
        return [*rest[:axis], slow, fast, *rest[axis + 1 :]]
    return dims


def _roughness(values: Array, axis: int, rows: int) -> float:
    """How much a few snapshots change from row to row, if the flat axis is cut into `rows` rows."""
    flat = np.moveaxis(values, axis, 0)
    few = flat[:, :: max(1, flat.shape[1] // LOOKED_AT)].real.astype(float)
    plane = few.reshape(rows, len(flat) // rows, -1)
    return float(np.nansum(abs(np.diff(plane, axis=0))))
