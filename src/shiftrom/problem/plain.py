"""Time integration by SciPy: for users' Python functions, and as the plain twin of `native.run`."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..core.errors import SolveError
from ..core.grids import Array
from .custom import difference_jacobian
from .failures import breakdown
from .native.run import StepLimitReached
from .scales import absolute_tolerance, first_sizes
from .settings import FullSolver
from .system import System

_SCIPY = {"rk23": "RK23", "rk45": "RK45", "dop853": "DOP853", "stiff": "Radau"}
_EXPLICIT_STEPS = 10_000  # `auto` turns implicit where stability alone would need more steps


def integrate(
    system: System, start: Array, solver: FullSolver, sizes: Array | None = None
) -> tuple[Array, Array]:
    """From `start` (field, point): the snapshots (time, unknown), and the times of the steps.

    `sizes` (field,) are those that the absolute tolerance refers to.
    """
    sizes = first_sizes(start) if sizes is None else sizes
    times = system.problem.times
    with np.errstate(all="ignore"):
        if not np.isfinite(system.rate(times[0], start.ravel())).all():
            raise breakdown(system.problem, system.parameters, times[0], start.ravel())
        if solver.integrator == "trapezoidal":
            return _trapezoidal(system, start.ravel(), times, solver, sizes)
        return _adaptive(system, start, times, solver, sizes)


def _adaptive(
    system: System, start: Array, times: Array, solver: FullSolver, sizes: Array
) -> tuple[Array, Array]:
    import scipy.integrate

    problem, name, u = system.problem, solver.integrator, start.ravel()
    if name == "auto":
        stiff = _spectral_radius(system, times[0], u) * np.ptp(times) / 6 > _EXPLICIT_STEPS
        name = "stiff" if stiff and len(problem.grid.axes) == 1 and not problem.function else "dop853"
    options: dict[str, Any] = {
        "rtol": solver.rtol,
        "atol": np.repeat(absolute_tolerance(sizes, solver), start.shape[1]),
        "max_step": solver.max_step or problem.longest_step,
    }
    if name == "stiff":
        options["jac"] = lambda t, u: _best_storage(_jacobian(system, t, u, sizes))
    stepper = getattr(scipy.integrate, _SCIPY[name])(system.rate, times[0], u, times[-1], **options)
    states, steps, done = np.empty((len(times), u.size)), [times[0]], 1
    states[0] = u
    while done < len(times):
        last = stepper.t, stepper.y
        stepper.step()
        if stepper.status == "failed" or not np.isfinite(stepper.y).all():
            raise breakdown(problem, system.parameters, *last)
        if len(steps) > solver.max_steps:
            raise StepLimitReached(
                f"the full model used max_steps = {solver.max_steps} steps by t = {stepper.t:g}"
            )
        steps.append(stepper.t)
        reached = int(np.searchsorted(times, stepper.t, "right"))
        if reached > done:
            states[done:reached] = stepper.dense_output()(times[done:reached]).T
            done = reached
    return states, np.array(steps)


def _jacobian(system: System, t: float, u: Array, sizes: Array) -> sparse.csr_array:
    """That of a user's function comes from differences, which must suit the size of each field."""
    if system.problem.function is None:
        return system.jacobian(t, u)
    units = np.repeat(np.maximum(sizes, abs(u).reshape(system.shape).max(axis=1)), system.shape[1])
    scaled = difference_jacobian(lambda state: system.rate(t, units * state), u / units)
    return sparse.csr_array(scaled @ sparse.diags_array(1 / units))


def _best_storage(matrix: sparse.csr_array) -> Array | sparse.csc_array:
    return matrix.toarray() if matrix.nnz > 0.2 * matrix.shape[0] ** 2 else matrix.tocsc()


def _spectral_radius(system: System, t: float, u: Array) -> float:
    """A rough value, by power iteration on differences of the right-hand side."""
    rate, size, radius = system.rate(t, u), 1e-7 * (np.linalg.norm(u) or 1.0), 0.0
    vector = np.random.default_rng(0).standard_normal(u.size)
    for _ in range(12):
        vector = system.rate(t, u + size * vector / (np.linalg.norm(vector) or 1.0)) - rate
        radius = float(np.linalg.norm(vector) / size)
    return radius


def _trapezoidal(
    system: System, u: Array, times: Array, solver: FullSolver, sizes: Array
) -> tuple[Array, Array]:
    """The implicit trapezoidal rule, with one step a snapshot unless `max_step` asks for more."""
    states, steps = [u], [times[0]]
    rate, factors, factored_step = system.rate(times[0], u), None, 0.0
    for begin, end in zip(times, times[1:]):  # noqa: RUF007
        count = int(np.ceil((end - begin) / (solver.max_step or np.inf) - 1e-9)) or 1
        step = (end - begin) / count
        for t in np.linspace(begin, end, count + 1)[1:]:
            last, known, previous = u, u + step / 2 * rate, np.inf
            for _ in range(50):  # Newton's method, keeping the factors for as long as they serve
                rate = system.rate(t, u)
                if factors is None or abs(step - factored_step) > 1e-9 * step:
                    matrix = sparse.eye_array(u.size) - step / 2 * _jacobian(system, t, u, sizes)
                    factors, factored_step = splu(sparse.csc_array(matrix)), step
                change = factors.solve(known + step / 2 * rate - u)
                scales = np.maximum(sizes, abs(u).reshape(system.shape).max(axis=1))
                size = (abs(change).reshape(system.shape).max(axis=1) / scales).max()
                if size <= solver.rtol / 100 or previous / 2 < size <= solver.rtol:
                    break
                if not np.isfinite(size):
                    raise breakdown(system.problem, system.parameters, steps[-1], last)
                u, factors, previous = u + change, factors if size < 0.1 * previous else None, size
            else:
                raise SolveError(f"Newton's method did not converge at t = {t:g}; set a smaller max_step")
            steps.append(t)
        states.append(u)
    return np.array(states), np.array(steps)
