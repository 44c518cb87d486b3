"""Tables of text: a solver's own layout, a row for each value, or a matrix with coordinates on its edges."""

import re
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.grids import Array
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
    return (_bare(body) if header is None else _under_header(header, body)).entries()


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


class _Matrix(NamedTuple):
    """The values, with the coordinates that stood on their `left` and on `top`."""

    values: Array
    left: Array | None = None
    top: Array | None = None
    dims: tuple[str, str] = ("rows", "columns")

    def entries(self) -> list[Entry]:
        edges = zip(self.dims, (self.left, self.top))
        found = [Entry.of(dim, line, (dim,)) for dim, line in edges if line is not None]
        return [*found, Entry.of("u", self.values, self.dims)]


def _under_header(header: list[str], body: Array) -> _Matrix:
    matches = [_LABELLED.fullmatch(label) for label in header]
    labels = [number(match[2] if match else label) for match, label in zip(matches, header)]
    dims = _named_dims(header[0], matches[-1])

    has_left = labels[0] is None or bool(np.isnan(labels[0]))
    if dims is None and None in labels[1:]:  # the header is no help
        has_left = not header[0] or _is_coordinate(body[:, 0], body[:, 1])
    matrix = _Matrix(body[:, 1:], body[:, 0].real) if has_left else _Matrix(body)

    across = labels[has_left:]
    if None not in across and np.isfinite(np.array(across)).any():
        matrix = matrix._replace(top=np.real(np.array(across)))
    return matrix._replace(dims=dims or matrix.dims)


def _named_dims(corner: str, last_label: re.Match[str] | None) -> tuple[str, str] | None:
    """What the rows and the columns are, from a corner such as t/x or a label such as x=0.5."""
    rows = bare(re.split(r"\s*[\\/|]\s*", corner)[0])
    if is_time(rows):
        return rows, "x"
    if rows.lower() in SPACE:
        return rows, "time"
    if last_label:
        return "x" if is_time(last_label[1]) else "time", last_label[1]
    return None


def _bare(body: Array) -> _Matrix:
    """With no header, a first row or column is a coordinate if it looks like one."""
    if min(body.shape) <= 3:
        return _Matrix(body)
    edges = [(body[0, 1:], body[1, 1:]), (body[1:, 0], body[1:, 1])]
    both_run_one_way = all(_is_coordinate(*edge, even=False) for edge in edges)
    corner_is_blank = not abs(body[0, 0]) > 0
    if both_run_one_way and corner_is_blank and any(_is_coordinate(*edge) for edge in edges):
        return _Matrix(body[1:, 1:], body[1:, 0].real, body[0, 1:].real)
    if _is_coordinate(body[0], body[1]):
        return _Matrix(body[1:], top=body[0].real)
    if _is_coordinate(body[:, 0], body[:, 1]):
        return _Matrix(body[:, 1:], left=body[:, 0].real)
    return _Matrix(body)
