"""Files that follow one another in time, joined into the entries of one file."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.grids import Array
from .entries import FIELD, MESH, NODE, SOLUTION, TIME, Entry, Reader, check_size, reading
from .guesses.dimensions import runs_one_way
from .listing import NUMBER
from .names import QUANTITIES_NAMED_LIKE_TIME, SPACE, is_time
from .notes import Notes

SAME_COORDINATE = 1e-6  # as a share of the axis's extent


class TimedFile(NamedTuple):
    file: Path
    times: Array | None  # None if the file states none


@contextmanager
def opened(file: Path, reader: Reader, notes: Notes | None = None) -> Iterator[list[Entry]]:
    """A file's entries. Whatever goes wrong while it is open is told with its name.

    A file may be opened several times, so all but one of these give no `notes`.
    """
    with reading(file), ExitStack() as stack:
        yield reader(file, stack, [] if notes is None else notes)


def clock(entries: Sequence[Entry]) -> Entry | None:
    """The entry that holds a file's time or times. A counter of steps is the last choice."""
    found = [entry for entry in entries if is_time(entry.leaf) and _may_be_clock(entry, entries)]
    return min(found, key=lambda e: (e.leaf != TIME, "step" in e.leaf.lower(), e.leaf == "T"), default=None)


def _may_be_clock(entry: Entry, entries: Sequence[Entry]) -> bool:
    """A vector such as `T` is a field, unless it can be an axis of a larger array."""
    if entry.is_field or len(entry.lengths) != 1:
        return not entry.is_field and not entry.lengths
    if not any(len(other.lengths) > 1 and not _is_stated_grid(other) for other in entries):
        return False
    if entry.leaf not in QUANTITIES_NAMED_LIKE_TIME:
        return True
    in_space = any(dim == NODE or dim.lower() in SPACE for dim in entry.dims or ())
    return not in_space and bool(np.all(np.diff(entry.load()) >= 0))


def is_fixed(entry: Entry) -> bool:
    """Whether an entry seems to describe the grid, and so should be the same in all files."""
    return _is_stated_grid(entry) or (not entry.is_field and entry.leaf.lower() in (*SPACE, FIELD))


def _is_stated_grid(entry: Entry) -> bool:
    of_a_mesh = entry.name in (f"{MESH}/{axis}" for axis in "xyz") or "corner" in (entry.dims or ())
    return of_a_mesh or entry.dims == (entry.leaf,)


def _fields_named_like_space(entries: list[Entry], last: list[Entry]) -> set[str]:
    """Arrays such as S or Y that change with time, in a file whose grid does not need them.

    `entries` are those of the first file of a set, and `last` those of the last one.
    """
    timer, later = clock(entries), {entry.name: entry for entry in last}
    arrays = [e for e in entries if e.lengths and e is not timer and "corner" not in (e.dims or ())]
    rank = max((len(entry.lengths) for entry in arrays), default=0)
    are_alone = all(is_fixed(entry) for entry in arrays if len(entry.lengths) == rank)

    def changes(entry: Entry) -> bool:
        return entry.name in later and not same_values(entry.load(), later[entry.name].load())

    lines = [e for e in arrays if is_fixed(e) and len(e.lengths) == 1 and runs_one_way(e.load())]
    covered = {line.lengths[0] for line in lines if not changes(line)}
    return {
        entry.name
        for entry in arrays
        if is_fixed(entry) and not _is_stated_grid(entry) and entry.leaf != "x" and len(entry.lengths) == rank
        if are_alone or set(_step_shape(entry, timer)) <= covered
        if changes(entry) or any(map(is_time, entry.dims or ()))
    }


def times_in(entries: Sequence[Entry], like: Entry | None) -> Array | None:
    """A file's times, in the unit of the clock `like`."""
    own = clock(entries)
    if own is None or like is None:
        return None
    times, attrs = np.ravel(own.load()), own.attrs or {}
    unit, wanted = attrs.get("units"), (like.attrs or {}).get("units")
    if unit == wanted:
        return times
    if " since " not in str(unit) or " since " not in str(wanted):
        raise InputError(f"its time is in '{unit}', and that of the first file in '{wanted}'")
    import netCDF4

    calendar = attrs.get("calendar", "standard")
    return np.asarray(netCDF4.date2num(netCDF4.num2date(times, str(unit), calendar), str(wanted), calendar))


def joined_in_time(
    files: Sequence[Path], reader: Reader, notes: Notes, stated: Sequence[float] | None = None
) -> list[Entry]:
    """The files' arrays along a first axis of time. `stated` are times from elsewhere, one a file."""
    with opened(files[0], reader) as entries:
        with opened(files[-1], reader) as last:
            fields = _fields_named_like_space(entries, last)
        entries = _marked(entries, fields)
        timer = clock(entries)
        fixed = [e for e in entries if e.lengths and e is not timer and is_fixed(e)]
        fixed = [Entry.of(e.name, e.load().reshape(e.shape), e.dims, e.attrs) for e in fixed]
        moving = [e for e in entries if e.lengths and e is not timer and not is_fixed(e)]
        moving = [e for e in moving if not (timer and timer.lengths) or _time_axis(e, timer) is not None]
        shapes = {entry.name: _step_shape(entry, timer) for entry in moving}
    if not moving:
        raise InputError("the file holds no values beside its coordinates", source=str(files[0]))
    steps = len(files) * math.prod(timer.shape if timer else ())
    check_size(f"the set of {len(files)} files", steps * min(map(math.prod, shapes.values())))
    parts = []
    for index, file in enumerate(files):
        with opened(file, reader, notes) as entries:
            _check_match(entries, fixed, shapes, files[0])
            times = times_in(entries, timer) if stated is None else np.array([stated[index]])
            parts.append(TimedFile(file, times))
    ordered, times, own = _in_order(parts, notes)
    attrs = timer.attrs if timer and own else None
    found = [Entry.of(TIME, times, (TIME,), attrs), *fixed]
    for entry in moving:
        shape = (len(times), *shapes[entry.name])
        fetch = partial(_fetch, ordered, reader, entry.name, shape)
        found.append(Entry(entry.name, shape, fetch, _joined_dims(entry, timer), entry.attrs))
    return found


