"""Which of a file's arrays are the snapshots."""

import math
import re
from collections.abc import Sequence

from ...core.errors import InputError, unknown
from ..entries import SOLUTION, Entry
from .dimensions import like_coordinate, line_of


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
    stated = [entry.name for entry in arrays if (entry.attrs or {}).get(SOLUTION)]
    if variable is None and stated:
        notes.append(f"variable: took {', '.join(stated)}, which the file calls its solution")
        variable = stated
    if variable is not None:
        return _named(arrays, variable)
    return _largest(arrays, notes)


def _named(arrays: list[Entry], variable: str | Sequence[str]) -> list[Entry]:
    chosen = []
    for name in [variable] if isinstance(variable, str) else variable:
        path = str(name).replace(".", "/").strip("/")
        matches = [e for e in arrays if e.name in (name, path)] or [e for e in arrays if e.leaf == name]
        if len(matches) != 1:
            raise InputError(unknown("variable", name, [entry.name for entry in arrays]), ("variable",))
        chosen += matches
    if len({(entry.lengths, entry.dims) for entry in chosen}) != 1:
        raise InputError(f"should name arrays of one shape, not {[e.shape for e in chosen]}", ("variable",))
    return chosen


def _largest(arrays: list[Entry], notes: list[str]) -> list[Entry]:
    """The largest array that is neither a coordinate nor a derivative of another."""
    arrays = [e for e in arrays if not (like_coordinate(e) and line_of(e) is not None)] or arrays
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
