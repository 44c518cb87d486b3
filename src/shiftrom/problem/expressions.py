"""Expressions, parsed from a whitelisted syntax tree. Nothing here runs a user's text as code.

Beside the nodes of `compiled.expressions`, a tree holds "field" nodes, whose value is (name, orders),
and "d" nodes, whose value is the orders. Orders count derivatives in x and in y.
"""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ..compiled.expressions import BINARY, ONE, UNARY, ZERO, Expr, combine, negative, number
from ..errors import InputError, unknown

MAX_LENGTH, MAX_DEPTH, MAX_DERIVATIVE = 4000, 50, 6

_ARITY = {**dict.fromkeys(UNARY, 1), **dict.fromkeys(BINARY, 2), "where": 3}
_DERIVATIVE = re.compile(r"d[xy]+")


def derivative(orders: tuple[int, ...], expr: Expr) -> Expr:
    """The derivative of `expr` in space. Repeated derivatives merge into one stencil."""
    if expr.op == "number":
        return ZERO
    inner = expr.value[1] if expr.op == "field" else expr.value if expr.op == "d" else (0, 0)
    total = tuple(a + b for a, b in zip(orders, inner))
    if max(total) > MAX_DERIVATIVE:
        raise InputError(f"derivatives go up to order {MAX_DERIVATIVE}")
    if expr.op == "field":
        return Expr("field", value=(expr.value[0], total))
    return Expr("d", expr.args if expr.op == "d" else (expr,), total)


def is_reserved(name: str) -> bool:
    return name in ("t", "x", "y", "pi", *_ARITY) or bool(_DERIVATIVE.fullmatch(name))


def parse(text: str, symbols: Collection[str], fields: Collection[str] = (), axes: str = "") -> Expr:
    """Parse `text`, which may use `symbols`, `fields`, and derivatives along `axes`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}")
    source = " ".join(text.replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_hide_keywords(source), mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError("the expression is nested too deeply") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"cannot read '{text[:80]}': {getattr(error, 'msg', error)}") from None
    expr = _Reader(symbols, fields, axes).read(tree, 0)
    if any(node.op == "number" and not math.isfinite(node.value) for node in expr.walk()):
        raise InputError(f"'{text[:80]}' holds a constant that is not a finite number")
    return expr


def _hide_keywords(source: str) -> str:
    """Let `lambda` be a name, and spell names as Python's parser will."""
    return re.sub(
        r"\blambda\b", "lambda_", unicodedata.normalize("NFKC", source) if source.isidentifier() else source
    )


class _Reader:
    def __init__(self, symbols: Collection[str], fields: Collection[str], axes: str) -> None:
        self.axes = axes
        self.known = [*fields, *symbols, "pi"]
        self.names = {_hide_keywords(name): Expr("symbol", value=name) for name in symbols}
        self.names |= {_hide_keywords(name): Expr("field", value=(name, (0, 0))) for name in fields}
        self.names["pi"] = number(math.pi)

    def read(self, node: ast.expr, depth: int) -> Expr:
        if depth > MAX_DEPTH:
            raise InputError(f"the expression is nested more than {MAX_DEPTH} deep")
        depth += 1
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return number(value if abs(value) < 1e308 else math.inf)
            case ast.Name(id=name):
                if name not in self.names:
                    raise InputError(unknown("symbol", name, self.known))
                return self.names[name]
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op):
                inner = self.read(node.operand, depth)
                return negative(inner) if isinstance(op, ast.USub) else inner
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = []  # a long sum is a deep tree to the parser, but not to its author
                while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
                    term = self.read(node.right, depth)
                    terms.append(negative(term) if isinstance(node.op, ast.Sub) else term)
                    node = node.left
                return combine("+", self.read(node, depth), *reversed(terms))
            case ast.BinOp(op=ast.Mult() | ast.Div() | ast.Pow() | ast.Mod() as op):
                left, right = self.read(node.left, depth), self.read(node.right, depth)
                if isinstance(op, ast.Div):
                    right = combine("**", right, number(-1))
                return combine({ast.Pow: "**", ast.Mod: "mod"}.get(type(op), "*"), left, right)
            case ast.Compare(ops=[ast.Lt() | ast.Gt() | ast.LtE() | ast.GtE() as op]):
                sides = [self.read(node.left, depth), self.read(node.comparators[0], depth)]
                less = combine("<", *(sides if isinstance(op, ast.Lt | ast.GtE) else sides[::-1]))
                return less if isinstance(op, ast.Lt | ast.Gt) else combine("+", ONE, negative(less))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self.call(name, node.args, depth)
        raise InputError(
            f"'{ast.unparse(node)[:60]}' is not allowed; an expression holds numbers, names, "
            "+ - * / **, single comparisons and calls of functions"
        )

    def call(self, name: str, nodes: list[ast.expr], depth: int) -> Expr:
        differentiates = bool(_DERIVATIVE.fullmatch(name)) and set(name[1:]) <= set(self.axes)
        if not differentiates and name not in _ARITY:
            derivatives = [f"d{axis * order}" for axis in self.axes for order in (1, 2, 3)]
            raise InputError(unknown("function", name, [*derivatives, *_ARITY]))
        if len(nodes) != _ARITY.get(name, 1):
            raise InputError(f"{name} takes {_ARITY.get(name, 1)} argument(s), not {len(nodes)}")
        args = [self.read(node, depth) for node in nodes]
        return (
            derivative((name.count("x"), name.count("y")), args[0])
            if differentiates
            else combine(name, *args)
        )


def partials(op: str, *args: Any) -> list[Any]:
    """The derivative of an operation in each of its arguments, at the values `args`."""
    first, last = args[0], args[-1]
    if op in ("+", "*"):
        return [1.0 if op == "+" else math.prod(args[:k] + args[k + 1 :]) for k in range(len(args))]
    rules: dict[str, Callable[[], list[Any]]] = {
        "exp": lambda: [np.exp(first)],
        "log": lambda: [np.reciprocal(first)],
        "sqrt": lambda: [0.5 / np.sqrt(first)],
        "sin": lambda: [np.cos(first)],
        "cos": lambda: [-np.sin(first)],
        "tan": lambda: [1 + np.tan(first) ** 2],
        "sinh": lambda: [np.cosh(first)],
        "cosh": lambda: [np.sinh(first)],
        "tanh": lambda: [1 - np.tanh(first) ** 2],
        "arctan": lambda: [1 / (1 + first**2)],
        "abs": lambda: [np.sign(first)],
        "sign": lambda: [0.0],
        "min": lambda: [1.0 * (first <= last), 1.0 * (first > last)],
        "max": lambda: [1.0 * (first > last), 1.0 * (first <= last)],
        "mod": lambda: [1.0, -np.floor(np.divide(first, last))],
        "**": lambda: [last * np.power(first, last - 1), np.power(first, last) * np.log(first)],
        "<": lambda: [0.0, 0.0],
        "where": lambda: [0.0, 1.0 * (first != 0), 1.0 * (first == 0)],
    }
    return rules[op]()
