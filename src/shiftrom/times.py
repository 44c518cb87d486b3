"""Turning dates into seconds, and comparing times, which files and users give with few digits."""

import numpy as np

from .grids import Array

SLACK = 1e-3  # two times are the same if they differ by less than this share of the shortest step
LONE_SLACK = 1e-12  # a single snapshot has no step to go by
EPOCH = np.datetime64("1970-01-01")
# By how the name of a unit begins.
UNIT_SECONDS = {
    "nano": 1e-9,
    "micro": 1e-6,
    "milli": 1e-3,
    "s": 1,
    "min": 60,
    "h": 3600,
    "d": 86400,
    "w": 604800,
}


def seconds(durations: Array | np.timedelta64) -> Array:
    return np.asarray(durations / np.timedelta64(1, "s"))


def seconds_in(units: str) -> float | None:
    """The length of a unit such as "hours since 2020-01-01", or None if it has no fixed one."""
    for start, length in UNIT_SECONDS.items():
        if units.lower().startswith(start):
            return length
    return None


def from_first(times: Array) -> Array:
    """Times counted from the earliest: dates and durations in seconds, and numbers in their own unit."""
    elapsed = times - np.nanmin(times)
    if elapsed.dtype.kind == "m":
        return seconds(elapsed)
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
