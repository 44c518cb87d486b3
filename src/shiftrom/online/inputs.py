"""Inputs in time, which a solve may replace with no new reduction.

The reduced operators never hold their values: a model's expressions read them by name.
"""

from collections.abc import Mapping
from typing import Any

from ..compiled.expressions import Expr, substitute, symbol
from ..core.errors import InputError
from ..core.grids import Array
from ..core.times import slack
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
