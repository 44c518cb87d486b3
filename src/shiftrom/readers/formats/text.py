"""Tables of text: a matrix with or without coordinates along its edges, or one row for each value."""

import csv
import re
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...grids import Array
from ...times import EPOCH, from_first, seconds
from ..entries import Entry, decode
from ..names import SPACE, is_time, time_among

MAX_BYTES = 2**30
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?"}
_LABELLED = re.compile(r"([^\W\d]+)\s*[=:]\s*([^\s]+).*")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?")
_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\N{NARROW NO-BREAK SPACE}": " "})


def read(path: Path, stack: ExitStack) -> list[Entry]:
    header, body = _table(_text(path))
    if header is not None and (long := _long_form(header, body)):
        return long
    named = [k for k, label in enumerate(header or ()) if _names_an_axis(label)]
    if header is not None and len(named) == 1 and named[0] > 0:  # bring the coordinate to the front
        counter = np.all(np.diff(body[:, 0]) == 1)  # such as the index that pandas writes
        order = [*named, *(k for k in range(int(counter), len(header)) if k != named[0])]
        header, body = [header[k] for k in order], body[:, order]
    return _matrix(header, body)


def columns(path: Path) -> list[Entry]:
    """Each column as an array, named by the header."""
    header, body = _table(_text(path))
    body = body[~np.isnan(body).all(axis=1)]
    found = []
    for index, column in enumerate(body.T):
        name = _bare(header[index]) if header else ""
        is_index = index == 0 and body.shape[1] > 2 and np.all(np.diff(column) == 1)  # as pandas writes it
        if name or not (header and is_index):
            found.append(Entry.of(name or f"column {index + 1}", column))
    return found


def _text(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"a text file may have {MAX_BYTES} bytes; use a binary format")
    text = decode(path.read_bytes()).translate(_SIGNS)
    if "\0" in text:
        raise InputError(
            "this is none of the known formats: NetCDF, MATLAB, HDF5, .npy, .npz or a table of text"
        )
    return text


def _number(cell: str) -> complex | None:
    """NaN for a missing value, seconds for a date, and None for any other text."""
    cell = cell.strip().strip("'")
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in _MISSING:
            return np.nan
    try:
        if _DATE.fullmatch(cell):
            import pandas as pd

            return float(seconds(pd.Timestamp(cell).to_datetime64() - EPOCH))
        return (
            complex(re.sub(r"(?<=\d)[dD](?=[-+\d])", "e", re.sub(r"(?<=\d)i$", "j", cell)))
            if re.search(r"\d([dD][-+]?\d+|[ij]\)?)$", cell)
            else None
        )
    except ValueError:
        return None


def _is_finite(value: complex | None) -> bool:
    return value is not None and bool(np.isfinite(value))


