"""An integration that keeps its states at given times, and can be run a few steps at a time."""

import numpy as np

from ...core.grids import Array
from ..records import IntVariable, Matrix, Packed, RealVariable, Vector, WithVariables, zeros
from .loop import OK, Loop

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
