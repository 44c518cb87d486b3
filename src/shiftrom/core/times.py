"""Turning dates into seconds, and comparing times, which files and users give with few digits."""

import re
from datetime import timedelta

import numpy as np

from .grids import Array

SLACK = 1e-3  # two times are the same if they differ by less than this share of the shortest step
LONE_SLACK = 1e-12  # a single snapshot has no step to go by
EPOCH = np.datetime64("1970-01-01")
# The units of the CF conventions that have a fixed length, which months and years lack.
UNIT_SECONDS = {
    r"ns|nano\w*|nsecs?": 1e-9,
    r"[uµ]s|micro\w*|usecs?": 1e-6,
    r"ms|milli\w*|msecs?": 1e-3,
    r"s|secs?|seconds?": 1,
    r"mins?|minutes?": 60,
    r"h|hrs?|hours?": 3600,
    r"d|days?": 86400,
    r"weeks?": 604800,
}
_SINCE = re.compile(r"\s+(?:since|after|from|ref)\s+(?=[-+]?\d)", re.IGNORECASE)


def seconds(durations: Array | np.timedelta64) -> Array:
    return np.asarray(durations / np.timedelta64(1, "s"))


def unit_and_origin(units: str) -> tuple[str, str]:
    """The two parts of "hours since 2020-01-01". The origin is empty if there is none."""
    unit, *origin = _SINCE.split(units.strip(), maxsplit=1)
    return unit, "".join(origin)


def seconds_in(units: str) -> float | None:
    """The length of a unit such as "hours since 2020-01-01", or None if it has no fixed one."""
    unit = unit_and_origin(units)[0].lower()
    return next((length for names, length in UNIT_SECONDS.items() if re.fullmatch(names, unit)), None)


def is_dated(labels: Array) -> bool:
    """Whether these are dates or durations: NumPy's, Python's, or cftime's on any calendar."""
    if labels.dtype.kind != "O":
        return labels.dtype.kind in "Mm"
    return all(hasattr(label, "timetuple") or isinstance(label, timedelta) for label in labels.flat)


def from_first(times: Array) -> Array:
    """Times counted from the earliest: dates and durations in seconds, and numbers in their own unit."""
    if times.dtype.kind == "O":
        first = times.min()
        return np.array([(time - first).total_seconds() for time in times])
    if times.dtype.kind in "iu":  # Python's integers neither overflow nor round
        return (times.astype(object) - int(times.min())).astype(float)
    if times.dtype.kind not in "Mm":
        return times - np.nanmin(times)
    if np.datetime_data(times.dtype)[0] in "YM":
        times = times.astype(f"{times.dtype.kind}8[D]")
    known = ~np.isnat(times)
    elapsed = np.full(times.shape, np.nan)
    if known.any():
        ticks = from_first(times[known].astype(np.int64))
        tick = np.ones((), times.dtype.str.replace("M8", "m8"))
        second = np.timedelta64(1, "s")
        elapsed[known] = ticks / (second / tick) if tick < second else ticks * (tick / second)
    return elapsed


def slack(times: Array) -> float:
    """How far a time may be from one of the ascending `times`, and still count as that one."""
    if len(times) < 2:
        return LONE_SLACK
    return SLACK * float(np.diff(times).min())


def same_times(times: Array, others: Array) -> bool:
    """Whether both are the same ascending times."""
    return len(times) == len(others) and np.allclose(others, times, rtol=1e-12, atol=slack(times))


def first_from(times: Array, start: float) -> int:
    """The index of the first of the ascending `times` that is not before `start`."""
    return int(np.searchsorted(times, start - slack(times), "right"))
