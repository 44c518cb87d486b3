"""An equation as a function of one point, and the stencils at the ends that are no such function."""

import numpy as np

from .... import stencils
from ....compiled.expressions import Expr, combine, number
from ....grids import Array
from ...ansatz import Ansatz
from ...sweep.record import BATCH
from ..base import Unsuitable


def right_sides(ansatz: Ansatz) -> list[Expr]:
    """Each field's rate as a function of one point. A derivative of a product becomes its stencil's sum."""
    problem, grid, accuracy = ansatz.problem, ansatz.problem.grid, ansatz.problem.settings.derivatives

    def local(expr: Expr, cells: tuple[int, ...]) -> Expr:
        if expr.op in ("matrix", "call"):
            raise Unsuitable("a matrix or a function of your own needs the whole grid")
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
        for index, (axis, order) in enumerate(zip(grid.axes, expr.value)):
            offsets = stencils.central_offsets(order, accuracy) if order else range(1)
            pairs = list(zip(stencils.weights(offsets, order) / axis.step**order, offsets))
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


def end_closures(ansatz: Ansatz, nodes: list[Expr], ends: Array) -> tuple[int, Array]:
    """How many rows at each end have stencils of their own; and for each node, what makes up those rows.

    That is a matrix from the fields at the ends and the boundary data, and a last row that is one
    where the table's value stands.
    """
    problem = ansatz.problem
    data, fields = [key[:2] for key in problem.boundary_data], len(problem.fields)
    reach = 1 + max(
        stencils.central_offsets(node.value[1][0], int(problem.settings.derivatives))[-1] for node in nodes
    )
    special = np.minimum(np.arange(BATCH), np.arange(BATCH)[::-1]) < reach
    closures = np.zeros((len(nodes), fields * BATCH + len(data) + 1, BATCH))
    for closure, node in zip(closures, nodes):
        operator, name = problem.operator(node), node.value[0]
        closure[problem.fields.index(name) * BATCH :][:BATCH] = (
            operator.matrix[ends][:, ends].toarray().T * special
        )
        for side, column in operator.lift.items():
            closure[fields * BATCH + data.index((name, side))] = column[ends] * special
        closure[-1] = ~special
    return reach, closures
