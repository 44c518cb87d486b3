"""Numbered arrays within one file, as one array: a dataset or group a time step, or a group a run."""

import math
import re
from collections import defaultdict
from functools import partial

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ..entries import FIELD, NODE, SAMPLE, TIME, Entry
from ..names import QUANTITIES_NAMED_LIKE_TIME, SPACE, direction, is_time
from .mesh import Places

FEWEST_STEPS = 4  # fewer numbered arrays are rather components, unless they state their times
MOST_COMPONENTS = 3
_DECIMAL = re.compile(r"((?:t|time)[_=]?|)(-?\d+_\d+(?:e[-+]?\d+)?)()")  # FEniCSx writes 0_25 for 0.25
_NUMBERED = re.compile(r"(.*?)((?:(?<![^=])-)?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)(\D*)")
_RUN = re.compile(r"(run|seed|sample|case|member|traj[a-z]*)[\W_]*\d+$", re.IGNORECASE)
_GEOMETRY = ("geometry", "coordinates", "coords", "points", "nodes", "vertices")
_CONNECTIVITY = ("topology", "cells", "connectivity", "elements")

Family = list[tuple[float, str, Entry]]  # each member's number, its name up to that number, and itself
Clocks = dict[str, list[Entry]]  # what is named like time, by each group that holds it


def with_numbered_stacked(entries: list[Entry]) -> list[Entry]:
    """The entries, and one more for each family of numbered ones."""
    clocks = _clocks(entries)
    largest = max((math.prod(entry.shape) for entry in entries if entry.leaf not in _CONNECTIVITY), default=0)
    stacks, used = list[Entry](), set[str]()
    families = {
        name: family
        for name, family in _families(entries).items()
        if _may_hold_snapshots(family, clocks, largest)
    }
    snapshots = {entry.name for family in families.values() for _, _, entry in family}
    others = [e for e in entries if e.name not in snapshots or e.leaf.lower() not in SPACE]
    for name, family in families.items():
        stack = _runs(name, family, others, clocks) or _steps(name, family, others, clocks)
        stacks += stack
        used |= {entry.name for _, _, entry in family if stack and len(entry.lengths) == 1}
    return _merged(stacks, entries, used) if stacks else entries


def _clocks(entries: list[Entry]) -> Clocks:
    """Counts of steps come last in each group."""
    clocks = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: "step" in entry.leaf.lower()):
        if is_time(entry.leaf) and len(entry.lengths) <= 1 and entry.leaf not in QUANTITIES_NAMED_LIKE_TIME:
            parts = entry.name.split("/")
            for depth in range(len(parts)):
                clocks["/".join(parts[:depth])].append(entry)
    return clocks


def _may_hold_snapshots(family: Family, clocks: Clocks, largest: int) -> bool:
    """Whether it is no coordinate, and has more values than the `largest` single array."""
    _, group, first = family[0]
    is_axis = first.leaf.lower() in (*_GEOMETRY, *_CONNECTIVITY) or first.leaf == "x" or not first.lengths
    if first.leaf.lower() in SPACE and not is_axis:  # a field such as S or Y changes
        is_axis = np.array_equal(first.load(), family[-1][2].load())
    is_clock = any(first is clock for clock in clocks[group])
    return not (is_axis or is_clock) and len(family) * math.prod(first.shape) > largest


def _merged(stacks: list[Entry], entries: list[Entry], used: set[str]) -> list[Entry]:
    """Each of the `stacks` once, and then the entries that they do not replace."""
    distinct = {(entry.name, entry.shape): entry for entry in stacks}
    rest = [e for e in entries if e.name not in used and e.leaf not in (*_GEOMETRY, *_CONNECTIVITY)]
    return [*distinct.values(), *(entry for entry in rest if (entry.name, entry.shape) not in distinct)]


def _families(entries: list[Entry]) -> dict[str, Family]:
    """Entries whose names differ only in a number, in its order, by what is left of their names."""
    patterns = defaultdict(list)
    for entry in entries:
        parts = entry.name.split("/")
        for depth, part in enumerate(parts):
            if match := _DECIMAL.fullmatch(part) or _NUMBERED.fullmatch(part):
                stem = "" if depth < len(parts) - 1 else re.sub(r"^(t|time)$", "", match[1].strip("_-=. "))
                name = "/".join(filter(None, [*parts[:depth], stem, *parts[depth + 1 :]])) or "u"
                member = (float(match[2].replace("_", ".")), "/".join(parts[: depth + 1]), entry)
                patterns[name, depth, match[1] if stem else match[1].rstrip("_="), match[3]].append(member)
    by_size = sorted(patterns.items(), key=lambda item: len(item[1]))
    return {key[0]: sorted(family, key=lambda m: m[0]) for key, family in by_size if len(family) > 1}


def _stacked(family: Family) -> Array:
    first = family[0][2]
    values = np.empty((len(family), *first.lengths), np.result_type(first.load().dtype, np.float32))
    for index, (_, _, entry) in enumerate(family):
        if entry.lengths != first.lengths:
            raise InputError(f"'{entry.name}' has the shape {entry.shape}, and '{first.name}' {first.shape}")
        member = entry.load()
        values = values.astype(np.result_type(values.dtype, member.dtype), copy=False)
        values[index] = member
    return values


