"""Expressions as trees, and what each operation means in NumPy: the plain twin of `machine_code`."""

from collections.abc import Callable, Mapping
from functools import reduce
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np


def _special(name: str) -> Callable[[Any], Any]:
    """SciPy's function, which is imported only if it is used."""
    return lambda values: getattr(import_module("scipy.special"), name)(values)


UNARY: dict[str, Any] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "arctan": np.arctan,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "log10": np.log10,
    "arcsin": np.arcsin,
    "arccos": np.arccos,
    "arcsinh": np.arcsinh,
    "arccosh": np.arccosh,
    "arctanh": np.arctanh,
    "erf": _special("erf"),
    "erfc": _special("erfc"),
}
BINARY: dict[str, Any] = {"min": np.minimum, "max": np.maximum, "mod": np.mod, "arctan2": np.arctan2}
OPERATIONS: dict[str, Any] = {
    **UNARY,
    **BINARY,
    "+": lambda *terms: reduce(np.add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "**": lambda base, power: np.power(base, power, dtype=float),
    "<": lambda left, right: np.less(left, right) * 1.0,
    "where": lambda condition, yes, no: np.where(condition != 0, yes, no),
}


class Expr(NamedTuple):
    """A node: a "number" or a "symbol", which `value` gives, or one of OPERATIONS on `args`.

    A "table" node looks its `args` up: its value is a function of them that has a `name`.
    Whoever builds a tree may add further kinds of node, and then supplies their values.
    """

    op: str
    args: tuple["Expr", ...] = ()
    value: Any = None

    def walk(self) -> list["Expr"]:
        return [self, *(node for arg in self.args for node in arg.walk())]

    def holds(self, *ops: str) -> bool:
        """Whether any node is of one of these kinds."""
        return any(node.op in ops for node in self.walk())

    @property
    def symbols(self) -> set[str]:
        return {node.value for node in self.walk() if node.op == "symbol"}

    @property
    def has_field(self) -> bool:
        return self.holds("field")


def number(value: float) -> Expr:
    return Expr("number", value=float(value))


def symbol(name: str) -> Expr:
    return Expr("symbol", value=name)


ZERO, ONE = number(0), number(1)


def combine(op: str, *args: Expr) -> Expr:
    """A node, with constants folded and nested sums and products flattened."""
    if op in ("+", "*"):
        neutral = ZERO if op == "+" else ONE
        flat = [part for arg in args for part in (arg.args if arg.op == op else (arg,))]
        args = tuple(part for part in flat if part != neutral)
        if len(args) < 2:
            return args[0] if args else neutral
    if all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[op](*(arg.value for arg in args)))
    return Expr(op, args)


def negative(expr: Expr) -> Expr:
    return combine("*", number(-1), expr)


def substitute(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """`expr` with some of its nodes replaced."""
    if expr in replacements:
        return replacements[expr]
    return expr._replace(args=tuple(substitute(arg, replacements) for arg in expr.args))


def evaluate(expr: Expr, symbols: Mapping[str, Any], further: Callable[..., Any] | None = None) -> Any:
    """The value of `expr`. `further(node, *values of its args)` gives the nodes of further kinds."""
    if expr.op == "number":
        return expr.value
    if expr.op == "symbol":
        return symbols[expr.value]
    args = [evaluate(arg, symbols, further) for arg in expr.args]
    if expr.op in OPERATIONS:
        return OPERATIONS[expr.op](*args)
    if expr.op == "table":
        return expr.value(*args)
    assert further is not None
    return further(expr, *args)
