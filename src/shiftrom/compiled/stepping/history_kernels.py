"""The time loop of a History."""

from ..native import helper, kernel
from ..native.algebra import copy
from .kernels import accept, begin, jacobian_size, propose
from .loop import OK, History
from .stages import advance as add_slopes


@helper
def _record(history: History) -> None:
    """Write the states at the times that the proposed step passes."""
    loop, weights, dense = history.loop, history.weights, history.loop.first_method.dense
    while history.written < len(history.times) and history.times[history.written] <= loop.end:
        t, state = history.times[history.written], loop.new
        if t < loop.end:
            s, state = (t - loop.t) / loop.h, loop.change
            for k in range(len(weights)):
                weights[k] = s * (dense[0, k] + s * (dense[1, k] + s * (dense[2, k] + s * dense[3, k])))
            add_slopes(loop, state, loop.h, weights)
        copy(history.states[history.written], state[: loop.size])
        history.written += 1


@kernel
def advance(history: History, steps: int) -> None:
    """Take so many steps, unless the end or a failure comes first. With none, start at the first knot."""
    loop, knots = history.loop, history.knots
    if steps == 0:
        history.status = begin(loop, knots)
    for step in range(steps):
        if history.status != OK or loop.t >= knots[len(knots) - 1]:
            return
        history.status = propose(loop, knots)
        if history.status != OK:
            return
        _record(history)
        history.step_times[step] = loop.end
        if step == steps - 1:
            history.stiffness = loop.h * jacobian_size(loop, len(history.weights) - 1)
        accept(loop, knots)
