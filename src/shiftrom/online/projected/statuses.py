"""How each solve of a sweep ended, and why."""

import numpy as np

from ...core.grids import Array
from ...problem.failures import cause_at
from ..results import Columns
from .engine import Batch, Engine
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


def statuses(summary: Array) -> Columns:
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


def failure_causes(engine: Engine, table: Array, starts: Array, times: Array, batch: Batch) -> Array:
    """(sample,): where in the equation a solve broke down, judged by its last state that was kept.

    That takes the whole grid, so only the first solve that diverged or stalled gets a text, for the warning.
    """
    causes = np.full(len(table), "", object)
    codes = batch.summary[:, STATUS]
    for sample in np.flatnonzero((codes == DIVERGED) | (codes == STALLED))[:1]:
        ansatz, problem = engine.ansatz, engine.problem
        states = np.vstack(
            [starts[sample, : ansatz.size], ansatz.states(batch.amplitude[sample], batch.path[sample])]
        )
        for last in np.flatnonzero(np.isfinite(states).all(axis=1))[-1:]:
            t = times[last - 1] if last else engine.times[0]
            fields = ansatz.values(states[last, None]).ravel()
            parameters = dict(zip(problem.parameters, table[sample]))
            causes[sample] = f"; at t = {t:.6g}, {cause_at(problem, parameters, t, fields)}"
    return causes
