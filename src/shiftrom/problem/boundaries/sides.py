"""What the conditions on one side of the grid say about any expression there."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...compiled.expressions import ONE, OPERATIONS, ZERO, Expr
from ...core.axes import AXES
from ...core.grids import Array, Grid
from ...core.stencils import Kind, derivative_of
from ..expressions import UNDIFFERENTIATED, derivative, differentiates, field, kinds_of
from .chain_rule import chain_rule
from .conditions import Condition, Slope, Value

TRIALS = 64  # pairs of random states on which an identity is tested
ROUNDING = 1e-10


def along(axis: int, kind: Kind) -> tuple[Any, ...]:
    """The kinds of a derivative along one axis."""
    return tuple(kind if index == axis else 0 for index in range(len(AXES)))


def operand(node: Expr) -> Expr:
    """What a "field" or "d" node differentiates."""
    return field(node.value[0]) if node.op == "field" else node.args[0]


def without(node: Expr, axis: int) -> Expr:
    """A "field" or "d" node, less its derivatives along one axis."""
    kinds = tuple(0 if index == axis else kind for index, kind in enumerate(kinds_of(node)))
    return operand(node) if kinds == UNDIFFERENTIATED else derivative(kinds, operand(node))


class Side:
    """One end of an axis. `end` is 0 at the low end, and 1 at the high end."""

    def __init__(
        self,
        grid: Grid,
        axis: int,
        end: int,
        conditions: Sequence[Condition],
        parameters: Mapping[str, float],
        times: Array,
    ) -> None:
        self.grid, self.axis, self.end = grid, axis, end
        self.name, self.place = grid.names[axis], grid.axes[axis].nodes[-end]
        here = [each for each in conditions if (each.axis, each.end) == (axis, end)]
        self.values = {each.field: each for each in here if isinstance(each, Value)}
        self.slopes = {each.field: each for each in here if isinstance(each, Slope)}

        # The two states of a pair share their place, and the order of magnitude of each unknown.
        random = np.random.default_rng(0)
        places = {name: random.choice(each.nodes[1:-1], TRIALS) for name, each in zip(grid.names, grid.axes)}
        self._inside = {**parameters, **places, "t": random.uniform(times[0], times[-1], (2, TRIALS))}
        self._here = self._inside | {self.name: self.place}
        self._unknowns: dict[Expr, Array] = defaultdict(
            lambda: 10 ** random.uniform(-3, 3, TRIALS) * random.uniform(0.5, 1, (2, TRIALS))
        )

    def slopes_in(self, expr: Expr) -> list[Slope]:
        """The given slopes of the fields that `expr` holds."""
        names = {node.value[0] for node in expr.walk() if node.op == "field"}
        return [slope for name, slope in self.slopes.items() if name in names]

    def slope(self, expr: Expr) -> Expr:
        """The derivative of `expr` across this side, with the given slopes put in."""
        return chain_rule(expr, self._slope_of_leaf)

    def _slope_of_leaf(self, node: Expr) -> Expr:
        if node.op == "symbol":
            return ONE if node.value == self.name else ZERO
        if not node.has_field and self.name not in node.symbols:
            return ZERO
        kind = kinds_of(node)[self.axis]
        if self.slopes_in(node):
            if not differentiates(node):
                return self.slopes[node.value[0]].expr
            if not kind:  # a derivative along the side
                return derivative(kinds_of(node), self.slope(operand(node)))
            if kind in (2, 4):  # the natural condition: beside a slope, higher odd derivatives vanish
                return ZERO
        return derivative(along(self.axis, 1), node)

    def vanishes(self, expr: Expr) -> bool:
        """Whether `expr` is zero on this side in any state."""
        with np.errstate(all="ignore"):
            return _always_within(self._sample(expr, self._here), self._rounding([expr]))

    def is_wall(self, fluxes: Sequence[Expr]) -> bool:
        """Whether the parts of a flux cancel here, wholly or for the most part, at the default parameters.

        A divergence fixes its flux only up to a constant, so this compares changes from state to state.
        """
        with np.errstate(all="ignore"):
            changes = np.array([np.subtract(*self._sample(flux, self._here)) for flux in fluxes])
            return _always_within(changes.sum(axis=0), abs(changes).max(axis=0) / 2 + self._rounding(fluxes))

    def _rounding(self, exprs: Sequence[Expr]) -> Array:
        """A factor such as sin(pi x) vanishes only to the rounding of its values inside the domain."""
        return ROUNDING * np.max([abs(self._sample(expr, self._inside)) for expr in exprs], axis=(0, 1))

    def _sample(self, expr: Expr, symbols: Mapping[str, Any]) -> Array:
        """(2, trial): `expr` in random states that meet the conditions."""
        if expr.op == "number":
            return np.full((2, TRIALS), expr.value)
        if expr.op == "symbol":
            return np.broadcast_to(symbols[expr.value], (2, TRIALS))
        if expr.op in OPERATIONS or (expr.op == "table" and not expr.value.in_time):
            function = OPERATIONS.get(expr.op, expr.value)
            return function(*(self._sample(arg, symbols) for arg in expr.args))
        given = self._given(expr)
        return self._unknowns[expr] if given == expr else self._sample(given, symbols)

    def _given(self, node: Expr) -> Expr:
        """What the conditions make of a field or a derivative; or the node itself."""
        order = derivative_of(kinds_of(node)[self.axis])
        if order == 1:
            return self.slope(without(node, self.axis))
        if order % 2 and self.slopes_in(node):
            return ZERO
        if node.op == "field" and not differentiates(node) and node.value[0] in self.values:
            return self.values[node.value[0]].expr
        return node


def _always_within(values: Array, limits: Array) -> bool:
    """Trials that are not finite lie outside some function's domain, and do not count."""
    valid = np.isfinite(values + limits)
    return bool(valid.any() and (abs(values) <= limits)[valid].all())
