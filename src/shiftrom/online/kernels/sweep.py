"""The time loop, and the loop over a batch of parameter points."""

import math

import numpy as np
from numba import types

from .. import layout
from ..layout import BATCH, FLAGS, LANES, Job, Model, Reals, Tableau
from .machine import batch_of, run
from .native import INT, REAL, REALS, at, call_rate, helper, kernel, mix, read_model, reader, routine
from .record import LEDGER, WAITING, flush, open_ledger, record
from .stages import Space, back_substitute, evaluate, factorise, scaled_norm, take_step, update_jacobian

read_job, read_tableau = reader(Job), reader(Tableau)
BLOW_UP = 1e6  # amplitudes this many times those of the start and of training have diverged


def space_needed(size: int) -> int:
    return LEDGER + 17 * (size + LANES) + 2 * size * size


@helper
def _amplitude(y: Reals, rank: int) -> float:
    total = 0.0
    for i in range(rank):
        total += y[i] * y[i]
    return math.sqrt(total)


@helper
def _set_scale(model: Model, job: Job, space: Space, other: Reals) -> None:
    """The tolerance of each entry, for a step between `space.y` and `other`."""
    size = 1.0
    if job.relative:
        size = max(_amplitude(space.y, model.rank), _amplitude(other, model.rank), 1e-6 * job.typical)
    for i in range(model.size):
        floor = job.atol[i] * (size if i < model.rank else 1.0)
        space.scale[i] = 1 / (floor + job.rtol * max(abs(space.y[i]), abs(other[i])))


@helper
def _first_step(model: Model, job: Job, space: Space, order: int) -> float:
    """The rule of Hairer, Norsett and Wanner (Solving Ordinary Differential Equations I, II.4)."""
    n, t, span = model.size, job.knots[0], job.knots[job.knot_count - 1] - job.knots[0]
    size, speed = scaled_norm(space.y, space.scale, n), scaled_norm(space.slopes, space.scale, n)
    trial = min(1e-6 * span if size < 1e-5 or speed < 1e-5 else 0.01 * size / speed, span)
    for i in range(n):
        space.new[i] = space.y[i] + trial * space.slopes[i]
    evaluate(model, space, t + trial, space.new, space.change)
    for i in range(n):
        space.change[i] -= space.slopes[i]
    change = max(speed, scaled_norm(space.change, space.scale, n) / trial)
    return min(100 * trial, (0.01 / change) ** (1 / (order + 1))) if change < math.inf else trial


@helper
def _stiffness(space: Space, stages: int, n: int) -> float:
    """The size of the Jacobian between the last two stages, which are at the same time."""
    last, slopes, states = at(space.slopes, (stages - 1) * space.stride), 0.0, 1e-300
    for i in range(n):
        slopes += ((last[i] - last[i - space.stride]) * space.scale[i]) ** 2
        states += ((space.new[i] - space.known[i]) * space.scale[i]) ** 2
    return math.sqrt(slopes / states)


