"""The state's rate from the projected equation: the compiled twin of `phase.plain`, with its letters."""

import math

from ....compiled.native import helper, load, routine, store
from ....compiled.native.algebra import BLOCK, copy, dot, mix_block, mix_lanes
from ....compiled.records import LANES, Vector
from .plain import DAMPED_PIVOT, DROPPED_PIVOT, TINY, UNDETERMINED_PIVOT
from .record import FREEZE, GUIDED, RESIDUAL, PhaseRecord


@helper
def _factor_damped(phase: PhaseRecord, of_big: float, of_small: float, size: float) -> None:
    """Cholesky's lower factor of  of_big G + of_small E + size floor, with its diagonal inverted."""
    factor = phase.factor
    for i in range(len(factor)):
        for j in range(i + 1):
            entry = of_big * phase.big[i, j] + of_small * phase.small[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = entry * factor[j, j]
            else:
                entry += size * phase.floor[i] + TINY
                factor[i, i] = 1 / math.sqrt(TINY if entry < TINY else entry)


@helper
def _damped_step(phase: PhaseRecord, of_big: float, of_small: float, v: Vector) -> None:
    """Move v towards the solution of  (of_big G + of_small E) v = of_big g + of_small e."""
    factor, step, count = phase.factor, phase.step, len(v)
    for i in range(count):
        rest = of_big * phase.big_force[i] + of_small * phase.small_force[i]
        for j in range(count):
            rest -= (of_big * phase.big[i, j] + of_small * phase.small[i, j]) * v[j]
        for j in range(i):
            rest -= factor[i, j] * step[j]
        step[i] = rest * factor[i, i]
    for i in range(count - 1, -1, -1):
        step[i] *= factor[i, i]
        for j in range(i):
            step[j] -= factor[i, j] * step[i]
        v[i] += step[i]


@helper
def _least_pivot(phase: PhaseRecord, of_big: float, size: float) -> float:
    """The least ratio of one of the factor's pivots to the diagonal of  of_big G + size floor."""
    least = math.inf
    for i in range(len(phase.factor)):
        reference = of_big * phase.big[i, i] + size * phase.floor[i] + TINY
        least = min(least, 1 / (phase.factor[i, i] ** 2 * reference))
    return least


@helper
def _speed_up_together(phase: PhaseRecord, size: float, v: Vector) -> None:
    """Change all coordinates of one kind by the same amount, towards G v = g."""
    kinds = phase.kinds
    for kind in range(len(v)):
        pull, stiffness = 0.0, TINY
        for i in range(len(v)):
            if kinds[i] == kind:
                pull += phase.big_force[i]
                stiffness += size * phase.floor[i]
                for j in range(len(v)):
                    pull -= phase.big[i, j] * v[j]
                    stiffness += phase.big[i, j] * (kinds[j] == kind)
        for i in range(len(v)):
            v[i] += pull / stiffness * (kinds[i] == kind)


@routine
def _any_velocity(phase: PhaseRecord, size: float, v: Vector) -> None:
    copy(v, phase.prior)
    _speed_up_together(phase, size, v)
    _factor_damped(phase, 1.0, 0.0, size)
    _damped_step(phase, 1.0, 0.0, v)
    phase.regularised |= _least_pivot(phase, 0.0, size) < DAMPED_PIVOT
    if phase.condition == FREEZE:
        return
    of_big, of_small = (1.0, -1.0) if phase.condition == RESIDUAL else (0.0, 1.0)
    _factor_damped(phase, of_big * (1 + phase.regularisation), of_small, size)
    for _ in range(2):
        _damped_step(phase, of_big, of_small, v)
    if phase.condition == RESIDUAL:
        phase.regularised |= _least_pivot(phase, phase.regularisation, size) < DAMPED_PIVOT
    else:
        phase.undetermined |= _least_pivot(phase, 1.0, size) < UNDETERMINED_PIVOT


@helper
def _single_velocity(phase: PhaseRecord, size: float) -> float:
    """The same for one coordinate and the least residual. A small model solves much faster for it."""
    big, force = phase.big[0, 0], phase.big_force[0]
    damping = size * phase.floor[0] + TINY
    speed, inverse = phase.prior[0], 1 / (big + damping)
    for _ in range(2):
        speed += (force - big * speed) * inverse
    stiffness, force = big - phase.small[0, 0], force - phase.small_force[0]
    damping += phase.regularisation * big
    inverse = 1 / (max(stiffness, 0.0) + damping)
    for _ in range(2):
        speed += (force - stiffness * speed) * inverse
    phase.regularised |= damping * inverse * DAMPED_PIVOT > 1
    return speed


@routine
def _guided_velocity(phase: PhaseRecord, t: float, v: Vector) -> None:
    times, count = phase.guide_times, len(v)
    t = min(max(t, times[0]), times[len(times) - 1])
    interval = phase.interval
    while interval > 0 and t <= times[interval]:  # so the interval does not depend on the last one
        interval -= 1
    while interval < len(times) - 2 and t > times[interval + 1]:
        interval += 1
    phase.interval, s, runs = interval, t - times[interval], phase.guide[interval]
    for i in range(count):
        speed = 0.0
        for run in range(len(runs)):
            powers = runs[run]
            speed += phase.guide_weights[run] * (
                powers[i] + s * (powers[count + i] + s * powers[2 * count + i])
            )
        v[i] = speed


@helper
def path_velocity(phase: PhaseRecord, t: float, y: Vector, v: Vector) -> None:
    """v = p' at the state y, once the record holds G, g, E and e."""
    if phase.condition == GUIDED:
        _guided_velocity(phase, t, v)
        return
    size = phase.calm + dot(y[: phase.rank], y)
    if len(v) == 1 and phase.condition == RESIDUAL:
        v[0] = _single_velocity(phase, size)
    else:
        _any_velocity(phase, size, v)


@helper
def _eliminate_amplitudes(phase: PhaseRecord) -> None:
    """With M = U'U, turn the first rows [M, K, f] of `gram` into [U, U'^-1 K, U'^-1 f]."""
    gram, width = phase.gram, phase.gram.shape[1]
    for i in range(phase.rank):
        row, above = gram[i], phase.column[:i]
        for k in range(i):
            above[k] = gram[k, i]
        first = start = i - i % LANES
        while start + BLOCK <= width:
            sums = mix_block(above, gram, start)
            for part in range(BLOCK // LANES):
                store(row, start, load(row, start) - sums[part])
                start += LANES
        while start < width:
            store(row, start, load(row, start) - mix_lanes(above, gram, start))
            start += LANES
        pivot = row[i] + phase.ridge
        phase.dropped |= pivot < DROPPED_PIVOT * phase.ridge
        inverse = 1 / math.sqrt(phase.ridge if pivot < phase.ridge else pivot)
        phase.inverse_diagonal[i] = inverse
        for start in range(first, width, LANES):
            store(row, start, load(row, start) * inverse)


@helper
def _path_system(phase: PhaseRecord) -> None:
    """G, g, E and e, from the eliminated `gram`."""
    gram, rank, size = phase.gram, phase.rank, len(phase.gram)
    for i in range(size - rank):
        for j in range(i, size - rank + 1):
            product = 0.0
            for k in range(rank):
                product += gram[k, rank + i] * gram[k, rank + j]
            if rank + j == size:
                phase.big_force[i], phase.small_force[i] = gram[rank + i, size], product
            else:
                phase.big[i, j] = phase.big[j, i] = gram[rank + i, rank + j]
                phase.small[i, j] = phase.small[j, i] = product


@routine
def velocity(phase: PhaseRecord, t: float, y: Vector, out: Vector) -> None:
    """The rate of the state y, once the record holds `gram`, which is overwritten."""
    gram, rank, size = phase.gram, phase.rank, len(y)
    _eliminate_amplitudes(phase)
    if size > rank:
        _path_system(phase)
        path_velocity(phase, t, y, out[rank:])
    for i in range(rank - 1, -1, -1):  # U a' = U'^-1 (f - K p')
        row = gram[i]
        rest = row[size]
        for j in range(size - 1, i, -1):
            rest -= row[j] * out[j]
        out[i] = rest * phase.inverse_diagonal[i]
