"""Finding, among a file's arrays, the snapshots, the meaning of their axes, and their coordinates."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError, unknown
from ..grids import Array
from ..times import from_first, seconds_in
from .entries import Entry
from .names import SPACE, is_time


class Dimension(NamedTuple):
    name: str  # empty if the file gives none
    length: int
    coordinate: Entry | None


def _like_coordinate(entry: Entry) -> bool:
    return is_time(entry.leaf) or entry.leaf.lower() in SPACE


def choose(
    entries: Sequence[Entry], variable: str | Sequence[str] | None, fields: Sequence[str], notes: list[str]
) -> list[Entry]:
    """The arrays that hold the snapshots, one for each field. `fields` are names to look for first."""
    arrays = [entry for entry in entries if len(entry.lengths) >= 2 and 0 not in entry.shape]
    if not arrays:
        raise InputError(
            f"the file holds no numeric array of two or more axes, only {[e.name for e in entries][:20]}"
        )
    if variable is None and fields and all(any(entry.leaf == name for entry in arrays) for name in fields):
        variable = fields
    if variable is not None:
        chosen = []
        for name in [variable] if isinstance(variable, str) else variable:
            path = str(name).replace(".", "/").strip("/")
            matches = [e for e in arrays if e.name in (name, path)] or [e for e in arrays if e.leaf == name]
            if len(matches) != 1:
                raise InputError(unknown("variable", name, [entry.name for entry in arrays]), ("variable",))
            chosen += matches
        if len({(entry.lengths, entry.dims) for entry in chosen}) != 1:
            raise InputError(
                f"should name arrays of one shape, not {[e.shape for e in chosen]}", ("variable",)
            )
        return chosen
    arrays = [e for e in arrays if not (_like_coordinate(e) and _line(e) is not None)] or arrays
    names = {entry.leaf for entry in arrays}
    arrays = [
        e
        for e in arrays
        if not any(re.fullmatch(rf"{re.escape(n)}_?[txy]+|d{re.escape(n)}_?d?[txy]+", e.leaf) for n in names)
    ]
    largest = max(math.prod(entry.shape) for entry in arrays)
    arrays = [entry for entry in arrays if math.prod(entry.shape) == largest]
    if len(arrays) > 1:
        names_text = ", ".join(entry.name for entry in arrays[:20])
        raise InputError(
            f"several arrays could be the snapshots ({names_text}); name one, or a list of fields",
            ("variable",),
        )
    notes.append(f"variable: took '{arrays[0].name}' of shape {arrays[0].lengths}")
    return arrays


def _line(entry: Entry) -> tuple[int, Array] | None:
    """For a coordinate given at every point, as by meshgrid: its axis and its values."""
    values = entry.load()
    varying = [axis for axis in range(values.ndim) if np.any(np.diff(values, axis=axis) != 0)]
    if len(varying) != 1:
        return None
    return varying[0], np.moveaxis(values, varying[0], 0).reshape(values.shape[varying[0]], -1)[:, 0]


def dimensions(entries: Sequence[Entry], data: Entry) -> list[Dimension]:
    """The name and the coordinate of each axis, as far as the file determines them."""
    lengths = data.lengths
    vectors = [entry for entry in entries if len(entry.lengths) == 1]
    vectors.sort(
        key=lambda e: (
            not _like_coordinate(e),
            e.name.rpartition("/")[0] != data.name.rpartition("/")[0],
            e.leaf.lower(),
        )
    )
    if data.dims is not None:
        found = []
        for dim, length in ((dim, length) for dim, length in zip(data.dims, data.shape) if length != 1):
            own = [entry for entry in vectors if dim in (entry.dims or ()) and entry.lengths == (length,)]
            named = [entry for entry in own if entry.leaf == dim or _like_coordinate(entry)]
            declared = [e for e in own if e.leaf in str((data.attrs or {}).get("coordinates")).split()]
            own = named or [entry for entry in declared or own if dim != "sample" and _monotone(entry.load())]
            best = min(own, key=lambda entry: entry.leaf != dim, default=None)
            found.append(
                Dimension(
                    best.leaf if best and not is_time(dim) and dim.lower() not in (*SPACE, "field") else dim,
                    length,
                    best,
                )
            )
        return found
    found = [Dimension("", length, None) for length in lengths]
    for entry in entries:
        if (
            entry.lengths == lengths
            and entry is not data
            and _like_coordinate(entry)
            and (line := _line(entry))
        ):
            found[line[0]] = Dimension(entry.leaf, lengths[line[0]], Entry.of(entry.name, line[1]))
    for entry in vectors:
        free = [i for i, dim in enumerate(found) if dim.coordinate is None and (dim.length,) == entry.lengths]
        repeated = any(
            dim.name.lower() == entry.leaf.lower() or (is_time(dim.name) and is_time(entry.leaf))
            for dim in found
        )
        if free and not repeated and (_like_coordinate(entry) or _monotone(entry.load())):
            found[free[0]] = Dimension(entry.leaf, entry.lengths[0], entry)
    return found


def _monotone(values: Array) -> bool:
    return values.dtype.kind in "fiuM" and bool(
        np.all(values[1:] > values[:-1]) or np.all(values[1:] < values[:-1])
    )


def place_time(dims: list[Dimension], labelled: bool, time_axis: int | str | None, notes: list[str]) -> int:
    """The index of the time axis. If lengths alone matched the coordinates, `dims` may be reordered."""
    names = [dim.name for dim in dims]
    timed = [i for i, dim in enumerate(dims) if is_time(dim.name) or _dated(dim.coordinate)]
    if isinstance(time_axis, str):
        if time_axis not in names:
            raise InputError(unknown("axis", time_axis, filter(None, names)), ("time_axis",))
        timed, time_axis = [names.index(time_axis)], None
    if time_axis is not None:
        if isinstance(time_axis, bool) or time_axis not in range(-len(dims), len(dims)):
            raise InputError(
                f"should be an axis's name, or a number from 0 to {len(dims) - 1}", ("time_axis",)
            )
        index = time_axis % len(dims)
        if not labelled and timed and dims[timed[0]].length == dims[index].length:
            dims.insert(index, dims.pop(timed[0]))
        return index
    others = [i for i, dim in enumerate(dims) if dim.name.lower() not in (*SPACE, "field", "sample")]
    uneven = [i for i in others if dims[i].coordinate and _uneven(dims[i].coordinate)]
    long = [i for i in others if dims[i].length > 3] or others
    if len(long) == 2 == len(dims):
        guess, why = sorted(long, key=lambda i: dims[i].length)[:1], "it is the shorter one"
    else:
        odd = [i for i in long if [dims[j].length for j in long].count(dims[i].length) == 1]
        guess, why = odd[:1], "it is the first that differs from the others"
    options = [
        (timed, "of its name or unit"),
        (others, "the others are named like space"),
        (uneven, "it alone is uneven"),
        (guess, why),
    ]
    for candidates, reason in options:
        if len(candidates) == 1:
            index = candidates[0]
            twins = [i for i, dim in enumerate(dims) if dim.length == dims[index].length]
            if len(twins) == 1 or (labelled and candidates is not guess):
                notes.append(
                    f"time_axis: took axis {index} ({names[index] or 'unnamed'}, {dims[index].length} long), "
                    f"because {reason}"
                )
                return index
    shape = tuple(dim.length for dim in dims)
    raise InputError(
        f"cannot tell which axis of the shape {shape} is time; give its number, from 0", ("time_axis",)
    )


def _uneven(entry: Entry | None) -> bool:
    values = entry.load() if entry else np.zeros(3)
    return values.dtype.kind in "fiu" and bool(
        np.ptp(np.diff(values.astype(float))) > 0.2 * abs(np.diff(values.astype(float))).max()
    )


def _dated(entry: Entry | None) -> bool:
    return entry is not None and " since " in str((entry.attrs or {}).get("units", ""))


def coordinate(dim: Dimension, notes: list[str]) -> Array:
    """The values along an axis: dates as seconds from the first, and indices where there are none."""
    if dim.coordinate is None:
        notes.append(
            f"the axis {dim.name or f'of length {dim.length}'} has no coordinate, so it is numbered from 0"
        )
        return np.arange(float(dim.length))
    values, attrs = dim.coordinate.load(), dim.coordinate.attrs or {}
    if values.dtype.kind in "OSU":
        try:
            values = values.astype(str).astype("datetime64[ns]")
        except ValueError:
            raise InputError(f"the coordinate '{dim.name}' should hold numbers or ISO dates") from None
    if values.dtype.kind in "Mm":
        values = from_first(values)
        attrs = {"units": "s since the first"}
    if values.dtype == np.float32:
        values = values.astype(str)  # 0.1 in single precision meant 0.1
    if " since " in str(attrs.get("units", "")) or "timedelta" in str(attrs.get("dtype", "")):
        values = values.astype(float) if values.dtype.kind == "U" else values
        factor = seconds_in(attrs["units"])
        notes.append(
            f"'{dim.name}' holds dates, so time is counted from the first{', in seconds' if factor else ''}"
        )
        values = from_first(values) * (factor or 1)
    return values.real.astype(float)
