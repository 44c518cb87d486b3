"""A problem's equations as MathML, which browsers typeset with no script and no network."""

import ast
import unicodedata
from collections.abc import Mapping
from html import escape
from typing import Any

DERIVATIVES = {"dx", "dxx", "dxxx", "dxxxx", "dy", "dyy", "dxy"}
SIGNS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "&minus;",
    ast.USub: "&minus;",
    ast.UAdd: "+",
    ast.Mult: "&sdot;",
    ast.Lt: "&lt;",
    ast.LtE: "&le;",
    ast.Gt: "&gt;",
    ast.GtE: "&ge;",
}


def equations(problem: Mapping[str, Any]) -> list[str]:
    """A line for each equation, definition and initial value."""
    sides = [(_partial("t") + _name(name), text) for name, text in problem.get("equations", {}).items()]
    sides += [(_name(name), text) for name, text in problem.get("define", {}).items()]
    for name, text in problem.get("initial", {}).items():
        sides.append((f"<msub>{_name(name)}<mtext>start</mtext></msub>", text))
    return [f'<math displaystyle="true">{left}<mo>=</mo>{formula(str(text))}</math>' for left, text in sides]


def formula(text: str) -> str:
    """What cannot be typeset is shown as it was written."""
    try:
        return _typeset(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, KeyError, RecursionError):
        return f"<mtext>{escape(text)}</mtext>"


def _typeset(node: ast.expr) -> str:
    match node:
        case ast.Constant(value):
            return f"<mn>{escape(str(value))}</mn>"
        case ast.Name(name):
            return _name(name)
        case ast.BinOp(left, ast.Div(), right):
            return f"<mfrac>{_typeset(left)}{_typeset(right)}</mfrac>"
        case ast.BinOp(left, ast.Pow(), right):
            return f"<msup>{_atom(left)}{_typeset(right)}</msup>"
        case ast.BinOp(left, sign, right):
            first = _factor(left) if isinstance(sign, ast.Mult) and _is_sum(left) else _typeset(left)
            return f"<mrow>{first}<mo>{SIGNS[type(sign)]}</mo>{_factor(right)}</mrow>"
        case ast.UnaryOp(sign, operand):
            return f"<mrow><mo>{SIGNS[type(sign)]}</mo>{_factor(operand)}</mrow>"
        case ast.Compare(left, [sign], [right]):
            return f"<mrow>{_typeset(left)}<mo>{SIGNS[type(sign)]}</mo>{_typeset(right)}</mrow>"
        case ast.Call(ast.Name(name), [argument], []) if name in DERIVATIVES:
            return f"<mrow>{_partial(name[1:])}{_atom(argument)}</mrow>"
        case ast.Call(ast.Name(name), arguments, []):
            listed = "<mo>,</mo>".join(map(_typeset, arguments))
            return f"<mrow>{_name(name)}{_bracketed(listed)}</mrow>"
    raise KeyError(type(node))


def _is_sum(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)


def _factor(node: ast.expr) -> str:
    is_loose = _is_sum(node) or isinstance(node, ast.UnaryOp | ast.Compare)
    return _bracketed(_typeset(node)) if is_loose else _typeset(node)


def _atom(node: ast.expr) -> str:
    return _typeset(node) if isinstance(node, ast.Name | ast.Constant) else _bracketed(_typeset(node))


def _bracketed(content: str) -> str:
    return f'<mrow><mo stretchy="false">(</mo>{content}<mo stretchy="false">)</mo></mrow>'


def _partial(axes: str) -> str:
    return f"<msub><mi>&part;</mi><mi>{axes}</mi></msub>"


def _name(name: str) -> str:
    """The name of a Greek letter becomes that letter."""
    try:
        shown = unicodedata.lookup(f"GREEK SMALL LETTER {name}") if name.islower() else name
    except KeyError:
        shown = name
    return f"<mi>{escape(shown)}</mi>"
