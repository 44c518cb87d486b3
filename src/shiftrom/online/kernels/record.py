"""What is kept of each step: the state at the output times, the residual, and the error bounds.

The residual is that of the computed curve, with the dense output's own derivative. So the bounds
cover the integrator's error too. Points wait in the batch until their residuals are taken together.
"""

import math

from ..layout import BATCH, STATE, TIME, Job, Model, Reals
from .machine import batch_of
from .native import at, call_residuals, helper, routine
from .stages import Space

PIECES = 6  # the residual is sampled at least this often in a step

# The entries of a thread's ledger. After them come each waiting point's row in the output, or -1.
SAMPLE, WAITING, WRITTEN, LAST_TIME, LAST_RESIDUAL, BOUND, PEAK, INITIAL, GROWTH, SWELL, ROWS = range(11)
LEDGER = ROWS + 2 * BATCH


@helper
def open_ledger(ledger: Reals, sample: int, t: float, initial_error: float, growth: float) -> None:
    for i in range(ROWS):
        ledger[i] = 0
    ledger[SAMPLE], ledger[LAST_TIME], ledger[GROWTH], ledger[SWELL] = sample, t, growth, 1.0
    ledger[BOUND] = ledger[INITIAL] = initial_error


@routine
def flush(model: Model, job: Job, space: Space, ledger: Reals) -> None:
    count, norms, times = (
        int(ledger[WAITING]),
        at(ledger, ROWS + BATCH),
        at(batch_of(model, space.work), TIME * BATCH),
    )
    call_residuals(model.residuals, space.model, space.work, count, norms)
    t, norm, bound, peak, swell = (
        ledger[LAST_TIME],
        ledger[LAST_RESIDUAL],
        ledger[BOUND],
        ledger[PEAK],
        ledger[SWELL],
    )
    growth, first = ledger[GROWTH], int(ledger[SAMPLE]) * job.time_count
    for k in range(count):
        row = int(ledger[ROWS + k])
        if row >= 0:
            job.residual[first + row] = norms[k]
        if growth == growth:
            span = times[k] - t
            x = growth * span
            factor = (
                1 + x + x * x * (0.5 + 0.2 * abs(x)) if abs(x) < 0.01 else math.exp(x)
            )  # never below exp(x)
            rise = max(factor, 1.0)
            bound = factor * bound + rise * span * max(norm, norms[k])
            t, norm, peak, swell = times[k], norms[k], max(peak, norms[k]), swell * rise
            if row >= 0:
                job.bound[first + row] = bound
                job.paper_bound[first + row] = swell * (ledger[INITIAL] + (t - job.knots[0]) * peak)
    ledger[LAST_TIME], ledger[LAST_RESIDUAL], ledger[BOUND], ledger[PEAK], ledger[SWELL] = (
        t,
        norm,
        bound,
        peak,
        swell,
    )
    ledger[WAITING] = 0


@helper
def record(model: Model, job: Job, space: Space, ledger: Reals, t: float, h: float, end: float) -> None:
    """Sample the step from t to `end`, whose polynomial's coefficients are in `space.dense`."""
    n, r, stride, batch = model.size, model.rank, space.stride, batch_of(model, space.work)
    written, waiting, first = int(ledger[WRITTEN]), int(ledger[WAITING]), int(ledger[SAMPLE]) * job.time_count
    bounded, inverse = ledger[GROWTH] == ledger[GROWTH], 1 / h
    gap = h / PIECES if bounded else math.inf
    limit = t if bounded and t == job.knots[0] else t + gap
    while True:
        row, point = -1, min(limit, end)
        if written < job.time_count and job.times[written] <= point:
            row, point = written, job.times[written]
            written += 1
        elif not bounded:
            break
        s = (point - t) * inverse
        batch[TIME * BATCH + waiting], ledger[ROWS + waiting] = point, row
        for i in range(n):
            d0, d1, d2, d3 = (
                space.dense[i],
                space.dense[stride + i],
                space.dense[2 * stride + i],
                space.dense[3 * stride + i],
            )
            value = space.y[i] + h * s * (d0 + s * (d1 + s * (d2 + s * d3)))
            batch[(STATE + i) * BATCH + waiting] = value
            batch[(STATE + n + i) * BATCH + waiting] = d0 + s * (2 * d1 + s * (3 * d2 + s * 4 * d3))
            if row >= 0 and i < r:
                job.amplitude[(first + row) * r + i] = value
            elif row >= 0:
                job.path[(first + row) * job.slot_count + job.slots[i - r]] = value
        waiting += 1
        if waiting == BATCH:
            ledger[WAITING], waiting = waiting, 0
            flush(model, job, space, ledger)
        limit = point + gap
        if point >= end:
            break
    ledger[WRITTEN], ledger[WAITING] = written, waiting
