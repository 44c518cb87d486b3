"""What is kept of each step: the state at the output times, the residual, and the error bounds.

The residual is that of the computed curve, with the dense output's own derivative. So the bounds
cover the integrator's error too. Points wait in a batch until their residuals are taken together.
"""

import math

from ....compiled.native import call, helper, load, routine, store
from ....compiled.records import LANES
from ....compiled.stepping.kernels import dense_output
from .indicators import add_probes, plan_probes, start_probing
from .record import BATCH, NO_OUTPUT, ONLY_PROBE, RESIDUALS, Job, Worker

PIECES = 6  # for a bound, the residual is sampled this often in a step, its limit, and a tenth of the run


@helper
def start_recording(worker: Worker, job: Job, sample: int) -> None:
    bounds, size = worker.bounds, worker.loop.size
    worker.sample, worker.written, worker.filled = sample, 0, 0
    worker.last_residual = -1.0
    bounds.initial_error = bounds.bound = job.starts[sample, size]
    bounds.growth_rate = job.starts[sample, size + 1]
    bounds.wanted = not math.isnan(bounds.growth_rate)
    bounds.t, bounds.swell = job.start, 1.0
    bounds.residual = bounds.peak = 0.0
    start_probing(worker.probes, job.start)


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
        if row == ONLY_PROBE:
            continue
        factor = _exp_from_above(growth_rate * span) if growth_rate else 1.0
        rise = factor if growth_rate > 0 else 1.0
        bound = factor * bound + rise * span * (before if before > residual else residual)
        peak = peak if peak > residual else residual
        swell *= rise
        t, before = points.times[k], residual
        if row >= 0:
            job.bound[worker.sample, row] = bound
            job.paper_bound[worker.sample, row] = swell * (bounds.initial_error + (t - job.start) * peak)
    bounds.t, bounds.residual, bounds.peak = t, before, peak
    bounds.bound, bounds.swell = bound, swell


@helper
def _outputs_wait(worker: Worker) -> bool:
    """Whether the output times get residuals of their own."""
    return worker.bounds.wanted != 0 or worker.few_residuals == 0


@helper
def _write_waiting_outputs(worker: Worker, job: Job) -> None:
    points, rank = worker.points, worker.phase.rank
    amplitude, path = job.amplitude[worker.sample], job.path[worker.sample]
    for k in range(points.count):
        row = points.rows[k]
        if row >= 0:
            job.residual[worker.sample, row] = points.norms[k]
    for entry in range(len(points.states)):
        target, column = (amplitude, entry) if entry < rank else (path, worker.slots[entry - rank])
        for k in range(points.count):
            if points.rows[k] >= 0:
                target[points.rows[k], column] = points.states[entry, k]


@helper
def _interpolate_residuals(worker: Worker, job: Job) -> None:
    """Give the output times theirs, from straight lines between the waiting points."""
    points, residuals, row = worker.points, job.residual[worker.sample], worker.filled
    t, before = worker.last_time, worker.last_residual
    for k in range(points.count):
        end, residual = points.times[k], points.norms[k]
        slope = (residual - before) / (end - t) if before >= 0 and end > t else 0.0
        while row < worker.written and job.times[row] <= end:
            residuals[row] = residual + slope * (job.times[row] - end)
            row += 1
        t, before = end, residual
    worker.filled, worker.last_time, worker.last_residual = row, t, before


@routine
def flush(worker: Worker, job: Job) -> None:
    """Take the residuals of the waiting points, and write what belongs to output times to the job."""
    points = worker.points
    if points.count:
        call(worker.residuals.function, worker.residuals.record, points.norms)
        job.summary[worker.sample, RESIDUALS] += points.count
    if _outputs_wait(worker):
        _write_waiting_outputs(worker, job)
    else:
        _interpolate_residuals(worker, job)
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
def _queue_points(worker: Worker, job: Job, gap: float) -> bool:
    """Add times of the proposed step to the batch, until that is full. Return whether all are in.

    They are the output times, the probes and, for a bound, further ones that are at most `gap` apart.
    """
    points, probes, bounds, end = worker.points, worker.probes, worker.bounds, worker.loop.end
    while points.count < BATCH:
        waits = _outputs_wait(worker) and worker.written < len(job.times)
        output = job.times[worker.written] if waits else math.inf
        probe = min(probes.due, probes.knot)
        t = min(output, probe, bounds.due)
        if t > end:
            return True
        row, span = ONLY_PROBE, 0.0
        if t == probe:
            span = t - probes.last
            probes.last, probes.due = t, t + probes.gap
        if t == output or t == bounds.due:
            row = NO_OUTPUT
            bounds.due = min(t + gap, end) if bounds.wanted else math.inf
        if t == output:
            row = worker.written
            worker.written += 1
        points.times[points.count], points.rows[points.count] = t, row
        probes.spans[points.count] = span
        points.count += 1
        if t == end:
            return True
    return False


@helper
def finish_recording(worker: Worker, job: Job) -> None:
    flush(worker, job)
    if not _outputs_wait(worker):  # after a failure, some times have no later probe
        for row in range(worker.filled, worker.written):
            job.residual[worker.sample, row] = worker.last_residual if worker.last_residual >= 0 else math.nan


@helper
def _write_outputs(worker: Worker, job: Job) -> None:
    """The states at the output times in the proposed step, straight from its polynomial."""
    loop, dense, times, rank = worker.loop, worker.dense, job.times, worker.phase.rank
    amplitude, path = job.amplitude[worker.sample], job.path[worker.sample]
    first = stop = worker.written
    while stop < len(times) and times[stop] <= loop.end:
        stop += 1
    t, h, inverse = loop.t, loop.h, 1 / loop.h
    for entry in range(loop.size):
        target, column = (amplitude, entry) if entry < rank else (path, worker.slots[entry - rank])
        y, d0, d1, d2, d3 = loop.y[entry], dense[0, entry], dense[1, entry], dense[2, entry], dense[3, entry]
        row = first
        while row < stop:  # too short to vectorise
            s = (times[row] - t) * inverse
            target[row, column] = y + h * s * (d0 + s * (d1 + s * (d2 + s * d3)))
            row += 1
    worker.written = stop


@helper
def record_step(worker: Worker, job: Job) -> None:
    """Sample the proposed step."""
    loop, points, bounds = worker.loop, worker.points, worker.bounds
    dense_output(loop, worker.dense)
    if not _outputs_wait(worker):
        _write_outputs(worker, job)
    plan_probes(worker, job)
    gap = bounds.due = math.inf
    if bounds.wanted:
        gap = min(loop.h, (job.stop - job.start) / 10) / PIECES
        gap = min(gap, worker.step_limit / max(PIECES, worker.roughness))
        bounds.due = min(loop.t + gap, loop.end) if loop.steps else loop.t
    done = False
    while not done:
        first = points.count
        done = _queue_points(worker, job, gap)
        _interpolate(worker, first)
        if points.count == BATCH:
            flush(worker, job)
