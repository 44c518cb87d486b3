"""Runs of the full model: compiled, unless the right-hand side is a user's Python function."""

from collections.abc import Callable, Mapping

import numpy as np

from ..compiled.threads import share_out
from ..core.grids import Array
from . import plain
from .discretisation import Discretisation
from .native.run import run
from .settings import FullSolver
from .system import System


def integrate(
    problem: Discretisation, parameters: Mapping[str, float], start: Array, solver: FullSolver, out: Array
) -> Array:
    """Fill `out` (time, field, *grid) from `start` (field, point). Return the times of the steps."""
    states = out.reshape(len(out), -1)
    if problem.function is not None:
        states[:], steps = plain.integrate(System(problem, parameters), start, solver)
    else:
        states[0] = start.ravel()
        steps = run(problem, dict(parameters), solver, plain.absolute_tolerance(start, solver), states)
    problem.impose(out, problem.times, parameters)
    return steps


def integrate_each(
    problem: Discretisation,
    table: Array,
    start: Callable[[Mapping[str, float]], Array],
    solver: FullSolver,
    threads: int,
) -> Array:
    """The runs (sample, time, field, *grid) at the rows of `table` (sample, parameter), side by side."""
    runs = np.empty((len(table), len(problem.times), len(problem.fields), *problem.grid.shape))

    def solve(first: int, stop: int) -> None:
        for sample in range(first, stop):
            parameters = dict(zip(problem.parameters, table[sample]))
            integrate(problem, parameters, start(parameters), solver, runs[sample])

    if problem.function is not None:  # it need not be safe to call from several threads
        threads = 1
    share_out(solve, len(table), threads)
    return runs