def _marked(entries: list[Entry], fields: set[str]) -> list[Entry]:
    """The `fields` join the file's solution, if it states one."""
    mark = {SOLUTION: any((entry.attrs or {}).get(SOLUTION) for entry in entries)}
    return [e._replace(attrs=(e.attrs or {}) | mark) if e.name in fields else e for e in entries]


def _time_axis(entry: Entry, timer: Entry | None) -> int | None:
    """Among the axes longer than one, that of time; None if the file is a single step."""
    if timer is None or not timer.lengths:
        return None
    if entry.dims and timer.dims:
        dims = [dim for dim, length in zip(entry.dims, entry.shape) if length != 1]
        return dims.index(timer.dims[0]) if timer.dims[0] in dims else None
    if entry.lengths.count(timer.lengths[0]) > 1:
        raise InputError(f"cannot tell which axis of '{entry.name}', of shape {entry.shape}, is time")
    return entry.lengths.index(timer.lengths[0]) if timer.lengths[0] in entry.lengths else None


def _step_shape(entry: Entry, timer: Entry | None) -> tuple[int, ...]:
    return tuple(length for axis, length in enumerate(entry.lengths) if axis != _time_axis(entry, timer))


def _joined_dims(entry: Entry, timer: Entry | None) -> tuple[str, ...] | None:
    if entry.dims is None:
        return None
    dims = [dim for dim, length in zip(entry.dims, entry.shape) if length != 1]
    return (TIME, *(dim for axis, dim in enumerate(dims) if axis != _time_axis(entry, timer)))


def _check_match(entries: list[Entry], fixed: list[Entry], shapes: dict[str, Any], first: Path) -> None:
    named, timer = {entry.name: entry for entry in entries}, clock(entries)
    for name in (*shapes, *(entry.name for entry in fixed)):
        if name not in named:
            raise InputError(f"it lacks '{name}', which {first.name} has")
    for name, shape in shapes.items():
        if (own := _step_shape(named[name], timer)) != shape:
            raise InputError(f"'{name}' has the shape {own}, but {shape} in {first.name}")
    for entry in fixed:
        if not same_values(entry.load(), named[entry.name].load()):
            raise InputError(f"its '{entry.leaf}' differs from that of {first.name}")


def same_values(first: Array, second: Array) -> bool:
    if first.shape != second.shape or first.dtype.kind != "f" or second.dtype.kind not in "fiu":
        return np.array_equal(first, second)
    return np.allclose(first, second, 0, SAME_COORDINATE * np.ptp(first), equal_nan=True)


def _in_order(parts: list[TimedFile], notes: Notes) -> tuple[list[Path], Array, bool]:
    """The files by time, all their times, and whether these are the files' own."""
    timed = [part.times for part in parts if part.times is not None]
    if 0 < len(timed) < len(parts):
        odd = next(part.file for part in parts if part.times is None)
        raise InputError("it states no time, and other files do", source=str(odd))
    own = len({times[0] for times in timed}) > 1
    if own:
        notes.append(f"ordered {len(parts)} files by their times")
    else:
        timed = list(_numbers([part.file for part in parts], notes)[:, None])
    order = np.argsort([times[0] for times in timed], kind="stable")
    for before, after in pairwise(order):
        if timed[before][0] == timed[after][0] and len(timed[after]) > 1:
            cause = f"it starts at the same time as {parts[before].file.name}"
            raise InputError(cause, source=str(parts[after].file))
    return [parts[k].file for k in order], np.concatenate([timed[k] for k in order]), own


def _numbers(files: list[Path], notes: Notes) -> Array:
    """The number by which the files' names differ; or else their places in the list."""
    rows = [[float(number) for number in NUMBER.findall(str(file))] for file in files]
    if len(set(map(len, rows))) > 1 and min(map(len, rows)) < (
        usual := sorted(map(len, rows))[len(rows) // 2]
    ):
        odd = next(file for file, row in zip(files, rows) if len(row) != usual)
        raise InputError("it states no time, and its name is not numbered like the others", source=str(odd))
    varying = [column for column in zip(*rows) if len(set(column)) > 1]
    if len(varying) == 1 and len(set(varying[0])) == len(files):
        notes.append(f"the {len(files)} files state no time, so it is the number in their names")
        return np.array(varying[0])
    notes.append(f"the {len(files)} files state no time, so they are counted from 0, from {files[0].name} on")
    if varying and len(set(zip(*varying))) == len(files):
        notes[-1] = f"the {len(files)} files state no time, so they are counted in the order of their numbers"
        return np.argsort(np.lexsort(varying[::-1])).astype(float)
    return np.arange(float(len(files)))


def _fetch(files: list[Path], reader: Reader, name: str, shape: tuple[int, ...]) -> Array:
    values, start = np.zeros(shape, np.float32), 0
    for file in files:
        with opened(file, reader) as entries:
            entry = next(entry for entry in entries if entry.name == name)
            axis = _time_axis(entry, clock(entries))
            block = entry.load()[None] if axis is None else np.moveaxis(entry.load(), axis, 0)
        values = values.astype(np.result_type(values, block), copy=False)
        values[start : start + len(block)] = block
        start += len(block)
    return values
