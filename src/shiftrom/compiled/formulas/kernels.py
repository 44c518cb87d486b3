"""Evaluating formulas in kernels."""

from ..native import call, helper
from ..records import CHECKED, LANES, Matrix, Vector
from . import FIRST_PARAMETER, TIME, Formula, Symbols


@helper
def apply(formula: Formula, symbols: Symbols, rows: Matrix, results: Matrix, count: int) -> None:
    """Fill `results` (output, point) from `rows` (input, point), at `count` points or up to the next lane."""
    if CHECKED:  # generated code checks nothing, so its last entries are touched here
        last = (count - 1) // LANES * LANES + LANES - 1
        if formula.inputs:
            rows[formula.inputs - 1, last] += 0.0
        if formula.outputs:
            results[formula.outputs - 1, last] += 0.0
    call(formula.function, symbols.values, rows, results, count)


@helper
def _update_coefficients(symbols: Symbols) -> None:
    apply(symbols.formula, symbols, symbols.coefficients, symbols.coefficients, LANES)


@helper
def set_parameters(symbols: Symbols, parameters: Vector) -> None:
    for index in range(len(parameters)):
        symbols.values[FIRST_PARAMETER + index] = parameters[index]
    _update_coefficients(symbols)


@helper
def set_time(symbols: Symbols, t: float) -> None:
    symbols.values[TIME] = t
    if symbols.timed:
        _update_coefficients(symbols)
