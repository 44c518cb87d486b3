"""The right-hand side of the semi-discrete problem at fixed parameters, and its sparse Jacobian."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ..compiled.expressions import OPERATIONS, Expr, evaluate
from ..grids import Array
from . import custom
from .discretisation import Discretisation
from .expressions import partials
from .terms import Term


class System:
    """du/dt = rate(t, u), for the vector u of all fields at all grid points."""

    def __init__(self, problem: Discretisation, parameters: Mapping[str, float]) -> None:
        self.problem, self.shape = problem, (len(problem.fields), problem.grid.size)
        self.symbols: dict[str, Any] = {**parameters, **problem.coordinates}
        self.parameters, self.terms = parameters, problem.terms
        self.assembled: sparse.csr_array | None = None

    def assemble(self) -> "System":
        """Fold the constant linear terms into one matrix, which pays off over many evaluations."""
        problem = self.problem
        if problem.settings.derivatives != "spectral" and not problem.boundary_data:
            folded = [
                term
                for term in self.terms
                if term.degree == 1 and "t" not in term.coefficient.symbols | term.body.symbols
            ]
            if folded:
                self.assembled = self.jacobian(0.0, np.zeros(self.shape), folded)
                self.terms = [term for term in self.terms if term not in folded]
        return self

    def rate(self, t: float, u: Array) -> Array:
        if self.problem.function is not None:
            return custom.call(
                self.problem.function, t, u.reshape(-1, *self.problem.grid.shape), self.parameters
            )
        rate = (np.zeros(u.size) if self.assembled is None else self.assembled @ u).reshape(self.shape)
        if self.terms:
            symbols, spatial = self._scope(t, u)
            for term in self.terms:
                coefficient = term.factor * evaluate(term.coefficient, symbols)
                rate[self.problem.fields.index(term.field)] += coefficient * evaluate(
                    term.body, symbols, spatial
                )
        if self.problem.boundary_data:
            rate *= self.problem.free
        return rate.ravel()

    def _scope(self, t: float, u: Array) -> tuple[dict[str, Any], Any]:
        """The symbols at time t, and the function that evaluates fields and derivatives of `u`."""
        problem, fields = self.problem, u.reshape(self.shape)
        symbols = {**self.symbols, "t": t}
        data = {key[:2]: evaluate(expr, symbols) for key, expr in problem.boundary_data.items()}
        known: dict[Any, Array] = {}

        def spatial(node: Expr, *args: Any) -> Array:
            operator = problem.operator(node)
            if node.op != "field":
                return operator(np.broadcast_to(args[0], self.shape[1]))
            if node.value not in known:
                name = node.value[0]
                lifted = (column * data[name, side] for side, column in operator.lift.items())
                known[node.value] = sum(lifted, operator(fields[problem.fields.index(name)]))
            return known[node.value]

        return symbols, spatial

    def jacobian(self, t: float, u: Array, terms: list[Term] | None = None) -> sparse.csr_array:
        """The derivative of `rate`, or of some of its terms, in u; by the chain rule."""
        if self.problem.function is not None:
            return custom.differences(lambda state: self.rate(t, state), u.ravel())
        problem, (count, points) = self.problem, self.shape
        symbols, spatial = self._scope(t, u)

        def scaled(factor: Any, matrix: Any) -> Any:
            # A branch that `where` or `max` switches off may hold 0 * inf.
            factor = np.nan_to_num(np.broadcast_to(factor, points), nan=0, posinf=0, neginf=0)
            return sparse.diags_array(factor) @ matrix

        def pick(field: str) -> Any:
            return sparse.eye_array(points, count * points, k=problem.fields.index(field) * points)

        def chain(node: Expr) -> Any:
            if node.op == "field":
                return problem.operator(node).matrix @ pick(node.value[0])
            if node.op not in OPERATIONS:
                return problem.operator(node).matrix @ chain(node.args[0])
            slopes = partials(node.op, *(evaluate(arg, symbols, spatial) for arg in node.args))
            return sum(scaled(slope, chain(arg)) for slope, arg in zip(slopes, node.args) if arg.has_field)

        total = sparse.csr_array((count * points,) * 2)
        with np.errstate(all="ignore"):
            for term in problem.terms if terms is None else terms:
                if term.body.has_field:
                    free = problem.free[problem.fields.index(term.field)]
                    factor = term.factor * evaluate(term.coefficient, symbols) * free
                    total += pick(term.field).T @ scaled(factor, chain(term.body))
        return sparse.csr_array(total)
