"""An equation on its grid: all that its right-hand side needs."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..compiled.expressions import Expr, evaluate
from ..compiled.formulas import Scope
from ..core.errors import InputError
from ..core.grids import Array
from . import custom
from .boundaries.conditions import UNKNOWN, Condition, EliminatedConditions, Slope, Value, conditions_on
from .boundaries.derivatives import ClosedDerivatives
from .boundaries.sides import Side
from .differences import norm_weights
from .expressions import field, kinds_of
from .inputs import Table, load_tables
from .operators import Differences, Operator, derivative_operator, inverse_laplacian
from .settings import ProblemSettings
from .terms import Term


class Discretisation:
    """The terms of each field's rate, the boundary conditions, and the operators of the derivatives.

    `rhs` is as for a Problem, and `inputs` holds the tables of `settings.inputs`, if they are read already.
    """

    def __init__(
        self, settings: ProblemSettings, rhs: Any = None, inputs: Mapping[str, Table] | None = None
    ) -> None:
        self.settings = settings
        self.grid, self.times = settings.grid, settings.times
        self.fields = tuple(settings.equations)
        self.parameters = dict(settings.parameters)
        self.inputs = load_tables(settings.inputs, self.grid, self.times) if inputs is None else dict(inputs)
        self.language = settings.language(self.inputs)
        in_time = [table for table in self.inputs.values() if table.in_time]
        self.scope = Scope(list(self.parameters), in_time)
        self.coordinates = dict(zip(self.grid.names, self.grid.mesh.reshape(len(self.grid.axes), -1)))
        self.conditions = conditions_on(self.grid, settings.ends, self.language)
        self.terms = self.language.terms(settings.equations)
        settings.check_terms(self.terms)
        self.function = None
        self.matrices = {}
        self._operators: dict[Any, Any] = {}
        self._slopes: dict[Any, list[tuple[Condition, sparse.csr_array]]] = {}
        if rhs is not None and self.conditions:
            raise InputError("should be periodic or {}, since rhs holds its own conditions", ("boundary",))
        if callable(rhs):
            self.function = rhs
            self.terms = custom.function_terms(self.fields)
        elif rhs is not None:
            self.matrices = custom.matrices(rhs, len(self.fields) * self.grid.size)
            self.terms, self._operators = custom.matrix_terms(self.matrices, self.fields, self.language)
        self.unused_conditions: list[Condition] = []
        self.rewritten = False  # whether the ends have changed the terms
        if rhs is None and not self.grid.periodic:
            closed = self._closed_derivatives()
            self.unused_conditions, self.rewritten = closed.unused, closed.terms != self.terms
            self.terms, self._operators = closed.terms, closed.operators

    def _closed_derivatives(self) -> ClosedDerivatives:
        grid, settings = self.grid, self.settings
        sides = {
            index: [Side(grid, index, end, self.conditions, self.parameters, self.times) for end in (0, 1)]
            for index, axis in enumerate(grid.axes)
            if not axis.periodic
        }
        return ClosedDerivatives(self.terms, sides, grid, int(settings.derivatives), settings.closures)

    def operator(self, node: Expr) -> Operator:
        """The operator of a "field", "d", "poisson" or "matrix" node."""
        if node.value not in self._operators:
            self._operators[node.value] = self._new_operator(node)
        return self._operators[node.value]

    def _new_operator(self, node: Expr) -> Operator:
        accuracy = self.settings.derivatives
        if node.op == "matrix":
            return self._eliminated.operators[node.value]
        if node.op == "poisson":
            return inverse_laplacian(self.grid, accuracy)
        kinds = {(condition.axis, condition.end): condition.kind for condition in self._conditions_in(node)}
        axes = range(len(self.grid.axes))
        ends = [(kinds.get((axis, 0), "open"), kinds.get((axis, 1), "open")) for axis in axes]
        return derivative_operator(self.grid, kinds_of(node), accuracy, ends, self.settings.closures)

    def _conditions_in(self, node: Expr) -> list[Condition]:
        """The conditions that close a node's stencils. `ClosedDerivatives` serves all but a field's own."""
        along = [axis for axis, kind in enumerate(kinds_of(node)) if kind]
        if node.op != "field":
            return []
        return [each for each in self.conditions if each.field == node.value[0] and [each.axis] == along]

    def slopes_in(self, node: Expr) -> list[tuple[Condition, sparse.csr_array]]:
        """The slopes that enter a derivative, each with its matrix B (point, point of the side)."""
        if node.value not in self._slopes:
            operator, found = self.operator(node), []
            for condition in self._conditions_in(node):
                if isinstance(condition, Slope) and isinstance(operator, Differences):
                    found.append((condition, operator.slope_matrix(condition.axis, condition.end)))
            self._slopes[node.value] = [(condition, lift) for condition, lift in found if lift.nnz]
        return self._slopes[node.value]

    @cached_property
    def _eliminated(self) -> EliminatedConditions:
        givers = dict(zip(self.fields, self.givers))
        return EliminatedConditions(self.terms, self.conditions, givers, self.operator, self.slopes_in)

    @property
    def closed_terms(self) -> list[Term]:
        """The equation with its boundary conditions eliminated; the rates vanish at Dirichlet points.

        On a grid with ends, a body holds only raw unknowns, functions of space and "matrix" nodes.
        """
        if self.grid.periodic or self.function is not None:
            return self.terms
        return self._eliminated.terms

    @cached_property
    def givers(self) -> Array:
        """(field, point): the index in `conditions` of the Dirichlet condition there, or else UNKNOWN."""
        givers = np.full((len(self.fields), self.grid.size), UNKNOWN)
        for index, condition in enumerate(self.conditions):
            if isinstance(condition, Value):
                givers[self.fields.index(condition.field), condition.points] = index
        return givers

    @cached_property
    def free(self) -> Array:
        """(field, point): one at the unknowns, and zero where a Dirichlet condition gives the value."""
        return (self.givers == UNKNOWN).astype(float)

    @cached_property
    def norm_weights(self) -> Array:
        """(point,): the weights of the inner product in which the derivatives sum by parts."""
        accuracy, closures = self.settings.derivatives, self.settings.closures
        own_stencils = self.matrices or self.function is not None
        if own_stencils or isinstance(accuracy, str):
            return self.grid.weights.ravel()
        along_axes = [norm_weights(axis, accuracy, closures) for axis in self.grid.axes]
        return np.ravel(math.prod(np.ix_(*along_axes)))

    @cached_property
    def linear(self) -> bool:
        """Whether F is a constant linear operator plus a forcing."""
        return all(
            term.degree == 0 or (term.degree == 1 and "t" not in term.coefficient.symbols | term.body.symbols)
            for term in self.closed_terms
        )

    @cached_property
    def forced(self) -> bool:
        """Whether the equation or its boundary data may depend on time."""
        parts = [condition.expr for condition in self.conditions]
        parts += [part for term in self.terms for part in (term.coefficient, term.body)]
        return self.function is not None or any("t" in part.symbols for part in parts)

    @cached_property
    def kinks(self) -> Array:
        """The ascending times at which an input in time bends."""
        return np.unique(np.concatenate([np.empty(0), *(table.kinks for table in self.scope.tables)]))

    @cached_property
    def longest_step(self) -> float:
        """A tenth of the interval. With forcing, at most the snapshots' spacing, to miss no pulse."""
        return float(min(np.ptp(self.times) / 10, np.diff(self.times).max() if self.forced else np.inf))

    def coordinates_of(self, condition: Condition) -> dict[str, Array]:
        """The coordinates of the points of a condition's side."""
        return {name: values[condition.points] for name, values in self.coordinates.items()}

    def impose(self, values: Array, times: Array, parameters: Mapping[str, Any]) -> Array:
        """Write the Dirichlet data into `values` (time, field, *grid). Parameters may be arrays (time,)."""
        scalars = {name: np.reshape(value, (-1, 1)) for name, value in {**parameters, "t": times}.items()}
        histories = dict(zip(self.fields, values.swapaxes(0, 1)))
        for condition in self.conditions:
            if isinstance(condition, Value):
                side: Any = np.unravel_index(condition.points, self.grid.shape)
                there = {field(name): histories[name][:, *side] for name in condition.reads}
                symbols = scalars | self.coordinates_of(condition)
                histories[condition.field][:, *side] = evaluate(condition.expr, symbols, there.get)
        return values
