"""The centre of a cylinder or a sphere: an end at r = 0, where a term such as dx(x**2*F)/x**2 is 0/0.

The product rule makes that dx(F) + 2 F/x. Differences of x**2 F would instead have their error divided
by x**2. The points at the centre then take dx(F) for F/x, by L'Hôpital's rule.
"""

import numpy as np

from ...compiled.expressions import ONE, ZERO, Expr, combine, evaluate, negative, number, symbol
from ...core.axes import UPWIND_SIDES
from ..expressions import derivative
from .sides import ROUNDING, Side, along


def is_centre(side: Side) -> bool:
    return bool(abs(side.place) < ROUNDING * side.grid.axes[side.axis].length)


def with_limits(expr: Expr, side: Side) -> Expr:
    """`expr`, with each quotient by the radius that has a limit at the centre made finite there."""
    expr = expr._replace(args=tuple(with_limits(arg, side) for arg in expr.args))
    if expr.op != "*":
        return expr
    radius = symbol(side.name)
    powers = [_power_of(radius, factor)[0] for factor in expr.args]
    if all(power.op == "number" and power.value >= 0 for power in powers):
        return expr
    power, rest = _power_of(radius, expr)
    factors = rest.args if rest.op == "*" else (rest,)
    for index, factor in enumerate(factors):
        if (divergence := _divergence(factor, negative(power), side)) is not None:
            return combine("*", *factors[:index], divergence, *factors[index + 1 :])
    quotient = _times_power(rest, power.value, side) if power.op == "number" else None
    return expr if quotient is None else quotient


def _divergence(node: Expr, m: Expr, side: Side) -> Expr | None:
    """node / r**m by the product rule, if the node is (r**m F)' or, for m = 1, (r F)''."""
    if node.op != "d" or m == ZERO:
        return None
    k, rest = _power_of(symbol(side.name), node.args[0])
    power = _constant(combine("+", k, negative(m)))
    if power is None or power < 0:
        return None
    flux = _times_power(rest, power, side)
    assert flux is not None
    if node.value in [along(side.axis, kind) for kind in (1, *UPWIND_SIDES)]:
        factor, quotient = m, _times_power(rest, power - 1, side)
    elif node.value == along(side.axis, 2) and m == ONE:
        factor, quotient = number(2), _times_power(derivative(along(side.axis, 1), flux), -1, side)
    else:
        return None
    return quotient and combine("+", derivative(node.value, flux), combine("*", factor, quotient))


def _constant(expr: Expr) -> float | None:
    """The value of an exponent in which the parameters cancel, or else None."""
    if expr.holds("field", "d", "table"):
        return None
    random = np.random.default_rng(0)
    values = np.ravel(evaluate(expr, {name: random.uniform(1, 2, 2) for name in sorted(expr.symbols)}))
    return round(float(values[0]), 10) if np.ptp(values) < ROUNDING else None


def _times_power(expr: Expr, power: float, side: Side) -> Expr | None:
    """r**power * expr, or None if that is not known to be finite at the centre."""
    radius = symbol(side.name)
    if power >= 0:
        return combine("*", combine("**", radius, number(power)), expr) if power else expr
    if power != -1 or not side.vanishes(expr):
        return None
    half_cell = number(side.grid.axes[side.axis].step / 2)
    at_centre = combine("<", combine("abs", radius), half_cell)
    elsewhere = combine("<", half_cell, combine("abs", radius))
    reciprocal = combine("*", elsewhere, combine("**", combine("+", radius, at_centre), number(-1)))
    limit = derivative(along(side.axis, 1), expr)
    return combine("+", combine("*", reciprocal, expr), combine("*", at_centre, limit))


def _power_of(radius: Expr, expr: Expr) -> tuple[Expr, Expr]:
    """The p and the rest for which `expr` is radius**p * rest."""
    if expr == radius:
        return ONE, ONE
    if expr.op == "*":
        powers, rests = zip(*(_power_of(radius, arg) for arg in expr.args))
        return combine("+", *powers), combine("*", *rests)
    if expr.op == "**":
        power, rest = _power_of(radius, expr.args[0])
        if power != ZERO:
            rest = ONE if rest == ONE else combine("**", rest, expr.args[1])
            return combine("*", power, expr.args[1]), rest
    return ZERO, expr
