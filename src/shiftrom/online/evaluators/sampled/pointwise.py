"""An equation as a function of one point."""

from .... import stencils
from ....compiled.expressions import Expr, combine, number
from ....grids import Axis
from ...ansatz import Ansatz
from ..base import Unsuitable


def right_sides(ansatz: Ansatz) -> list[Expr]:
    """Each field's rate as a function of one point. A derivative of a product becomes its stencil's sum."""
    problem, grid, accuracy = ansatz.problem, ansatz.problem.grid, ansatz.problem.settings.derivatives

    def local(expr: Expr, cells: tuple[int, ...]) -> Expr:
        if expr.op in ("matrix", "call"):
            raise Unsuitable("a matrix or a function of your own needs the whole grid")
        if expr.op == "poisson":
            raise Unsuitable("poisson needs the whole grid")
        if expr.op == "table" and not expr.value.in_time:
            raise Unsuitable("an input in space is not read between grid points")
        if expr.op == "field":
            return Expr("field", value=(*expr.value, cells)) if any(cells) else expr
        if expr.op == "symbol" and expr.value in grid.names and any(cells):
            axis, offset = grid.axes[index := grid.names.index(expr.value)], cells[index]
            moved = combine("+", expr, number(offset * axis.step - axis.start))
            return combine("+", combine("mod", moved, number(axis.length)), number(axis.start))
        if expr.op != "d":
            return Expr(expr.op, tuple(local(arg, cells) for arg in expr.args), expr.value)
        if (
            isinstance(accuracy, str)
            or not grid.periodic
            or any(node.op == "d" for node in expr.args[0].walk())
        ):
            raise Unsuitable(
                "a compound expression's derivative has no short stencil here; use the chain rule"
            )
        terms = [(1.0, cells)]
        for index, (axis, kind) in enumerate(zip(grid.axes, expr.value)):
            pairs = _stencil(kind, accuracy, axis)
            terms = [
                (w * v, (*at[:index], at[index] + k, *at[index + 1 :]))
                for w, at in terms
                for v, k in pairs
                if v
            ]
        return combine("+", *(combine("*", number(weight), local(expr.args[0], at)) for weight, at in terms))

    still = (0,) * len(grid.axes)
    return [
        combine(
            "+",
            *(
                combine("*", number(t.factor), t.coefficient, local(t.body, still))
                for t in problem.terms
                if t.field == name
            ),
        )
        for name in problem.fields
    ]


def derivative_order(kind: int | str) -> int:
    """An upwind difference, whose kind is its side, is a first derivative."""
    return 1 if isinstance(kind, str) else kind


def _stencil(kind: int | str, accuracy: int, axis: Axis) -> list[tuple[float, int]]:
    """Pairs of a weight and an offset in cells."""
    if not kind:
        return [(1.0, 0)]
    offsets, weights = stencils.interior(kind, accuracy)
    return [(weight / axis.step ** derivative_order(kind), int(k)) for k, weight in zip(offsets, weights)]
