"""Adaptive steps from one knot to the next. A caller writes its time loop as

    status = begin(loop, knots)
    while status == OK and loop.t < knots[-1]:
        status = propose(loop, knots)     # a step from (t, y) to (end, new) that meets the tolerance
        ...                               # look at it, and record it
        accept(loop, knots)               # or shorten(loop, 0.5)

Knots are the times that a step must end at: the first is the start, and the last the end. They are not the
output times, which `dense_output` serves. A method of order zero has no estimate of its error, and steps
from knot to knot. Otherwise the control of the step's length follows Hairer, Norsett and Wanner, Solving
Ordinary Differential Equations I, II.4.

Knots that are closer than the shortest step enclose a jump of the rate. A step is computed up to the first
of them, and the next one starts from the last, with the rate that holds there.
"""

import math

from ..native import call, helper, load, routine, spread, store, total
from ..native.algebra import dot, mix
from ..records import LANES, Matrix, Vector
from .loop import DIVERGED, OK, STALLED, Loop
from .stages import NOT_CONVERGED, evaluate, scaled_norm, solve_linear, take_stages
from .tableaus import Tableau

SHORTEST_STEP = 1e-13  # as a share of the interval, or of the last time if that is larger
LEAST_FIRST_STEP = 1e3  # in shortest steps: from a state near zero, the first guess can be far too short
SAFETY = 0.9  # the share of the step that the estimate allows, which is tried
LEAST_GROWTH, MOST_GROWTH = 0.2, 10.0  # of the step, from one attempt to the next
NEGLIGIBLE_GROWTH = 1.2  # up to this, an implicit step keeps its length and so its factors
SLOW_NEWTON = 3  # after more iterations than this, the Jacobian is taken anew
STIFF_PRODUCT = 1.5  # step times Jacobian beyond which stability, not accuracy, sets an explicit step
STIFF_STEPS = 15  # so many more such steps than others make a problem stiff


@helper
def method_of(loop: Loop) -> Tableau:
    return loop.stiff_method if loop.switched else loop.first_method


@helper
def _is_implicit(method: Tableau) -> bool:
    return method.a[1, 1] != 0


@helper
def _set_scale(loop: Loop, other: Vector) -> None:
    """Set `loop.scale` to one over each entry's tolerance, for a step between y and `other`."""
    tolerance, y = loop.tolerance, loop.y
    count = tolerance.scaled
    norm = math.sqrt(max(dot(y[:count], y), dot(other[:count], other)))
    norm = max(norm, tolerance.least_norm)
    for i in range(loop.size):
        absolute = tolerance.absolute[i] * (norm if i < count else 1.0)
        loop.scale[i] = 1 / (absolute + tolerance.relative * max(abs(y[i]), abs(other[i])))


@helper
def _first_step(loop: Loop, interval: float, order: int) -> float:
    """A step whose error would be small, judged from the first two derivatives."""
    slope = loop.slopes[0]
    size, speed = scaled_norm(loop, loop.y), scaled_norm(loop, slope)
    trial = 1e-6 * interval
    if size >= 1e-5 and speed >= 1e-5:
        trial = min(0.01 * size / speed, interval)
    for i in range(loop.size):
        loop.new[i] = loop.y[i] + trial * slope[i]
    evaluate(loop, loop.t + trial, loop.new, loop.change)
    for i in range(loop.size):
        loop.change[i] -= slope[i]
    derivative = max(speed, scaled_norm(loop, loop.change) / trial)
    if not derivative < math.inf:
        return trial
    return min(100 * trial, (0.01 / derivative) ** (1 / (order + 1)))


@helper
def _beyond_jump(loop: Loop, knots: Vector, knot: int) -> int:
    """The last of the knots that follow `knot` too closely for a step, or else that one itself."""
    while knot + 1 < len(knots) and knots[knot + 1] - knots[knot] <= loop.shortest:
        knot += 1
    return knot


@routine
def begin(loop: Loop, knots: Vector) -> int:
    """Start at the first knot from the state in `loop.y`. Return a status."""
    start, stop = knots[0], knots[len(knots) - 1]
    loop.shortest = SHORTEST_STEP * max(stop - start, abs(stop))
    first = _beyond_jump(loop, knots, 0)
    if knots[first] == stop:
        first = 0
    start = knots[first]
    loop.t, loop.knot = start, first + 1
    loop.steps = loop.attempts = loop.rejected = loop.switched = loop.stiff_steps = 0
    loop.evaluations = loop.solves = loop.factorisations = 0
    loop.failure, loop.jacobian_age = STALLED, -1
    evaluate(loop, start, loop.y, loop.slopes[0])
    _set_scale(loop, loop.y)
    if not scaled_norm(loop, loop.slopes[0]) < math.inf:
        return DIVERGED
    order = loop.first_method.order
    loop.h = _first_step(loop, stop - start, order) if order else stop - start
    loop.h = max(loop.h, LEAST_FIRST_STEP * loop.shortest)
    return OK


@helper
def shorten(loop: Loop, factor: float) -> None:
    """Drop the proposed step, and try one of `factor` times its length."""
    loop.h *= factor
    loop.rejected = True


