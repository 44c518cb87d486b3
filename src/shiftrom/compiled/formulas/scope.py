"""Expressions as machine code, and the symbols that they depend on."""

from collections.abc import Mapping, Sequence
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
        return self._compile(dict(enumerate(rows)), dict(enumerate(results)))

    def formula_at_places(self, results: Mapping[int, Expr]) -> Formula:
        """Rows may overlap here: each starts at a place in one vector.

        `results` are given by their places, and hold "place" nodes, whose value is that of a row.
        """
        rows = {node.value: node for expr in results.values() for node in expr.walk() if node.op == "place"}
        return self._compile(rows, results)

    def _compile(self, rows: Mapping[int, Expr], results: Mapping[int, Expr]) -> Formula:
        from ..machine_code import compile_formula

        # Tables become symbols, so that other entries need no new code.
        names = {Expr("table", (symbol("t"),), table): symbol(table.name) for table in self.tables}
        names |= {row: symbol(f"row {index}") for index, row in rows.items()}
        named_rows = {index: names[row] for index, row in rows.items()}
        named_results = {index: substitute(result, names) for index, result in results.items()}
        function = compile_formula(self.scalars, named_rows, named_results)
        return Formula(function, max(rows, default=-1) + 1, max(results, default=-1) + 1)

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
