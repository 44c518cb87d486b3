"""What each axis means: time, runs, fields, x or y."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.axes import AXES
from ...core.errors import InputError, unknown
from ...core.times import is_dated, unit_and_origin
from ..entries import FEWEST_POINTS, FIELD, NODE, SAMPLE, TIME
from ..names import SPACE, direction, time_among
from ..notes import Doubt, Notes
from .dimensions import Dimension, meaning

ROLES = (SAMPLE, TIME, FIELD, *AXES)
_CF_DIRECTIONS = {  # in a coordinate's standard name or unit
    "x": r"longitude|projection_x|degrees?_?e(ast)?$",
    "y": r"latitude|projection_y|degrees?_?n(orth)?$",
}


def parse(axes: str | Sequence[str] | None) -> list[str]:
    """The option `axes` as roles. It is a list, or one string such as "time, y, x"."""
    if axes is None:
        return []
    words = " ".join(map(str, axes)) if isinstance(axes, list | tuple) else str(axes)
    order = [meaning(word) for word in re.findall(r"[^\s,]+", words)]
    for role in order:
        if role not in ROLES:
            raise InputError(unknown("axis", role, ROLES), ("axes",))
    if len(set(order)) < len(order) or not {TIME, "x"} <= set(order):
        raise InputError(f"should name time and x, and no axis twice, but is {order}", ("axes",))
    return order


def as_given(dims: list[Dimension], order: list[str]) -> list[Dimension]:
    """The user's roles. Coordinates that only their length had placed follow their names."""
    if len(order) != len(dims):
        shape = tuple(dim.length for dim in dims)
        raise InputError(f"should have a name for each axis of the shape {shape}, but is {order}", ("axes",))
    dims = list(dims)
    for index, role in enumerate(order):
        for other, dim in enumerate(dims):
            movable = not dim.stated and not dims[index].stated and dim.length == dims[index].length
            if movable and meaning(dim.name) == role:
                dims[index], dims[other] = dim, dims[index]
    return [dim._replace(role=role) for dim, role in zip(dims, order)]


def guess(dims: list[Dimension], time_axis: int | str | None, notes: Notes) -> list[Dimension]:
    """Give a role to each axis that has none."""
    dims = list(dims)
    time = _guessed_time(dims, notes) if time_axis is None else _given_time(dims, time_axis)
    dims[time] = dims[time]._replace(role=TIME)
    for index, dim in enumerate(dims):
        if not dim.role and dim.length < FEWEST_POINTS:
            if any(other.role == FIELD for other in dims):
                raise InputError(f"an axis has only {dim.length} points, and space needs at least 4")
            dims[index] = dim._replace(role=FIELD)
    space = [index for index, dim in enumerate(dims) if not dim.role]
    allowed = [0] if any(dim.role == NODE for dim in dims) else range(1, len(AXES) + 1)
    if len(space) not in allowed:
        raise InputError(
            f"the shape {tuple(dim.length for dim in dims)} should have one axis of time, and one or two "
            "of space; name any axis of runs or fields with `axes`"
        )
    for index, role in zip(_x_and_y(dims, space, notes) if len(space) == 2 else space, AXES):
        dims[index] = dims[index]._replace(role=role)
    return dims


def _x_and_y(dims: list[Dimension], space: list[int], notes: Notes) -> list[int]:
    first, second = (dims[index] for index in space)
    ways = [_direction(first), _direction(second)]
    if ways[0] != "x" and (ways[1] == "x" or ways == ["z", "y"]):
        space = space[::-1]
    x, y = (f"axis {index} ({dims[index].name or 'unnamed'})" for index in space)
    note = f"x is {x}, and y is {y}"
    square = first.length == second.length and not (first.stated or second.stated)
    if square or not (first.name and second.name):
        notes.append(Doubt(f"{note}, but the file does not say so; settle the order with `axes`"))
    else:
        notes.append(note)
    return space


def _direction(dim: Dimension) -> str:
    stated = str(dim.attrs.get("axis", "")).lower()
    described = " ".join(str(dim.attrs.get(key, "")).lower() for key in ("standard_name", "units"))
    stated = stated or next((way for way, marks in _CF_DIRECTIONS.items() if re.search(marks, described)), "")
    initial = dim.name.lower()[:1]
    return next((way for way in (stated, direction(dim.name[:3]), initial) if way in ("x", "y", "z")), "")


