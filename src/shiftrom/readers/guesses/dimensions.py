"""Which coordinate belongs to which axis of the snapshots. One axis may hold a whole plane, or nodes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.grids import Array
from ..entries import FIELD, NODE, SAMPLE, TIME, Entry
from ..names import FIELDS, RUNS, SPACE, direction, is_doubtful_time, is_time
from ..notes import Doubt, Notes


class Dimension(NamedTuple):
    name: str  # empty if the file gives none
    length: int
    coordinate: Entry | None = None
    stated: bool = False  # false if only its length ties the name to this axis
    role: str = ""  # TIME, SAMPLE, FIELD, NODE, "x" or "y", once that is settled

    @property
    def attrs(self) -> dict:
        return (self.coordinate.attrs or {}) if self.coordinate else {}


def like_coordinate(entry: Entry) -> bool:
    return not entry.is_field and (is_time(entry.leaf) or entry.leaf.lower() in SPACE)


def _is_doubtful(entry: Entry) -> bool:
    """Whether its name, such as T, S or R, is a field's as often as a coordinate's."""
    return is_doubtful_time(entry.leaf) or (entry.leaf.lower() in SPACE and not direction(entry.leaf))


def line_of(entry: Entry) -> tuple[int, Array] | None:
    """For a coordinate given at every point, as by meshgrid: its axis and its values."""
    values = entry.load()
    varying = [axis for axis in range(values.ndim) if np.any(values != values.take([0], axis))]
    if len(varying) != 1:
        return None
    index = tuple(slice(None) if axis == varying[0] else 0 for axis in range(values.ndim))
    return varying[0], values[index].copy()


def vectors(entries: Sequence[Entry], data: Entry) -> list[Entry]:
    """The arrays of one axis, with the most likely coordinates of `data` first."""
    group = data.name.rpartition("/")[0]

    def unlikeliness(entry: Entry) -> tuple:
        elsewhere = entry.name.rpartition("/")[0] != group
        return (
            not like_coordinate(entry),
            elsewhere,
            _is_doubtful(entry),
            entry.leaf.lower(),
            entry.leaf.isupper(),
        )

    return sorted(
        (entry for entry in entries if len(entry.lengths) == 1 and not entry.is_field), key=unlikeliness
    )


def dimensions(entries: Sequence[Entry], data: Entry) -> list[Dimension]:
    """The name and the coordinate of each axis, as far as the file determines them."""
    candidates = vectors(entries, data)
    if data.dims is not None:
        axes = [(name, length) for name, length in zip(data.dims, data.shape) if length != 1]
        return [_by_name(name, length, candidates, data) for name, length in axes]
    found = [Dimension("", length) for length in data.lengths]
    for entry in entries:
        if entry is not data and like_coordinate(entry):
            _place_mesh(entry, found, candidates)
    for entry in candidates:
        _place_vector(entry, found)
    return found


def _by_name(name: str, length: int, candidates: list[Entry], data: Entry) -> Dimension:
    own = [entry for entry in candidates if name in (entry.dims or ()) and entry.lengths == (length,)]
    for role, names in ((SAMPLE, RUNS), (FIELD, FIELDS)):
        if name.lower() in names:
            labels = next((entry for entry in own if entry.leaf == name), None)
            return Dimension(name, length, labels, True, role)
    named = [entry for entry in own if entry.leaf == name or _may_be_coordinate(entry)]
    declared = [entry for entry in own if entry.leaf in str((data.attrs or {}).get("coordinates")).split()]
    own = named or [entry for entry in declared or own if runs_one_way(entry.load())]
    best = min(own, key=lambda entry: entry.leaf != name, default=None)
    telling = is_time(name) or name.lower() in SPACE
    return Dimension(name if telling or best is None else best.leaf, length, best, True)


def _place_mesh(entry: Entry, found: list[Dimension], candidates: list[Entry]) -> None:
    """A meshgrid over all axes, or over some in a row, states which axis its values belong to."""
    lengths, count = tuple(dim.length for dim in found), len(entry.lengths)
    starts = [k for k in range(len(found)) if lengths[k : k + count] == entry.lengths]
    times = [other.leaf for other in candidates if is_time(other.leaf) and other.lengths[0] in lengths]
    if is_doubtful_time(entry.leaf) and not all(map(is_doubtful_time, times)):
        return
    if count > 1 and len(starts) == 1 and (line := line_of(entry)):
        axis = starts[0] + line[0]
        rivals = [other for other in candidates if direction(other.leaf) and other.lengths == line[1].shape]
        if _is_doubtful(entry) and not is_time(entry.leaf) and (rivals or not runs_one_way(line[1])):
            return  # a field that is steady or uniform
        found[axis] = Dimension(entry.leaf, lengths[axis], Entry.of(entry.name, line[1]), True)


def _place_vector(entry: Entry, found: list[Dimension]) -> None:
    """Give a vector to the first axis of its length that has no coordinate yet."""
    free = [k for k, dim in enumerate(found) if dim.coordinate is None and (dim.length,) == entry.lengths]
    if not free or meaning(entry.leaf) in [meaning(dim.name) for dim in found]:
        return
    if _may_be_coordinate(entry) or runs_one_way(entry.load()):
        found[free[0]] = Dimension(entry.leaf, entry.lengths[0], entry)


def meaning(name: str) -> str:
    """TIME, SAMPLE, FIELD, "x", "y" or "z" for any of their names; other names in lower case."""
    if is_time(name):
        return TIME
    for role, names in ((SAMPLE, RUNS), (FIELD, FIELDS), (NODE, {NODE})):
        if name.lower() in names:
            return role
    return direction(name) or name.lower()


def _may_be_coordinate(entry: Entry) -> bool:
    if _is_doubtful(entry):  # a coordinate runs one way, apart from a few restarts
        values = entry.load()
        rising = np.mean(values[1:] > values[:-1])
        return bool(rising > 0.9 or runs_one_way(values))
    return like_coordinate(entry)


def runs_one_way(values: Array) -> bool:
    if values.dtype.kind not in "fiuM":
        return False
    return bool(np.all(values[1:] > values[:-1]) or np.all(values[1:] < values[:-1]))


CLEARLY_SMOOTHER = 0.8  # the ratio of roughness below which one order is beyond doubt
LOOKED_AT = 8  # how many snapshots are compared
POINT_LISTS = ("points", "nodes", "coords", "coordinates", "xy", "vertices")


def node_coordinates(entries: Sequence[Entry], data: Entry, axis: int) -> dict[str, Array]:
    """The places of the nodes along an axis, by direction; empty if that axis is no list of nodes."""
    length = data.lengths[axis]
    name = None if data.dims is None else [d for d, n in zip(data.dims, data.shape) if n != 1][axis]
    if name is None and data.lengths.count(length) > 1:
        return {}
    own = [entry for entry in entries if not entry.is_field and (name is None or name in (entry.dims or ()))]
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
        side = "" if entry.is_field else direction(entry.leaf)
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
    entries: Sequence[Entry], values: Array, dims: list[Dimension], order: Sequence[str], notes: Notes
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
                notes.append(Doubt("x or y may run faster in the flattened axis; settle it with `axes`"))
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
