"""Expressions for kernels to evaluate at many points at once, and the symbols that they depend on."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

from ..expressions import Expr, substitute, symbol
from ..records import LANES, ArrayOf, Matrix, Packed, Vector, zeros

TIME, FIRST_PARAMETER = 0, 1  # places among the symbols' values


class Formula(NamedTuple):
    """Machine code that maps some scalars, and `inputs` rows of values, to `outputs` rows."""

    function: int
    inputs: int
    outputs: int


class Series(NamedTuple):
    """A function of time that is linear between its entries, and constant beyond them."""

    times: Vector
    values: Vector


class Symbols(NamedTuple):
    """A thread's values of the time, the parameters and the series, and of some `coefficients` in these."""

    values: Vector
    series: Annotated[Any, ArrayOf(Series)]
    formula: Formula
    timed: int  # whether a coefficient depends on time
    coefficients: Matrix  # (coefficient, LANES), alike in all lanes


class Scope:
    """What formulas may use: `t`, the parameters, and "table" nodes in `t`.

    Each of `tables` is the value of such a node, and has a `name`, `times` and `values`.
    """

    def __init__(self, parameters: Sequence[str], tables: Sequence[Any] = ()) -> None:
        self.tables = list(tables)
        self.scalars = [symbol(name) for name in ("t", *parameters, *(table.name for table in tables))]

    def formula(self, rows: Sequence[Expr], results: Sequence[Expr]) -> Formula:
        """`rows` are the nodes whose values differ from point to point."""
        from ..machine_code import compile_formula

        # Tables become symbols, so that other entries need no new code.
        names = {Expr("table", (symbol("t"),), table): symbol(table.name) for table in self.tables}
        names |= {row: symbol(f"row {index}") for index, row in enumerate(rows)}
        results = [substitute(result, names) for result in results]
        function = compile_formula(self.scalars, [names[row] for row in rows], results)
        return Formula(function, len(rows), len(results))

    def symbols(self, coefficients: Sequence[Expr] = ()) -> Any:
        """New packed Symbols."""
        symbols = Symbols(
            values=zeros(len(self.scalars)),
            series=[Series(table.times, table.values) for table in self.tables],
            formula=self.formula([], coefficients),
            timed=any("t" in expr.symbols for expr in coefficients),
            coefficients=zeros(len(coefficients), LANES),
        )
        return Packed(symbols)
