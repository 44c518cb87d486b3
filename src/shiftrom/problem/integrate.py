"""Runs of the full model: compiled, unless the right-hand side is a user's Python function."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ..compiled.threads import share_out
from ..core.grids import Array
from . import plain
from .discretisation import Discretisation
from .failures import Breakdown
from .native import cost
from .native.run import Effort, StepLimitReached, run, single_rate
from .scales import cautious_sizes, probed_sizes, smaller_sizes
from .settings import FullSolver
from .system import System

__all__ = ["StepLimitReached", "counted_runs", "integrate", "integrate_each"]

Start = Callable[[Mapping[str, float]], Array]  # from the parameters to the initial value (field, point)


def integrate(
    problem: Discretisation, parameters: Mapping[str, float], start: Array, solver: FullSolver, out: Array
) -> Array:
    """Fill `out` (time, field, *grid) from `start` (field, point). Return the times of the steps."""
    return _integrate(problem, parameters, start, solver, out).step_times


def integrate_each(
    problem: Discretisation, table: Array, start: Start, solver: FullSolver, threads: int
) -> Array:
    """The runs (sample, time, field, *grid) at the rows of `table` (sample, parameter), side by side."""
    return _integrate_each(problem, table, start, solver, threads)[0]


def counted_runs(
    problem: Discretisation, table: Array, start: Start, solver: FullSolver, threads: int = 1
) -> tuple[Array, Array]:
    """The runs of `integrate_each`, and the operations (sample,) of each, in the unit of `native.cost`."""
    runs, evaluations, other_operations = _integrate_each(problem, table, start, solver, threads)
    return runs, evaluations * cost.rate_cost(problem) + other_operations


def _integrate_each(
    problem: Discretisation, table: Array, start: Start, solver: FullSolver, threads: int
) -> tuple[Array, Array, Array]:
    """The runs, and for each its evaluations of the rate and its other operations."""
    runs = np.empty((len(table), len(problem.times), len(problem.fields), *problem.grid.shape))
    evaluations, other_operations = np.empty((2, len(table)))

    def solve(first: int, stop: int) -> None:
        for sample in range(first, stop):
            parameters = dict(zip(problem.parameters, table[sample]))
            effort = _integrate(problem, parameters, start(parameters), solver, runs[sample])
            evaluations[sample], other_operations[sample] = effort.evaluations, effort.other_operations

    if problem.function is not None:  # it need not be safe to call from several threads
        threads = 1
    share_out(solve, len(table), threads)
    return runs, evaluations, other_operations


def _integrate(
    problem: Discretisation, parameters: Mapping[str, float], start: Array, solver: FullSolver, out: Array
) -> Effort:
    """A run is repeated if it shows that a field was far smaller than guessed. Only the last one counts."""
    rate = System(problem, parameters).rate if problem.function else partial(single_rate, problem, parameters)
    sizes = probed_sizes(problem, parameters, solver, start, rate)
    try:
        effort = _attempt(problem, parameters, start, solver, sizes, out)
    except Breakdown as error:
        assert error.state is not None
        last = error.state.reshape(start.shape)
        cautious = cautious_sizes(problem, parameters, solver, start, last)
        if cautious is None:
            raise
        sizes = cautious
        effort = _attempt(problem, parameters, start, solver, sizes, out)
    while (smaller := smaller_sizes(problem, parameters, solver, sizes, out)) is not None:
        sizes = smaller
        effort = _attempt(problem, parameters, start, solver, sizes, out)
    return effort


def _attempt(
    problem: Discretisation,
    parameters: Mapping[str, float],
    start: Array,
    solver: FullSolver,
    sizes: Array,
    out: Array,
) -> Effort:
    states = out.reshape(len(out), -1)
    if problem.function is not None:
        system = _CountingSystem(problem, parameters)
        states[:], step_times = plain.integrate(system, start, solver, sizes)
        stage = 6 * cost.NUMPY_CALL + 4 * cost.stage_cost(start.size)  # SciPy's stages are Python too
        effort = Effort(step_times, system.evaluations, system.evaluations * stage)
    else:
        states[0] = start.ravel()
        effort = run(problem, dict(parameters), solver, sizes, states)
    problem.impose(out, problem.times, parameters)
    return effort


class _CountingSystem(System):
    evaluations = 0

    def rate(self, t: float, u: Array) -> Array:
        self.evaluations += 1
        return super().rate(t, u)