@helper
def _prepare_newton(loop: Loop, diagonal: float) -> None:
    """Keep the Jacobian and the factors for as long as they serve."""
    linear, due = loop.linear, loop.jacobian_age < 0
    if due:
        call(linear.linearise.function, linear.linearise.record, loop)
        loop.jacobian_age = 0
    if due or abs(loop.h - loop.factored_step) > 1e-6 * loop.h:
        call(linear.factorise.function, linear.factorise.record, loop, loop.h * diagonal)
        loop.factored_step = loop.h
        loop.factorisations += 1


@helper
def _recover_newton(loop: Loop) -> None:
    """After Newton's method has failed: a new Jacobian if that may help, and else a shorter step."""
    if loop.jacobian_age > 0:
        loop.jacobian_age, loop.rejected = -1, True
    else:
        loop.failure = STALLED
        shorten(loop, 1 / 3)


@helper
def _estimated_error(loop: Loop, method: Tableau) -> float:
    """The proposed step's error, in units of the tolerance."""
    _set_scale(loop, loop.new)
    mix(loop.change, method.error, loop.slopes, 0)
    if _is_implicit(method):  # stiff components are damped, and so is their error
        solve_linear(loop, loop.change)
    error = scaled_norm(loop, loop.change)
    if len(method.crude_error) and error > 0:
        mix(loop.change, method.crude_error, loop.slopes, 0)
        error *= error / math.sqrt(error**2 + 0.01 * scaled_norm(loop, loop.change) ** 2)
    return loop.h * error


@routine
def propose(loop: Loop, knots: Vector) -> int:
    """Try ever shorter steps until one meets the tolerance. Return a status."""
    method = method_of(loop)
    while loop.attempts < loop.max_steps:
        loop.attempts += 1
        h = min(loop.h, loop.max_step)
        if not h > loop.shortest:
            return loop.failure
        loop.end = loop.t + h
        loop.h = loop.end - loop.t
        if loop.t + h * (1 + 1e-9) >= knots[loop.knot]:
            loop.h = knots[loop.knot] - loop.t
            loop.end = knots[_beyond_jump(loop, knots, loop.knot)]
        if _is_implicit(method):
            _prepare_newton(loop, method.a[1, 1])
        loop.iterations = take_stages(loop, method)
        if loop.iterations == NOT_CONVERGED:
            _recover_newton(loop)
            continue
        error = _estimated_error(loop, method)
        loop.growth = SAFETY * error ** (-1 / (method.order + 1)) if error else MOST_GROWTH
        if error < 1:
            return OK
        loop.failure = STALLED if error < math.inf else DIVERGED
        shorten(loop, loop.growth if loop.growth > LEAST_GROWTH else LEAST_GROWTH)
    return STALLED


@helper
def dense_output(loop: Loop, coefficients: Matrix) -> None:
    """The proposed step as a polynomial: y(t + s h) = y + h sum_k s^(k + 1) coefficients[k]."""
    method = method_of(loop)
    for power in range(len(coefficients)):
        mix(coefficients[power], method.dense[power], loop.slopes, 0)


@helper
def jacobian_size(loop: Loop, last: int) -> float:
    """Change of slope over change of state in an explicit step's last two stages, which share a time."""
    slopes = states = spread(0.0)
    for start in range(0, len(loop.y), LANES):
        scale = load(loop.scale, start)
        slope = (load(loop.slopes[last], start) - load(loop.slopes[last - 1], start)) * scale
        state = (load(loop.new, start) - load(loop.known, start)) * scale
        slopes += slope * slope
        states += state * state
    return math.sqrt(total(slopes) / (total(states) + 1e-300))


@helper
def _watch_stiffness(loop: Loop, last: int, remaining: float) -> None:
    """Switch to the implicit method, if stability sets the steps and enough are left to repay a Jacobian."""
    if remaining <= loop.h * (150 + 10 * loop.size):
        return
    if loop.h * jacobian_size(loop, last) > STIFF_PRODUCT:
        loop.stiff_steps += 1
    else:
        loop.stiff_steps = max(loop.stiff_steps - 1, 0)
    loop.switched = loop.stiff_steps > STIFF_STEPS


@routine
def accept(loop: Loop, knots: Vector) -> None:
    """Move to the end of the proposed step, and choose the next one's length."""
    method = method_of(loop)
    last = len(method.c) - 1
    growth = min(loop.growth, 1.0 if loop.rejected else MOST_GROWTH)
    if _is_implicit(method):
        loop.jacobian_age = -1 if loop.iterations > SLOW_NEWTON else loop.jacobian_age + 1
        if 1 < growth < NEGLIGIBLE_GROWTH:
            growth = 1.0
    elif loop.may_switch:
        _watch_stiffness(loop, last, knots[len(knots) - 1] - loop.end)
    for start in range(0, len(loop.y), LANES):
        store(loop.y, start, load(loop.new, start))
        store(loop.slopes[0], start, load(loop.slopes[last], start))  # the last stage is the next's first
    if loop.end > knots[loop.knot]:
        evaluate(loop, loop.end, loop.y, loop.slopes[0])
    if loop.end >= knots[loop.knot]:
        loop.knot = _beyond_jump(loop, knots, loop.knot) + 1
    loop.t, loop.h = loop.end, loop.h * growth
    loop.steps += 1
    loop.rejected = False
