"""Comparing times, which files and users give with few digits."""

import numpy as np

from .grids import Array

SLACK = 1e-3  # two times are the same if they differ by less than this share of the shortest step
LONE_SLACK = 1e-12  # a single snapshot has no step to go by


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
