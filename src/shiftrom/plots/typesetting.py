"""A problem's equations as MathML, which browsers typeset with no script and no network."""

import ast
import re
import unicodedata
from collections.abc import Mapping
from html import escape
from typing import Any

DERIVATIVE = re.compile(r"d([xy]+)(?:_(left|right))?")
START = "<msub><mi>t</mi><mn>0</mn></msub>"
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
        sides.append((f"<mrow>{_name(name)}{_bracketed(START)}</mrow>", text))
    return [_equality(left, text) for left, text in sides]


def conditions(problem: Mapping[str, Any]) -> list[str]:
    """A line for each field's ends."""
    boundary = problem.get("boundary") or {}
    if isinstance(boundary, str):
        return [escape(f"All ends are {boundary}.")]
    lines = []
    for field, sides in boundary.items():
        if isinstance(sides, str):
            lines.append(f"{_math(_name(field))} is {escape(sides)}")
        else:
            lines.append(";&ensp;".join(_condition(field, side, given) for side, given in sides.items()))
    return lines


def _condition(field: str, side: str, given: Any) -> str:
    place = f"on the {side}" if side in ("left", "right") else f"at the {side}"
    if isinstance(given, str):
        return f"{_math(_name(field))} is {escape(given)} {place}"
    if "value" in given:
        return f"{_equality(_name(field), given['value'])} {place}"
    slope = _partial("x" if side in ("left", "right") else "y") + _name(field)
    return f"{_equality(slope, given['slope'])} {place}"


def _equality(left: str, text: Any) -> str:
    return _math(f"{left}<mo>=</mo>{formula(str(text))}")


def _math(content: str) -> str:
    return f'<math displaystyle="true">{content}</math>'


def formula(text: str) -> str:
    """What cannot be typeset is shown as it was written."""
    try:
        return _typeset(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, KeyError, RecursionError):
        return f"<mtext>{escape(text)}</mtext>"


def _typeset(node: ast.expr) -> str:
    match node:
        case ast.Constant(value):
            return f"<mn>{escape(str(value).removesuffix('.0'))}</mn>"
        case ast.Name(name):
            return _name(name)
        case ast.BinOp(left, ast.Div(), right):
            return f"<mfrac>{_typeset(left)}{_typeset(right)}</mfrac>"
        case ast.BinOp(ast.BinOp(top, ast.Div(), bottom), ast.Pow(), right):
            # On one line, since brackets grow only where the browser has a font for mathematics.
            return f"<msup>{_bracketed(f'{_atom(top)}<mi>/</mi>{_atom(bottom)}')}{_typeset(right)}</msup>"
        case ast.BinOp(left, ast.Pow(), right):
            return f"<msup>{_atom(left)}{_typeset(right)}</msup>"
        case ast.BinOp(left, sign, right):
            first = _factor(left) if isinstance(sign, ast.Mult) and _is_sum(left) else _typeset(left)
            return f"<mrow>{first}<mo>{SIGNS[type(sign)]}</mo>{_factor(right)}</mrow>"
        case ast.UnaryOp(sign, operand):
            return f"<mrow><mo>{SIGNS[type(sign)]}</mo>{_factor(operand)}</mrow>"
        case ast.Compare(left, [sign], [right]):
            return f"<mrow>{_typeset(left)}<mo>{SIGNS[type(sign)]}</mo>{_typeset(right)}</mrow>"
        case ast.Call(ast.Name(name), [argument], []) if derivative := DERIVATIVE.fullmatch(name):
            return f"<mrow>{_partial(*derivative.groups())}{_atom(argument)}</mrow>"
        case ast.Call(ast.Name("sqrt"), [argument], []):
            return f"<msqrt>{_typeset(argument)}</msqrt>"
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


def _partial(axes: str, upwind: str | None = None) -> str:
    below = f"<mrow>{''.join(f'<mi>{axis}</mi>' for axis in axes)}</mrow>"
    if upwind:
        return f"<msubsup><mi>&part;</mi>{below}<mtext>{upwind}</mtext></msubsup>"
    return f"<msub><mi>&part;</mi>{below}</msub>"


def _name(name: str) -> str:
    """The name of a Greek letter becomes that letter, and a final number an index."""
    if indexed := re.fullmatch(r"([^\W\d_]+)_?(\d+)", name):
        return f"<msub>{_name(indexed[1])}<mn>{indexed[2]}</mn></msub>"
    try:
        shown = unicodedata.lookup(f"GREEK SMALL LETTER {name}") if name.islower() else name
    except KeyError:
        shown = name
    return f"<mi>{escape(shown)}</mi>"
