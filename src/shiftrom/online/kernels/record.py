"""What is kept of each step: the state at the output times, the residual, and the error bounds.

The residual is that of the computed curve, with the dense output's own derivative. So the bounds
cover the integrator's error too. Points wait in the batch until their residuals are taken together.
"""

import math

from ..layout import BATCH, STATE, TIME, Job, Model, Reals
from .machine import batch_of
from .native import at, call_residuals, helper, routine
from .stages import Space

PIECES = 6  # the residual is sampled at least this often in a step, and in a tenth of the interval

# The entries of a thread's ledger. After them come each waiting point's row in the output, or -1.
SAMPLE, WAITING, WRITTEN, LAST_TIME, LAST_RESIDUAL, BOUND, PEAK, INITIAL, GROWTH, SWELL, ROWS = range(11)
LEDGER = ROWS + 2 * BATCH


@helper
def open_ledger(ledger: Reals, sample: int, t: float, initial_error: float, growth: float) -> None:
    for i in range(ROWS):
        ledger[i] = 0
    ledger[SAMPLE], ledger[LAST_TIME], ledger[GROWTH], ledger[SWELL] = sample, t, growth, 1.0
    ledger[BOUND] = ledger[INITIAL] = initial_error


@helper
def _add_to_bounds(job: Job, ledger: Reals, count: int, times: Reals, norms: Reals, first: int) -> None:
    """Upper sums for  bound' = growth * bound + residual,  and for the paper's form."""
    t, norm, bound = ledger[LAST_TIME], ledger[LAST_RESIDUAL], ledger[BOUND]
    growth, peak, swell, initial, start = (
        ledger[GROWTH],
        ledger[PEAK],
        ledger[SWELL],
        ledger[INITIAL],
        job.knots[0],
    )
    for k in range(count):
        span, factor, rise, row = times[k] - t, 1.0, 1.0, int(ledger[ROWS + k])
        if growth:
            x = growth * span  # the series is never below exp(x)
            factor = 1 + x + x * x * (0.5 + 0.2 * abs(x)) if abs(x) < 0.01 else math.exp(x)
            rise = factor if growth > 0 else 1.0
        bound = factor * bound + rise * span * (norm if norm > norms[k] else norms[k])
        t, norm, peak, swell = times[k], norms[k], peak if peak > norms[k] else norms[k], swell * rise
        if row >= 0:
            job.bound[first + row] = bound
            job.paper_bound[first + row] = swell * (initial + (t - start) * peak)
    ledger[LAST_TIME], ledger[LAST_RESIDUAL], ledger[BOUND] = t, norm, bound
    ledger[PEAK], ledger[SWELL] = peak, swell


@routine
def flush(model: Model, job: Job, space: Space, ledger: Reals) -> None:
    count, norms, batch = int(ledger[WAITING]), at(ledger, ROWS + BATCH), batch_of(model, space.work)
    call_residuals(model.residuals, space.model, space.work, count, norms)
    first = int(ledger[SAMPLE]) * job.time_count
    for i in range(-1, model.size):
        source, target, stride = at(batch, (STATE + i) * BATCH), at(job.amplitude, i), model.rank
        if i < 0:
            source, target, stride = norms, job.residual, 1
        elif i >= model.rank:
            target, stride = at(job.path, job.slots[i - model.rank]), job.slot_count
        for k in range(count):
            if ledger[ROWS + k] >= 0:
                target[(first + int(ledger[ROWS + k])) * stride] = source[k]
    if ledger[GROWTH] == ledger[GROWTH]:
        _add_to_bounds(job, ledger, count, at(batch, TIME * BATCH), norms, first)
    ledger[WAITING] = 0


@helper
def _interpolate(model: Model, space: Space, first: int, stop: int, t: float, h: float) -> None:
    """The state and its rate at the batch's times from `first` to `stop`."""
    n, batch, inverse = model.size, at(batch_of(model, space.work), first), 1 / h
    times, stride = at(batch, TIME * BATCH), space.stride
    for i in range(n):
        y, dense, values, rates = (
            space.y[i],
            at(space.dense, i),
            at(batch, (STATE + i) * BATCH),
            at(batch, (STATE + n + i) * BATCH),
        )
        d0, d1, d2, d3 = dense[0], dense[stride], dense[2 * stride], dense[3 * stride]
        for k in range(stop - first):
            s = (times[k] - t) * inverse
            values[k] = y + h * s * (d0 + s * (d1 + s * (d2 + s * d3)))
            rates[k] = d0 + s * (2 * d1 + s * (3 * d2 + s * 4 * d3))


@helper
def record(model: Model, job: Job, space: Space, ledger: Reals, t: float, h: float, end: float) -> None:
    """Sample the step from t to `end`, whose polynomial's coefficients are in `space.dense`."""
    times, written = at(batch_of(model, space.work), TIME * BATCH), int(ledger[WRITTEN])
    bounded, point = ledger[GROWTH] == ledger[GROWTH], -math.inf
    gap = min(h, (job.knots[job.knot_count - 1] - job.knots[0]) / 10) / PIECES if bounded else math.inf
    limit = t if bounded and t == job.knots[0] else t + gap
    while point < end:
        first = waiting = int(ledger[WAITING])
        while point < end and waiting < BATCH:
            row, point = -1, limit if limit < end else end
            if written < job.time_count and job.times[written] <= point:
                row, point, written = written, job.times[written], written + 1
            elif not bounded:
                break
            times[waiting], ledger[ROWS + waiting] = point, row
            waiting, limit = waiting + 1, point + gap
        _interpolate(model, space, first, waiting, t, h)
        ledger[WAITING] = waiting
        if waiting == BATCH:
            flush(model, job, space, ledger)
    ledger[WRITTEN] = written
