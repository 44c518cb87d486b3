"""Runs the compiled time loop on a batch of parameter points."""

import ctypes
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ..grids import Array
from . import tableaus
from .evaluators.base import Evaluator
from .layout import BATCH, FLAGS, PHASES, Job, Model, Packed, address
from .phase import Phase
from .program import FIXED, TIMED, Program
from .settings import Solver

RIDGE = 1e-10
FLOOR = 1e-2  # a coordinate falls back below this share, times the regularisation, of its usual stiffness


class Batch(NamedTuple):
    """Arrays by sample and, but for the last two, by time. After a failure they hold NaN."""

    amplitude: Array
    path: Array  # (sample, time, frame, axis)
    residual: Array
    bound: Array
    paper_bound: Array
    summary: Array  # as in layout.Job
    step_times: Array


def default_threads() -> int:
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdigit():
            return max(1, int(os.environ[name]))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _share_out(solve: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call solve(first, stop) on short pieces, which balance the threads and let an interrupt through.

    Each thread starts in a region of its own, lest two wait to map the same page of the results.
    """
    piece = max(1, min(200, count // (16 * threads)))
    firsts = range(0, count, piece)
    shares = [
        deque(firsts[k * len(firsts) // threads : (k + 1) * len(firsts) // threads]) for k in range(threads)
    ]

    def drain(own: int) -> None:
        try:
            for take in (shares[own].popleft, *(share.pop for share in shares)):
                while True:
                    try:
                        first = take()
                    except IndexError:
                        break
                    solve(first, min(first + piece, count))
        finally:  # after an exception, the others stop too
            for share in shares:
                share.clear()

    if threads == 1:
        return drain(0)
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(drain, own) for own in range(1, threads)]
        drain(0)
        for other in others:
            other.result()


class Engine:
    """An evaluator bound to the kernels, for one choice of solver."""

    def __init__(self, evaluator: Evaluator, solver: Solver, times: Array) -> None:
        from .kernels import sweep

        self.evaluator, self.solver, self.times = evaluator, solver, times
        ansatz, (prior, stiffness, kinds) = evaluator.ansatz, evaluator.ansatz.fallback
        floor = stiffness * max(FLOOR * solver.regularisation, 1e-14)
        self.typical = float(np.linalg.norm(ansatz.training[:, : ansatz.rank], axis=1).max())
        sourced = ansatz.problem.boundary_data or not all(term.degree for term in ansatz.problem.terms)
        calm = self.typical**2 if sourced else 0.0
        self.phase = Phase(solver.phase, solver.regularisation, RIDGE, prior, floor, calm, kinds)
        program = Program(ansatz.size, list(ansatz.problem.parameters))
        binding = evaluator.bind(self.phase, program)
        fixed, timed = program.instructions[FIXED], program.instructions[TIMED]
        model = Model(
            rank=ansatz.rank,
            size=ansatz.size,
            rate=binding.rate,
            residuals=binding.residuals,
            data=binding.record.address,
            phase=PHASES.index(solver.phase),
            regularisation=solver.regularisation,
            ridge=RIDGE,
            prior=prior,
            floor=floor,
            calm=calm,
            kinds=kinds,
            lowest=evaluator.limits[0],
            highest=evaluator.limits[1],
            registers=program.count,
            constants=program.constants,
            parameters=program.first_parameter,
            fixed=fixed,
            fixed_count=len(fixed),
            timed=timed,
            timed_count=len(timed),
        )
        self.model = Packed(model, binding)
        self.spaces = FLAGS + program.count * (1 + BATCH) + binding.space, sweep.space_needed(ansatz.size)
        self.sweep: Any = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 6)(sweep.sweep.address)
        widths = np.append(
            np.ones(ansatz.rank), np.minimum(stiffness**-0.5, 1e3 * ansatz.problem.grid.axes[0].length)
        )
        self.atol = solver.rtol / 10 * widths if solver.atol is None else np.full(ansatz.size, solver.atol)
        if solver.atol is not None:  # like the full model's, it refers to vectors of grid values
            self.atol[: ansatz.rank] *= ansatz.root.max()
        self.slots = np.array(ansatz.slots, np.int64)

    def rate(self, point: Array, t: float, state: Array) -> Array:
        """The state's rate at one row of parameters."""
        from .kernels.sweep import single_rate

        arrays = (
            np.array(point, float),
            np.array(state, float),
            np.empty(len(state)),
            np.zeros(self.spaces[0]),
        )
        call = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3, ctypes.c_double, *[ctypes.c_int64] * 3)(
            single_rate.address
        )
        call(self.model.address, len(point), address(arrays[0]), t, *map(address, arrays[1:]))
        self.evaluator.check()
        return arrays[2]

    def _knots(self, stop: float) -> Array:
        """Fixed steps end at the problem's own times, and go on like its last beyond them."""
        times = self.times
        if self.solver.integrator != "trapezoidal":
            return np.array([times[0], stop])
        step = times[-1] - times[-2]
        knots = np.append(
            times, times[-1] + step * np.arange(1, min((stop - times[-1]) / step, self.solver.max_steps))
        )
        knots = np.r_[knots[0], knots[1:][knots[1:] < stop - 1e-9 * step], stop]
        parts = (
            int(
                min(
                    np.ceil(np.diff(knots).max() / (self.solver.max_step or np.inf) - 1e-9),
                    self.solver.max_steps,
                )
            )
            or 1
        )
        return np.interp(np.arange((len(knots) - 1) * parts + 1) / parts, np.arange(len(knots)), knots)

    def run(
        self, table: Array, starts: Array, times: Array, bounded: bool, threads: int, log_steps: bool = False
    ) -> Batch:
        """`starts` (sample, size + 2) holds each initial state, its error and the growth rate."""
        ansatz, solver, count = self.evaluator.ansatz, self.solver, len(table)
        shape, places = (count, len(times)), (len(ansatz.frames), len(ansatz.basis.coordinates))
        bounds = np.empty(shape if bounded else 0), np.empty(shape if bounded else 0)
        steps = np.full((count, solver.max_steps if log_steps else 0), np.nan)
        batch = Batch(
            np.empty((*shape, ansatz.rank)),
            np.zeros(shape + places),
            np.empty(shape),
            *bounds,
            np.empty((count, 5)),
            steps,
        )
        auto, fixed = solver.integrator == "auto", solver.integrator == "trapezoidal"
        knots = self._knots(max(times[-1], self.times[0] + 1e-6 * (self.times[1] - self.times[0])))
        job = Packed(
            Job(
                tableau=tableaus.packed("rk45" if auto else solver.integrator).address,
                fallback=tableaus.packed("stiff").address if auto else 0,
                rtol=solver.rtol,
                atol=self.atol,
                relative=solver.atol is None,
                typical=self.typical,
                max_step=np.inf if fixed else solver.max_step or self.evaluator.longest_step,
                max_steps=solver.max_steps,
                knots=knots,
                knot_count=len(knots),
                times=times,
                time_count=len(times),
                parameters=table,
                parameter_count=table.shape[1],
                starts=starts,
                slots=self.slots,
                slot_count=places[0] * places[1],
                step_capacity=steps.shape[1],
                **batch._asdict(),
            )
        )

        def solve(first: int, stop: int) -> None:
            work = np.zeros(sum(self.spaces) + 32)  # the margin keeps threads off each other's cache lines
            where = address(work) // 64 * 64 + 128
            self.sweep(self.model.address, job.address, first, stop, where, where + 8 * self.spaces[0])
            self.evaluator.check()

        _share_out(solve, count, 1 if self.evaluator.name == "plain" else min(threads, count))
        for sample in np.flatnonzero(batch.summary[:, 0]):
            lost = times > batch.summary[sample, 2] if batch.summary[sample, 1] else slice(None)
            for array in batch[: 5 if bounded else 3]:
                array[sample, lost] = np.nan
        return batch
