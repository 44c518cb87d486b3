"""The timer behind every time that a study or the benchmark reports."""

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
