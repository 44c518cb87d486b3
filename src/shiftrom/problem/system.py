"""The right-hand side of the semi-discrete problem at fixed parameters, and its sparse Jacobian."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ..compiled.expressions import OPERATIONS, Expr, evaluate
from ..core.grids import Array
from . import custom
from .boundaries.conditions import Condition, Value
from .discretisation import Discretisation
from .functions import partials
from .terms import Term


class System:
    """du/dt = rate(t, u), for the vector u of all fields at all grid points.

    At a Dirichlet point, the entry of u is ignored and the rate is zero.
    """

    def __init__(self, problem: Discretisation, parameters: Mapping[str, float]) -> None:
        self.problem, self.shape = problem, (len(problem.fields), problem.grid.size)
        self.parameters, self.terms = parameters, problem.terms
        self.assembled: sparse.csr_array | None = None

    def assemble(self) -> "System":
        """Fold the constant linear terms into one matrix, which pays off over many evaluations."""
        if self.problem.settings.derivatives != "spectral" and not self.problem.conditions:
            folded = [term for term in self.terms if _is_constant_and_sparse(term)]
            if folded:
                self.assembled = self.jacobian(0.0, np.zeros(self.shape), folded)
                self.terms = [term for term in self.terms if term not in folded]
        return self

    def rate(self, t: float, u: Array) -> Array:
        problem = self.problem
        if problem.function is not None:
            return custom.call(problem.function, t, u.reshape(-1, *problem.grid.shape), self.parameters)
        rate = (np.zeros(u.size) if self.assembled is None else self.assembled @ u).reshape(self.shape)
        state = _State(problem, {**self.parameters, "t": t}, u.reshape(self.shape))
        for term in self.terms:
            coefficient = term.factor * state.value(term.coefficient)
            rate[problem.fields.index(term.field)] += coefficient * state.value(term.body)
        if problem.conditions:
            rate[problem.free == 0] = 0
        return rate.ravel()

    def jacobian(self, t: float, u: Array, terms: list[Term] | None = None) -> sparse.csr_array:
        """The derivative of `rate`, or of some of its terms, in u; by the chain rule."""
        problem = self.problem
        if problem.function is not None:
            return custom.difference_jacobian(lambda state: self.rate(t, state), u.ravel())
        total = sparse.csr_array((u.size, u.size))
        with np.errstate(all="ignore"):
            state = _State(problem, {**self.parameters, "t": t}, u.reshape(self.shape))
            for term in problem.terms if terms is None else terms:
                if term.body.has_field:
                    coefficient = term.factor * state.value(term.coefficient)
                    total += state.unknowns(term.field).T @ _scaled(coefficient, state.jacobian(term.body))
        return sparse.csr_array(total)


class _State:
    """The values of expressions on the grid at one time, and their derivatives in the unknowns."""

    def __init__(self, problem: Discretisation, scalars: dict[str, Any], u: Array) -> None:
        self.problem, self.scalars = problem, scalars
        self.symbols = scalars | problem.coordinates
        self.fields = dict(zip(problem.fields, u.astype(float, copy=bool(problem.conditions))))
        self._known: dict[Expr, Array] = {}
        for condition in problem.conditions:
            if isinstance(condition, Value):
                self.fields[condition.field][condition.points] = self._datum(condition)

    def value(self, expr: Expr) -> Any:
        return evaluate(expr, self.symbols, self._in_space)

    def _in_space(self, node: Expr, *args: Any) -> Array:
        if node.op != "field":
            return self.problem.operator(node)(np.broadcast_to(args[0], self.problem.grid.size))
        if node not in self._known:
            values = self.problem.operator(node)(self.fields[node.value[0]])
            for condition, lift in self.problem.slopes_in(node):
                values = values + lift @ self._datum(condition)
            self._known[node] = values
        return self._known[node]

    def _datum(self, condition: Condition) -> Array:
        """What the condition gives at each point of its side."""
        symbols = self.scalars | self.problem.coordinates_of(condition)
        datum = evaluate(condition.expr, symbols, lambda node: self.fields[node.value[0]][condition.points])
        return np.broadcast_to(datum, len(condition.points))

    def unknowns(self, field: str) -> sparse.csr_array:
        """(point, field * point): the derivative of a field's values, which is zero where they are given."""
        index, (count, points) = self.problem.fields.index(field), self.problem.free.shape
        free = np.flatnonzero(self.problem.free[index])
        return sparse.csr_array((np.ones(len(free)), (free, index * points + free)), (points, count * points))

    def _of_field(self, field: str, points: Array | None = None) -> sparse.csr_array:
        """The same, with the values that other fields give. Rows beyond `points` may be left out."""
        total = self.unknowns(field)
        for condition in self.problem.conditions:
            if isinstance(condition, Value) and condition.field == field and condition.reads:
                rows = condition.points if points is None else np.intersect1d(condition.points, points)
                if len(rows):
                    on_side = np.isin(np.arange(self.problem.grid.size), rows)
                    total += _scaled(1.0 * on_side, self.jacobian(condition.expr, rows))
        return total

    def jacobian(self, node: Expr, points: Array | None = None) -> sparse.csr_array:
        """(point, field * point), for a node that holds a field. `points` is as in `_of_field`."""
        if node.op in OPERATIONS:
            slopes = partials(node.op, *map(self.value, node.args))
            return sum(
                _scaled(slope, self.jacobian(arg, points))
                for slope, arg in zip(slopes, node.args)
                if arg.has_field
            )
        matrix = self.problem.operator(node).matrix
        if node.op != "field":
            return matrix @ self.jacobian(node.args[0])
        total = matrix @ self._of_field(node.value[0], points)
        for condition, lift in self.problem.slopes_in(node):
            if condition.expr.has_field:
                total += lift @ sparse.csr_array(self.jacobian(condition.expr))[condition.points]
        return total


def _is_constant_and_sparse(term: Term) -> bool:
    timed = "t" in term.coefficient.symbols | term.body.symbols
    return term.degree == 1 and not timed and not term.body.holds("poisson")


def _scaled(factor: Any, matrix: sparse.csr_array) -> sparse.csr_array:
    # A branch that `where` or `max` switches off may hold 0 * inf.
    factor = np.nan_to_num(np.broadcast_to(factor, matrix.shape[0]), nan=0, posinf=0, neginf=0)
    return sparse.diags_array(factor) @ matrix
