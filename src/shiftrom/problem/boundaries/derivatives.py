"""How each derivative in an equation is closed at the ends.

A field's derivative along one axis takes that field's conditions. This module writes out the rest:

- The slope of a compound expression follows from those of its fields by the chain rule. It closes a
  second derivative, and a first one that lies inside another.
- At a wall, where the parts of a flux cancel, each divergence sums by parts. The weighted sum of the
  rates is then the flux through the ends, so a closed domain keeps its integral to rounding.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scipy import sparse

from ...compiled.expressions import ZERO, Expr, combine, number
from ...core.grids import Grid
from ...core.stencils import Kind, derivative_of
from ..differences import axis_operator, scheme
from ..expressions import derivative, field, kinds_of
from ..operators import Differences, MatrixOperator, Operator
from ..terms import Term, rewritten
from .centres import is_centre, with_limits
from .conditions import Condition
from .sides import Side, along, operand, without

OUTFLOW: dict[Kind, int] = {"left": 1, "right": 0}  # the end from which an upwind difference takes no slope


class _Place(NamedTuple):
    """Where in an equation a node stands."""

    field: str  # whose rate it is part of
    walls: frozenset[Side]  # of that field, if the term is a divergence across them
    diffusing: frozenset[int]  # the axes along which that rate has a second or higher derivative
    inside: frozenset[int] = frozenset()  # the axes along which the node is differentiated again
    curvature: bool = False  # whether the term is the dx(u)/x beside a dxx(u)


class ClosedDerivatives:
    """The results are the new `terms`, and the `operators` of their new nodes by value.

    The value of a "d" node that has closures of its own holds them after its kinds.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        sides: Mapping[int, Sequence[Side]],
        grid: Grid,
        accuracy: int,
        closures: str,
    ) -> None:
        """`sides` has the low and the high side of each axis that has ends."""
        self._sides, self.grid, self.accuracy, self.closures = sides, grid, accuracy, closures
        self.operators: dict[object, Operator] = {}
        self._used: set[Condition] = set()
        self._as_written = set(terms)
        for side in (side for pair in self._sides.values() for side in pair if is_centre(side)):
            terms = [new for term in terms for new in rewritten(term, _with_centre(term, side))]
        places = {name: self._place(name, terms) for name in {term.field for term in terms}}
        self.terms: list[Term] = []
        for term in terms:
            place = places[term.field]
            walls = frozenset(side for side in place.walls if _flux(term, side) is not None)
            place = place._replace(walls=walls, curvature=self._is_curvature(term, terms))
            self.terms += rewritten(term, self._closed(term.body, place))

    @property
    def unused(self) -> list[Condition]:
        """The slopes that no term takes. A zero says nothing if its field is never differentiated."""
        differentiated = {
            (inner.value[0], axis)
            for node in {node for term in self.terms for node in term.body.walk()}
            for axis in self._sides
            if kinds_of(node)[axis]
            for inner in node.walk()
            if inner.op == "field"
        }
        given = [slope for pair in self._sides.values() for side in pair for slope in side.slopes.values()]
        slopes = [each for each in given if each not in self._used]
        return [each for each in slopes if each.expr != ZERO or (each.field, each.axis) in differentiated]

    def _place(self, name: str, terms: Sequence[Term]) -> _Place:
        own = [term for term in terms if term.field == name]
        walls: list[Side] = []
        for pair in self._sides.values():
            fluxes = [flux for term in own if (flux := _flux(term, pair[0])) is not None]
            if fluxes and self.closures == "by_parts":
                walls += [side for side in pair if name not in side.values and side.is_wall(fluxes)]
        diffusing = [axis for axis in self._sides if any(_order(term.body, axis) > 1 for term in own)]
        return _Place(name, frozenset(walls), frozenset(diffusing))

    def _is_curvature(self, term: Term, terms: Sequence[Term]) -> bool:
        """Such a term and its dxx(u) sum by parts together, if it leaves the slopes to that."""
        fields = [node for node in term.body.walk() if node.op == "field"]
        if term in self._as_written or len(fields) != 1 or not term.body.holds("<"):
            return False
        seconds = [field(fields[0].value[0], along(axis, 2)) for axis in self._sides]
        return any(other.field == term.field and other.body in seconds for other in terms)

    def _closed(self, node: Expr, place: _Place) -> Expr:
        node = self._split(node, place)
        axes = [axis for axis, kind in enumerate(kinds_of(node)) if kind]
        within = place._replace(inside=place.inside | set(axes))
        closed = node._replace(args=tuple(self._closed(arg, within) for arg in node.args))
        if len(axes) != 1 or axes[0] not in self._sides:
            return closed
        axis, kind = axes[0], kinds_of(node)[axes[0]]
        sides = self._sides[axis]
        ends = tuple(self._closure(node, side, place) for side in sides)
        sloped = [side for side, end in zip(sides, ends) if end == "slope"]
        self._used.update(slope for side in sloped for slope in side.slopes_in(node))
        if "flux" not in ends and (node.op == "field" or not sloped):
            return closed

        factor = axis_operator(self.grid.axes[axis], kind, self.accuracy, ends, self.closures)
        factors = [factor if index == axis else None for index in range(len(self.grid.axes))]
        key = (*kinds_of(node), ends)
        no_slopes = [each and each._replace(slopes=0 * each.slopes) for each in factors]
        self.operators[key] = Differences(self.grid, no_slopes)
        parts = [Expr("d", (operand(closed),), key)]
        for side in sloped:
            if (slope := side.slope(operand(node))) != ZERO:
                lift = Differences(self.grid, factors).slope_matrix(axis, side.end)
                on_side = sparse.eye_array(self.grid.size, format="csr")[side.slopes_in(node)[0].points]
                self.operators[key, side.end] = MatrixOperator(sparse.csr_array(lift @ on_side))
                parts.append(Expr("matrix", (self._closed(slope, within),), (key, side.end)))
        return combine("+", *parts)

    def _split(self, node: Expr, place: _Place) -> Expr:
        """A mixed or a high derivative, as one inside another if only so each gets its slopes."""
        kinds = kinds_of(node)
        for axis, pair in self._sides.items():
            kind, sloped = kinds[axis], [bool(side.slopes_in(node)) for side in pair]
            needs_slope = derivative_of(kind) > 1 or (kind and axis in place.inside)
            if kinds != along(axis, kind):
                if needs_slope and any(sloped):
                    return Expr("d", (without(node, axis),), along(axis, kind))
            elif derivative_of(kind) > 2 and all(sloped) and self.closures == "by_parts":
                outer = 1 if kind % 2 else 2
                if outer == 2 or axis in place.inside:
                    inner = derivative(along(axis, kind - outer), operand(node))
                    return Expr("d", (inner,), along(axis, outer))
        return node

    def _closure(self, node: Expr, side: Side, place: _Place) -> str:
        """How a derivative along the side's axis is closed there: by "slope", "flux" or "open"."""
        kind = kinds_of(node)[side.axis]
        has_slope = bool(side.slopes_in(node)) and OUTFLOW.get(kind) != side.end
        if derivative_of(kind) > 1 or side.axis in place.inside:
            return "slope" if has_slope else "open"
        takes_slope = has_slope and node.op == "field"
        if place.curvature and takes_slope:
            return "flux"
        if side not in place.walls:
            is_inflow = has_slope and kind in OUTFLOW and side.axis not in place.diffusing
            return "slope" if takes_slope or is_inflow else "open"
        if takes_slope:
            is_robin = place.field in side.slopes and side.slopes[place.field].expr.has_field
            return "flux" if is_robin else "slope"
        _, closures = scheme(self.grid.axes[side.axis], self.accuracy, "by_parts")
        return "open" if closures == "by_parts" else "flux"


def _with_centre(term: Term, side: Side) -> Expr:
    """The term's body. Where its field is given, only the derivatives in it read the centre."""
    if term.field in side.values:
        return term.body._replace(args=tuple(with_limits(arg, side) for arg in term.body.args))
    return with_limits(term.body, side)


def _flux(term: Term, side: Side) -> Expr | None:
    """w F, if the term is w dF/dx across the side. The weight w may vary with x only if F is compound."""
    factors = term.body.args if term.body.op == "*" else (term.body,)
    weights = [factor for factor in factors if not factor.has_field]
    if len(weights) != len(factors) - 1:
        return None
    (node,) = (factor for factor in factors if factor.has_field)
    order = derivative_of(kinds_of(node)[side.axis])
    if not order or (node.op == "field" and any(side.name in weight.symbols for weight in weights)):
        return None
    flux = without(node, side.axis)
    if order > 1:
        flux = derivative(along(side.axis, order - 1), flux)
    return combine("*", number(term.factor), term.coefficient, *weights, flux)


def _order(expr: Expr, axis: int) -> int:
    return derivative_of(kinds_of(expr)[axis]) + max((_order(arg, axis) for arg in expr.args), default=0)
