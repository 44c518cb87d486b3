"""What is kept of each step: the state at the output times, the residual, and the error bounds.

The residual is that of the computed curve, with the dense output's own derivative. So the bounds
cover the integrator's error too. Points wait in a batch until their residuals are taken together.
"""

import math

from ...compiled.native import call, helper, load, routine, store
from ...compiled.records import LANES
from ...compiled.stepping.kernels import dense_output
from .probing import add_probes, plan_probes, start_probing
from .record import BATCH, Job, Worker

PIECES = 6  # for a bound, the residual is sampled this often in a step, the pace, and a tenth of the run


@helper
def start_recording(worker: Worker, job: Job, sample: int) -> None:
    bounds, size = worker.bounds, worker.loop.size
    worker.sample, worker.written = sample, 0
    bounds.initial_error = bounds.bound = job.starts[sample, size]
    bounds.growth_rate = job.starts[sample, size + 1]
    bounds.wanted = not math.isnan(bounds.growth_rate)
    bounds.t, bounds.swell = job.knots[0], 1.0
    bounds.residual = bounds.peak = 0.0
    start_probing(worker.probes, job.knots[0])


@helper
def _exp_from_above(x: float) -> float:
    """For a small x a series that is never below exp(x), and is quicker."""
    if abs(x) < 0.01:
        return 1 + x + x * x * (0.5 + 0.2 * abs(x))
    return math.exp(x)


@helper
def _add_to_bounds(worker: Worker, job: Job) -> None:
    """Upper sums for  bound' = growth_rate * bound + residual,  and for the paper's form."""
    bounds, points = worker.bounds, worker.points
    t, before, peak = bounds.t, bounds.residual, bounds.peak
    bound, swell, growth_rate = bounds.bound, bounds.swell, bounds.growth_rate
    for k in range(points.count):
        span, residual, row = points.times[k] - t, points.norms[k], points.rows[k]
        factor = _exp_from_above(growth_rate * span) if growth_rate else 1.0
        rise = factor if growth_rate > 0 else 1.0
        bound = factor * bound + rise * span * (before if before > residual else residual)
        peak = peak if peak > residual else residual
        swell *= rise
        t, before = points.times[k], residual
        if row >= 0:
            job.bound[worker.sample, row] = bound
            job.paper_bound[worker.sample, row] = swell * (bounds.initial_error + (t - job.knots[0]) * peak)
    bounds.t, bounds.residual, bounds.peak = t, before, peak
    bounds.bound, bounds.swell = bound, swell


@routine
def flush(worker: Worker, job: Job) -> None:
    """Take the residuals of the waiting points, and write those at output times to the job."""
    points, rank = worker.points, worker.phase.rank
    amplitude, path = job.amplitude[worker.sample], job.path[worker.sample]
    call(worker.residuals.function, worker.residuals.record, points.norms)
    for k in range(points.count):
        row = points.rows[k]
        if row >= 0:
            job.residual[worker.sample, row] = points.norms[k]
    for entry in range(len(points.states)):
        target, column = (amplitude, entry) if entry < rank else (path, worker.slots[entry - rank])
        for k in range(points.count):
            if points.rows[k] >= 0:
                target[points.rows[k], column] = points.states[entry, k]
    if worker.bounds.wanted:
        _add_to_bounds(worker, job)
    add_probes(worker)
    points.count = 0


@helper
def _interpolate(worker: Worker, first: int) -> None:
    """The state and its rate at the waiting points from `first` on, which lie in the proposed step."""
    loop, points, dense = worker.loop, worker.points, worker.dense
    t, h, inverse = loop.t, loop.h, 1 / loop.h
    for start in range(first, points.count, LANES):
        s = (load(points.times, start) - t) * inverse
        for entry in range(loop.size):
            d0, d1, d2, d3 = dense[0, entry], dense[1, entry], dense[2, entry], dense[3, entry]
            store(points.states[entry], start, loop.y[entry] + h * s * (d0 + s * (d1 + s * (d2 + s * d3))))
            store(points.rates[entry], start, d0 + s * (2 * d1 + s * (3 * d2 + s * (4 * d3))))


@helper
def _queue_points(worker: Worker, job: Job, due: float, gap: float) -> float:
    """Add times of the proposed step to the batch, until that is full. Return the last, or inf at the end.

    They are the output times, the probes and, for a bound, further ones: at `due` and then `gap` apart.
    """
    points, probes, end = worker.points, worker.probes, worker.loop.end
    count, written, t = points.count, worker.written, -math.inf
    while t < end and count < BATCH:
        probe = min(probes.due, probes.knot)
        row, t = -1, min(due, end, probe)
        if written < len(job.times) and job.times[written] <= t:
            row, t = written, job.times[written]
            written += 1
        elif t < probe and not worker.bounds.wanted:
            break
        probes.spans[count] = 0.0
        if t == probe:
            probes.spans[count] = t - probes.last
            probes.last, probes.due = t, t + probes.gap
        points.times[count], points.rows[count] = t, row
        count, due = count + 1, t + gap
    points.count, worker.written = count, written
    return t if t < end else math.inf


@helper
def record_step(worker: Worker, job: Job) -> None:
    """Sample the proposed step."""
    loop, points = worker.loop, worker.points
    dense_output(loop, worker.dense)
    plan_probes(worker, job)
    gap = due = math.inf
    if worker.bounds.wanted:
        gap = min(loop.h, (job.knots[len(job.knots) - 1] - job.knots[0]) / 10) / PIECES
        gap = min(gap, worker.pace / max(PIECES, worker.roughness))
        due = loop.t + gap if loop.steps else loop.t
    while True:
        first = points.count
        last = _queue_points(worker, job, due, gap)
        _interpolate(worker, first)
        if points.count == BATCH:
            flush(worker, job)
        if last == math.inf:
            return
        due = last + gap
