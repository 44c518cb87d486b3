"""Forming the terms' scalars."""

from .....compiled.formulas.kernels import set_time
from .....compiled.native import helper, load, spread, store
from .....compiled.records import LANES, Vector
from ...sweep.record import BATCH, Points
from .record import STATE, Products


@helper
def multiply(products: Products, t: float, y: Vector) -> None:
    """Fill `registers` up to the features' scalars."""
    registers, pairs, symbols = products.registers, products.pairs, products.symbols
    set_time(symbols, t)
    for i in range(len(y)):
        registers[STATE + i] = y[i]
    for i in range(len(symbols.coefficients)):
        registers[products.first_coefficient + i] = symbols.coefficients[i, 0]
    for i in range(products.first_tangent - products.first_product):
        registers[products.first_product + i] = registers[pairs[i, 0]] * registers[pairs[i, 1]]


@helper
def _load_coefficients(products: Products, points: Points) -> None:
    symbols, rows = products.symbols, products.batch[products.first_coefficient : products.first_product]
    if not symbols.timed:
        for i in range(len(rows)):
            for start in range(0, BATCH, LANES):
                store(rows[i], start, spread(symbols.coefficients[i, 0]))
        return
    for k in range(points.count):
        set_time(symbols, points.times[k])
        for i in range(len(rows)):
            rows[i, k] = symbols.coefficients[i, 0]


@helper
def multiply_batch(products: Products, points: Points) -> None:
    """Fill all of `batch`."""
    batch, pairs, size = products.batch, products.pairs, len(points.states)
    for i in range(size):
        for start in range(0, BATCH, LANES):
            store(batch[STATE + i], start, load(points.states[i], start))
            store(batch[STATE + size + i], start, load(points.rates[i], start))
    _load_coefficients(products, points)
    for i in range(len(pairs)):
        left, right, out = batch[pairs[i, 0]], batch[pairs[i, 1]], batch[products.first_product + i]
        for start in range(0, BATCH, LANES):
            store(out, start, load(left, start) * load(right, start))