def _table(text: str) -> tuple[list[str] | None, Array]:
    """The header's cells, if there is a header, and the numbers below it."""
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(' \t,;|"')]
    data = [line for _, line in lines if line.lstrip()[0] not in "#%"]
    if not data:
        raise InputError("the file holds no numbers")
    sample = data[len(data) // 2 :][:5]
    separator = next((mark for mark in ";\t|" if all(mark in line for line in sample)), None)
    if separator is None and all("," in line for line in sample):
        spaced = all(
            re.fullmatch(r"\s*([^\s,]+(,\d[^\s,]*)?\s+)+[^\s,]+(,\d[^\s,]*)?\s*", line) for line in sample
        )
        separator = None if spaced and not _DATE.match(sample[0]) else ","

    def split(line: str) -> list[str]:
        cells = (
            line.split()
            if separator is None
            else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        )
        return [cell.strip('" ').replace(",", "." if "." not in cell else ",") for cell in cells]

    rows = [
        (n, split(line.lstrip().lstrip("#%") if line.lstrip()[0] in "#%" else line), line.lstrip()[0] in "#%")
        for n, line in lines
    ]
    width = Counter(len(cells) for _, cells, comment in rows if not comment).most_common(1)[0][0]
    while width > 1 and all(
        len(cells) < width or not cells[width - 1] for _, cells, comment in rows if not comment
    ):
        width -= 1  # a separator at the end of each line
    lower = [cells for _, cells, comment in rows[len(rows) // 2 :] if not comment and len(cells) == width]
    remarks = {
        k
        for k in range(2, width)
        if width < 10 and lower and all(_number(cells[k]) is None for cells in lower)
    }
    if remarks:  # columns of text beside a long table
        rows = [
            (n, [cell for k, cell in enumerate(cells) if k not in remarks], comment)
            for n, cells, comment in rows
        ]
        width -= len(remarks)
    header, body, dated = None, list[Array](), False
    for n, cells, comment in rows:
        while len(cells) > width and not cells[-1]:
            cells.pop()
        try:
            values: list = list(map(float, cells))
        except ValueError:
            values = list(map(_number, cells))
        if not body and (comment or None in values or len(cells) != width):
            named = sum(value is None for value in values)
            if not comment and not named and len(cells) != width - 1 and len(cells) > 2:
                raise InputError(f"line {n} has {len(cells)} cells, and most lines have {width}")
            if len(cells) in (width - 1, width) and sum(map(bool, cells)) >= width - 1:
                if (
                    header
                    and _names_an_axis(header[0])
                    and values[0] is None
                    and ((width <= 3 and named == 1) or (is_time(header[0]) and named < width / 2))
                    and any(map(str.isdigit, cells[1]))
                ):
                    raise InputError(f"line {n}: '{cells[0][:30]}' is not a number")
                odd = [c for c, v in zip(cells[1:], values[1:]) if v is None and not _names_an_axis(c)]
                if odd and not comment and named < width / 2:
                    raise InputError(f"line {n}: '{odd[0][:30]}' is not a number")
                if odd and header and _names_an_axis(header[0]) and width == 2 and _is_finite(values[0]):
                    raise InputError(f"line {n}: '{odd[0][:30]}' is not a number")
                has_names = header is not None and (is_time(header[0]) or header[0].lower() in SPACE)
                if not has_names or any(map(_is_finite, values)):
                    header = [""] * (width - len(cells)) + cells  # a line of units does not replace the names
        elif comment or cells == header:
            continue
        elif len(cells) != width:
            raise InputError(
                f"line {n} has {len(cells)} cells, and most lines have {width}; is the file truncated?"
            )
        elif None in values:
            raise InputError(f"line {n}: '{cells[values.index(None)][:30]}' is not a number")
        else:
            body.append(np.array(values))
            dated |= bool(_DATE.fullmatch(cells[0]))
    if len(body) < 2 or width < 2:
        raise InputError("the file holds no table of numbers")
    table = np.array(body)
    if dated:
        if header is None and np.isnan(table[0, 0]):
            header, table = ["time", *map(str, table[0, 1:].real)], table[1:]
        table[:, 0] = from_first(table[:, 0].real)
        header = ["time", *(header[1:] if header else [""] * (width - 1))]
    return header, table


def _bare(label: str) -> str:
    """A column's name without its unit."""
    return re.sub(r"\s*[(\[].*", "", label).strip()


def _names_an_axis(label: str) -> bool:
    return is_time(_bare(label)) or _bare(label).lower() == "x"


def _long_form(header: list[str], body: Array) -> list[Entry] | None:
    names = [_bare(label) for label in header]
    time = time_among(names)  # beside `time`, a column `T` is a field
    keys = [index for index, name in enumerate(names) if name == time or name.lower() in SPACE]
    if len(keys) < 2 or len(keys) == len(names) or not any(is_time(names[index]) for index in keys):
        return None
    body = body[~np.isnan(body).all(axis=1)]
    if np.isnan(body[:, keys]).any():
        raise InputError("a row lacks one of its coordinates")
    keys.sort(key=lambda index: (not is_time(names[index]), names[index].lower()))
    axes, places = zip(*(np.unique(body[:, index].real, return_inverse=True) for index in keys))
    dims, shape = tuple(names[index] for index in keys), tuple(map(len, axes))
    if np.prod(shape, dtype=float) > 4 * len(body):
        raise InputError("the rows' coordinates do not form a grid")
    if len(np.unique(np.ravel_multi_index(places, shape))) < len(body):
        raise InputError("two rows have the same coordinates")
    found = [Entry.of(dim, axis, (dim,)) for dim, axis in zip(dims, axes)]
    for index, name in enumerate(names):
        if index not in keys and name:
            values = np.full(shape, np.nan, body.dtype)
            values[places] = body[:, index]
            found.append(Entry.of(name, values, dims))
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
        labels = [_number(match[2] if match else label) for match, label in zip(matches, header)]
        named = [_bare(part) for part in re.split(r"\s*[\\/|]\s*", corner)]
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
