"""How each solve of a sweep ended."""

import numpy as np

from ...core.grids import Array
from ..results import Columns
from .sweep.record import (
    DIVERGED,
    DROPPED,
    ILL_POSED,
    LEFT_RANGE,
    REGULARISED,
    STALLED,
    STATUS,
    STATUSES,
    STEPS,
    TIME_REACHED,
)

_REASONS = {
    DIVERGED: "the state stopped being finite, or grew a millionfold",
    STALLED: "the steps became too small or too many (see max_steps)",
    LEFT_RANGE: "a path left the range that the modes cover",
    ILL_POSED: "the reduced freezing condition does not determine the path, as N a nearly vanishes",
}
_STATUS_NAMES = np.array(STATUSES)


def of(summary: Array) -> Columns:
    """The variables of a result that come from the time loop's `summary` (sample, column)."""
    codes = summary[:, STATUS].astype(int)
    reasons = np.array([""], object).repeat(len(codes))
    for sample in np.flatnonzero(codes):
        reasons[sample] = f"at t = {summary[sample, TIME_REACHED]:.6g} {_REASONS[codes[sample]]}"
    return {
        "status": _STATUS_NAMES[codes],
        "reason": reasons,
        "steps": summary[:, STEPS].astype(int),
        "regularised": summary[:, REGULARISED] > 0,
        "dropped": summary[:, DROPPED] > 0,
    }
