"""Runs the compiled time loop on a batch of parameter points."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...compiled.callbacks import PythonCalls
from ...compiled.formulas import FIRST_PARAMETER
from ...compiled.records import LANES, Packed, whole_lanes, zeros
from ...compiled.stepping import Tolerance, new_loop, subdivided
from ...compiled.stepping.tableaus import TABLEAUS
from ...compiled.threads import share_out
from ...core.grids import Array
from ...problem.model import Problem
from ...problem.native.cost import CALL, SCALAR, banded_factorisation_cost, banded_solve_cost, stage_cost
from ...problem.switches import Switches
from ..settings import Solver
from .evaluator import Evaluator, Workspace
from .phase.guide import Guide
from .phase.plain import RIDGE, Phase
from .phase.record import new_phase_record
from .step_limit import longest_moves
from .sweep.record import (
    BATCH,
    EVALUATIONS,
    FACTORISATIONS,
    LINEAR_SOLVES,
    PROBES,
    RESIDUALS,
    STATUS,
    STEPS,
    SUMMARY_COLUMNS,
    TIME_REACHED,
    Bounds,
    IndicatorSums,
    Job,
    Points,
    Worker,
)

FLOOR = 1e-2  # a coordinate falls back below this share, times the regularisation, of its usual stiffness
LEAST_FLOOR = 1e-14  # the same share without regularisation
LEAST_AMPLITUDE = 1e-6  # below this share of the amplitudes in training, the tolerance stops shrinking
WIDEST_MODE = 1e3  # in lengths of the domain; a flat mode would otherwise leave its path without a tolerance
LEAST_KNOT_GAP = 1e-11  # of the interval; after a shorter step, the time loop would stall
OPERATIONS_A_CALL = 5e8  # of the kernel: a small share of a second, so that an interrupt gets through


class Batch(NamedTuple):
    """Arrays by sample and, but for the last two, by time. After a failure they hold NaN."""

    amplitude: Array
    path: Array  # (sample, time, frame, axis)
    residual: Array
    bound: Array
    paper_bound: Array
    summary: Array  # with the columns of `sweep.record`
    step_times: Array


class Engine:
    """An evaluator bound to the kernels, for one choice of solver and of the inputs in time.

    `problem` holds those inputs; by default it is the evaluator's own.
    """

    def __init__(
        self, evaluator: Evaluator, solver: Solver, times: Array, problem: Problem | None = None
    ) -> None:
        self.evaluator, self.ansatz = evaluator, evaluator.ansatz
        self.problem = problem or self.ansatz.problem
        self.solver, self.times = solver, times
        amplitudes = self.ansatz.training[:, : self.ansatz.rank]
        self.typical = float(np.linalg.norm(amplitudes, axis=1).max())
        self.phase = self._phase()
        self._switches = Switches(self.problem, only_jumps_in_space=True)
        self._idle = [self._new_worker()]

    def _phase(self) -> Phase:
        solver, problem = self.solver, self.ansatz.problem
        prior, stiffness, kinds = self.ansatz.fallback
        floor = stiffness * max(FLOOR * solver.regularisation, LEAST_FLOOR)
        has_source = problem.conditions or not all(term.degree for term in problem.terms)
        calm = self.typical**2 if has_source else 0.0
        guide = Guide(self.ansatz) if solver.phase == "guided" and len(prior) else None
        return Phase(solver.phase, solver.regularisation, RIDGE, prior, floor, calm, kinds, guide)

    def _tolerance(self) -> Tolerance:
        ansatz, solver = self.ansatz, self.solver
        if solver.atol is not None:  # like the full model's, it refers to vectors of grid values
            absolute = np.full(ansatz.size, solver.atol)
            absolute[: ansatz.rank] *= ansatz.root.max()
            return Tolerance(solver.rtol, absolute)
        _, stiffness, _ = ansatz.fallback
        widths = np.minimum(stiffness**-0.5, WIDEST_MODE * ansatz.problem.grid.axes[0].length)
        absolute = solver.rtol / 10 * np.append(np.ones(ansatz.rank), widths)
        return Tolerance(solver.rtol, absolute, ansatz.rank, LEAST_AMPLITUDE * self.typical)

    def _longest_step(self) -> float:
        if self.solver.integrator == "trapezoidal":  # its knots set the steps
            return np.inf
        return self.solver.max_step or self.evaluator.longest_step

    def _new_worker(self) -> tuple[Packed, PythonCalls]:
        from ...compiled.stepping.banded_kernels import dense_solver

        ansatz, solver, size = self.ansatz, self.solver, self.ansatz.size
        points = Points(
            times=zeros(BATCH + LANES),
            states=zeros(size, BATCH + LANES),
            rates=zeros(size, BATCH + LANES),
            rows=np.zeros(BATCH, np.int64),
            norms=zeros(BATCH),
            squared_norms=zeros(BATCH),
        )
        python = PythonCalls()
        space = Workspace(new_phase_record(self.phase, ansatz.rank), Packed(points), python, self.problem)
        binding = self.evaluator.bind(self.phase, space)
        names = ["rk45", "stiff"] if solver.integrator == "auto" else [solver.integrator]
        methods = [TABLEAUS[name] for name in names]
        loop = new_loop(binding.rate, methods, self._tolerance(), dense_solver(size), solver.max_steps)
        measures, moves = ansatz.measures, longest_moves(ansatz)
        work = self.evaluator.work
        evaluation = max(work.rate, work.residual) + stage_cost(size) + banded_solve_cost(size, size)
        worker = Worker(
            loop=loop,
            symbols=binding.symbols,
            phase=space.phase,
            residuals=binding.residuals,
            lowest=self.evaluator.limits[0],
            highest=self.evaluator.limits[1],
            typical=self.typical,
            longest_step=self._longest_step(),
            slots=ansatz.slots,
            dense=zeros(len(methods[0].dense), whole_lanes(size)),
            points=space.points,
            bounds=Bounds(),
            probes=IndicatorSums(
                measures.spreads, measures.means, zeros(BATCH), *zeros(3, len(ansatz.scales))
            ),
            few_residuals=solver.residuals == "few",
            longest_moves=moves,
            roughness=np.max(np.nan_to_num(moves, posinf=0) / measures.finest_widths, initial=0),
            evaluations_a_call=int(OPERATIONS_A_CALL / evaluation),
        )
        return Packed(worker), python

    @contextmanager
    def _worker(self) -> Iterator[tuple[Packed, PythonCalls]]:
        """A worker that no other thread has meanwhile, and its callbacks."""
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = self._new_worker()
        yield worker
        self._idle.append(worker)

    def rate(self, point: Array, t: float, state: Array) -> Array:
        """The state's rate at one row of parameters."""
        from .sweep.kernels import single_rate

        with self._worker() as (worker, python):
            loop, symbols = worker.record.loop.record, worker.record.symbols.record
            symbols.values[FIRST_PARAMETER:][: len(point)] = point
            worker.record.phase.record.guide_weights[:] = self._guidance(np.array([point]))[0]
            loop.y[: loop.size] = state
            python.run(single_rate, worker, t)
            return loop.new[: loop.size].copy()

    def operations(self, summary: Array, output_times: int) -> Array:
        """(sample,): the counted work of the solves whose `summary` (sample, column) `run` has given.

        The time loop counts the rates of a Jacobian among its evaluations.
        """
        work, size = self.evaluator.work, self.ansatz.size
        guiding = 0 if self.phase.guide is None else 2 * CALL + SCALAR * self.ansatz.basis.layout.runs
        prices = {
            EVALUATIONS: work.rate + stage_cost(size) + guiding,
            LINEAR_SOLVES: banded_solve_cost(size, size),
            FACTORISATIONS: banded_factorisation_cost(size, size),
            STEPS: 10 * CALL + 10 * SCALAR * size,  # the control of its length, and its polynomial
            RESIDUALS: work.residual + CALL + 2 * SCALAR * size,
        }
        error_indicators = PROBES * SCALAR * len(self.ansatz.scales) * self.ansatz.rank**2 / 2
        writing = output_times * 3 * SCALAR * size
        time_loop = summary[:, list(prices)] @ np.array(list(prices.values()))
        return time_loop + error_indicators + writing

    def _guidance(self, table: Array) -> Array:
        """The weights (sample, run) of the training runs' paths; none unless the paths are guided."""
        if self.phase.guide is None:
            return np.empty((len(table), 0))
        return self.phase.guide.weights(table)

    def _knots(self, stop: float) -> Array:
        """Steps end at the inputs' kinks. Fixed ones also end at the problem's times, and go on alike."""
        times, most = self.times, self.solver.max_steps
        stop = max(stop, times[0] + 1e-6 * (times[1] - times[0]))  # even the first time takes a step
        if self.solver.integrator != "trapezoidal":
            return _with_kinks(np.array([times[0], stop]), self.problem.kinks)
        step = times[-1] - times[-2]
        beyond = times[-1] + step * np.arange(1, min((stop - times[-1]) / step, most))
        inner = np.append(times[1:], beyond)
        knots = np.r_[times[0], inner[inner < stop - 1e-9 * step], stop]
        return subdivided(_with_kinks(knots, self.problem.kinks), self.solver.max_step, most)

    def _empty_batch(self, count: int, times: Array, bounded: bool, log_steps: bool) -> Batch:
        ansatz, shape = self.ansatz, (count, len(times))
        bound_shape = shape if bounded else (count, 0)
        return Batch(
            amplitude=np.empty((*shape, ansatz.rank)),
            path=np.zeros((*shape, len(ansatz.frames), len(ansatz.basis.coordinates))),
            residual=np.empty(shape),
            bound=np.empty(bound_shape),
            paper_bound=np.empty(bound_shape),
            summary=np.empty((count, SUMMARY_COLUMNS)),
            step_times=np.full((count, self.solver.max_steps if log_steps else 0), np.nan),
        )

    def run(
        self, table: Array, starts: Array, times: Array, bounded: bool, threads: int, log_steps: bool = False
    ) -> Batch:
        """`starts` (sample, size + 3) holds each initial state, and the other columns of `InitialStates`."""
        from .sweep.kernels import sweep

        batch = self._empty_batch(len(table), times, bounded, log_steps)
        results = batch._replace(path=batch.path.reshape(len(table), len(times), -1))
        knots = self._knots(times[-1])
        each = self._switches.added_to(knots, table)
        job = Packed(Job(knots[0], knots[-1], each, times, table, self._guidance(table), starts, *results))

        def solve(first: int, stop: int) -> None:
            with self._worker() as (worker, python):
                python.run(sweep, worker, job, first, stop)
                while worker["paused"]:
                    python.run(sweep, worker, job, worker["sample"], stop)

        share_out(solve, len(table), threads if self.evaluator.compiled else 1)
        _blank_after_failures(batch, times)
        return batch


def _with_kinks(knots: Array, kinks: Array) -> Array:
    """`knots`, and those `kinks` between them that do not nearly repeat a time."""
    if not len(kinks):
        return knots
    least_gap = LEAST_KNOT_GAP * max(knots[-1] - knots[0], abs(knots[-1]))
    kinks = kinks[(knots[0] < kinks) & (kinks < knots[-1])]
    following = np.searchsorted(knots, kinks)
    from_knots = np.minimum(knots[following] - kinks, kinks - knots[following - 1])
    from_last_kink = np.diff(kinks, prepend=-np.inf)
    return np.union1d(knots, kinks[np.minimum(from_knots, from_last_kink) > least_gap])


def _blank_after_failures(batch: Batch, times: Array) -> None:
    for sample in np.flatnonzero(batch.summary[:, STATUS]):
        summary = batch.summary[sample]
        first_lost = np.searchsorted(times, summary[TIME_REACHED], "right") if summary[STEPS] else 0
        for array in (batch.amplitude, batch.path, batch.residual, batch.bound, batch.paper_bound):
            array[sample, first_lost:] = np.nan
