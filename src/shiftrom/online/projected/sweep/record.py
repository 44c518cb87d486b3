"""What the sweep's kernels share with Python."""

from typing import NamedTuple

from ....compiled.formulas import Symbols
from ....compiled.records import (
    Callback,
    Cube,
    Ints,
    IntVariable,
    Matrix,
    RealVariable,
    Vector,
    WithVariables,
)
from ....compiled.stepping import DIVERGED, OK, STALLED, Loop
from ..phase.record import PhaseRecord

__all__ = ["DIVERGED", "OK", "STALLED"]

STATUSES = ("ok", "diverged", "stalled", "left_range", "ill_posed")
LEFT_RANGE, ILL_POSED = 3, 4
PAUSED = -1  # no result has this status

# The columns of a solve's summary: how it ended, the indicators of its error, and the work that it took.
SUMMARY_COLUMNS = 11
STATUS, STEPS, TIME_REACHED, REGULARISED, DROPPED, DRIFT, VARIATION = range(7)
EVALUATIONS, LINEAR_SOLVES, FACTORISATIONS, RESIDUALS = range(7, SUMMARY_COLUMNS)

BATCH = 32  # residuals are taken at this many times at once
PROBES = 24  # at least so many in a solve; with the last output time they fill less than one batch
NO_OUTPUT, ONLY_PROBE = -1, -2  # in place of a row: a point that a bound needs, and one that it does not


class Points(WithVariables):
    """Points of the computed curve that wait for their residuals. Rows have LANES spare entries."""

    times: Vector  # (BATCH,)
    states: Matrix  # (entry, BATCH)
    rates: Matrix  # (entry, BATCH): the curve's own derivative
    rows: Ints  # (BATCH,): the index of each among the output times, or a negative mark
    norms: Vector  # (BATCH,): where the evaluator puts the residuals' norms
    squared_norms: Vector  # (BATCH,): the solution's, from an evaluator that does not factor M; else zeros
    count: IntVariable = 0


class Bounds(WithVariables):
    """The error bounds of the solve that is running, up to the time t."""

    wanted: IntVariable = 0
    growth_rate: RealVariable = 0.0
    initial_error: RealVariable = 0.0
    t: RealVariable = 0.0
    residual: RealVariable = 0.0  # at t
    due: RealVariable = 0.0  # the time of the next sample
    peak: RealVariable = 0.0  # the largest residual so far
    bound: RealVariable = 0.0
    swell: RealVariable = 1.0  # exp(max(growth rate, 0) * time)


class IndicatorSums(WithVariables):
    """The points at which a solve is examined for its expected error, and the integrals up to the last."""

    spreads: Cube  # these two are those of `Measures`
    means: Matrix
    spans: Vector  # (BATCH,): the time that each waiting point stands for; zero if it is no probe
    spread_sums: Vector  # (field,): the integral of the squared distance from the mean in space,
    mean_sums: Vector  # that of the mean,
    mean_squares: Vector  # and that of its square
    last: RealVariable = 0.0  # the time of the last probe
    due: RealVariable = 0.0  # that of the next, unless `knot` comes first
    knot: RealVariable = 0.0
    gap: RealVariable = 0.0
    accumulated: RealVariable = 0.0  # the integral of the residual
    drift: RealVariable = 0.0  # the integral of the square of that
    squared_norm: RealVariable = 0.0  # the integral of the solution's, if the evaluator tells it
    normed: RealVariable = 0.0  # the time that this integral has reached
    duration: RealVariable = 0.0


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
    probes: IndicatorSums
    few_residuals: int  # whether they are taken at the probes alone, unless a bound needs more
    longest_moves: Vector  # (coordinate,): how far a path may move in a step
    roughness: float  # the widths of the finest mode in such a move
    evaluations_a_call: int  # with the residuals; after so many, `sweep` pauses to let an interrupt through
    pause_at: RealVariable = 0.0  # the count of those in the running solve at which it does
    paused: IntVariable = 0
    step_limit: RealVariable = 0.0  # the longest step that the paths' speed and the forcing now allow
    sample: IntVariable = 0
    written: IntVariable = 0  # how many of the output times have been passed
    filled: IntVariable = 0  # with few residuals: how many of the output times have theirs,
    last_time: RealVariable = 0.0  # and the last point that had one taken
    last_residual: RealVariable = 0.0


class Job(NamedTuple):
    """A batch of solves. All arrays from `parameters` on have the sample as their first axis."""

    start: float
    stop: float
    knots: (
        Matrix  # times that steps end at, from the start to the stop: a row for each sample, or one for all
    )
    times: Vector  # of the output
    parameters: Matrix
    guidance: Matrix  # the weights of the training runs' paths, if those guide the solve
    starts: Matrix  # the initial state, its error, the growth rate (NaN for no bound), the forcing's step
    amplitude: Cube
    path: Cube  # (sample, time, frame * axis)
    residual: Matrix
    bound: Matrix
    paper_bound: Matrix
    summary: Matrix
    step_times: Matrix
