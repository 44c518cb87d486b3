"""The values that boundary conditions give. No amplitude holds them, so outputs and fields add them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..compiled.expressions import Expr, evaluate
from ..core.grids import Array
from ..problem.model import Problem
from .inputs import with_named_inputs


class DirichletSide(NamedTuple):
    """The points of one field that one Dirichlet condition sets."""

    field: int
    points: Array  # indices into the flattened grid
    coordinates: dict[str, Array]  # of those points
    expr: Expr  # it reads inputs in time by name

    @property
    def needs(self) -> set[str]:
        """The parameters and inputs in time that the values depend on."""
        return self.expr.symbols - {"t", *self.coordinates}

    def values(self, symbols: Mapping[str, Any]) -> Array:
        """(..., point), for the time and the `needs`, which are arrays that broadcast to (...)."""
        columns = {name: np.asarray(value)[..., None] for name, value in symbols.items()}
        return evaluate(self.expr, columns | self.coordinates) * np.ones(len(self.points))


def dirichlet_sides(problem: Problem) -> list[DirichletSide]:
    """They share no point: a corner belongs to one of its two sides."""
    sides = []
    for index, condition in enumerate(problem.conditions):
        if condition.kind == "value":
            field = problem.fields.index(condition.field)
            points = np.flatnonzero(problem.givers[field] == index)
            coordinates = {name: values[points] for name, values in problem.coordinates.items()}
            sides.append(DirichletSide(field, points, coordinates, with_named_inputs(condition.expr)))
    return sides
