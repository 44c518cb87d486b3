"""The time loop of a reduced model, and the loop over a batch of parameter points, which is a sweep.

The state y holds the amplitudes of all frames, and then their paths' coordinates. `record_step` writes the
output times that a step passes. Their residuals wait in `worker.points`, and `flush` takes them together.
"""

import math

from ....compiled.formulas.kernels import set_parameters
from ....compiled.native import helper, kernel, routine
from ....compiled.native.algebra import copy, dot
from ....compiled.records import Vector
from ....compiled.stepping.kernels import accept, begin, propose, shorten
from ....compiled.stepping.stages import evaluate
from ..phase.record import PhaseRecord
from .indicators import finish_probing, knots_of
from .record import (
    DIVERGED,
    DROPPED,
    EVALUATIONS,
    FACTORISATIONS,
    ILL_POSED,
    LEFT_RANGE,
    LINEAR_SOLVES,
    OK,
    PAUSED,
    REGULARISED,
    RESIDUALS,
    STATUS,
    STEPS,
    TIME_REACHED,
    Job,
    Worker,
)
from .recording import finish_recording, record_step, start_recording

BLOW_UP = 1e6  # amplitudes this many times those of the start and of training have diverged
LEAST_STEP_LIMIT = 1e-4  # of the interval: a path that leaps for a moment must not stall the solve
OBSTACLE_STEP = 1e7  # a step is halved towards an obstacle until it is this many times the shortest


@helper
def _amplitude_norm(worker: Worker, y: Vector) -> float:
    return math.sqrt(dot(y[: worker.phase.rank], y))


@helper
def _clear_flags(phase: PhaseRecord) -> None:
    phase.regularised = phase.dropped = phase.undetermined = 0


@helper
def _obstacle(worker: Worker) -> int:
    """LEFT_RANGE or ILL_POSED if the proposed step takes a path out of range or leaves it open, else OK."""
    path = worker.loop.new[worker.phase.rank :]
    for i in range(len(worker.lowest)):
        if not worker.lowest[i] <= path[i] <= worker.highest[i]:
            return LEFT_RANGE
    return ILL_POSED if worker.phase.undetermined else OK


@helper
def _set_step_limit(worker: Worker, job: Job) -> None:
    """Limit the next step by how fast the forcing changes and the paths move."""
    loop = worker.loop
    limit = job.starts[worker.sample, loop.size + 2]
    for i in range(len(worker.longest_moves)):
        speed = abs(loop.slopes[0, worker.phase.rank + i])
        if speed * limit > worker.longest_moves[i]:
            limit = worker.longest_moves[i] / speed
    worker.step_limit = max(limit, LEAST_STEP_LIMIT * (job.stop - job.start))
    if loop.first_method.order:  # else the knots set the steps
        loop.max_step = min(worker.longest_step, worker.step_limit)


@helper
def _note_step(worker: Worker, job: Job) -> None:
    loop, summary = worker.loop, job.summary[worker.sample]
    if loop.steps < job.step_times.shape[1]:
        job.step_times[worker.sample, loop.steps] = loop.end
    summary[REGULARISED] = max(summary[REGULARISED], worker.phase.regularised)
    summary[DROPPED] = max(summary[DROPPED], worker.phase.dropped)


@helper
def _evaluations(worker: Worker, job: Job) -> float:
    """Of rates and residuals, in the running solve."""
    return worker.loop.evaluations + job.summary[worker.sample, RESIDUALS]


@helper
def _begin(worker: Worker, job: Job, sample: int) -> int:
    """Start a sample's solve. Return the status."""
    loop, summary = worker.loop, job.summary[sample]
    set_parameters(worker.symbols, job.parameters[sample])
    copy(worker.phase.guide_weights, job.guidance[sample])
    copy(loop.y, job.starts[sample][: loop.size])
    start_recording(worker, job, sample)
    summary[REGULARISED] = summary[DROPPED] = summary[RESIDUALS] = 0
    loop.max_step = worker.longest_step
    _clear_flags(worker.phase)
    if begin(loop, knots_of(worker, job)) != OK:
        return DIVERGED
    return ILL_POSED if worker.phase.undetermined else OK


@routine
def _integrate(worker: Worker, job: Job) -> int:
    """Step on to the last knot, or to a pause. Return the status."""
    loop, knots = worker.loop, knots_of(worker, job)
    largest = BLOW_UP * max(worker.typical, _amplitude_norm(worker, job.starts[worker.sample]))
    while loop.t < job.stop:
        if _evaluations(worker, job) > worker.pause_at:
            return PAUSED
        _clear_flags(worker.phase)
        _set_step_limit(worker, job)
        status = propose(loop, knots)
        if status != OK:
            return status
        obstacle = _obstacle(worker)
        if obstacle != OK:
            if loop.h < OBSTACLE_STEP * loop.shortest:
                return obstacle
            shorten(loop, 0.5)
            continue
        if not _amplitude_norm(worker, loop.new) < largest:
            return DIVERGED
        record_step(worker, job)
        _note_step(worker, job)
        accept(loop, knots)
    return OK


@kernel
def sweep(worker: Worker, job: Job, first: int, stop: int) -> None:
    """Solve the job's samples from `first` up to `stop`.

    If that leaves `worker.paused` set, call again with `worker.sample` first. A pause changes no number.
    """
    loop = worker.loop
    worker.pause_at = worker.evaluations_a_call + (_evaluations(worker, job) if worker.paused else 0.0)
    for sample in range(first, stop):
        status = OK if worker.paused else _begin(worker, job, sample)
        if status == OK:
            status = _integrate(worker, job)
        worker.paused = status == PAUSED
        if worker.paused:
            return
        summary = job.summary[sample]
        summary[STATUS], summary[STEPS], summary[TIME_REACHED] = status, loop.steps, loop.t
        summary[EVALUATIONS], summary[LINEAR_SOLVES] = loop.evaluations, loop.solves
        summary[FACTORISATIONS] = loop.factorisations
        finish_recording(worker, job)
        finish_probing(worker, job)
        worker.pause_at -= _evaluations(worker, job)


@kernel
def single_rate(worker: Worker, t: float) -> None:
    """The rate at `loop.y` into `loop.new`, for the parameters that the symbols hold."""
    set_parameters(worker.symbols, worker.symbols.values[:0])  # sets none, but updates the coefficients
    evaluate(worker.loop, t, worker.loop.y, worker.loop.new)
