"""The one reader of tables with named columns: inputs, measurements and the parameters of runs."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.errors import InputError
from ...core.grids import Array
from ..names import is_doubtful_time, is_time
from ..notes import Doubt, Notes
from ..values import CUSTOMARY_MARKS, blank_marks
from . import cells as cell_rules
from .cells import CLOCK, DATE, cleaned, is_missing, is_moment, is_value, readings
from .delimited import bare, lines

FILE_COLUMNS = ("file", "filename", "path")
SAMPLE_ROWS = 200  # which show how a table is written
_WORD = re.compile(  # between blanks: a quotation, a day with its time, or a name with its unit
    r"\"[^\"]*\"|\d[-\d/.]{5,9} \d\d?:\S+(?: [AP]M)?|(?i:date +time)(?!\S)"
    r"|\S+(?: [(\[][^\d)\]][^)\]]*[)\]])?"
)
_UNIT = re.compile(r"|[(\[].*|.*[/°%^$].*|-|[kmcµnM]?(m|s|g|K|Pa|W|J|N|V|A|Hz|l|mol)|min|h|sec|bar|(deg)?C")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|avg):?", re.IGNORECASE)
_COUNTER = re.compile(
    r"(run|case|sim|simulation|job|sample|experiment|exp|test|trial|member|reali[sz]ation|real|record|row|scan)?"
    r"[ _.-]?(#|no\.?|nr\.?|num|number|id|idx|index)?",
    re.IGNORECASE,
)


class _Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool


@dataclass(frozen=True)
class Column:
    """`label` is the header's cell, and `name` that without its unit, unless two would then be alike."""

    position: int  # from 1
    label: str
    name: str
    cells: Sequence[str]
    values: Array | None = None  # None for text
    origin: pd.Timestamp | None = None  # if the values are seconds since this date
    fault: str = ""  # which matters only if the column is used
    doubts: Notes = field(default_factory=list)  # likewise

    def numbers(self, notes: Notes) -> Array:
        if self.fault or self.values is None:
            raise InputError(self.fault or f"the column '{self.label}' holds text")
        notes += self.doubts
        return self.values

    @property
    def counts(self) -> bool:
        return self.values is not None and self.origin is None and is_counter(self.name, self.values)

    def left_out(self, path: Path) -> str | Doubt:
        """The note on a column of text. One that began with numbers may be data that broke off."""
        example = next((cell for cell in reversed(self.cells) if cell), "")[:30]
        text = f"left out column {self.position}, which holds text such as '{example}'"
        if any(map(is_value, self.cells)):
            return Doubt(f"{path.name}: {text}, below numbers")
        text += f" ({self.label})" if self.label else ""
        are_amounts = all(re.fullmatch(r"[$€£]?-?[\d.,]+ ?[^\d_]{0,8}", cell) for cell in self.cells)
        return Doubt(f"{path.name}: {text}; put its unit into the header") if are_amounts else text


def is_counter(name: str, values: Array) -> bool:
    """Whether these are whole numbers, each once, under no name or one such as `run` or `No`."""
    if not _COUNTER.fullmatch(name) or not np.isfinite(values).all() or np.any(values % 1):
        return False
    return len(set(values)) == len(values) if name else bool(np.all(np.diff(values) == 1))


def blank_marked(values: Array, name: str, notes: Notes) -> Array:
    """With NaN for a mark such as -9999, as in snapshots, and also beside a steady value."""
    data = xr.DataArray(values.astype(float).reshape(1, -1), {"field": [name]}, ("field", "row"))
    blank_marks(data, notes)
    flat = data.values[0]
    marked = np.isin(flat, CUSTOMARY_MARKS)
    rest = flat[~marked & np.isfinite(flat)]
    if len(rest) > 1 and rest.min() == rest.max():
        for mark in np.unique(flat[marked & (abs(flat - rest[0]) > abs(rest[0]))]):
            notes.append(f"took {mark:g} in {name} as the mark of a missing value")
            flat[flat == mark] = np.nan
    return flat.reshape(values.shape)


