"""What the sweep's kernels share with Python."""

from typing import NamedTuple

from ...compiled.formulas import Symbols
from ...compiled.records import Callback, Cube, Ints, IntVariable, Matrix, RealVariable, Vector, WithVariables
from ...compiled.stepping import DIVERGED, OK, STALLED, Loop
from ..phase.record import PhaseRecord

__all__ = ["DIVERGED", "OK", "STALLED"]

STATUSES = ("ok", "diverged", "stalled", "left_range", "ill_posed")
LEFT_RANGE, ILL_POSED = 3, 4
SUMMARY_COLUMNS = 5
STATUS, STEPS, TIME_REACHED, REGULARISED, DROPPED = range(SUMMARY_COLUMNS)

BATCH = 32  # residuals are taken at this many times at once


class Points(WithVariables):
    """Points of the computed curve that wait for their residuals. Rows have LANES spare entries."""

    times: Vector  # (BATCH,)
    states: Matrix  # (entry, BATCH)
    rates: Matrix  # (entry, BATCH): the curve's own derivative
    rows: Ints  # (BATCH,): the index of each among the output times, or -1
    norms: Vector  # (BATCH,): where the evaluator puts the residuals' norms
    count: IntVariable = 0


class Bounds(WithVariables):
    """The error bounds of the solve that is running, up to the time t."""

    wanted: IntVariable = 0
    growth_rate: RealVariable = 0.0
    initial_error: RealVariable = 0.0
    t: RealVariable = 0.0
    residual: RealVariable = 0.0  # at t
    peak: RealVariable = 0.0  # the largest residual so far
    bound: RealVariable = 0.0
    swell: RealVariable = 1.0  # exp(max(growth rate, 0) * time)


class Worker(WithVariables):
    """All that one thread needs to solve a reduced model."""

    loop: Loop
    symbols: Symbols
    phase: PhaseRecord
    residuals: Callback  # (out)
    lowest: Vector  # (coordinate,): the range in which the evaluator is valid
    highest: Vector
    typical: float  # the amplitudes' norm in training
    longest_step: float
    slots: Ints  # where each coordinate goes in a row of `Job.path`
    dense: Matrix  # (power, entry): the present step's polynomial
    points: Points
    bounds: Bounds
    sample: IntVariable = 0
    written: IntVariable = 0  # how many of the output times have been passed


class Job(NamedTuple):
    """A batch of solves. All arrays from `parameters` on have the sample as their first axis."""

    knots: Vector  # times that steps end at; the first is the start and the last the end
    times: Vector  # of the output
    parameters: Matrix
    guidance: Matrix  # the weights of the training runs' paths, if those guide the solve
    starts: Matrix  # the initial state, its error, and the growth rate, which is NaN for no bound
    amplitude: Cube
    path: Cube  # (sample, time, frame * axis)
    residual: Matrix
    bound: Matrix
    paper_bound: Matrix
    summary: Matrix
    step_times: Matrix
