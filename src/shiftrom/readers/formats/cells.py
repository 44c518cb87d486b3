"""What the cells of a column mean: numbers and dates, as people and their spreadsheets write them."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.grids import Array

CLOCK_DAY = pd.Timestamp("1900-01-01")  # the day of times that come without one
DAY = 86400
MISSING = {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "missing", "-", "--", "---", "?"}
MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!"}  # of spreadsheets


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?P<mark>[{grouping} '\u2019])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole}|\d+)(?:[{decimal}]\d+|\.)?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?")


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}  # by decimal mark
_NEGATIVE = re.compile(r"\((\d[^()]*)\)|(\d.*)-")  # as in accounts
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_CLOCK = r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?(?: ?([ap])m)?"
_EITHER_WAY = r"(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)"
_DAY = (
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|{_EITHER_WAY}|(?:[a-z]{{3,9}},? )?"
    rf"(?:\d\d?\.?[- ]?{_MONTH}[- ,]*|{_MONTH}[- ]\d\d?[- ,]+)(?:\d{{4}}|\d\d))"
)
CLOCK = re.compile(_CLOCK + r"(?: ?(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?))?", re.IGNORECASE)
DATE = re.compile(rf"{_DAY}(?:(?:,? +|[T_])(?:{CLOCK.pattern}|\d\d))?", re.IGNORECASE)


def cleaned(cell: str) -> str:
    cell = cell.strip().strip("\"'").strip()
    return cell if cell.isascii() or not cell[-1].isdigit() else _in_plain_digits(cell)


def _in_plain_digits(cell: str) -> str:
    """Wide digits and thin spaces become the usual ones. A raised digit would change the number."""
    kinds = ("<wide>", "<compat> 0020", "<noBreak> 0020")
    return "".join(
        unicodedata.normalize("NFKC", sign) if unicodedata.decomposition(sign).startswith(kinds) else sign
        for sign in cell
    )


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_moment(cell: str) -> bool:
    return bool(DATE.fullmatch(cell) or CLOCK.fullmatch(cell))


def is_value(cell: str) -> bool:
    return not is_missing(cell) and (bool(readings(cell)) or is_moment(cell))


def readings(cell: str) -> dict[str, float]:
    """The number in a cell, for each decimal mark with which it is one."""
    if is_missing(cell):
        return dict.fromkeys(_NUMBERS, np.nan)
    if cell.lower().lstrip("+-") in ("inf", "infinity"):
        return dict.fromkeys(_NUMBERS, float(cell))
    if negative := _NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    found = {}
    for decimal, pattern in _NUMBERS.items():
        if match := pattern.fullmatch(cell):
            plain = cell.replace(match["mark"] or " ", "").replace(decimal, ".")
            if plain.count(".") <= 1:
                found[decimal] = float(plain.lower().replace("d", "e"))
    return found


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Those that some cell proves, as 0,5 and 1,234.5 do, and 1,234 does not."""
    return {mark for found in map(readings, set(cells)) if len(found) == 1 for mark in found}


def is_ambiguous(cell: str) -> bool:
    found = readings(cell)
    return len(found) == 2 and abs(found["."]) != abs(found[","]) and not is_missing(cell)


def numbers(cells: Sequence[str], decimal: str) -> Array:
    """NaN for text. `decimal` decides where a cell can be read in two ways."""
    known = {cell: readings(cell) for cell in set(cells)}
    values = {cell: found.get(decimal, next(iter(found.values()), np.nan)) for cell, found in known.items()}
    return np.array([values[cell] for cell in cells])


def moments(cells: Sequence[str], label: str) -> tuple[Array, pd.Timestamp]:
    """The seconds since an origin, and that origin: the earliest date, or the zero of a stopwatch."""
    given = [cell for cell in cells if not is_missing(cell)]
    if all(map(CLOCK.fullmatch, given)):
        elapsed = _clock_times(given, label)
        start = elapsed.min() if elapsed.min() >= 3600 else 0  # a stopwatch begins in its first hour
        elapsed, origin = elapsed - start, CLOCK_DAY + pd.Timedelta(seconds=start)
    else:
        dates = _dates(given)
        origin = dates.min()
        elapsed = _since_earliest(dates)
    seconds = np.full(len(cells), np.nan)
    seconds[[not is_missing(cell) for cell in cells]] = elapsed
    return seconds, origin