def read_columns(path: Path, notes: Notes, fewest: int = 2) -> list[Column]:
    """The columns of a table of text, which has at least the `fewest`. Without a header, labels are empty."""
    text = [(n, line) for n, line in enumerate(lines(path), 1) if re.search(r"[^\s,;|\"`=-]", line)]
    try:
        separator = _separator(text, fewest)
        rows = _rows(text, separator)
    except csv.Error as error:
        raise InputError(f"the file is no table of text ({error})") from None
    labels, body = _header_and_body(rows, notes)
    if len(labels) < fewest or not body:
        raise InputError("the file holds no table of numbers")
    line_numbers = [row.line for row in body]
    columns = [
        Column(k + 1, label, name, [row.cells[k] for row in body])
        for k, (label, name) in enumerate(zip(labels, _names(labels)))
    ]
    columns = _with_days_joined([column for column in columns if column.label or any(column.cells)])
    has_commas = any("," in cell for column in columns for cell in column.cells)
    marks = [cell_rules.decimal_marks(column.cells) if has_commas else {"."} for column in columns]
    return [
        _interpreted(column, line_numbers, own or set().union(*marks), separator)
        for column, own in zip(columns, marks)
    ]


def in_time(columns: Sequence[Column], path: Path, notes: Notes) -> list[Column]:
    """The columns of numbers, of which the first with dates or with a name of time is the only clock."""
    notes += [column.left_out(path) for column in columns if column.values is None]
    columns = [column for column in columns if column.values is not None]
    if not any(column.origin for column in columns):
        return columns
    clocks = [c for c in columns if c.origin or (is_time(c.name) and not is_doubtful_time(c.name))]
    clock = next((column for column in clocks if len(set(column.cells)) > 1), clocks[0])
    others = [column.position for column in clocks if column is not clock]
    notes += [f"left out '{c.label}', and took '{clock.label}' as time" for c in clocks if c is not clock]
    return [replace(c, name="time") if c is clock else c for c in columns if c.position not in others]


def check_distinct(columns: Sequence[Column]) -> None:
    for name, count in Counter(column.name for column in columns).items():
        if name and count > 1:
            raise InputError(f"two columns are called '{name}'")


def _separator(text: list[tuple[int, str]], fewest: int) -> str | None:
    """What stands between the cells; None for blanks."""
    data = [(n, line) for n, line in text if line.lstrip()[0] not in "#%" and re.search(r"\d", line)]
    sample = data[len(data) // 2 :][:SAMPLE_ROWS]
    for mark in ";\t|":
        if sum(mark in line.strip() for _, line in sample) > len(sample) / 2:
            # Tabs may merely align cells, like blanks.
            has_names, has_names_by_blanks = (_merit(text, sample, own)[1] for own in (mark, None))
            widths = {_usual_width(_rows(sample, own)) for own in (mark, None)}
            is_mixed = mark == "\t" and len(widths) == 1 and has_names_by_blanks and not has_names
            return None if is_mixed else mark
    wide = [mark for mark in (",", None) if _usual_width(_rows(sample, mark)) >= fewest]
    return max(wide, key=lambda mark: _merit(text, sample, mark), default=",")


def _merit(
    text: list[tuple[int, str]], sample: list[tuple[int, str]], separator: str | None
) -> tuple[float, bool]:
    """The share of the `sample`'s cells that are values, and whether a line of names fits them."""
    rows = _rows(sample, separator)
    width = _usual_width(rows)
    filled = [cell for row in rows for cell in row.cells if not is_missing(cell)]
    above = _rows(text[:SAMPLE_ROWS], separator)
    has_header = any(len(_trimmed(row.cells)) == width and not any(map(is_value, row.cells)) for row in above)
    return sum(map(is_value, filled)) / max(len(filled), 1), has_header


def _rows(text: list[tuple[int, str]], separator: str | None) -> list[_Row]:
    rows = []
    for n, line in text:
        # A sign of comment that stands alone in its cell is a column's name, and #N/A is a value.
        comment = re.match(rf"\s*[#%]+(?![#%]|N/A|[A-Z/0]+!|{re.escape(separator or ',')})", line)
        line = line[comment.end() :].lstrip() if comment else line
        if separator is None:
            cells = _WORD.findall(line)
        else:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        rows.append(_Row(n, list(map(cleaned, cells)), bool(comment)))
    return rows


def _usual_width(rows: Sequence[_Row]) -> int:
    """Not counting a separator at the end of each line."""
    width = max(Counter(len(row.cells) for row in rows).items(), key=lambda item: item[::-1], default=(0,))[0]
    while width and not any(any(row.cells[width - 1 : width]) for row in rows):
        width -= 1
    return width


def _header_and_body(rows: list[_Row], notes: Notes) -> tuple[list[str], list[_Row]]:
    """The labels, and the rows of data, which all get a cell for each label."""
    width, numeric = _layout(rows)

    def is_data(row: _Row) -> bool:
        cells = [row.cells[k] for k in numeric if k < len(row.cells)]
        complete = len(cells) == len(numeric) and all(is_value(cell) or is_missing(cell) for cell in cells)
        return not row.is_comment and complete and is_value(cells[0])

    header = _header(rows, list(map(is_data, rows[:SAMPLE_ROWS])), width, numeric[0])
    body = _body(rows, header, width, notes)
    labels = [""] * width if header is None else _trimmed(header.cells)
    if len(labels) == width - 1 and header is not None and len(header.cells) < width:
        labels = _with_row_names(labels, body)
    labels += [""] * (width - len(labels))
    for row in body:
        if len(row.cells) <= numeric[-1] or len(_trimmed(row.cells)) > len(labels):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, and most lines have {width}; "
                "is the file truncated, or does a cell hold the separator?"
            )
        row.cells.extend([""] * (len(labels) - len(row.cells)))
    return labels, body


