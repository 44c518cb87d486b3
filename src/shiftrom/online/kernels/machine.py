"""A register machine that evaluates a problem's expressions, for one time or for many side by side."""

import math

import numpy as np

from ..layout import BATCH, FLAGS, STATE, TIME, Ints, Model, Products, Reals
from .native import at, helper, reader, routine, set_product

read_products = reader(Products)


@helper
def _rare(code: int, u: float, v: float) -> float:
    """The operations of layout.OPCODES from "**" on."""
    if code == 8:
        return u**v
    if code == 9:
        return u - v * np.floor(u / v)
    if code == 10:
        return math.log(u)
    if code == 11:
        return math.sqrt(u)
    if code == 12:
        return math.sin(u)
    if code == 13:
        return math.cos(u)
    if code == 14:
        return math.tan(u)
    if code == 15:
        return math.sinh(u)
    if code == 16:
        return math.cosh(u)
    if code == 17:
        return math.tanh(u)
    if code == 18:
        return math.atan(u)
    return abs(u) if code == 19 else np.sign(u)


@routine
def run(program: Ints, count: int, registers: Reals, width: int) -> None:
    """An instruction is (code, target, three sources). Each register is `width` numbers wide."""
    for index in range(count):
        line = at(program, 5 * index)
        code, out = line[0], at(registers, line[1] * width)
        u, v, w = (
            at(registers, line[2] * width),
            at(registers, line[3] * width),
            at(registers, line[4] * width),
        )
        if code == 0:
            for k in range(width):
                out[k] = u[k] + v[k]
        elif code == 1:
            for k in range(width):
                out[k] = u[k] * v[k]
        elif code == 2:
            for k in range(width):
                out[k] = u[k] / v[k]
        elif code == 3:
            for k in range(width):  # overflow and subnormal numbers are slow
                out[k] = 0.0 if u[k] < -300 else math.inf if u[k] > 710 else math.exp(u[k])
        elif code == 4:
            for k in range(width):
                out[k] = u[k] < v[k]
        elif code == 5:
            for k in range(width):
                out[k] = v[k] if u[k] != 0 else w[k]
        elif code < 8:
            for k in range(width):
                out[k] = u[k] if (u[k] < v[k]) == (code == 6) or u[k] != u[k] else v[k]
        else:
            for k in range(width):
                out[k] = _rare(code, u[k], v[k])


@helper
def batch_of(model: Model, work: Reals) -> Reals:
    return at(work, FLAGS + model.registers)


@helper
def own_space(model: Model, work: Reals) -> Reals:
    return at(work, FLAGS + model.registers * (1 + BATCH))


@helper
def load_state(model: Model, work: Reals, t: float, y: Reals) -> Reals:
    """Set the registers for one time and state."""
    registers = at(work, FLAGS)
    for i in range(model.size):
        registers[STATE + i] = y[i]
    registers[TIME] = t
    if model.timed_count:
        run(model.timed, model.timed_count, registers, np.int64(1))
    return registers


@helper
def multiply(products: Products, registers: Reals) -> Reals:
    """Form the features, and point to them."""
    out, pairs = at(registers, products.first), products.pairs
    for i in range(products.monomials + products.features):
        out[i] = registers[pairs[2 * i]] * registers[pairs[2 * i + 1]]
    return at(out, products.monomials)


@helper
def multiply_batch(model: Model, products: Products, work: Reals) -> Reals:
    """Form the features and tangents of a batch, and point to its registers."""
    batch, pairs = batch_of(model, work), products.pairs
    if model.timed_count:
        run(model.timed, model.timed_count, batch, np.int64(BATCH))
    for i in range(products.monomials + products.features + products.tangents):
        u, v = at(batch, pairs[2 * i] * BATCH), at(batch, pairs[2 * i + 1] * BATCH)
        set_product(at(batch, (products.first + i) * BATCH), u, v)
    return batch