def _clock_times(cells: Sequence[str], label: str) -> Array:
    """Seconds since midnight, counting on past the next."""
    seconds = []
    for cell in cells:
        match = CLOCK.match(cell)
        assert match is not None
        first, second, third, fraction, half = match.groups()
        parts = [int(first), int(second), int(third or 0)]
        if half:
            parts[0] = parts[0] % 12 + 12 * (half.lower() == "p")
        elif not third and (fraction or re.search(r"m:ss?\b", label.lower())):
            parts = [0, *parts[:2]]
        elif not third and "h:m" not in label.lower():
            raise InputError(f"'{cell}' may be hours or minutes; add [hh:mm] or [mm:ss] to the column's name")
        seconds.append(np.dot(parts, [3600, 60, 1]) + float("0." + (fraction or ".0")[1:]))
    steps = np.diff(seconds, prepend=seconds[0])
    if max(seconds) < DAY and np.sign(steps).sum() >= 0:
        unwrapped = np.array(seconds) + DAY * np.cumsum(steps < -DAY / 2)
        if len(set(seconds)) == len(set(unwrapped)) or np.diff(unwrapped).max() <= steps.max():
            return unwrapped
    return np.array(seconds)


def _dates(cells: Sequence[str]) -> pd.DatetimeIndex:
    """Whether the day or the month comes first is decided once, for the whole column."""
    either = re.compile(rf"^{_EITHER_WAY}(?!\d)")
    example = next(filter(None, map(either.match, cells)), None)

    def in_order(day: int, month: int) -> pd.DatetimeIndex | None:
        def iso(match: re.Match[str]) -> str:
            year = match[4] if len(match[4]) == 4 else ("20" if match[4] < "69" else "19") + match[4]
            return f"{year}-{match[month]:0>2}-{match[day]:0>2}"

        texts = [either.sub(iso, cell) for cell in cells]
        swapped = any(int(match[month]) > 12 for match in map(either.match, cells) if match)
        return None if swapped else _parsed(texts)

    orders = [(1, 3), (3, 1)] if example and example[2] != "." else [(1, 3)]
    found = [dates for order in orders if (dates := in_order(*order)) is not None]
    if not found:
        raise InputError(f"not all of its cells, such as '{cells[0]}', are dates of one kind that exist")
    if len(found) == 1 or np.array_equal(_since_earliest(found[0]), _since_earliest(found[1])):
        return found[0]
    for is_plausible in (lambda steps: steps.min() >= 0, lambda steps: abs(steps).max() < DAY):
        plausible = [dates for dates in found if is_plausible(np.diff(_since_earliest(dates)))]
        if len(plausible) == 1:
            return plausible[0]
    raise InputError(f"in dates such as '{cells[0]}', the day or the month may come first; write YYYY-MM-DD")


def _parsed(cells: Sequence[str]) -> pd.DatetimeIndex | None:
    texts = [re.sub(r"(?<=:\d\d),(?=\d)", ".", cell).replace("_", " ") for cell in cells]
    try:
        with warnings.catch_warnings(action="ignore"):
            zoned = {pd.Timestamp(text).tz is not None for text in (texts[0], texts[-1])}
            dates = pd.to_datetime(texts, format="mixed", utc=any(zoned))
    except (ValueError, OverflowError):
        return None
    return dates if len(zoned) == 1 and isinstance(dates, pd.DatetimeIndex) else None


def _since_earliest(dates: pd.DatetimeIndex) -> Array:
    return np.asarray((dates - dates.min()).total_seconds())


def seconds_between(origin: pd.Timestamp, other: pd.Timestamp) -> float:
    """What to add to times since `other` to have them since `origin`."""
    kinds = {_kind(origin), _kind(other)}
    if len(kinds) == 1:
        return float((other - origin).total_seconds())
    if CLOCK_DAY in (origin, other):  # a stopwatch starts with the study
        return 0.0
    raise InputError(f"one table has {' and another '.join(sorted(kinds))}; write them alike")


def _kind(origin: pd.Timestamp) -> str:
    if origin.tz is not None:
        return "dates with a time zone"
    return (
        "times of day" if origin.year == CLOCK_DAY.year and origin.month == 1 else "dates with no time zone"
    )
