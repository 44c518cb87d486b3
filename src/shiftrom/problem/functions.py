"""The functions that an expression may call, and their derivatives."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..compiled.expressions import BINARY, UNARY, Expr, combine, negative, number


class Function(NamedTuple):
    arity: int
    build: Callable[..., Expr]


def _reciprocal(expr: Expr) -> Expr:
    return combine("**", expr, number(-1))


def _sech(expr: Expr) -> Expr:
    """2 e / (1 + e^2) with e = exp(-|x|), since 1 / cosh overflows in a pulse's tails."""
    decay = combine("exp", negative(combine("abs", expr)))
    denominator = combine("+", number(1), combine("**", decay, number(2)))
    return combine("*", number(2), decay, _reciprocal(denominator))


def _hypot(*legs: Expr) -> Expr:
    return combine("sqrt", combine("+", *(combine("**", leg, number(2)) for leg in legs)))


def _heaviside(expr: Expr) -> Expr:
    """One half at zero."""
    return combine("*", number(0.5), combine("+", number(1), combine("sign", expr)))


FUNCTIONS = {
    **{name: Function(1, partial(combine, name)) for name in UNARY},
    **{name: Function(2, partial(combine, name)) for name in BINARY},
    "where": Function(3, partial(combine, "where")),
    "sech": Function(1, _sech),
    "coth": Function(1, lambda expr: _reciprocal(combine("tanh", expr))),
    "ceil": Function(1, lambda expr: negative(combine("floor", negative(expr)))),
    "log2": Function(1, lambda expr: combine("*", number(1 / math.log(2)), combine("log", expr))),
    "heaviside": Function(1, _heaviside),
    "hypot": Function(2, _hypot),
    "clip": Function(3, lambda expr, low, high: combine("min", combine("max", expr, low), high)),
}

# The derivatives of each operation in all its arguments.
_PARTIALS: dict[str, Any] = {
    "+": lambda *terms: [1.0] * len(terms),
    "*": lambda *factors: [math.prod(factors[:k] + factors[k + 1 :]) for k in range(len(factors))],
    "**": lambda base, power: [power * np.power(base, power - 1), np.power(base, power) * np.log(base)],
    "<": lambda left, right: [0.0, 0.0],
    "where": lambda condition, yes, no: [0.0, 1.0 * (condition != 0), 1.0 * (condition == 0)],
    "exp": lambda u: [np.exp(u)],
    "log": lambda u: [np.reciprocal(u)],
    "log10": lambda u: [np.reciprocal(u) / math.log(10)],
    "sqrt": lambda u: [0.5 / np.sqrt(u)],
    "sin": lambda u: [np.cos(u)],
    "cos": lambda u: [-np.sin(u)],
    "tan": lambda u: [1 + np.tan(u) ** 2],
    "sinh": lambda u: [np.cosh(u)],
    "cosh": lambda u: [np.sinh(u)],
    "tanh": lambda u: [1 - np.tanh(u) ** 2],
    "arcsin": lambda u: [1 / np.sqrt(1 - u**2)],
    "arccos": lambda u: [-1 / np.sqrt(1 - u**2)],
    "arctan": lambda u: [1 / (1 + u**2)],
    "arcsinh": lambda u: [1 / np.sqrt(u**2 + 1)],
    "arccosh": lambda u: [1 / np.sqrt(u**2 - 1)],
    "arctanh": lambda u: [np.reciprocal(1 - u**2)],
    "erf": lambda u: [2 / math.sqrt(math.pi) * np.exp(-(u**2))],
    "erfc": lambda u: [-2 / math.sqrt(math.pi) * np.exp(-(u**2))],
    "abs": lambda u: [np.sign(u)],
    "sign": lambda u: [0.0],
    "floor": lambda u: [0.0],
    "min": lambda u, v: [1.0 * (u <= v), 1.0 * (u > v)],
    "max": lambda u, v: [1.0 * (u > v), 1.0 * (u <= v)],
    "mod": lambda u, v: [1.0, -np.floor(np.divide(u, v))],
    "arctan2": lambda v, u: [np.divide(u, u**2 + v**2), np.divide(-v, u**2 + v**2)],
}


def partials(op: str, *args: Any) -> list[Any]:
    """The derivative of an operation in each of its arguments, at the values `args`."""
    return list(_PARTIALS[op](*args))
