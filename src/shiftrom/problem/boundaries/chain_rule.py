"""The derivative of an expression, as an expression."""

from collections.abc import Callable

from ...compiled.expressions import ONE, OPERATIONS, ZERO, Expr, combine, symbol
from ..expressions import inserted, parse

# The derivative of an operation in each of its arguments, which are called a and b.
_PARTIALS = {
    "**": ["b*a**(b - 1)", "a**b*log(a)"],
    "<": ["0", "0"],
    "exp": ["exp(a)"],
    "log": ["1/a"],
    "log10": ["1/(a*log(10))"],
    "sqrt": ["0.5/sqrt(a)"],
    "sin": ["cos(a)"],
    "cos": ["-sin(a)"],
    "tan": ["1 + tan(a)**2"],
    "sinh": ["cosh(a)"],
    "cosh": ["sinh(a)"],
    "tanh": ["1 - tanh(a)**2"],
    "arcsin": ["1/sqrt(1 - a**2)"],
    "arccos": ["-1/sqrt(1 - a**2)"],
    "arctan": ["1/(1 + a**2)"],
    "arcsinh": ["1/sqrt(a**2 + 1)"],
    "arccosh": ["1/sqrt(a**2 - 1)"],
    "arctanh": ["1/(1 - a**2)"],
    "erf": ["2/sqrt(pi)*exp(-a**2)"],
    "erfc": ["-2/sqrt(pi)*exp(-a**2)"],
    "abs": ["sign(a)"],
    "sign": ["0"],
    "floor": ["0"],
    "min": ["a <= b", "a > b"],
    "max": ["a > b", "a <= b"],
    "mod": ["1", "-floor(a/b)"],
    "arctan2": ["b/(a**2 + b**2)", "-a/(a**2 + b**2)"],
}


def chain_rule(expr: Expr, of_leaf: Callable[[Expr], Expr]) -> Expr:
    """The derivative of `expr`, from those of the nodes of which it is a pointwise function."""
    if expr.op not in OPERATIONS:
        return of_leaf(expr)
    inner = [chain_rule(arg, of_leaf) for arg in expr.args]
    if expr.op == "where":
        return ZERO if inner[1:] == [ZERO, ZERO] else combine("where", expr.args[0], *inner[1:])
    pairs = [(_partial(expr, index), slope) for index, slope in enumerate(inner) if slope != ZERO]
    return combine("+", *(combine("*", outer, slope) for outer, slope in pairs if outer != ZERO))


def _partial(expr: Expr, index: int) -> Expr:
    if expr.op == "+":
        return ONE
    if expr.op == "*":
        return combine("*", *expr.args[:index], *expr.args[index + 1 :])
    return inserted(parse(_PARTIALS[expr.op][index], ["a", "b"]), dict(zip(map(symbol, "ab"), expr.args)))
