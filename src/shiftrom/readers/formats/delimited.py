"""From lines of text to a header and a matrix, whatever the encoding, the separator and the decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...grids import Array
from ...times import EPOCH, from_first, seconds
from ..entries import decode
from ..names import SPACE, is_time

Table = tuple[list[str] | None, Array]  # the header's cells, if there is a header, and the numbers below it

NUMERIC = re.compile(r"\s*[-+.]*\d")  # a line that begins with a number
HEAD_ROWS = 12  # of numbers, which show how a table is written
MAX_BYTES = 2**30
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?"}
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?")
_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\N{NARROW NO-BREAK SPACE}": " "})


def lines(path: Path) -> Iterator[str]:
    """The lines of a text file. Only UTF-16 and UTF-32 are held in memory whole."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"a text file may have {MAX_BYTES} bytes; use a binary format")
    with open(path, "rb") as handle:
        is_wide = b"\0" in handle.read(400)
        handle.seek(0)
        for piece in [handle.read()] if is_wide else handle:
            text = decode(piece)
            if "\0" in text:
                raise InputError(
                    "this is none of the known formats: NetCDF, MATLAB, HDF5, .npy, .npz or a table of text"
                )
            yield from (text if text.isascii() else text.translate(_SIGNS)).splitlines()


def table(path: Path, prepare: Callable[[str], str] = str, skip: int = 0) -> Table:
    """The table in a file after `skip` lines. Each line first goes through `prepare`."""

    def prepared() -> Iterator[str]:
        return (prepare(line) if index >= skip else "" for index, line in enumerate(lines(path)))

    try:
        return _streamed(prepared())
    except (ValueError, InputError):
        return _parsed(prepared())


def _streamed(text: Iterator[str]) -> Table:
    """A table with only plain numbers after its first rows, in little memory. Else a ValueError."""
    head, rows = list[str](), list[str]()
    for line in text:
        head.append(line)
        if NUMERIC.match(line):
            rows.append(line)
        if len(rows) == HEAD_ROWS:
            break
    following = list(islice(filter(str.strip, text), 1))
    if not following:
        raise ValueError("the table is short")
    header, first = _parsed(head)
    rest = np.loadtxt(chain(following, text), delimiter=_separator(rows), comments=None, ndmin=2)
    return header, np.concatenate([first, rest])


def _separator(data: list[str]) -> str | None:
    """What stands between the cells of these lines; None for blanks."""
    sample = data[len(data) // 2 :][:5]
    separator = next((mark for mark in ";\t|" if all(mark in line for line in sample)), None)
    if separator is None and all("," in line for line in sample):
        spaced = all(
            re.fullmatch(r"\s*([^\s,]+(,\d[^\s,]*)?\s+)+[^\s,]+(,\d[^\s,]*)?\s*", line) for line in sample
        )
        separator = None if spaced and not _DATE.match(sample[0]) else ","
    return separator


def number(cell: str) -> complex | None:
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


def _parsed(text: Iterable[str]) -> Table:
    """A table, read cell by cell."""
    lines = [(n, line) for n, line in enumerate(text, 1) if line.strip(' \t,;|"')]
    data = [line for _, line in lines if line.lstrip()[0] not in "#%"]
    if not data:
        raise InputError("the file holds no numbers")
    separator = _separator(data)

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
        if width < 10 and lower and all(number(cells[k]) is None for cells in lower)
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
            values = list(map(number, cells))
        if not body and (comment or None in values or len(cells) != width):
            named = sum(value is None for value in values)
            if not comment and not named and len(cells) != width - 1 and len(cells) > 2:
                raise InputError(f"line {n} has {len(cells)} cells, and most lines have {width}")
            if len(cells) in (width - 1, width) and sum(map(bool, cells)) >= width - 1:
                if (
                    header
                    and names_an_axis(header[0])
                    and values[0] is None
                    and ((width <= 3 and named == 1) or (is_time(header[0]) and named < width / 2))
                    and any(map(str.isdigit, cells[1]))
                ):
                    raise InputError(f"line {n}: '{cells[0][:30]}' is not a number")
                odd = [c for c, v in zip(cells[1:], values[1:]) if v is None and not names_an_axis(c)]
                if odd and not comment and named < width / 2:
                    raise InputError(f"line {n}: '{odd[0][:30]}' is not a number")
                if odd and header and names_an_axis(header[0]) and width == 2 and _is_finite(values[0]):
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


def bare(label: str) -> str:
    """A column's name without its unit."""
    return re.sub(r"\s*[(\[].*", "", label).strip()


def names_an_axis(label: str) -> bool:
    return is_time(bare(label)) or bare(label).lower() == "x"
