"""Tables of text: a solver's own layout, a row for each value, or a matrix with coordinates on its edges."""

import re
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path

import numpy as np

from ...grids import Array
from ..entries import Entry
from ..names import SPACE, is_time
from . import comsol, long_tables, probes
from .delimited import NUMERIC, bare, lines, names_an_axis, number, table

_LABELLED = re.compile(r"([^\W\d]+)\s*[=:]\s*([^\s]+).*")


def read(path: Path, stack: ExitStack) -> list[Entry]:
    stripped = (line.strip(' \t"') for line in lines(path))
    preamble = list(takewhile(lambda line: not NUMERIC.match(line), stripped))
    for layout in (comsol, probes):
        if layout.recognises(preamble):
            return layout.read(path, preamble)
    header, body = table(path)
    if header is not None and (long := long_tables.read(header, body)):
        return long
    named = [k for k, label in enumerate(header or ()) if names_an_axis(label)]
    if header is not None and len(named) == 1 and named[0] > 0:  # bring the coordinate to the front
        counter = np.all(np.diff(body[:, 0]) == 1)  # such as the index that pandas writes
        order = [*named, *(k for k in range(int(counter), len(header)) if k != named[0])]
        header, body = [header[k] for k in order], body[:, order]
    return _matrix(header, body)


def columns(path: Path) -> list[Entry]:
    """Each column as an array, named by the header."""
    header, body = table(path)
    body = body[~np.isnan(body).all(axis=1)]
    found = []
    for index, column in enumerate(body.T):
        name = bare(header[index]) if header else ""
        is_index = index == 0 and body.shape[1] > 2 and np.all(np.diff(column) == 1)  # as pandas writes it
        if name or not (header and is_index):
            found.append(Entry.of(name or f"column {index + 1}", column))
    return found


def _is_coordinate(line: Array, neighbour: Array, even: bool = True) -> bool:
    """Whether a row or column of a table runs one way, evenly, and is no part of the data beside it."""
    steps = np.diff(line.real)
    if len(steps) < 2 or not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    apart = np.nanmax(abs(line - neighbour)) > 0.2 * np.ptp(line.real)
    return bool(apart and (not even or np.ptp(steps) < 0.2 * abs(steps).max()))


def _matrix(header: list[str] | None, body: Array) -> list[Entry]:
    dims, found, corner = ["rows", "columns"], [], header[0] if header else ""
    top = left = None
    if header is not None:
        matches = [_LABELLED.fullmatch(label) for label in header]
        labels = [number(match[2] if match else label) for match, label in zip(matches, header)]
        named = [bare(part) for part in re.split(r"\s*[\\/|]\s*", corner)]
        edged = labels[0] is None or bool(np.isnan(labels[0]))
        if is_time(named[0]) or named[0].lower() in SPACE:
            dims[0], dims[1] = named[0], "x" if is_time(named[0]) else "time"
        elif matches[-1]:
            dims[0], dims[1] = "x" if is_time(matches[-1][1]) else "time", matches[-1][1]
        elif None in labels[1:]:
            edged = not corner or _is_coordinate(body[:, 0], body[:, 1])
        if None not in labels[edged:] and np.isfinite(np.array(labels[edged:])).any():
            top = np.real(np.array(labels[edged:]))
        if edged:
            left, body = body[:, 0].real, body[:, 1:]
    elif min(body.shape) > 3:
        edges = [(body[0, 1:], body[1, 1:]), (body[1:, 0], body[1:, 1])]
        even = [_is_coordinate(*edge) for edge in edges]
        if any(even) and all(_is_coordinate(*edge, even=False) for edge in edges) and not abs(body[0, 0]) > 0:
            top, left, body = body[0, 1:].real, body[1:, 0].real, body[1:, 1:]
        elif _is_coordinate(body[0], body[1]):
            top, body = body[0].real, body[1:]
        elif _is_coordinate(body[:, 0], body[:, 1]):
            left, body = body[:, 0].real, body[:, 1:]
    found = [Entry.of(dim, line, (dim,)) for dim, line in zip(dims, (left, top)) if line is not None]
    return [*found, Entry.of("u", body, tuple(dims))]
