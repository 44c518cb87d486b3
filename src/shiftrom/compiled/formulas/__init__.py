"""Expressions for kernels to evaluate at many points at once, and the symbols that they depend on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..expressions import Expr, symbol
from ..records import LANES, Matrix, Packed, Vector, zeros

TIME, FIRST_PARAMETER = 0, 1  # places among the symbols' values


class Formula(NamedTuple):
    """Machine code that maps some scalars, and `inputs` rows of values, to `outputs` rows."""

    function: int
    inputs: int
    outputs: int


class Symbols(NamedTuple):
    """A thread's values of the time and the parameters, and of some `coefficients` in these."""

    values: Vector
    formula: Formula
    timed: int  # whether a coefficient depends on time
    coefficients: Matrix  # (coefficient, LANES), alike in all lanes


class Scope:
    """The names that formulas may use: `t` and the parameters."""

    def __init__(self, parameters: Sequence[str]) -> None:
        self.scalars = [symbol(name) for name in ("t", *parameters)]

    def formula(self, rows: Sequence[Expr], results: Sequence[Expr]) -> Formula:
        """`rows` are the nodes whose values differ from point to point."""
        from ..machine_code import compile_formula

        return Formula(compile_formula(self.scalars, rows, results), len(rows), len(results))

    def symbols(self, coefficients: Sequence[Expr] = ()) -> Any:
        """New packed Symbols."""
        timed = any("t" in expr.symbols for expr in coefficients)
        values = zeros(len(self.scalars))
        return Packed(Symbols(values, self.formula([], coefficients), timed, zeros(len(coefficients), LANES)))
