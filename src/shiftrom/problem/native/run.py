"""One run of the compiled full model.

`auto` starts with an explicit method. Where stability sets its steps and much is left to do, the implicit
method gets a trial, and stays for as long as it advances with less work.
"""

import ctypes
import operator
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...compiled.callbacks import PythonCalls
from ...compiled.formulas import FIRST_PARAMETER
from ...compiled.records import Packed, address, padded
from ...compiled.stepping import OK, LinearSolver, Tolerance, new_loop, subdivided
from ...compiled.stepping.loop import MOST_STEPS, new_history
from ...compiled.stepping.tableaus import tableau
from ...core.errors import SolveError
from ...core.grids import Array
from ..discretisation import Discretisation
from ..failures import breakdown
from ..scales import FAR, absolute_tolerance, follows_sizes
from ..settings import FullSolver
from ..switches import Switches
from . import cost
from .implicit import Costs, Implicit
from .program import Program

HIGH_ORDER_BELOW = 1e-7  # at a tolerance below this, `auto` takes order eight, and else order five
UNKNOWNS_A_CALL = 200_000  # times steps: calls stay short, so that an interrupt gets through
EXPLICIT_WINDOW, IMPLICIT_WINDOW = 30, 8  # the fewest steps from which a method's work is judged
STIFF_PRODUCT = 1.0  # step times Jacobian beyond which stability may set an explicit step
WORTH_A_TRIAL = 40_000  # evaluations left to do: about ten times the work of a trial

_RATE = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_double, *[ctypes.c_int64] * 4)  # (record, t, y, out)
_PROGRAMS: WeakKeyDictionary[Discretisation, Program] = WeakKeyDictionary()
_SWITCHES: WeakKeyDictionary[Discretisation, Switches] = WeakKeyDictionary()
_IDLE: WeakKeyDictionary[Discretisation, list["Runner"]] = WeakKeyDictionary()


class StepLimitReached(SolveError):
    """A run of the full model that has used up `max_steps`."""


class Effort(NamedTuple):
    """What a run took."""

    step_times: Array
    evaluations: int  # of the rate
    other_operations: float  # all but the rates, in the unit of `cost`


def program_of(problem: Discretisation) -> Program:
    """It holds addresses, and so is kept beside the problem, which may be copied."""
    if problem not in _PROGRAMS:
        _PROGRAMS[problem] = Program(problem)
    return _PROGRAMS[problem]


def run(
    problem: Discretisation, parameters: dict[str, float], solver: FullSolver, sizes: Array, states: Array
) -> Effort:
    """Fill `states` (time, unknown) from its first row on. `sizes` (field,) are those of `scales`."""
    if problem not in _SWITCHES:
        _SWITCHES[problem] = Switches(problem, smooth=True)
    with _runner(problem, parameters) as runner:
        return _Run(problem, parameters, solver, sizes, states, runner).finish()


def single_rate(problem: Discretisation, parameters: Mapping[str, float], t: float, u: Array) -> Array:
    """The twin of `System.rate`."""
    state, out = padded(u), padded(np.zeros_like(u))
    with _runner(problem, parameters) as runner:
        views = address(state), len(state), address(out), len(out)
        runner.python.run(_RATE(runner.rate.function), runner.rate.record.address, t, *views)
    return out[: len(u)]


@contextmanager
def _runner(problem: Discretisation, parameters: Mapping[str, float]) -> Iterator["Runner"]:
    """One that is set to the parameters, and that no other thread has meanwhile."""
    idle = _IDLE.setdefault(problem, [])
    try:
        runner = idle.pop()
    except IndexError:
        runner = Runner(program_of(problem))
    values = [parameters[name] for name in problem.parameters]
    runner.symbols.record.values[FIRST_PARAMETER:][: len(values)] = values
    yield runner
    if len(problem.fields) * problem.grid.size < UNKNOWNS_A_CALL:  # making it is much of a small run's work
        idle.append(runner)


class Runner:
    """One thread's right-hand side, and its loops."""

    def __init__(self, program: Program) -> None:
        self.program, self.python = program, PythonCalls()
        self.symbols = program.scope.symbols()
        self.rate = program.bind(self.symbols, self.python)
        self.implicit: Implicit | None = None
        self._loops: dict[str, tuple[FullSolver, Packed]] = {}

    def loop(self, name: str, solver: FullSolver, atol: Array, linear: LinearSolver | None) -> Packed:
        made_for, loop = self._loops.get(name, (None, None))
        if loop is None or made_for != solver:
            loop = new_loop(self.rate, [tableau(name)], Tolerance(solver.rtol, atol), linear, 2**62)
            self._loops[name] = solver, loop
        loop.record.tolerance.absolute[: atol.size] = atol
        return loop


