"""Boundary conditions on a grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...compiled.expressions import Expr, number, symbol
from ...core.errors import InputError
from ...core.grids import Array, Grid
from ..expressions import inserted
from ..language import Language
from .settings import SIDES, Ends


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
        return SIDES["xy"[self.axis]][self.end]


class Value(Condition):
    """Dirichlet: the field's points on this side are no unknowns, but hold `expr`."""

    kind = "value"


class Slope(Condition):
    """Neumann or Robin: the derivative along the axis is `expr`, which may depend on the fields there."""

    kind = "slope"


_KINDS = {kind.kind: kind for kind in (Value, Slope)}
_PLACES = {side: (axis, end) for axis, pair in enumerate(SIDES.values()) for end, side in enumerate(pair)}


def conditions_on(grid: Grid, boundary: Mapping[str, Ends], language: Language) -> list[Condition]:
    """All conditions, those that end y first: written in this order, the ends of x win at the corners."""
    conditions = []
    places = np.arange(grid.size).reshape(grid.shape)
    for field, ends in boundary.items():
        for side, kind, text in ends.data():
            axis, end = _PLACES[side]
            position = {symbol(grid.names[axis]): number(grid.axes[axis].nodes[-end])}
            expr = inserted(language.boundary_datum(field, side, kind, text), position)
            if expr.op == "number" and not math.isfinite(expr.value):
                raise InputError(f"'{text[:80]}' is not finite there", ("boundary", field, side, kind))
            conditions.append(_KINDS[kind](field, axis, end, expr, np.ravel(places.take(-end, axis))))
    return sorted(conditions, key=lambda condition: -condition.axis)
