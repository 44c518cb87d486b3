"""An equation as a list of terms: a coefficient in the parameters and time, times a body in space."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from ..compiled.expressions import ZERO, Expr, combine, number
from ..core.axes import AXES
from ..core.errors import InputError
from .expressions import derivative, poisson

MAX_TERMS, MAX_POWER = 500, 8
_EXPLODES = "the expression explodes when it is multiplied out; simplify it"
_LINEAR = ("d", "poisson", "matrix")  # nodes that apply a constant linear operator

# A sum of products: (factors of the coefficient, factors of the body) -> number.
_Sum = dict[tuple[tuple[Expr, ...], tuple[Expr, ...]], float]


@dataclass(frozen=True)
class Term:
    """Adds factor * coefficient * body to the time derivative of `field`."""

    field: str
    factor: float
    coefficient: Expr
    body: Expr
    axes: tuple[str, ...] = AXES  # the symbols that are coordinates

    @property
    def degree(self) -> int | None:
        """The body's degree as a polynomial in the fields, or None if it is none."""
        return _degree(self.body)

    @property
    def separable(self) -> bool:
        """Whether parameters and time occur in the coefficient alone."""
        return self.body.symbols.issubset(self.axes)

    @property
    def uniform(self) -> bool:
        """Whether the term is the same everywhere, so that it commutes with a shift."""
        return self.body.symbols.isdisjoint(self.axes) and not self.body.holds("matrix")


def _degree(body: Expr) -> int | None:
    if not body.has_field:
        return 0
    if body.op == "field":
        return 1
    degrees = [_degree(arg) for arg in body.args]
    if body.op not in ("*", *_LINEAR) or None in degrees:
        return None
    return sum(degree or 0 for degree in degrees)


def expand(field: str, expr: Expr, axes: tuple[str, ...]) -> list[Term]:
    """Multiply out the right-hand side of `field`, on a grid with these `axes`."""
    return [
        Term(field, factor, combine("*", *coefficient), combine("*", *body), axes)
        for (coefficient, body), factor in _expand(expr, axes).items()
        if factor != 0
    ]


def rewritten(term: Term, body: Expr) -> list[Term]:
    """`term` with another body, multiplied out."""
    if body == term.body:
        return [term]
    try:
        return expand(term.field, combine("*", number(term.factor), term.coefficient, body), term.axes)
    except InputError:  # too many terms; a single one is as correct, though it is no polynomial
        return [replace(term, body=body)]


def _expand(expr: Expr, axes: tuple[str, ...]) -> _Sum:
    constant = expr.symbols.isdisjoint(axes) and not expr.holds("field", *_LINEAR)
    if expr.op == "number":
        return {((), ()): expr.value}
    if expr.op == "*":
        return _product([_expand(arg, axes) for arg in expr.args])
    if constant:
        return {((expr,), ()): 1.0}
    total: _Sum = defaultdict(float)
    if expr.op == "+":
        for arg in expr.args:
            for key, factor in _expand(arg, axes).items():
                total[key] += factor
        return _limited(total)
    if expr.op in _LINEAR:
        for (coefficient, body), factor in _expand(expr.args[0], axes).items():
            image = _applied(expr, combine("*", *body))
            if image != ZERO:
                total[coefficient, (image,)] += factor
        return total
    if expr.op == "**" and expr.has_field and expr.args[1] in map(number, range(MAX_POWER + 1)):
        return _product([_expand(expr.args[0], axes)] * int(expr.args[1].value))
    return {((), (expr,)): 1.0}


def _applied(operator: Expr, argument: Expr) -> Expr:
    """The linear node `operator`, on another argument."""
    if operator.op == "d" and len(operator.value) == len(AXES):  # one with closures of its own never merges
        return derivative(operator.value, argument)
    if operator.op == "poisson":
        return poisson(argument)
    return operator._replace(args=(argument,))


def _product(sums: list[_Sum]) -> _Sum:
    total: _Sum = {((), ()): 1.0}
    for right in sums:
        left, total = total, defaultdict(float)
        most_factors = sum(max((len(body) for _, body in part), default=0) for part in (left, right))
        if len(left) * len(right) * most_factors > MAX_TERMS**2:
            raise InputError(_EXPLODES)
        for (coefficient, body), factor in left.items():
            for (more_coefficient, more_body), more in right.items():
                total[_sorted(coefficient + more_coefficient), _sorted(body + more_body)] += factor * more
            _limited(total)
    return total


def _sorted(factors: tuple[Expr, ...]) -> tuple[Expr, ...]:
    if sum(len(factor.walk()) for factor in factors) > 2 * MAX_TERMS:
        raise InputError(_EXPLODES)
    return tuple(sorted(factors, key=repr))


def _limited(total: _Sum) -> _Sum:
    if len(total) > MAX_TERMS:
        raise InputError(
            f"the expression has more than {MAX_TERMS} terms when it is multiplied out; simplify it"
        )
    if not all(map(math.isfinite, total.values())):
        raise InputError("a constant factor overflows when the expression is multiplied out")
    return total