class _Leg:
    """A stretch of a run that one method covers."""

    def __init__(self, history: Packed, implicit: Implicit | None) -> None:
        self.history, self.loop = history, history.record.loop
        self.costs = implicit.costs if implicit else Costs()
        self.prices = _prices(self.loop.record.size, implicit)
        cheaper = 1 if implicit else 10
        self.steps_a_call = max(cheaper * UNKNOWNS_A_CALL // self.loop.record.size, 1)

    @property
    def counts(self) -> tuple[int, int, int]:
        return self.loop["evaluations"], self.loop["solves"], self.loop["factorisations"]

    @property
    def work(self) -> float:
        """In evaluations of the rate."""
        return sum(count * price for count, price in zip(self.counts, self.costs))


def _prices(unknowns: int, implicit: Implicit | None) -> tuple[float, float, float]:
    """The operations that go with an evaluation of the rate, a linear solve and a factorisation."""
    stage = cost.stage_cost(unknowns)
    if implicit is None:
        return stage, 0.0, 0.0
    from ...compiled.stepping.banded_kernels import Banded

    linear = implicit.solver.solve.record.record
    if isinstance(linear, Banded):
        reach = linear.reach
        return stage, cost.banded_solve_cost(unknowns, reach), cost.banded_factorisation_cost(unknowns, reach)
    iteration = cost.krylov_iteration_cost(unknowns)
    preconditioner = 0.0 if implicit.symbol is None else 3 * cost.fft_cost(unknowns)
    return iteration + preconditioner, iteration, iteration


class _Run:
    def __init__(
        self,
        problem: Discretisation,
        parameters: dict[str, float],
        solver: FullSolver,
        sizes: Array,
        states: Array,
        runner: Runner,
    ) -> None:
        self.problem, self.parameters, self.solver = problem, parameters, solver
        self.sizes, self.states, self.runner = sizes, states, runner
        self.times = problem.times
        self.step_times, self.steps = [self.times[:1]], 0
        self.evaluations, self.operations = 0, 2.0 * cost.SCALAR * states.size  # the snapshots are written
        self.window = int(np.clip(UNKNOWNS_A_CALL // states.shape[1], IMPLICIT_WINDOW, MOST_STEPS))
        self.point = np.array([[parameters[name] for name in problem.parameters]])

    @property
    def atol(self) -> Array:
        return np.repeat(absolute_tolerance(self.sizes, self.solver), self.problem.grid.size)

    def finish(self) -> Effort:
        if self.solver.integrator == "auto":
            self._with_best_method("dop853" if self.solver.rtol < HIGH_ORDER_BELOW else "rk45")
        else:
            leg = self._start(self.solver.integrator, None)
            while not self._done(leg):
                self._advance(leg, self.window)
        return Effort(np.concatenate(self.step_times), self.evaluations, self.operations)

    def _with_best_method(self, explicit: str) -> None:
        leg = self._start(explicit, None)
        patience = 0.0  # the explicit work before the next trial; it grows after each one that is lost
        while not self._done(leg):
            explicit_cost = self._advance(leg, max(self.window, EXPLICIT_WINDOW))
            remaining = explicit_cost * (self.times[-1] - leg.loop["t"])
            if leg.history["stiffness"] < STIFF_PRODUCT or remaining < WORTH_A_TRIAL or leg.work < patience:
                continue
            leg = self._start("stiff", leg)
            self._advance(leg, IMPLICIT_WINDOW)  # its steps must grow first
            while not self._done(leg) and self._advance(leg, 2 * IMPLICIT_WINDOW) < explicit_cost:
                pass
            patience = max(2 * patience, WORTH_A_TRIAL)
            if not self._done(leg):
                leg = self._start(explicit, leg)

    def _done(self, leg: _Leg) -> bool:
        return bool(leg.loop["t"] >= self.times[-1])

    @cached_property
    def _implicit(self) -> Implicit:
        runner = self.runner
        if runner.implicit is None:
            runner.implicit = Implicit(self.problem, runner.program.spectral, runner.python)
        runner.implicit.prepare(self.problem, self.parameters)
        return runner.implicit

    def _knots(self, name: str, start: float) -> Array:
        """Steps end at kinks and switches. Without a good dense output, they end at the snapshots too."""
        times = self.times
        if name == "trapezoidal":
            knots = _fixed_steps(times, self.solver)
        else:
            knots = times[[0, -1]] if name in ("rk23", "rk45") else times
        kinks = self.problem.kinks
        if len(kinks):
            distances = abs(
                kinks - knots[np.rint(np.interp(kinks, knots, np.arange(len(knots)))).astype(int)]
            )
            knots = np.union1d(knots, kinks[distances > 1e-9 * (times[-1] - times[0])])
        knots = _SWITCHES[self.problem].added_to(knots, self.point)[0]
        return np.concatenate([[start], knots[(start < knots) & (knots <= times[-1])]])

    def _start(self, name: str, before: _Leg | None) -> _Leg:
        """A leg from the start, or from where the one `before` has come to."""
        implicit = self._implicit if name in ("stiff", "trapezoidal") else None
        loop = self.runner.loop(name, self.solver, self.atol, implicit.solver if implicit else None)
        t, state, written = self.times[0], self.states[0], 1
        if before is not None:
            t, state, written = before.loop["t"], before.loop.record.y, before.history["written"]
        loop.record.y[: len(state)] = state
        longest = self.solver.max_step or self.problem.longest_step
        loop["max_step"] = np.inf if name == "trapezoidal" else longest
        history = new_history(loop, self._knots(name, t), self.times, self.states, written)
        leg = _Leg(history, implicit)
        self.operations += 10 * cost.NUMPY_CALL
        self._call(leg, 0)
        if history["status"] != OK:
            raise breakdown(self.problem, self.parameters, t, state.copy())
        if before is not None:
            loop["h"] = max(loop["h"], before.loop["h"]) if implicit else loop["h"]
        # Euler's step tells the growth only roughly, since stiffness misleads it.
        elif self._follow_growth(leg, min(loop["h"], self.times[1] - t) * loop.record.slopes[0], FAR**2):
            self._call(leg, 0)
        return leg

    def _call(self, leg: _Leg, steps: int) -> None:
        from ...compiled.stepping.history_kernels import advance

        before = leg.counts if steps else (0, 0, 0)  # a call without steps begins the leg
        self.runner.python.run(advance, leg.history, steps)
        counts = [now - then for now, then in zip(leg.counts, before)]
        self.evaluations += counts[0]
        self.operations += 20 * cost.NUMPY_CALL + sum(map(operator.mul, counts, leg.prices))

    def _advance(self, leg: _Leg, steps: int) -> float:
        """Take some steps. Return their work for each unit of time."""
        t, work = leg.loop["t"], leg.work
        while steps > 0 and not self._done(leg):
            self._take_steps(leg, min(steps, leg.steps_a_call))
            steps -= leg.steps_a_call
        if not self._done(leg):
            self._follow_growth(leg, leg.loop.record.y, FAR)
        return float((leg.work - work) / (leg.loop["t"] - t)) if leg.loop["t"] > t else 0.0

    def _follow_growth(self, leg: _Leg, values: Array, factor: float) -> bool:
        """Give new sizes to fields whose `values` exceed theirs by a factor. Return whether any do.

        The old tolerance would ask for more than rounding allows.
        """
        loop = leg.loop.record
        reached = abs(values[: loop.size]).reshape(len(self.sizes), -1).max(axis=1)
        outgrown = reached > factor * self.sizes
        if not (outgrown.any() and follows_sizes(self.solver)):
            return False
        self.sizes = np.where(outgrown, reached, self.sizes)
        loop.tolerance.absolute[: loop.size] = self.atol
        return True

    def _take_steps(self, leg: _Leg, steps: int) -> None:
        loop: Any = leg.loop
        steps_before = loop["steps"]
        self._call(leg, steps)
        taken = loop["steps"] - steps_before
        self.step_times.append(leg.history.record.step_times[:taken].copy())
        self.steps += taken
        if leg.history["status"] != OK:
            raise breakdown(
                self.problem, self.parameters, loop["t"], loop.record.y[: loop.record.size].copy()
            )
        if self.steps > self.solver.max_steps:
            t = np.concatenate(self.step_times)[self.solver.max_steps]
            raise StepLimitReached(
                f"the full model used max_steps = {self.solver.max_steps} steps by t = {t:g}"
            )


def _fixed_steps(times: Array, solver: FullSolver) -> Array:
    """One step a snapshot, unless `max_step` asks for more."""
    if solver.max_step is None:
        return times
    pieces = [
        subdivided(times[k : k + 2], solver.max_step, solver.max_steps + 1) for k in range(len(times) - 1)
    ]
    return np.concatenate([times[:1], *(piece[1:] for piece in pieces)])
