"""The linear solver that needs no matrix: BiCGStab (van der Vorst, 1992) on differences of the rate.

Its preconditioner has two factors. The first is the Jacobian lumped to each point, which takes up stiff
reactions. The second is the caller's, for stiff derivatives.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from ..native import call, helper, kernel, routine
from ..native.algebra import copy, fill
from ..records import ArrayOf, Callback, Cube, Packed, RealVariable, Vector, WithVariables, whole_lanes, zeros
from .loop import LinearSolver, Loop
from .stages import evaluate, scaled_norm

DIFFERENCE = 1e-7  # the relative step of the forward differences
REDUCTION = 1e-3  # of the residual; Newton's method does the rest
MAX_ITERATIONS = 300


class Krylov(WithVariables):
    """The unknowns are (field, point). The vectors from `residual` on are those of the method."""

    further: Annotated[Any, ArrayOf(Callback)]  # (shift, x): further factors of the preconditioner
    lumped: Cube  # (field, field, point): the response to a change of one field by the same everywhere
    factors: Cube  # of 1 - shift * lumped, as L and U with an inverted diagonal
    state: Vector  # where the Jacobian is taken
    rate: Vector
    moved: Vector
    residual: Vector
    shadow: Vector
    direction: Vector
    preconditioned: Vector
    image: Vector
    second_image: Vector
    t: RealVariable = 0.0
    shift: RealVariable = 0.0


def krylov_solver(fields: int, points: int, further: Sequence[Callback] = ()) -> LinearSolver:
    blocks = [zeros(fields, fields, points) for _ in range(2)]
    vectors = [zeros(whole_lanes(fields * points)) for _ in range(9)]
    shared = Packed(Krylov(further, *blocks, *vectors))  # type: ignore[arg-type]
    return LinearSolver(linearise.on(shared), factorise.on(shared), solve.on(shared))


@kernel
def linearise(krylov: Krylov, loop: Loop) -> None:
    fields, points = len(krylov.lumped), krylov.lumped.shape[2]
    krylov.t = loop.t
    copy(krylov.state, loop.y)
    evaluate(loop, loop.t, loop.y, krylov.rate)
    for column in range(fields):
        copy(krylov.moved, loop.y)
        step = 0.0
        for unknown in range(column * points, (column + 1) * points):
            step = max(step, DIFFERENCE / (loop.tolerance.relative * loop.scale[unknown]))
        for unknown in range(column * points, (column + 1) * points):
            krylov.moved[unknown] += step
        evaluate(loop, loop.t, krylov.moved, krylov.image)
        for row in range(fields):
            for point in range(points):
                unknown = row * points + point
                krylov.lumped[row, column, point] = (krylov.image[unknown] - krylov.rate[unknown]) / step


@kernel
def factorise(krylov: Krylov, loop: Loop, shift: float) -> None:
    """Elimination at all points at once. A pivot below one means growth, which needs no preconditioner."""
    factors, fields, points = krylov.factors, len(krylov.factors), krylov.factors.shape[2]
    krylov.shift = shift
    for i in range(fields):
        for j in range(fields):
            for point in range(points):
                factors[i, j, point] = (i == j) - shift * krylov.lumped[i, j, point]
    for k in range(fields):
        for point in range(points):
            factors[k, k, point] = 1 / max(factors[k, k, point], 1.0)
        for i in range(k + 1, fields):
            for point in range(points):
                factors[i, k, point] *= factors[k, k, point]
            for j in range(k + 1, fields):
                for point in range(points):
                    factors[i, j, point] -= factors[i, k, point] * factors[k, j, point]


@helper
def _precondition(krylov: Krylov, x: Vector) -> None:
    factors, fields, points = krylov.factors, len(krylov.factors), krylov.factors.shape[2]
    for i in range(fields):
        for j in range(i):
            for point in range(points):
                x[i * points + point] -= factors[i, j, point] * x[j * points + point]
    for i in range(fields - 1, -1, -1):
        for j in range(i + 1, fields):
            for point in range(points):
                x[i * points + point] -= factors[i, j, point] * x[j * points + point]
        for point in range(points):
            x[i * points + point] *= factors[i, i, point]
    for index in range(len(krylov.further)):
        call(krylov.further[index].function, krylov.further[index].record, krylov.shift, x)


@routine
def _apply(krylov: Krylov, loop: Loop, x: Vector, out: Vector) -> None:
    """Set `preconditioned` from x, and `out` to (1 - shift J) times that."""
    vector = krylov.preconditioned
    copy(vector, x)
    _precondition(krylov, vector)
    size = largest = 1e-300
    for i in range(loop.size):
        unit = loop.tolerance.relative / loop.tolerance.absolute[i]  # each field counts by its own scale
        size += (unit * vector[i]) ** 2
        largest += (unit * krylov.state[i]) ** 2 + 1
    step = DIFFERENCE * math.sqrt(largest / size)
    for i in range(loop.size):
        krylov.moved[i] = krylov.state[i] + step * vector[i]
    evaluate(loop, krylov.t, krylov.moved, out)
    for i in range(loop.size):
        out[i] = vector[i] - krylov.shift / step * (out[i] - krylov.rate[i])


@routine
def _product(loop: Loop, left: Vector, right: Vector) -> float:
    """The inner product in units of the tolerance."""
    result = 0.0
    for i in range(loop.size):
        result += left[i] * right[i] * loop.scale[i] * loop.scale[i]
    return result


@routine
def _move(krylov: Krylov, x: Vector, length: float, image: Vector) -> None:
    for i in range(len(x)):
        x[i] += length * krylov.preconditioned[i]
        krylov.residual[i] -= length * image[i]


@kernel
def solve(krylov: Krylov, loop: Loop, x: Vector) -> None:
    """If it does not converge the result is NaN, so that the step is shortened."""
    residual, direction, image = krylov.residual, krylov.direction, krylov.image
    copy(residual, x)
    copy(krylov.shadow, x)
    copy(direction, x)
    fill(x, 0.0)
    wanted = REDUCTION * scaled_norm(loop, residual)
    rho = _product(loop, residual, residual)
    if rho == 0:
        return
    for _ in range(MAX_ITERATIONS):
        _apply(krylov, loop, direction, image)
        alpha = rho / _product(loop, krylov.shadow, image)
        _move(krylov, x, alpha, image)
        if not scaled_norm(loop, residual) > wanted:
            return
        _apply(krylov, loop, residual, krylov.second_image)
        omega = _product(loop, krylov.second_image, residual)
        omega /= _product(loop, krylov.second_image, krylov.second_image)
        _move(krylov, x, omega, krylov.second_image)
        if not scaled_norm(loop, residual) > wanted:
            return
        rho, before = _product(loop, krylov.shadow, residual), rho
        beta = rho / before * alpha / omega
        for i in range(len(x)):
            direction[i] = residual[i] + beta * (direction[i] - omega * image[i])
    x[0] = math.nan
