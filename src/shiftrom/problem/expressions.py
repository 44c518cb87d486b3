"""Expressions, parsed from a whitelisted syntax tree. Nothing here runs a user's text as code.

Beside the nodes of `compiled.expressions`, a tree holds "field" nodes, whose value is (name, kinds),
"d" nodes, whose value is the kinds, and "poisson" nodes. There is a kind for each of AXES: the order
of the derivative along it, or the side that an upwind first derivative leans to.
"""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from ..compiled.expressions import ONE, OPERATIONS, ZERO, Expr, combine, negative, number, symbol
from ..core.axes import AXES, RESERVED_AXES, derivative_named, upwind_derivatives
from ..core.errors import InputError, unknown
from ..core.stencils import Kind
from .functions import FUNCTIONS, Function

MAX_LENGTH, MAX_DEPTH, MAX_DERIVATIVE = 4000, 50, 6
MAX_NODES = 20_000  # definitions in terms of each other can make a short text a vast tree

Kinds = tuple[Any, ...]
UNDIFFERENTIATED = (0,) * len(AXES)

# This list is closed: studies may already use the name of any other function for a parameter or a field.
_RESERVED = {
    *("t", "pi", "exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan"),
    *("abs", "sign", "min", "max", "mod", "where"),
}


def field(name: str, kinds: Kinds = UNDIFFERENTIATED) -> Expr:
    return Expr("field", value=(name, kinds))


def kinds_of(node: Expr) -> Kinds:
    """How the node itself differentiates along each axis."""
    if node.op == "field":
        return tuple(node.value[1])
    if node.op == "d":
        return tuple(node.value[: len(AXES)])
    return UNDIFFERENTIATED


def differentiates(node: Expr) -> bool:
    """Whether the node itself is a derivative in space."""
    return any(kinds_of(node))


def _kinds(by_axis: Mapping[str, Kind]) -> Kinds:
    return tuple(by_axis.get(axis, 0) for axis in AXES)


def derivative(kinds: Kinds, expr: Expr) -> Expr:
    """The derivative of `expr` in space. Repeated derivatives merge into one stencil, unless upwind."""
    if expr.op == "number":
        return ZERO
    merged = tuple(map(_merged, kinds, kinds_of(expr)))
    if None in merged or expr.op not in ("field", "d"):
        return Expr("d", (expr,), kinds)
    if expr.op == "field":
        return field(expr.value[0], merged)
    return Expr("d", expr.args, merged)


def _merged(outer: Any, inner: Any) -> Any:
    """The kind of two derivatives in a row along one axis, or None if no single stencil gives it."""
    if not (outer and inner):
        total = outer or inner
    elif isinstance(outer, str) or isinstance(inner, str):
        return None
    else:
        total = outer + inner
    if isinstance(total, int) and total > MAX_DERIVATIVE:
        raise InputError(f"derivatives go up to order {MAX_DERIVATIVE}")
    return total


def poisson(expr: Expr) -> Expr:
    """The function of mean zero whose Laplacian is `expr` less its mean."""
    return ZERO if expr.op == "number" else Expr("poisson", (expr,))


def inserted(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """`expr` with some of its nodes replaced, and the constants folded that arise."""
    if expr in replacements:
        return replacements[expr]
    args = tuple(inserted(arg, replacements) for arg in expr.args)
    if expr.op in OPERATIONS:
        return combine(expr.op, *args)
    if expr.op == "table" and args and all(arg.op == "number" for arg in args):
        return number(expr.value(*(arg.value for arg in args)))
    return expr._replace(args=args)


def is_reserved(name: str, axes: Collection[str]) -> bool:
    """Whether expressions on a domain with these `axes` give the name a meaning of their own."""
    taken = {*RESERVED_AXES, *axes}
    return name in _RESERVED or name in taken or derivative_named(name, taken) is not None


def parse(
    text: str,
    symbols: Collection[str],
    fields: Collection[str] = (),
    axes: Collection[str] = (),
    named: Mapping[str, Expr] | None = None,
) -> Expr:
    """Parse `text`, which may use `symbols`, `fields`, derivatives along `axes`, and `named` expressions."""
    names = {name: field(name) for name in fields} | {name: symbol(name) for name in symbols}
    parser = _Parser(_source(text), {**names, **(named or {}), "pi": number(math.pi)}, axes)
    expr = parser.read(_syntax_tree(text), 0)
    if any(node.op == "number" and not math.isfinite(node.value) for node in expr.walk()):
        raise InputError(f"'{text[:80]}' holds a constant that is not a finite number")
    if _depth(expr) > 4 * MAX_DEPTH:
        raise InputError("the expression is nested too deeply")
    return expr


def names_used(text: str, among: Collection[str]) -> list[str]:
    """Those names that `text` reads; calling a function of the same name does not count."""
    nodes = list(ast.walk(_syntax_tree(text)))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    read = {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}
    return [name for name in among if _hide_keywords(name) in read]


def _source(text: str) -> str:
    """The text in Python's spelling."""
    return _hide_keywords(" ".join(text.replace("^", "**").replace("\N{MINUS SIGN}", "-").split()))


def _syntax_tree(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(_source(text), mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError("the expression is nested too deeply") from None
    except (SyntaxError, ValueError) as error:
        shown = text[:80].encode(errors="replace").decode()
        raise InputError(f"cannot read '{shown}': {getattr(error, 'msg', error)}") from None


def _depth(expr: Expr) -> int:
    return 1 + max(map(_depth, expr.args), default=0)


def _hide_keywords(source: str) -> str:
    """Let `lambda` be a name, and spell names as Python's parser will."""
    return re.sub(
        r"\blambda\b", "lambda_", unicodedata.normalize("NFKC", source) if source.isidentifier() else source
    )


class _Parser:
    def __init__(self, source: str, names: Mapping[str, Expr], axes: Collection[str]) -> None:
        self.source, self.axes = source, axes
        self.known = list(names)
        self.names = {_hide_keywords(name): expr for name, expr in names.items()}
        self.nodes = 0

    def counted(self, expr: Expr) -> Expr:
        """Refuse a vast tree before it is built."""
        self.nodes += len(expr.walk())
        if self.nodes > MAX_NODES:
            raise InputError("the expression is too large when it is written out; simplify it")
        return expr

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
                return self.counted(self.names[name])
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
        part = ast.get_source_segment(self.source, node) or self.source
        raise InputError(
            f"'{part[:60]}' is not allowed; an expression holds numbers, names, "
            "+ - * / **, single comparisons and calls of functions"
        )

    def call(self, name: str, nodes: list[ast.expr], depth: int) -> Expr:
        function = self.function(name)
        if len(nodes) != function.arity:
            raise InputError(f"{name} takes {function.arity} argument(s), not {len(nodes)}")
        args = [self.read(node, depth) for node in nodes]
        result = function.build(*args)
        return result if name in OPERATIONS else self.counted(result)

    def function(self, name: str) -> Function:
        if orders := derivative_named(name, self.axes):
            return Function(1, partial(derivative, _kinds(orders)))
        upwind = upwind_derivatives(self.axes)
        in_space = {key: partial(derivative, _kinds(side)) for key, side in upwind.items()}
        if self.axes:
            in_space["poisson"] = partial(poisson)
        if name in in_space:
            return Function(1, in_space[name])
        if name in FUNCTIONS:
            return FUNCTIONS[name]
        central = [f"d{axis * order}" for axis in self.axes for order in (1, 2, 3)]
        raise InputError(unknown("function", name, [*central, *in_space, *FUNCTIONS]))
