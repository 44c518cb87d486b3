"""Every use of the clock: the timer behind reported times, and the deadline that a user may set."""

import math
import statistics
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from .errors import SolveWarning

REPEATS = 5


class Timing(NamedTuple):
    result: Any  # of the first call
    seconds: float  # the median


def timed(*calls: Callable[[], Any], repeats: int = REPEATS, patience: float = math.inf) -> list[Timing]:
    """Time each call `repeats` times, or only once if the first round takes over `patience` seconds.

    The calls take turns, so that a machine whose speed drifts treats them alike.
    """
    first = [_once(call) for call in calls]
    if sum(timing.seconds for timing in first) > patience:
        return first
    seconds = [[timing.seconds] for timing in first]
    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # the first round has warned
        for _ in range(repeats - 1):
            for index, call in enumerate(calls):
                seconds[index].append(_once(call).seconds)
    return [Timing(timing.result, statistics.median(times)) for timing, times in zip(first, seconds)]


def medians(*calls: Callable[[], Any], repeats: int = REPEATS) -> list[float]:
    """The median seconds of each call, after one round that fills caches and is not counted."""
    for call in calls:
        call()
    return [timing.seconds for timing in timed(*calls, repeats=repeats)]


def _once(call: Callable[[], Any]) -> Timing:
    start = time.perf_counter()
    result = call()
    return Timing(result, time.perf_counter() - start)


class Deadline:
    """The end of the `seconds` that a user allows, counted from now.

    With None it never comes. It then reads no clock, so that no result depends on one.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = seconds
        self._end = math.inf if seconds is None else time.perf_counter() + seconds
        self.cut_short = False  # whether some step has asked, and was told to stop

    @property
    def left(self) -> float:
        """The seconds until it comes. They are negative after that."""
        return math.inf if self.seconds is None else self._end - time.perf_counter()

    def passed(self) -> bool:
        self.cut_short = self.left <= 0
        return self.cut_short

    def part(self, share: float) -> "Deadline":
        """The deadline of a step that may take this share of the time that is left."""
        return Deadline(None if self.seconds is None else share * max(self.left, 0))


NEVER = Deadline()
