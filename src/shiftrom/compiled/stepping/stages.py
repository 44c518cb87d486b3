"""The stages of one Runge-Kutta step, explicit or diagonally implicit."""

import math

from ..native import call, helper, load, routine, spread, store, total
from ..native.algebra import BLOCK, mix_block, mix_lanes
from ..records import LANES, Vector
from .loop import Loop
from .tableaus import Tableau

MAX_ITERATIONS, FIXED_MAX_ITERATIONS = 12, 50  # of Newton's method; a fixed step should not be shortened
NOT_CONVERGED = FIXED_MAX_ITERATIONS + 1
# Newton's method stops at this share of the tolerance. Fixed steps have no estimate to catch its error.
NEWTON_SHARE, FIXED_NEWTON_SHARE = 0.03, 1e-3


@helper
def evaluate(loop: Loop, t: float, y: Vector, out: Vector) -> None:
    loop.evaluations += 1
    call(loop.rate.function, loop.rate.record, t, y, out)


@helper
def solve_linear(loop: Loop, x: Vector) -> None:
    loop.solves += 1
    call(loop.linear.solve.function, loop.linear.solve.record, loop, x)


@helper
def scaled_norm(loop: Loop, x: Vector) -> float:
    """The root mean square of x in units of the tolerance."""
    squares = spread(0.0)
    for start in range(0, len(x), LANES):
        scaled = load(x, start) * load(loop.scale, start)
        squares += scaled * scaled
    return math.sqrt(total(squares) / loop.size)


@helper
def advance(loop: Loop, out: Vector, h: float, weights: Vector) -> None:
    """out = y + h * weights @ slopes."""
    y, start = loop.y, 0
    while start + BLOCK <= len(y):
        sums = mix_block(weights, loop.slopes, start)
        store(out, start, load(y, start) + h * sums[0])
        store(out, start + LANES, load(y, start + LANES) + h * sums[1])
        store(out, start + 2 * LANES, load(y, start + 2 * LANES) + h * sums[2])
        store(out, start + 3 * LANES, load(y, start + 3 * LANES) + h * sums[3])
        start += BLOCK
    while start < len(y):
        store(out, start, load(y, start) + h * mix_lanes(weights, loop.slopes, start))
        start += LANES


@routine
def _implicit_stage(loop: Loop, stage: int, t: float, shift: float, fixed: bool) -> int:
    """Solve new = known + shift * rate(t, new) by Newton's method. Return the number of iterations."""
    known, new, change = loop.known, loop.new, loop.change
    slope, slope_before = loop.slopes[stage], loop.slopes[stage - 1]
    for start in range(0, len(new), LANES):
        store(new, start, load(known, start) + shift * load(slope_before, start))
    previous, tolerance = math.inf, FIXED_NEWTON_SHARE if fixed else NEWTON_SHARE
    for iteration in range(1, 1 + (FIXED_MAX_ITERATIONS if fixed else MAX_ITERATIONS)):
        evaluate(loop, t, new, slope)
        for start in range(0, len(new), LANES):
            store(change, start, load(known, start) + shift * load(slope, start) - load(new, start))
        solve_linear(loop, change)
        size = scaled_norm(loop, change)
        if not size < previous:  # within the tolerance, that is rounding
            return iteration if fixed and size < 1 else NOT_CONVERGED
        for start in range(0, len(new), LANES):
            store(new, start, load(new, start) + load(change, start))
            store(slope, start, (load(new, start) - load(known, start)) * (1 / shift))
        # Changes that shrink by the factor size / previous add up to size^2 / (previous - size).
        if size < tolerance or (iteration > 1 and size * size < tolerance * (previous - size)):
            return iteration
        previous = size
    return NOT_CONVERGED


@helper
def take_stages(loop: Loop, method: Tableau) -> int:
    """Fill `slopes` and `new` for a step of length h. Return the most iterations that a stage took.

    After an explicit step, `known` holds the state of the stage before the last.
    """
    last, most = len(method.c) - 1, 0
    for stage in range(1, last + 1):
        weights, diagonal = method.a[stage][:stage], method.a[stage, stage]
        t = loop.t + method.c[stage] * loop.h
        state = loop.new if stage == last and diagonal == 0 else loop.known
        advance(loop, state, loop.h, weights)
        if diagonal == 0:
            evaluate(loop, t, state, loop.slopes[stage])
            continue
        most = max(most, _implicit_stage(loop, stage, t, loop.h * diagonal, method.order == 0))
        if most == NOT_CONVERGED:
            break
    return most
