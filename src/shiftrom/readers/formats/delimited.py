"""From lines of text to a header and a matrix, whatever the encoding, the separator and the decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ...core.times import EPOCH, from_first, seconds
from ..entries import decode
from ..names import SPACE, is_time
from ..notes import Doubt, Notes
from .cells import decimal_marks, is_missing, readings

Table = tuple[list[str] | None, Array]  # the header's cells, if there is a header, and the numbers below it
Row = tuple[int, list[str], bool]  # a line's number, its cells, and whether it is a comment

NUMERIC = re.compile(r"\s*[-+.]*\d")  # a line that begins with a number
HEAD_ROWS = 12  # of numbers, which show how a table is written
MAX_BYTES = 2**30
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?")
_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\N{NARROW NO-BREAK SPACE}": " "})


class _TextColumn(NamedTuple):
    """A column that is left out, because its lower half is text."""

    position: int  # from 1
    example: str
    has_numbers: bool  # further up: so it may be data that broke off, as when a solver writes *****

    def note(self, path: Path) -> str | Doubt:
        text = f"left out column {self.position}, which holds text such as '{self.example}'"
        return Doubt(f"{path.name}: {text}, below numbers") if self.has_numbers else text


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


def table(path: Path, notes: Notes, prepare: Callable[[str], str] = str, skip: int = 0) -> Table:
    """The table in a file after `skip` lines. Each line first goes through `prepare`.

    Columns of text beside the numbers are left out, and `notes` is told of them.
    """

    def prepared() -> Iterator[str]:
        return (prepare(line) if index >= skip else "" for index, line in enumerate(lines(path)))

    try:
        return _streamed(prepared())
    except (ValueError, InputError):
        left_out = list[_TextColumn]()
        found = _parsed(prepared(), left_out)
    for column in left_out:
        if column.note(path) not in notes:
            notes.append(column.note(path))
    return found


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
    header, first = _parsed(head, [])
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


def has_decimal_commas(line: str) -> bool:
    """Whether its commas stand within numbers, and something else between them."""
    return "," in line and "." not in line and _separator([line]) != ","


def number(cell: str) -> complex | None:
    """NaN for a missing value, seconds for a date, and None for any other text."""
    cell = cell.strip().strip("'")
    try:
        return float(cell)
    except ValueError:
        if is_missing(cell):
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


def _parsed(text: Iterable[str], left_out: list[_TextColumn]) -> Table:
    """A table, read cell by cell."""
    rows = _rows(text)
    rows, width = _without_text_columns(rows, _usual_width(rows), left_out)
    header, body, dated = None, list[Array](), False
    for row in rows:
        n, cells, comment = row
        while len(cells) > width and not cells[-1]:
            cells.pop()
        values = _numbers(cells)
        if not body and (comment or None in values or len(cells) != width):
            header = _header_after(row, values, header, width)
        elif comment or cells == header:
            continue
        elif len(cells) != width:
            raise InputError(
                f"line {n} has {len(cells)} cells, and most lines have {width}; is the file truncated?"
            )
        elif None in values:
            raise _not_a_number(n, cells[values.index(None)])
        else:
            body.append(np.array(values))
            dated |= bool(_DATE.fullmatch(cells[0]))
    if len(body) < 2 or width < 2:
        raise InputError("the file holds no table of numbers")
    if dated:
        return _with_dates_as_times(header, np.array(body))
    return header, np.array(body)


def _rows(text: Iterable[str]) -> list[Row]:
    """The lines that are not blank, cut into cells."""
    lines = [(n, line) for n, line in enumerate(text, 1) if line.strip(' \t,;|"')]
    data = [line for _, line in lines if line.lstrip()[0] not in "#%"]
    if not data:
        raise InputError("the file holds no numbers")
    separator = _separator(data)
    rows = []
    for n, line in lines:
        comment = line.lstrip()[0] in "#%"
        rows.append((n, _cells(line.lstrip().lstrip("#%") if comment else line, separator), comment))
    return _with_decimal_points(rows)


def _with_decimal_points(rows: list[Row]) -> list[Row]:
    """A comma is a decimal mark, unless the table's numbers prove that it separates thousands."""
    below = [cell for _, cells, comment in rows[1:] if not comment for cell in cells]
    has_both = all(any(mark in cell for cell in below) for mark in ".,")
    marks = decimal_marks(below) if has_both else set()

    def plain(cell: str) -> str:
        if len(marks) == 1 and ("," in cell or "." in cell) and min(marks) in (found := readings(cell)):
            return repr(found[min(marks)])
        return cell if "." in cell else cell.replace(",", ".")

    return [(n, list(map(plain, cells)), comment) for n, cells, comment in rows]