def _layout(rows: list[_Row]) -> tuple[int, list[int]]:
    """The usual number of cells and the columns of numbers, judged by the lower half, below any titles."""
    data = [row for row in rows if not row.is_comment and any(map(_has_digits, row.cells))]
    lower = data[len(data) // 2 :][:SAMPLE_ROWS]
    width = _usual_width(lower)
    numeric = [
        k for k in range(width) if _mostly_values([cell for r in lower for cell in r.cells[k : k + 1]])
    ]
    if not numeric:
        raise InputError("the file holds no table of numbers")
    return width, numeric


def _body(rows: list[_Row], header: _Row | None, width: int, notes: Notes) -> list[_Row]:
    """The rows of data below the header, without repeats of it, empty rows, and sums at the end."""
    below = [row for row in rows if not row.is_comment and (header is None or row.line > header.line)]
    body = [row for row in below if header is None or row.cells != header.cells]
    with_values = [k for k, row in enumerate(body) if any(map(is_value, row.cells))]
    if not with_values:
        raise InputError("the file holds no table of numbers")
    while len(with_values) > 1 and _SUMMARY.fullmatch(body[with_values[-1]].cells[0]):
        notes.append(f"left out line {body[with_values.pop()].line}, which sums up the others")
    first, last = with_values[0], with_values[-1]
    if header is None:  # titles may hold numbers
        first = next((k for k in with_values if len(body[k].cells) >= width), first)
    return [row for row in body[first : last + 1] if not all(map(is_missing, row.cells))]


def _header(rows: list[_Row], are_data: list[bool], width: int, lead: int) -> _Row | None:
    """The likeliest among titles, names and units. `lead` is the first column of numbers."""

    def may_be_header(row: _Row) -> bool:
        cells = _trimmed(row.cells)
        fits = sum(map(bool, cells)) >= max(width - 1, 1) and (len(cells) <= width or _has_key(row))
        if row.is_comment and len(cells) > width and len(row.cells) == len(cells):
            return False
        return fits and not any(map(is_value, cells[lead : lead + 1])) and not any(map(is_moment, cells))

    def merit(row: _Row) -> tuple[bool, ...]:
        words = [word for cell in row.cells for word in cell.split()]
        are_units = all(map(_UNIT.fullmatch, row.cells))
        is_whole = len(_trimmed(row.cells)) >= width
        return (
            is_whole and _has_key(row),
            not any(map(is_value, words)),
            not are_units,
            is_whole,
            not row.is_comment,
        )

    candidates = [k for k, row in enumerate(rows[: len(are_data)]) if may_be_header(row)]
    # A logger's own settings, above the names, may look like data.
    start = next((k for k in candidates if _has_key(rows[k])), 0)
    stop = next((k for k in range(start, len(are_data)) if are_data[k]), len(are_data))
    above = [rows[k] for k in reversed(candidates) if k < stop]
    return max(above, key=merit, default=None)


def _has_key(row: _Row) -> bool:
    """Whether a cell names time, an axis or the files."""
    names = [bare(cell).lower() for cell in row.cells]
    return any(name in (*"txyz", *FILE_COLUMNS) or (len(name) > 3 and is_time(name)) for name in names)


def _has_digits(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _mostly_values(cells: list[str]) -> bool:
    given = [cell for cell in cells if not is_missing(cell)]
    return bool(given) and sum(map(is_value, given)) >= len(given) / 2


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]


def _with_row_names(labels: list[str], body: list[_Row]) -> list[str]:
    """A header that is one cell short, as R writes it above the rows' names or numbers."""
    first = [row.cells[0] for row in body]
    counts = first in ([str(k + start) for k in range(len(body))] for start in (0, 1))
    if counts or not any(map(readings, first)):
        return ["", *labels]
    raise InputError(f"the header has {len(labels)} cells, and line {body[0].line} has {len(body[0].cells)}")


def _names(labels: list[str]) -> list[str]:
    """A number in brackets right after a name, as in Flow(1), is a part of it."""
    short = [
        label if re.fullmatch(r"\w+[(\[]\d+[)\]]", label) else bare(label.split(" / ")[0]) for label in labels
    ]
    return [name if name and short.count(name) == 1 else label for name, label in zip(short, labels)]


def _with_days_joined(columns: list[Column]) -> list[Column]:
    """A column of days and one of times of day become one."""

    def first_of(pattern: re.Pattern[str], has_colon: bool) -> Column | None:
        for column in columns:
            given = [cell for cell in column.cells[:SAMPLE_ROWS] if not is_missing(cell)]
            if given and all(pattern.fullmatch(cell) and (":" in cell) == has_colon for cell in given):
                return column
        return None

    days, clock = first_of(DATE, False), first_of(CLOCK, True)
    if days is None or clock is None:
        return columns
    cells = ["" if is_missing(time) else f"{day} {time}" for day, time in zip(days.cells, clock.cells)]
    return [replace(days, cells=cells) if c is days else c for c in columns if c is not clock]


def _interpreted(column: Column, lines: list[int], marks: set[str], separator: str | None) -> Column:
    """With its values. `marks` are the decimal marks that the column proves, or else the table."""
    cells = column.cells
    if "," not in marks:
        try:
            if not any("_" in cell for cell in cells):
                return replace(column, values=np.array(cells, float))
        except ValueError:
            pass
    lower = [cell for cell in cells[len(cells) // 2 :] if not is_missing(cell)]
    if not any(map(is_value, lower or cells)) and not all(map(is_missing, cells)):
        return column
    dated = _mostly_values(
        [cell if is_moment(cell) or is_missing(cell) else "text" for cell in lower or cells]
    )
    column = replace(
        column, values=np.full(len(cells), np.nan), origin=cell_rules.CLOCK_DAY if dated else None
    )
    for line, cell in zip(lines, cells):
        if not is_missing(cell) and not (is_moment(cell) if dated else readings(cell)):
            return replace(
                column, fault=f"line {line}: '{cell[:30]}' is not a {'date' if dated else 'number'}"
            )
    try:
        if dated:
            values, origin = cell_rules.moments(cells, column.label)
            return replace(column, values=values, origin=origin)
        decimal, doubts = _decimal_mark(cells, marks, separator)
    except InputError as error:
        return replace(column, fault=f"column {column.position}: {error.cause}")
    return replace(column, values=cell_rules.numbers(cells, decimal), doubts=doubts)


def _decimal_mark(cells: Sequence[str], marks: set[str], separator: str | None) -> tuple[str, Notes]:
    """That of cells such as 1,234, which can be read in two ways."""
    unclear = next(filter(cell_rules.is_ambiguous, cells), None)
    if unclear is None:
        return ".", []
    own = "," if "," in unclear else "."
    if len(marks) == 1:
        (mark,) = marks
        if mark == own or cell_rules.decimal_marks(cells):
            return mark, []
        return mark, [Doubt(f"took '{unclear}' as {readings(unclear)[mark]:g}, going by the other columns")]
    if own == "." and "," not in cell_rules.decimal_marks(cells):
        return ".", []
    if not marks and separator != ",":
        return ",", [] if separator == ";" else [Doubt(f"took the comma in '{unclear}' as a decimal mark")]
    raise InputError(
        f"'{unclear}' may have a decimal mark or a separator of thousands; save it without the latter"
    )
