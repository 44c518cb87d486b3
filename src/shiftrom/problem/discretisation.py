"""An equation on its grid: all that its right-hand side needs."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..compiled.expressions import Expr, evaluate
from ..compiled.formulas import Scope
from ..errors import InputError
from ..grids import Array
from . import custom
from .operators import Derivative
from .settings import ProblemSettings


class Discretisation:
    """The terms of each field's rate, and the operators of their derivatives. `rhs` is as for a Problem."""

    def __init__(self, settings: ProblemSettings, rhs: Any = None) -> None:
        self.settings = settings
        self.grid, self.times = settings.grid, settings.times
        self.fields = tuple(settings.equations)
        self.parameters = dict(settings.parameters)
        self.scope = Scope(list(self.parameters))
        self.coordinates = dict(zip(self.grid.names, self.grid.mesh.reshape(len(self.grid.axes), -1)))
        self.boundary_data = settings.boundary_data()
        self.terms = settings.terms()
        self.function = None
        self.matrices = {}
        self._operators: dict[Any, Any] = {}
        if rhs is not None and self.boundary_data:
            raise InputError("should be periodic or {}, since rhs holds its own conditions", ("boundary",))
        if callable(rhs):
            self.function = rhs
            self.terms = custom.function_terms(self.fields)
        elif rhs is not None:
            self.matrices = custom.matrices(rhs, len(self.fields) * self.grid.size)
            symbols = [*self.parameters, "t"]
            self.terms, self._operators = custom.matrix_terms(self.matrices, self.fields, symbols)

    def operator(self, node: Expr) -> Derivative:
        """The operator of a node that is a field or a derivative."""
        if node.value not in self._operators:
            field, orders = node.value if node.op == "field" else (None, node.value)
            ends = {side: kind for name, side, kind in self.boundary_data if name == field}
            self._operators[node.value] = Derivative(self.grid, orders, self.settings.derivatives, ends)
        return self._operators[node.value]

    @cached_property
    def free(self) -> Array:
        """(field, point): one at the unknowns, and zero where a Dirichlet condition gives the value."""
        free = np.ones((len(self.fields), self.grid.size))
        for field, side, kind in self.boundary_data:
            free[self.fields.index(field), 0 if side == "left" else -1] = kind != "value"
        return free

    @cached_property
    def linear(self) -> bool:
        """Whether F is a constant linear operator plus a forcing."""
        return all(
            term.degree == 0 or (term.degree == 1 and "t" not in term.coefficient.symbols | term.body.symbols)
            for term in self.terms
        )

    @cached_property
    def forced(self) -> bool:
        """Whether the equation or its boundary data may depend on time."""
        parts = [
            *self.boundary_data.values(),
            *(e for term in self.terms for e in (term.coefficient, term.body)),
        ]
        return self.function is not None or any("t" in part.symbols for part in parts)

    @cached_property
    def longest_step(self) -> float:
        """A tenth of the interval; or, lest a pulse in time be stepped over, the snapshots' spacing."""
        return float(min(np.ptp(self.times) / 10, np.diff(self.times).max() if self.forced else np.inf))

    def impose(self, values: Array, times: Array, parameters: Mapping[str, float]) -> Array:
        """Write the Dirichlet data into `values` (time, field, *grid)."""
        for (field, side, kind), expr in self.boundary_data.items():
            if kind == "value":
                data = evaluate(expr, {**parameters, "t": times})
                values[:, self.fields.index(field), 0 if side == "left" else -1] = data
        return values
