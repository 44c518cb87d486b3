"""The benchmark's rows, and the ways in which their figures are taken."""

import math
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple

Call = Callable[[], Any]

TARGETS, CALIBRATION = "targets", "calibration"  # the groups that have tables of their own


class Row(NamedTuple):
    """`ratio` is a gain (baseline / ours) if the target says "at least", else a cost (ours / baseline)."""

    group: str
    measure: str
    unit: str
    ours: float
    baseline: float
    ratio: float
    target: str
    met: bool | None
    our_error: float
    baseline_error: float


def gain(
    group: str,
    measure: str,
    ours: float,
    baseline: float,
    least: float | None,
    errors: tuple[float, float] = (math.nan, math.nan),
) -> Row:
    target, met = ("", None) if least is None else (f"at least {least:g}", bool(baseline / ours >= least))
    return Row(group, measure, "s", ours, baseline, baseline / ours, target, met, *errors)


def cost(
    group: str,
    measure: str,
    ours: float,
    baseline: float,
    most: float | None,
    unit: str = "s",
    error: float = math.nan,
) -> Row:
    target, met = ("", None) if most is None else (f"at most {most:g}", bool(ours / baseline <= most))
    return Row(group, measure, unit, ours, baseline, ours / baseline, target, met, error, math.nan)


def peak_bytes(call: Call) -> float:
    """The most memory that Python and NumPy held at once for the call."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
