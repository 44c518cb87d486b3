"""The state of the time loop for y' = rate(t, y), as its kernels see it."""

from typing import Any, NamedTuple

import numpy as np

from ...core.grids import Array
from ..records import (
    Callback,
    IntVariable,
    Matrix,
    Packed,
    RealVariable,
    Vector,
    WithVariables,
    padded,
    whole_lanes,
    zeros,
)
from .tableaus import Tableau

OK, DIVERGED, STALLED = range(3)  # how a solve ends; callers number further reasons from here on


class Tolerance(NamedTuple):
    """Entry i may err by absolute[i] + relative |y[i]| in a step.

    For the first `scaled` entries, `absolute` is a share of their joint norm, or of `least_norm`.
    """

    relative: float
    absolute: Vector
    scaled: int = 0
    least_norm: float = 0.0


class LinearSolver(NamedTuple):
    """Solves (1 - shift J) x = b, where J is the Jacobian of the rate. Its kernels also take the loop."""

    linearise: Callback  # (loop): take J at the loop's time and state
    factorise: Callback  # (loop, shift)
    solve: Callback  # (loop, x): replace b by x


class Loop(WithVariables):
    """One thread's integrator. All vectors are padded with zeros."""

    rate: Callback  # (t, y, out); it leaves the padding of `out` at zero
    size: int
    first_method: Tableau
    stiff_method: Tableau
    may_switch: int  # whether the second takes over from the first where that is held back by stability
    tolerance: Tolerance
    linear: LinearSolver
    max_steps: int

    y: Vector  # the state at t
    new: Vector  # the state at `end`
    known: Vector  # the explicit part of a stage
    change: Vector
    scale: Vector  # one over the tolerance of each entry
    slopes: Matrix  # (stage, entry)

    t: RealVariable = 0.0
    h: RealVariable = 0.0  # the step to try next, or the one proposed
    end: RealVariable = 0.0  # of the proposed step
    max_step: RealVariable = np.inf
    shortest: RealVariable = 0.0
    growth: RealVariable = 1.0  # what the error of the proposed step says of the next one's length
    knot: IntVariable = 0  # the next time that a step must end at
    steps: IntVariable = 0
    attempts: IntVariable = 0
    rejected: IntVariable = 0  # whether an attempt failed since the last step
    failure: IntVariable = STALLED  # what it means if steps become too short
    switched: IntVariable = 0
    stiff_steps: IntVariable = 0
    iterations: IntVariable = 0  # the most that Newton's method took in the proposed step
    jacobian_age: IntVariable = 0  # in steps; negative if a new one is due
    factored_step: RealVariable = 0.0
    evaluations: IntVariable = 0  # these three count the work since the start
    solves: IntVariable = 0
    factorisations: IntVariable = 0


def new_loop(
    rate: Callback, methods: list[Tableau], tolerance: Tolerance, linear: LinearSolver | None, max_steps: int
) -> Any:
    """A packed Loop. `methods` holds one tableau, or an explicit one and an implicit one to switch to."""
    size = len(tolerance.absolute)
    width = whole_lanes(size)
    loop = Loop(
        rate=rate,
        size=size,
        first_method=methods[0],
        stiff_method=methods[-1],
        may_switch=len(methods) > 1,
        tolerance=tolerance._replace(absolute=padded(tolerance.absolute)),
        linear=linear,  # type: ignore[arg-type]
        max_steps=max_steps,
        y=zeros(width),
        new=zeros(width),
        known=zeros(width),
        change=zeros(width),
        scale=zeros(width),
        slopes=zeros(max(len(method.c) for method in methods), width),
    )
    return Packed(loop)


def subdivided(knots: Array, max_step: float | None, most: int) -> Array:
    """The times of fixed steps: every piece is cut into as many parts as the longest needs, up to `most`."""
    needed = np.ceil(np.diff(knots).max() / (max_step or np.inf) - 1e-9)
    parts = int(np.clip(needed, 1, most))
    return np.interp(np.arange((len(knots) - 1) * parts + 1) / parts, np.arange(len(knots)), knots)


MOST_STEPS = 1000  # in one call of `advance`


class History(WithVariables):
    loop: Loop
    knots: Vector  # times that steps end at; the first is the start and the last the end
    times: Vector
    states: Matrix  # (time, entry), written as the times are passed
    step_times: Vector  # where the steps of the last call ended
    weights: Vector  # (stage,): of the dense output at one time
    written: IntVariable = 0  # how many of the times have been passed
    status: IntVariable = OK
    stiffness: RealVariable = 0.0  # the last explicit step's length, times the size of the Jacobian


def new_history(loop: Packed, knots: Array, times: Array, states: Array, written: int) -> Packed:
    weights = zeros(len(loop.record.slopes))
    return Packed(History(loop, knots, times, states, np.empty(MOST_STEPS), weights, written))  # type: ignore[arg-type]