def _cells(line: str, separator: str | None) -> list[str]:
    """Without quotes."""
    if separator is None:
        cells = line.split()
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip('" ') for cell in cells]


def _usual_width(rows: list[Row]) -> int:
    data = [cells for _, cells, comment in rows if not comment]
    width = Counter(map(len, data)).most_common(1)[0][0]
    while width > 1 and all(len(cells) < width or not cells[width - 1] for cells in data):
        width -= 1  # a separator at the end of each line
    return width


def _without_text_columns(rows: list[Row], width: int, left_out: list[_TextColumn]) -> tuple[list[Row], int]:
    """The rows and their width, less any columns of text beside a long table."""
    lower = [cells for _, cells, comment in rows[len(rows) // 2 :] if not comment and len(cells) == width]
    if width >= 10 or not lower:
        return rows, width
    texts = {k for k in range(2, width) if all(number(cells[k]) is None for cells in lower)}
    if not texts:
        return rows, width
    for k in sorted(texts):
        upper = (cells[k] for _, cells, comment in rows if not comment and len(cells) == width)
        has_numbers = any(_is_finite(number(cell)) for cell in upper)
        left_out.append(_TextColumn(k + 1, lower[-1][k][:30], has_numbers))
    kept = [(n, [c for k, c in enumerate(cells) if k not in texts], comment) for n, cells, comment in rows]
    return kept, width - len(texts)


def _numbers(cells: list[str]) -> list:
    try:
        return list(map(float, cells))
    except ValueError:
        return list(map(number, cells))


def _header_after(row: Row, values: list, header: list[str] | None, width: int) -> list[str] | None:
    """The header, once a further line above the numbers has been read."""
    n, cells, comment = row
    if not comment and None not in values and len(cells) != width - 1 and len(cells) > 2:
        raise InputError(f"line {n} has {len(cells)} cells, and most lines have {width}")
    if len(cells) not in (width - 1, width) or sum(map(bool, cells)) < width - 1:  # a title
        return header
    _refuse_spoilt_numbers(row, values, header, width)
    has_names = header is not None and (is_time(header[0]) or header[0].lower() in SPACE)
    if has_names and not any(map(_is_finite, values)):  # a line of units does not replace the names
        return header
    return [""] * (width - len(cells)) + cells


def _refuse_spoilt_numbers(row: Row, values: list, header: list[str] | None, width: int) -> None:
    """A first row of numbers with a mistake in it must not pass for a header."""
    n, cells, comment = row
    named = sum(value is None for value in values)
    first_label = header[0] if header else ""
    under_an_axis = bool(header) and names_an_axis(first_label)
    few_names = (width <= 3 and named == 1) or (is_time(first_label) and named < width / 2)
    if under_an_axis and values[0] is None and few_names and any(map(str.isdigit, cells[1])):
        raise _not_a_number(n, cells[0])
    odd = [cell for cell, value in zip(cells[1:], values[1:]) if value is None and not names_an_axis(cell)]
    if odd and not comment and named < width / 2:
        raise _not_a_number(n, odd[0])
    if odd and under_an_axis and width == 2 and _is_finite(values[0]):
        raise _not_a_number(n, odd[0])


def _not_a_number(line: int, cell: str) -> InputError:
    return InputError(f"line {line}: '{cell[:30]}' is not a number")


def _with_dates_as_times(header: list[str] | None, table: Array) -> Table:
    """The first column as seconds since its earliest date."""
    if header is None and np.isnan(table[0, 0]):
        header, table = ["time", *map(str, table[0, 1:].real)], table[1:]
    table[:, 0] = from_first(table[:, 0].real)
    return ["time", *(header[1:] if header else [""] * (table.shape[1] - 1))], table


def bare(label: str) -> str:
    """A column's name without its unit."""
    return re.sub(r"\s*[(\[].*", "", label).strip()


def names_an_axis(label: str) -> bool:
    return is_time(bare(label)) or bare(label).lower() == "x"
