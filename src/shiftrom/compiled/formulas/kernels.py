"""Evaluating formulas in kernels."""

from ..native import call, helper, routine
from ..records import CHECKED, LANES, Matrix, Vector
from .scope import FIRST_PARAMETER, TIME, Formula, Series, Symbols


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
def apply_at_places(formula: Formula, symbols: Symbols, source: Vector, target: Vector, count: int) -> None:
    """The same for a formula at places, and a `count` that is a multiple of LANES."""
    if CHECKED:
        if formula.inputs:
            source[formula.inputs + count - 2] += 0.0
        if formula.outputs:
            target[formula.outputs + count - 2] += 0.0
    call(formula.function, symbols.values, source, 1, target, 1, count)


@helper
def _update_coefficients(symbols: Symbols) -> None:
    apply(symbols.formula, symbols, symbols.coefficients, symbols.coefficients, LANES)


@helper
def set_parameters(symbols: Symbols, parameters: Vector) -> None:
    for index in range(len(parameters)):
        symbols.values[FIRST_PARAMETER + index] = parameters[index]
    _update_coefficients(symbols)


@routine
def _look_up(series: Series, t: float) -> float:
    times, values = series.times, series.values
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= t else (low, middle)
    share = min(max((t - times[low]) / (times[high] - times[low]), 0.0), 1.0)
    return values[low] + share * (values[high] - values[low])


@helper
def set_time(symbols: Symbols, t: float) -> None:
    symbols.values[TIME] = t
    first = len(symbols.values) - len(symbols.series)
    for index in range(len(symbols.series)):
        symbols.values[first + index] = _look_up(symbols.series[index], t)
    if symbols.timed:
        _update_coefficients(symbols)