def _axes(lengths: tuple[int, ...], entries: list[Entry]) -> list[Entry | None]:
    """For each length, a coordinate of space that has it; x comes before y."""
    lines = {e.leaf.lower(): e for e in reversed(entries) if e.leaf.lower() in SPACE and len(e.lengths) == 1}
    found = []
    for length in lengths:
        fitting = [name for name, line in lines.items() if line.lengths == (length,)]
        name = min(fitting, key=lambda name: (not direction(name), name), default="")
        found.append(lines.pop(name, None))
    return found


def _labelled(name: str, family: Family, leading: tuple[str, ...], entries: list[Entry]) -> list[Entry]:
    """The stack, whose first axes are `leading`, and the coordinates of its other axes."""
    shape = (len(family), *family[0][2].lengths)
    dims, found = list(leading), []
    for length, line in zip(shape[len(leading) :], _axes(shape[len(leading) :], entries)):
        unnamed = FIELD if length <= MOST_COMPONENTS else f"axis {len(dims)}"
        dims.append(line.leaf if line else unnamed)
        found += [Entry.coordinate(line.leaf, line.load())] if line else []
    return [*found, Entry(name, shape, partial(_stacked, family), tuple(dims))]


def _runs(name: str, family: Family, entries: list[Entry], clocks: Clocks) -> list[Entry]:
    """Groups that each hold an array (time, ...) and its times, as PDEBench has for each seed."""
    _, group, first = family[0]
    if len(first.lengths) < 2 or not all(clocks[prefix] for _, prefix, _ in family):
        return []
    if clocks[group][0].lengths != first.lengths[:1]:
        return []
    times = clocks[group][0].load()
    if not all(np.array_equal(clocks[prefix][0].load(), times) for _, prefix, _ in family):
        return []
    return [Entry.coordinate(TIME, times), *_labelled(name, family, (SAMPLE, TIME), entries)]


def _stated_time(group: str, entry: Entry, clocks: Clocks) -> float | None:
    if TIME in (entry.attrs or {}):
        return (entry.attrs or {})[TIME]
    return next((float(clock.load()) for clock in clocks[group] if not clock.lengths), None)


def _steps(name: str, family: Family, entries: list[Entry], clocks: Clocks) -> list[Entry]:
    """Arrays that are a snapshot each."""
    times = None if _RUN.search(family[0][1]) else _step_times(family, clocks)
    if times is None:
        return []
    if any(entry.leaf == "cell_dofs" for entry in entries):
        raise InputError(
            "the values are in the order of FEniCS's unknowns, not of nodes; write them with XDMFFile"
        )
    lengths = family[0][2].lengths
    if positions := _nodes(lengths, entries):
        return [*times, *_on_nodes(name, family, Places(positions))]
    *coordinates, stack = _labelled(name, family, (TIME,), entries)
    if len(lengths) == 2 and lengths[0] == lengths[1] != len(family):  # a square does not say which axis is x
        stack = stack._replace(dims=None)
        times = times or [Entry.coordinate(TIME, _numbers(family))]
    return [*times, *coordinates, stack]


def _step_times(family: Family, clocks: Clocks) -> list[Entry] | None:
    """The coordinate of time; an empty list if the steps are only counted, and None if they are no steps."""
    stated = [_stated_time(group, entry, clocks) for _, group, entry in family]
    if None not in stated and len(set(stated)) > 1:
        return [Entry.coordinate(TIME, np.array(stated))]
    if listed := [clock for clock in clocks[""] if clock.lengths == (len(family),)]:
        return [Entry.coordinate(TIME, listed[0].load())]
    lengths = family[0][2].lengths
    has_own_time_axis = any(clock.lengths and clock.lengths[0] in lengths for clock in clocks[""])
    if len(family) < FEWEST_STEPS or has_own_time_axis:
        return None
    numbers = _numbers(family)
    return [] if np.all(np.diff(numbers) == 1) else [Entry.coordinate(TIME, numbers)]


def _numbers(family: Family) -> Array:
    return np.array([number for number, _, _ in family])


def _on_nodes(name: str, family: Family, places: Places) -> list[Entry]:
    """The coordinates of the `places`, and the stack of snapshots that are each (node[, component])."""
    lengths = family[0][2].lengths
    dims = (TIME, *[FIELD] * (len(lengths) - 1), NODE)
    shape = (len(family), *lengths[1:], lengths[0])
    stack = Entry(name, shape, lambda: np.moveaxis(_stacked(family), 1, -1), dims)
    return [*places.coordinates, places.arranged(stack)]


def _nodes(lengths: tuple[int, ...], entries: list[Entry]) -> dict[str, Array]:
    """The positions of the nodes, if snapshots of the shape (node[, component]) have them in the file."""
    if math.prod(lengths[1:]) > MOST_COMPONENTS:
        return {}
    for entry in entries:
        if entry.leaf.lower() in _GEOMETRY and entry.lengths[:1] == lengths[:1]:
            return dict(zip("xyz", entry.load().reshape(lengths[0], -1).T))
    lines = {
        e.leaf.lower(): e for e in entries if e.leaf.lower() in tuple("xyz") and e.lengths == lengths[:1]
    }
    return {name: lines[name].load() for name in sorted(lines)} if len(lines) > 1 else {}
