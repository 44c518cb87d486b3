"""Folds the boundary conditions into the terms, so that a projection needs to know nothing of them.

The grid splits into regions, on each of which a field is either unknown or given by one Dirichlet
condition. A pointwise expression f(u) becomes the sum over the regions of f(u) or f(given), each
restricted to its region. A derivative becomes D u + B g for the slopes g. Restrictions, D and B are all
"matrix" nodes, so multiplying out moves boundary data in time and the parameters into the coefficients.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ...compiled.expressions import OPERATIONS, ZERO, Expr, combine, number
from ...core.errors import InputError
from ...core.grids import Array
from ..expressions import UNDIFFERENTIATED, field, inserted, kinds_of
from ..operators import MatrixOperator, Operator
from ..terms import Term, expand

if TYPE_CHECKING:
    from ..discretisation import Discretisation

UNKNOWN = -1  # in `Discretisation.givers`: no condition gives this value


class Closing:
    """The closed `terms` of a problem, and the `operators` of their "matrix" nodes by key."""

    def __init__(self, problem: "Discretisation") -> None:
        self.problem = problem
        self.operators: dict[tuple[object, ...], Operator] = {}
        self.everywhere = np.arange(problem.grid.size)
        self.terms = [closed for term in problem.terms for closed in self._closed(term)]

    def _closed(self, term: Term) -> list[Term]:
        unknowns = np.flatnonzero(self._givers(term.field) == UNKNOWN)
        body = self._by_region(term.body, unknowns, f"unknowns of {term.field}")
        try:
            return expand(term.field, combine("*", number(term.factor), term.coefficient, body))
        except InputError:  # too many terms; left as one, it is as right, though no polynomial
            return [replace(term, body=body)]

    def _givers(self, name: str) -> Array:
        return np.asarray(self.problem.givers[self.problem.fields.index(name)])

    def _by_region(self, expr: Expr, points: Array, label: str) -> Expr:
        """`expr` in the raw unknowns at `points`, which `label` names, and zero elsewhere."""
        names = sorted(_read_pointwise(expr))
        givers = np.array([self._givers(name)[points] for name in names], int).reshape(-1, len(points))
        parts = []
        for region in _distinct_columns(givers):
            given = {
                field(name): self.problem.conditions[giver]
                for name, giver in zip(names, region)
                if giver != UNKNOWN
            }
            part = self._pointwise(expr, {node: condition.expr for node, condition in given.items()})
            inside = points[(givers == region[:, None]).all(axis=0)]
            key = ("restriction", label, *zip(names, region.tolist()))
            parts.append(self._restricted(part, inside, key))
        return combine("+", *parts)

    def _restricted(self, expr: Expr, points: Array, key: tuple[object, ...]) -> Expr:
        size = len(self.everywhere)
        if len(points) == size:
            return expr
        restriction = sparse.csr_array((np.ones(len(points)), (points, points)), (size, size))
        return self._apply(MatrixOperator(restriction), expr, key)

    def _pointwise(self, expr: Expr, given: dict[Expr, Expr]) -> Expr:
        """`expr` on a region where some fields are `given`."""
        derivatives = {node: self._derivative(node) for node in _leaves(expr) if _differentiates(node)}
        whole = {node: node for node in _leaves(expr) if node.op == "matrix"}
        return inserted(expr, given | derivatives | whole)

    def _derivative(self, node: Expr) -> Expr:
        operator = self.problem.operator(node)
        operand = field(node.value[0]) if node.op == "field" else node.args[0]
        values = self._by_region(operand, self.everywhere, "all")
        parts = [self._apply(operator, values, ("derivative", node.value))]
        for condition, lift in self.problem.slopes_in(node):
            slope = self._by_region(condition.expr, condition.points, condition.side)
            side = sparse.eye_array(len(self.everywhere), format="csr")[condition.points]
            key = ("slope", node.value, condition.side)
            parts.append(self._apply(MatrixOperator(sparse.csr_array(lift @ side)), slope, key))
        return combine("+", *parts)

    def _apply(self, operator: Operator, argument: Expr, key: tuple[object, ...]) -> Expr:
        if argument == ZERO:
            return ZERO
        self.operators[key] = operator
        return Expr("matrix", (argument,), key)


def _leaves(expr: Expr) -> list[Expr]:
    """The nodes of which `expr` is a pointwise function."""
    if expr.op not in OPERATIONS:
        return [expr]
    return [leaf for arg in expr.args for leaf in _leaves(arg)]


def _differentiates(node: Expr) -> bool:
    return kinds_of(node) != UNDIFFERENTIATED


def _read_pointwise(expr: Expr) -> set[str]:
    return {node.value[0] for node in _leaves(expr) if node.op == "field" and not _differentiates(node)}


def _distinct_columns(table: Array) -> Array:
    """A table without rows has one column, which is empty."""
    return np.unique(table.T, axis=0) if len(table) else np.empty((1, 0), int)
