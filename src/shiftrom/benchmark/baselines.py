"""What a skilled user would write without shiftrom: SciPy on sparse operators, and pyMOR's POD-Galerkin."""

from collections.abc import Callable, Mapping
from typing import Any

from scipy import sparse
from scipy.integrate import solve_ivp

from ..compiled.expressions import Expr
from ..core.grids import Array
from ..problem.model import Problem

Solve = Callable[[Mapping[str, float]], Any]
Rate = Callable[[float, Array], Array]


def _matrix(problem: Problem, *orders: int) -> sparse.csr_array:
    return problem.operator(Expr("d", value=orders)).matrix


def _scipy(problem: Problem, make_rate: Callable[[Mapping[str, float]], Rate], rtol: float) -> Solve:
    """RK45 with SciPy's absolute tolerance. The result is (time, unknown)."""
    times, start = problem.times, problem.initial_state(problem.parameters).ravel()

    def solve(point: Mapping[str, float]) -> Array:
        rate = make_rate({**problem.parameters, **point})
        return solve_ivp(rate, times[[0, -1]], start, "RK45", times, rtol=rtol).y.T

    return solve


def advection(problem: Problem, rtol: float = 1e-6) -> Solve:
    """In one dimension with the velocity c, or in two with cx and cy."""
    planar = len(problem.grid.axes) == 2
    diffusion = _matrix(problem, 2, 0) + _matrix(problem, 0, 2) if planar else _matrix(problem, 2, 0)
    slopes = (
        {"cx": _matrix(problem, 1, 0), "cy": _matrix(problem, 0, 1)}
        if planar
        else {"c": _matrix(problem, 1, 0)}
    )

    def make_rate(point: Mapping[str, float]) -> Rate:
        operator = point["mu"] * diffusion - sum(point[name] * slope for name, slope in slopes.items())
        return lambda _, u: operator @ u

    return _scipy(problem, make_rate, rtol)


def burgers(problem: Problem, rtol: float = 1e-6) -> Solve:
    slope, diffusion = _matrix(problem, 1, 0), _matrix(problem, 2, 0)

    def make_rate(point: Mapping[str, float]) -> Rate:
        both = sparse.vstack([point["mu"] * diffusion, slope], format="csr")
        return lambda _, u: (parts := both @ u)[: len(u)] - u * parts[len(u) :]

    return _scipy(problem, make_rate, rtol)


def pymor_advection(problem: Problem, snapshots: Array, rank: int) -> tuple[Solve, Callable[[Any], Array]]:
    """POD-Galerkin with one implicit midpoint step a snapshot: the solve, and the way back to the grid."""
    from pymor.algorithms.pod import pod
    from pymor.algorithms.timestepping import ImplicitMidpointTimeStepper
    from pymor.core.logger import set_log_levels
    from pymor.models.basic import InstationaryModel
    from pymor.operators.constructions import LincombOperator
    from pymor.operators.numpy import NumpyMatrixOperator
    from pymor.parameters.functionals import ProjectionParameterFunctional
    from pymor.reductors.basic import InstationaryRBReductor

    set_log_levels({"pymor": "ERROR"})
    parts = [
        NumpyMatrixOperator(matrix)
        for matrix in (_matrix(problem, 1, 0), -problem.parameters["mu"] * _matrix(problem, 2, 0))
    ]
    operator = LincombOperator(parts, [ProjectionParameterFunctional("c"), 1.0])
    start, stepper = (
        operator.source.from_numpy(snapshots[:1].T),
        ImplicitMidpointTimeStepper(len(snapshots) - 1),
    )
    full = InstationaryModel(problem.times[-1], start, operator, None, time_stepper=stepper)
    reductor = InstationaryRBReductor(full, pod(operator.source.from_numpy(snapshots.T), modes=rank)[0])
    reduced = reductor.reduce()
    return reduced.solve, lambda run: reductor.reconstruct(run).to_numpy().T