@routine
def _integrate(model: Model, job: Job, space: Space, ledger: Reals, summary: Reals, log: Reals) -> int:
    tableau, work, n = read_tableau(job.tableau), space.work, model.size
    t, stop = job.knots[0], job.knots[job.knot_count - 1]
    shortest = 1e-13 * max(stop - t, abs(stop))
    largest = BLOW_UP * max(job.typical, _amplitude(space.y, model.rank))
    evaluate(model, space, t, space.y, space.slopes)
    _set_scale(model, job, space, space.y)
    if not scaled_norm(space.slopes, space.scale, n) < math.inf:
        return layout.DIVERGED
    if work[layout.UNDETERMINED]:
        return layout.ILL_POSED
    h = _first_step(model, job, space, tableau.order) if tableau.order else stop - t
    knot, steps, stiff_steps, rejected, failure = 1, 0, 0, False, layout.STALLED
    age, factored = -1, 0.0  # of the Jacobian, in steps; -1 asks for a new one
    for _ in range(job.max_steps):
        h = min(h, job.max_step)
        end = job.knots[knot] if t + h * (1 + 1e-9) >= job.knots[knot] else t + h
        if not h > shortest:
            return failure
        h, last = end - t, at(space.slopes, (tableau.stages - 1) * space.stride)
        diagonal = tableau.a[tableau.stages + 1]
        if diagonal and (age < 0 or abs(h - factored) > 1e-6 * h):
            if age < 0:
                update_jacobian(model, space, t, job.rtol)
            factorise(space, n, h * diagonal)
            age, factored = max(age, 0), h
        for flag in range(FLAGS):
            work[flag] = 0
        iterations = take_step(model, tableau, space, t, h)
        if iterations == 99:
            h, age, rejected, failure = (h, -1, True, failure) if age else (h / 3, 0, True, layout.STALLED)
            continue
        _set_scale(model, job, space, space.new)
        mix(space.change, space.slopes, space.stride, tableau.error, tableau.stages)
        if diagonal:
            back_substitute(space.factors, space.pivots, n, space.change)
        error = h * scaled_norm(space.change, space.scale, n)
        factor = 0.9 * error ** (-1 / (tableau.order + 1)) if error else 10.0
        if not error < 1:
            h, rejected = h * (factor if factor > 0.2 else 0.2), True
            failure = layout.STALLED if error < math.inf else layout.DIVERGED
            continue
        outside = False
        for i in range(n - model.rank):
            outside |= not model.lowest[i] <= space.new[model.rank + i] <= model.highest[i]
        if outside or work[layout.UNDETERMINED]:
            if h < 1e7 * shortest:
                return layout.LEFT_RANGE if outside else layout.ILL_POSED
            h, rejected = h / 2, True
            continue
        if not _amplitude(space.new, model.rank) < largest:
            return layout.DIVERGED
        for power in range(4):
            weights = at(tableau.dense, power * tableau.stages)
            mix(at(space.dense, power * space.stride), space.slopes, space.stride, weights, tableau.stages)
        record(model, job, space, ledger, t, h, end)
        if steps < job.step_capacity:
            log[steps] = end
        t, steps, knot = end, steps + 1, knot + (end == job.knots[knot])
        summary[1], summary[2] = steps, t
        summary[3], summary[4] = (
            max(summary[3], work[layout.REGULARISED]),
            max(summary[4], work[layout.DROPPED]),
        )
        if t >= stop:
            return layout.OK
        if job.fallback and not diagonal and stop - t > h * (150 + 10 * n):
            stiff_steps = (
                stiff_steps + 1 if h * _stiffness(space, tableau.stages, n) > 1.5 else max(stiff_steps - 1, 0)
            )
            if stiff_steps > 15:
                tableau = read_tableau(job.fallback)
        for i in range(n):
            space.y[i], space.slopes[i] = space.new[i], last[i]
        if diagonal:
            age = -1 if iterations > 3 else age + 1
            factor = 1.0 if 1 < factor < 1.2 else factor  # saves a factorisation
        h, rejected = h * min(factor, 1.0 if rejected else 10.0), False
    return layout.STALLED


@routine
def _load_constants(model: Model, work: Reals) -> None:
    batch = batch_of(model, work)
    for i in range(model.registers):
        work[FLAGS + i] = model.constants[i]
        for k in range(BATCH):
            batch[i * BATCH + k] = model.constants[i]


@routine
def _load_parameters(model: Model, work: Reals, values: Reals, count: int) -> None:
    registers, batch = at(work, FLAGS), batch_of(model, work)
    for flag in range(FLAGS):
        work[flag] = 0
    for i in range(count):
        registers[model.parameters + i] = values[i]
    run(model.fixed, model.fixed_count, registers, np.int64(1))
    for index in range(count + model.fixed_count):
        i = model.parameters + index if index < count else model.fixed[5 * (index - count) + 1]
        for k in range(BATCH):
            batch[i * BATCH + k] = registers[i]


@kernel(types.void(INT, INT, INT, INT, REALS, REALS))
def sweep(where: int, order: int, first: int, stop: int, work: Reals, own: Reals) -> None:
    """Solve the samples from `first` to `stop` of the job at `order`, for the model at `where`."""
    model, job = read_model(where), read_job(order)
    n = model.size
    stride, rows = -(-n // LANES) * LANES, at(own, LEDGER)
    y, new, known, change = rows, at(rows, stride), at(rows, 2 * stride), at(rows, 3 * stride)
    scale, pivots, slopes, dense = (
        at(rows, 4 * stride),
        at(rows, 5 * stride),
        at(rows, 6 * stride),
        at(rows, 13 * stride),
    )
    jacobian = at(rows, 17 * stride)
    space = Space(
        where,
        work,
        stride,
        y,
        new,
        known,
        change,
        scale,
        slopes,
        dense,
        jacobian,
        at(jacobian, n * n),
        pivots,
    )
    _load_constants(model, work)
    for sample in range(first, stop):
        start, summary = at(job.starts, sample * (n + 2)), at(job.summary, sample * 5)
        _load_parameters(model, work, at(job.parameters, sample * job.parameter_count), job.parameter_count)
        for i in range(n):
            y[i] = start[i]
        open_ledger(own, sample, job.knots[0], start[n], start[n + 1])
        summary[1], summary[2], summary[3], summary[4] = 0.0, job.knots[0], 0.0, 0.0
        summary[0] = _integrate(
            model, job, space, own, summary, at(job.step_times, sample * job.step_capacity)
        )
        if own[WAITING]:
            flush(model, job, space, own)


@kernel(types.void(INT, INT, REALS, REAL, REALS, REALS, REALS))
def single_rate(
    where: int, count: int, parameters: Reals, t: float, y: Reals, out: Reals, work: Reals
) -> None:
    model = read_model(where)
    _load_constants(model, work)
    _load_parameters(model, work, parameters, count)
    call_rate(model.rate, where, work, t, y, out)
