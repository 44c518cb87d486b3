"""An equation as a function of one point."""

from .....compiled.expressions import Expr, combine, number
from .....core import stencils
from .....core.grids import Axis, Grid
from .....problem.model import Problem
from ...ansatz import Ansatz
from ...evaluator import Unsuitable

Cells = tuple[int, ...]  # an offset from the point, along each axis


def right_sides(ansatz: Ansatz) -> list[Expr]:
    """Each field's rate as a function of one point. A derivative of a product becomes its stencil's sum."""
    problem = ansatz.problem
    here = (0,) * len(problem.grid.axes)
    sides = []
    for name in problem.fields:
        terms = [
            combine("*", number(term.factor), term.coefficient, _at(term.body, here, problem))
            for term in problem.terms
            if term.field == name
        ]
        sides.append(combine("+", *terms))
    return sides


def _at(expr: Expr, cells: Cells, problem: Problem) -> Expr:
    """The expression so many `cells` away from the point."""
    _refuse_whole_grid(expr)
    if expr.op == "field":
        return Expr("field", value=(*expr.value, cells)) if any(cells) else expr
    if expr.op == "symbol" and expr.value in problem.grid.names and any(cells):
        return _moved_coordinate(expr, cells, problem.grid)
    if expr.op == "d":
        return _stencil_sum(expr, cells, problem)
    return Expr(expr.op, tuple(_at(arg, cells, problem) for arg in expr.args), expr.value)


def _refuse_whole_grid(expr: Expr) -> None:
    if expr.op in ("matrix", "call"):
        raise Unsuitable("a matrix, a function of your own or an expression's slope needs the whole grid")
    if expr.op == "poisson":
        raise Unsuitable("poisson needs the whole grid")
    if expr.op == "table" and not expr.value.in_time:
        raise Unsuitable("an input in space is not read between grid points")


def _moved_coordinate(coordinate: Expr, cells: Cells, grid: Grid) -> Expr:
    """x or y at the offset, wrapped round its periodic axis."""
    index = grid.names.index(coordinate.value)
    axis = grid.axes[index]
    from_start = combine("+", coordinate, number(cells[index] * axis.step - axis.start))
    return combine("+", combine("mod", from_start, number(axis.length)), number(axis.start))


def _stencil_sum(derivative: Expr, cells: Cells, problem: Problem) -> Expr:
    """The derivative of a compound expression, as a weighted sum of its values nearby."""
    grid, accuracy, inner = problem.grid, problem.settings.derivatives, derivative.args[0]
    is_nested = any(node.op == "d" for node in inner.walk())
    if isinstance(accuracy, str) or not grid.periodic or is_nested:
        raise Unsuitable("a compound expression's derivative has no short stencil here; use the chain rule")
    terms = [(1.0, cells)]
    for index, (axis, kind) in enumerate(zip(grid.axes, derivative.value)):
        pairs = _stencil(kind, accuracy, axis)
        terms = [
            (weight * factor, (*at[:index], at[index] + offset, *at[index + 1 :]))
            for weight, at in terms
            for factor, offset in pairs
            if factor
        ]
    return combine("+", *(combine("*", number(weight), _at(inner, at, problem)) for weight, at in terms))


def derivative_order(kind: int | str) -> int:
    """An upwind difference, whose kind is its side, is a first derivative."""
    return 1 if isinstance(kind, str) else kind


def _stencil(kind: int | str, accuracy: int, axis: Axis) -> list[tuple[float, int]]:
    """Pairs of a weight and an offset in cells."""
    if not kind:
        return [(1.0, 0)]
    offsets, weights = stencils.interior(kind, accuracy)
    return [(weight / axis.step ** derivative_order(kind), int(k)) for k, weight in zip(offsets, weights)]
