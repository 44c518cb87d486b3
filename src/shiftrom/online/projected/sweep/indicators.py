"""The integrals over a solve from which its error indicators come. They sum over a few times: the probes.

Probes do not depend on the output times, so an estimate is the same whatever a solve keeps.
"""

import math

from ....compiled.native import helper
from ....compiled.records import Vector
from ....core.norms import LEAST_SIZE, LEAST_VARIATION
from .record import DRIFT, PROBES, VARIATION, IndicatorSums, Job, Worker


@helper
def knots_of(worker: Worker, job: Job) -> Vector:
    return job.knots[min(worker.sample, len(job.knots) - 1)]


@helper
def start_probing(probes: IndicatorSums, start: float) -> None:
    probes.last = probes.normed = start
    probes.accumulated = probes.drift = probes.duration = probes.squared_norm = 0.0
    for field in range(len(probes.means)):
        probes.spread_sums[field] = probes.mean_sums[field] = probes.mean_squares[field] = 0.0


@helper
def _squared_norm(worker: Worker) -> float:
    """|U a|^2 at the end of the proposed step, where the last stage has left the factor of M = U'U."""
    phase, amplitudes = worker.phase, worker.loop.new
    total = 0.0
    for i in range(phase.rank):
        entry = amplitudes[i] / phase.inverse_diagonal[i]
        for j in range(i + 1, phase.rank):
            entry += phase.gram[i, j] * amplitudes[j]
        total += entry * entry
    return total


@helper
def plan_probes(worker: Worker, job: Job) -> None:
    """Set when the next probe is due, for the proposed step. A knot gets one too: an input may peak there."""
    loop, probes, knots = worker.loop, worker.probes, knots_of(worker, job)
    probes.gap = min((job.stop - job.start) / PROBES, worker.step_limit)
    probes.due = max(probes.last + probes.gap, loop.t) if loop.steps else loop.t
    probes.knot = max(knots[loop.knot], loop.end)  # a step ends beyond its knot at a jump
    if min(probes.due, probes.knot) <= loop.end and worker.phase.inverse_diagonal[0] > 0:
        probes.squared_norm += (loop.end - probes.normed) * _squared_norm(worker)
        probes.normed = loop.end


@helper
def add_probes(worker: Worker) -> None:
    """Add the waiting points that are probes, once their residuals are known."""
    points, probes = worker.points, worker.probes
    for k in range(points.count):
        span = probes.spans[k]
        if span > 0:
            gain = span * points.norms[k]
            probes.drift += span * (probes.accumulated + gain / 2) ** 2
            probes.accumulated += gain
            probes.duration += span
            probes.squared_norm += span * points.squared_norms[k]
            _add_fields(worker, k, span)


@helper
def _add_fields(worker: Worker, k: int, span: float) -> None:
    probes, states = worker.probes, worker.points.states
    for field in range(len(probes.means)):
        spread = mean = 0.0
        for i in range(worker.phase.rank):
            row = probes.spreads[field, i]
            product = row[i] * states[i, k] / 2
            for j in range(i):
                product += row[j] * states[j, k]
            spread += 2 * product * states[i, k]
            mean += probes.means[field, i] * states[i, k]
        probes.spread_sums[field] += span * spread
        probes.mean_sums[field] += span * mean
        probes.mean_squares[field] += span * mean * mean


@helper
def finish_probing(worker: Worker, job: Job) -> None:
    """Write the drift, and the least of `norms.field_variations`, as root mean squares over time."""
    probes, summary = worker.probes, job.summary[worker.sample]
    duration = probes.duration if probes.duration > 0 else 1.0
    whole = 0.0
    for field in range(len(probes.means)):
        whole += probes.spread_sums[field] + probes.mean_squares[field]
    least = whole
    for field in range(len(probes.means)):
        size = probes.spread_sums[field] + probes.mean_squares[field]
        variation = size - probes.mean_sums[field] ** 2 / duration
        if size > LEAST_SIZE**2 * whole:
            least = min(least, variation if variation > LEAST_VARIATION**2 * size else size)
    # Amplitudes can be huge where frames cancel, or where a mode lies outside the domain. The averaged
    # measures would take that for a large solution, and so make any error look small.
    if 0 < probes.squared_norm < whole:
        least *= probes.squared_norm / whole
    summary[DRIFT] = math.sqrt(probes.drift / duration)
    summary[VARIATION] = math.sqrt(abs(least) / duration)
