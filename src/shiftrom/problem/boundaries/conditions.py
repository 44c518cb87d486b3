"""Boundary conditions on a grid, and their elimination from the equation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import ClassVar

import numpy as np
from scipy import sparse

from ...compiled.expressions import OPERATIONS, ZERO, Expr, combine, number, symbol
from ...core.axes import AXES, ENDS
from ...core.errors import InputError
from ...core.grids import Array, Grid
from ..expressions import differentiates, field, inserted
from ..language import Language
from ..operators import MatrixOperator, Operator
from ..terms import Term, rewritten
from .settings import Ends


@dataclass(frozen=True, eq=False)
class Condition:
    """What is given for a field on one side. In `expr`, the coordinate across that side is a number."""

    kind: ClassVar[str]
    field: str
    axis: int
    end: int  # 0 at the low end, 1 at the high end
    expr: Expr
    points: Array  # the side's places in a flattened grid function

    @property
    def side(self) -> str:
        return ENDS[AXES[self.axis]][self.end]

    @property
    def reads(self) -> set[str]:
        """The fields that `expr` depends on."""
        return _read_pointwise(self.expr)


class Value(Condition):
    """Dirichlet: the field's points on this side are no unknowns, but hold `expr`, which may read others."""

    kind = "value"


class Slope(Condition):
    """Neumann or Robin: the derivative along the axis is `expr`, which may depend on the fields there."""

    kind = "slope"


_KINDS = {kind.kind: kind for kind in (Value, Slope)}
_PLACES = {side: (axis, end) for axis, pair in enumerate(ENDS.values()) for end, side in enumerate(pair)}


def conditions_on(grid: Grid, boundary: Mapping[str, Ends], language: Language) -> list[Condition]:
    """All conditions, each value after those that it reads. A corner's value is the earlier axis's."""
    conditions = []
    places = np.arange(grid.size).reshape(grid.shape)
    for name, ends in boundary.items():
        for side, kind, text in ends.data():
            axis, end = _PLACES[side]
            position = {symbol(grid.names[axis]): number(grid.axes[axis].nodes[-end])}
            expr = inserted(language.boundary_datum(name, side, kind, text), position)
            if expr.op == "number" and not math.isfinite(expr.value):
                raise InputError(f"'{text[:80]}' is not finite there", ("boundary", name, side, kind))
            conditions.append(_KINDS[kind](name, axis, end, expr, np.ravel(places.take(-end, axis))))
    conditions.sort(key=lambda condition: -condition.axis)
    return _in_order_of_use([_without_lost_corners(each, conditions) for each in conditions])


def _without_lost_corners(condition: Condition, conditions: Sequence[Condition]) -> Condition:
    points = condition.points
    for other in conditions:
        if condition.kind == other.kind == "value" and other.field == condition.field:
            points = np.setdiff1d(points, other.points) if other.axis < condition.axis else points
    return replace(condition, points=points)


def _in_order_of_use(conditions: Sequence[Condition]) -> list[Condition]:
    values = [each for each in conditions if isinstance(each, Value)]
    uses: dict[Condition, list[Condition]] = {each: [] for each in conditions}
    for value in values:
        read = [other for other in values if other.field in value.reads]
        uses[value] += [other for other in read if np.isin(other.points, value.points).any()]
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        chain = " uses ".join(f"{each.field}.{each.side}" for each in cycle)
        place = ("boundary", cycle[0].field, cycle[0].side, "value")
        raise InputError(f"is defined by itself: {chain}", place) from None


UNKNOWN = -1  # in place of the index of a condition: none gives the value at this point


class EliminatedConditions:
    """An equation with its boundary conditions substituted, so that a projection need not know of them.

    The grid splits into regions, on each of which a field is either unknown or given by one Dirichlet
    condition. A pointwise expression f(u) becomes the sum over the regions of f(u) or f(given), each
    restricted to its region. A derivative becomes D u + B g for the slopes g. Restrictions, D and B are all
    "matrix" nodes, so multiplying out moves boundary data in time and the parameters into the coefficients.

    The results are the new `terms`, and the `operators` of their "matrix" nodes by key.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        conditions: Sequence[Condition],
        givers: Mapping[str, Array],
        operator: Callable[[Expr], Operator],
        slopes_in: Callable[[Expr], list[tuple[Condition, sparse.csr_array]]],
    ) -> None:
        """`givers` has for each field (point,) the index of the Dirichlet condition there, or UNKNOWN.

        For a node that differentiates, `operator` gives D, and `slopes_in` each slope with its B.
        """
        self._conditions, self._givers = conditions, givers
        self._operator, self._slopes_in = operator, slopes_in
        self.everywhere = np.arange(len(next(iter(givers.values()))))
        self.operators: dict[tuple[object, ...], Operator] = {}
        self.terms = [closed for term in terms for closed in self._closed(term)]

    def _closed(self, term: Term) -> list[Term]:
        unknowns = np.flatnonzero(self._givers[term.field] == UNKNOWN)
        return rewritten(term, self._by_region(term.body, unknowns, f"unknowns of {term.field}"))

    def _by_region(self, expr: Expr, points: Array, label: str) -> Expr:
        """`expr` in the raw unknowns at `points`, which `label` names, and zero elsewhere."""
        read = _read_pointwise(expr)
        for condition in reversed(self._conditions):
            if isinstance(condition, Value) and condition.field in read:
                read |= condition.reads
        names = sorted(read)
        givers = np.array([self._givers[name][points] for name in names], int).reshape(-1, len(points))
        parts = []
        for region in _distinct_columns(givers):
            given: dict[Expr, Expr] = {}
            for condition in (self._conditions[giver] for giver in sorted(region) if giver != UNKNOWN):
                given[field(condition.field)] = inserted(condition.expr, given)
            part = self._pointwise(expr, given)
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
        derivatives = {node: self._derivative(node) for node in _leaves(expr) if differentiates(node)}
        whole = {
            node: node._replace(args=(self._by_region(node.args[0], self.everywhere, "all"),))
            for node in _leaves(expr)
            if node.op == "matrix"
        }
        return inserted(expr, given | derivatives | whole)

    def _derivative(self, node: Expr) -> Expr:
        operator = self._operator(node)
        operand = field(node.value[0]) if node.op == "field" else node.args[0]
        values = self._by_region(operand, self.everywhere, "all")
        parts = [self._apply(operator, values, ("derivative", node.value))]
        for condition, lift in self._slopes_in(node):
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


def _read_pointwise(expr: Expr) -> set[str]:
    return {node.value[0] for node in _leaves(expr) if node.op == "field" and not differentiates(node)}


def _distinct_columns(table: Array) -> Array:
    """A table without rows has one column, which is empty."""
    return np.unique(table.T, axis=0) if len(table) else np.empty((1, 0), int)