def _timed(dims: list[Dimension]) -> list[int]:
    """The axes that the file states to be time, or else the one that is named like it."""
    stated = [index for index, dim in enumerate(dims) if _states_time(dim)]
    name = time_among(dim.name for dim in dims)
    return stated or [index for index, dim in enumerate(dims) if dim.name == name]


def _states_time(dim: Dimension) -> bool:
    if dim.coordinate is None or dim.role:
        return False
    if dim.attrs.get("axis") == "T" or dim.attrs.get("standard_name") == TIME:
        return True
    return bool(unit_and_origin(str(dim.attrs.get("units", "")))[1]) or is_dated(dim.coordinate.load())


def _given_time(dims: list[Dimension], time_axis: int | str) -> int:
    """The index of the user's time axis. A time that only its length had placed is moved there."""
    names = [dim.name for dim in dims]
    if isinstance(time_axis, str):
        if time_axis not in names:
            raise InputError(unknown("axis", time_axis, filter(None, names)), ("time_axis",))
        return names.index(time_axis)
    if isinstance(time_axis, bool) or time_axis not in range(-len(dims), len(dims)):
        raise InputError(f"should be an axis's name, or a number from 0 to {len(dims) - 1}", ("time_axis",))
    index = time_axis % len(dims)
    for found in _timed(dims)[:1]:
        if not dims[found].stated and dims[found].length == dims[index].length:
            twins = [k for k, dim in enumerate(dims) if dim.length == dims[index].length]
            moved = [dims[k] for k in twins if k != found]
            moved.insert(twins.index(index), dims[found])
            for k, dim in zip(twins, moved):
                dims[k] = dim
    return index


class _Clue(NamedTuple):
    """The axes that one rule takes for time."""

    candidates: list[int]
    reason: str
    sure: bool = False
    by_length: bool = False


def _guessed_time(dims: list[Dimension], notes: Notes) -> int:
    """The axis that the strongest decisive clue points to."""
    for clue in _time_clues(dims):
        if not _is_decisive(clue, dims):
            continue
        index = clue.candidates[0]
        name, length = dims[index].name or "unnamed", dims[index].length
        note = f"time_axis: took axis {index} ({name}, {length} long), because {clue.reason}"
        notes.append(note if clue.sure else Doubt(f"{note}; settle it with `time_axis` or `axes`"))
        return index
    shape = tuple(dim.length for dim in dims)
    raise InputError(
        f"cannot tell which axis of the shape {shape} is time; give its number, from 0, "
        "or the order of all `axes`",
        ("time_axis",),
    )


def _time_clues(dims: list[Dimension]) -> list[_Clue]:
    """The strongest first."""
    free = [k for k, dim in enumerate(dims) if not dim.role and dim.name.lower() not in SPACE]
    return [
        _Clue(_timed(dims), "of its name or unit", sure=True),
        _Clue(free, "the others are named like space", sure=True),
        _Clue([k for k in free if _uneven(dims[k])], "it alone is uneven"),
        _length_clue(dims, free),
    ]


def _length_clue(dims: list[Dimension], free: list[int]) -> _Clue:
    lengths = [dim.length for dim in dims]
    long = [k for k in free if lengths[k] >= FEWEST_POINTS] or free
    if len(long) == 2 == len(dims):
        return _Clue([min(long, key=lengths.__getitem__)], "it is the shorter one", by_length=True)
    long_lengths = [lengths[k] for k in long]
    odd = [k for k in long if long_lengths.count(lengths[k]) == 1]
    return _Clue(odd[:1], "it is the first that differs from the others", by_length=True)


def _is_decisive(clue: _Clue, dims: list[Dimension]) -> bool:
    """Whether it points to one axis, which cannot be mistaken for another of the same length."""
    if len(clue.candidates) != 1:
        return False
    dim = dims[clue.candidates[0]]
    twins = [other for other in dims if other.length == dim.length and other is not dim]
    if not twins:
        return True
    placed = dim.stated or all(twin.stated for twin in twins)
    return placed and not clue.by_length


def _uneven(dim: Dimension) -> bool:
    if dim.coordinate is None or (values := dim.coordinate.load()).dtype.kind not in "fiu":
        return False
    steps = np.diff(values.astype(float))
    return bool(np.ptp(steps) > 0.2 * abs(steps).max())
