"""What a solve is given over time: its inputs, and the values on Dirichlet sides.

A solve may replace an input with no new reduction: the reduced operators never hold its values, and a
model's expressions read it by name. No amplitude holds a Dirichlet value, so outputs and fields add those.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..compiled.expressions import Expr, evaluate, substitute, symbol
from ..core.errors import InputError
from ..core.grids import Array
from ..core.times import slack
from ..problem.expressions import field
from ..problem.model import Problem

PREFIX = "input_"  # of the coordinates in which a result records its inputs


def _input_nodes(expr: Expr) -> list[Expr]:
    return [node for node in expr.walk() if node.op == "table" and node.value.in_time]


def with_named_inputs(expr: Expr) -> Expr:
    """`expr`, with a symbol of the same name for each input in time."""
    return substitute(expr, {node: symbol(node.value.name) for node in _input_nodes(expr)})


def with_inputs_of(problem: Problem, expr: Expr) -> Expr:
    """`expr`, reading the inputs in time that `problem` has under the same names."""
    replacements = {node: node._replace(value=problem.inputs[node.value.name]) for node in _input_nodes(expr)}
    return substitute(expr, replacements)


def input_values(problem: Problem, times: Array) -> dict[str, Array]:
    """Each input in time at `times`, by name."""
    return {table.name: table(times) for table in problem.scope.tables}


def driven_problem(problem: Problem, inputs: Mapping[str, Any] | None, stop: float) -> Problem:
    """`problem` with `inputs` in place of its own. All must reach to the time `stop`."""
    if inputs is not None:
        problem = problem.with_inputs(inputs)
    for table in problem.scope.tables:
        if stop > max(table.times[-1], problem.times[-1]) + slack(problem.times):
            raise InputError(
                f"reach to {stop:g}, but the input '{table.name}' ends at {table.times[-1]:g}; "
                "give a longer one in `inputs`",
                ("times",),
            )
    return problem


class DirichletSide(NamedTuple):
    """The points of one field that one Dirichlet condition sets."""

    field: int
    points: Array  # indices into the flattened grid
    coordinates: dict[str, Array]  # of those points
    expr: Expr  # it reads inputs in time by name
    reads: dict[Expr, int]  # the other fields that it reads, by their nodes

    @property
    def needs(self) -> set[str]:
        """The parameters and inputs in time that the values depend on."""
        return self.expr.symbols - {"t", *self.coordinates}

    def values(self, symbols: Mapping[str, Any], fields: Array | None = None) -> Array:
        """(..., point), for the time and the `needs`, which are arrays that broadcast to (...).

        A side that `reads` other fields takes them from `fields` (..., field, point of the grid).
        """
        there = (
            {} if fields is None else {node: fields[..., k, self.points] for node, k in self.reads.items()}
        )
        columns = {name: np.asarray(value)[..., None] for name, value in symbols.items()}
        return evaluate(self.expr, columns | self.coordinates, there.get) * np.ones(len(self.points))


def dirichlet_sides(problem: Problem) -> list[DirichletSide]:
    """They share no point: a corner belongs to one of its two sides. Each follows those that it reads."""
    sides = []
    for condition in problem.conditions:
        if condition.kind == "value":
            index, expr = problem.fields.index(condition.field), with_named_inputs(condition.expr)
            reads = {field(name): problem.fields.index(name) for name in condition.reads}
            sides.append(
                DirichletSide(index, condition.points, problem.coordinates_of(condition), expr, reads)
            )
    return sides
