"""The size of each field in a run of the full model, to which its absolute tolerance refers.

That is the size of its initial value. For a field that starts at zero it is guessed from its rate,
and a run that shows the guess to be far too large is repeated. A field that far outgrows its size gets
a new one.
"""

from collections.abc import Callable, Mapping

import numpy as np

from ..core.grids import Array
from .discretisation import Discretisation
from .settings import FullSolver
from .system import System

FAR = 1e3  # a size may be off by this factor
PROBES = (0.5, 0, 0.25, 0.75, 0.125, 0.375, 0.625, 1)  # shares of the interval, at which rates are taken
_LAST_DIGITS = 4 * np.finfo(float).eps


def first_sizes(start: Array) -> Array:
    """(field,), for the initial value (field, point)."""
    sizes = abs(start).max(axis=1)
    sizes[sizes == 0] = sizes.max() or 1.0
    return sizes


def follows_sizes(solver: FullSolver) -> bool:
    return solver.atol is None or solver.integrator == "trapezoidal"


def absolute_tolerance(sizes: Array, solver: FullSolver) -> Array:
    """(field,)."""
    if solver.integrator == "trapezoidal":  # only Newton's method has a tolerance, and needs no finer one
        return 10 * solver.rtol * sizes
    if solver.atol is not None:
        return np.full(len(sizes), solver.atol)
    return solver.rtol / 100 * sizes


def probed_sizes(
    problem: Discretisation,
    parameters: Mapping[str, float],
    solver: FullSolver,
    start: Array,
    rate: Callable[[float, Array], Array],
) -> Array:
    """`first_sizes`, but less for a field whose rate could never take it near that size."""
    sizes, guessed = first_sizes(start), ~start.any(axis=1)
    if not (guessed.any() and follows_sizes(solver)):
        return sizes
    state, reach = start.copy(), np.zeros(len(sizes))
    first, duration = problem.times[0], problem.times[-1] - problem.times[0]
    for share in PROBES:
        with np.errstate(all="ignore"):
            change = duration * rate(first + share * duration, state.ravel()).reshape(start.shape)
        reach = np.maximum(reach, abs(change).max(axis=1))
        if not (FAR * reach < sizes)[guessed].any():
            return sizes
        moved = guessed & ~state.any(axis=1)  # one such field may drive the next
        state[moved] = np.clip(change, -sizes[:, None], sizes[:, None])[moved]
    return _lowered(problem, parameters, solver, sizes, reach * guessed, state[None])


def smaller_sizes(
    problem: Discretisation, parameters: Mapping[str, float], solver: FullSolver, sizes: Array, run: Array
) -> Array | None:
    """The sizes (field,) to repeat a run (time, field, ...) with, or None if `sizes` were good enough."""
    run = run.reshape(len(run), len(sizes), -1)
    few = run[:: len(run) // len(PROBES) + 1]  # as a rule they settle it, at little cost
    if not follows_sizes(solver) or (FAR * abs(few).max(axis=(0, 2)) >= sizes).all():
        return None
    smaller = _lowered(problem, parameters, solver, sizes, abs(run).max(axis=(0, 2)), run)
    return smaller if (smaller < sizes).any() else None


def _lowered(
    problem: Discretisation,
    parameters: Mapping[str, float],
    solver: FullSolver,
    sizes: Array,
    reached: Array,
    run: Array,
) -> Array:
    """`sizes`, with `reached` where that is far less. No tolerance falls below what rounding causes."""
    smaller = sizes.copy()
    for field in np.flatnonzero((reached > 0) & (FAR * reached < sizes)).tolist():
        noise = rounding_noise(problem, parameters, run, field)
        size = max(reached[field], noise / absolute_tolerance(np.ones(1), solver)[0])
        if reached[field] > noise and FAR * size < sizes[field]:
            smaller[field] = size
    return smaller


def cautious_sizes(
    problem: Discretisation, parameters: Mapping[str, float], solver: FullSolver, start: Array, last: Array
) -> Array | None:
    """The sizes (field,) to repeat a run with that broke down at `last` (field, point), or None.

    Too loose a tolerance may have let a field go astray. Its last value is then far too large as well.
    """
    sizes, reached = first_sizes(start), abs(last).max(axis=1)
    guessed = ~start.any(axis=1) & (reached > 0)
    if not (follows_sizes(solver) and guessed.any()):
        return None
    for field in np.flatnonzero(guessed).tolist():
        noise = rounding_noise(problem, parameters, start[None], field)
        least = noise / absolute_tolerance(np.ones(1), solver)[0]
        sizes[field] = min(sizes[field], max(min(reached[field], sizes[field]) / FAR**4, least))
    return sizes


def rounding_noise(problem: Discretisation, parameters: Mapping[str, float], run: Array, field: int) -> float:
    """How large a field can grow in a run (time, field, ...) from the rounding of the others alone.

    This tells a field that is zero but for rounding from one that is small in the user's units.
    """
    if len(problem.fields) == 1:
        return 0.0
    system = System(problem, parameters)
    factors = 1 + _LAST_DIGITS * np.random.default_rng(0).uniform(-1, 1, run.shape[1:])
    factors[field] = 1
    largest = 0.0
    for index in {0, len(run) // 2, len(run) - 1}:
        t, state = problem.times[index], run[index]
        with np.errstate(all="ignore"):
            change = system.rate(t, (state * factors).ravel()) - system.rate(t, state.ravel())
        largest = max(
            largest, abs(np.nan_to_num(change, posinf=0, neginf=0)).reshape(len(state), -1)[field].max()
        )
    return float(largest * np.ptp(problem.times))
