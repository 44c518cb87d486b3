"""The evaluator whose operators are interpolated from tables in the paths."""

import math

from ..layout import BATCH, LANES, REACH, STATE, Block, Reals, Tables
from .machine import load_state, multiply, multiply_batch, own_space, read_products
from .native import RATE, RESIDUALS, at, helper, kernel, mix, mix_lanes, read_model, reader
from .phase import velocity

read_tables, read_block = reader(Tables), reader(Block)


@helper
def _locate(block: Block, state: Reals, stride: int, polynomials: Reals, weights: Reals) -> int:
    """The first node of the interpolation. `weights` gets its weights, then those of the cruder one."""
    plus = state[block.plus * stride] if block.plus >= 0 else 0.0
    minus = state[block.minus * stride] if block.minus >= 0 else 0.0
    position = (plus - minus - block.start) / block.step
    if not abs(position) < 1e15:
        position = 0.0  # the state is not finite, which the integrator sees for itself
    if block.periodic:
        position -= block.nodes * math.floor(position / block.nodes)
    position = min(max(position, 0.0), block.nodes)
    node, powers = min(int(position), block.nodes - 1), at(weights, 3 * REACH)
    powers[0] = 1
    for k in range(1, REACH):
        powers[k] = powers[k - 1] * (position - node)
    mix(weights, polynomials, 3 * REACH, powers, REACH)
    caution = 0.0
    for k in range(REACH):
        caution += weights[2 * REACH + k] * block.caution[node + k]
    for k in range(REACH):
        weights[k] += caution * (weights[2 * REACH + k] - weights[k])
    return node


@kernel(RATE)
def rate(where: int, work: Reals, t: float, y: Reals, out: Reals) -> None:
    model = read_model(where)
    tables, n = read_tables(model.data), model.size
    registers, weights = load_state(model, work, t, y), own_space(model, work)
    multiply(read_products(tables.products), registers)
    gram = at(weights, 4 * REACH)
    entries = at(gram, n * n + n)
    for i in range(n * n + n):
        gram[i] = 0
    for index in range(tables.block_count):
        block = read_block(tables.blocks[index])
        node = _locate(block, y, 1, tables.weights, weights)
        mix(entries, at(block.products, node * block.stride), block.stride, weights, REACH)
        for i in range(block.tests):
            row, line, scale = (
                block.rows[i],
                at(entries, i * block.columns),
                block.weight * registers[block.scalers[i]],
            )
            for j in range(block.tests):
                gram[row * n + block.rows[j]] += scale * registers[block.scalers[j]] * line[j]
            total = 0.0
            for j in range(block.tests, block.columns):
                total += registers[block.registers[j]] * line[j]
            gram[n * n + row] -= scale * total
    velocity(model, work, y, gram, out)


@kernel(RESIDUALS)
def residuals(where: int, work: Reals, count: int, out: Reals) -> None:
    """Squared norms are interpolated, and an estimate of that interpolation's error is added."""
    model = read_model(where)
    tables, weights = read_tables(model.data), own_space(model, work)
    batch, lanes = multiply_batch(model, read_products(tables.products), work), at(weights, 4 * REACH)
    values = at(lanes, LANES)
    for k in range(count):
        total = 0.0
        for index in range(tables.block_count):
            block = read_block(tables.blocks[index])
            node = _locate(block, at(batch, STATE * BATCH + k), BATCH, tables.weights, weights)
            for j in range(block.columns):
                values[j] = batch[block.registers[j] * BATCH + k]
            rows, fine, crude = -(-block.columns // LANES) * LANES, 0.0, 0.0
            for near in range(REACH):
                factor, square = at(block.factors, (node + near) * block.columns * rows), 0.0
                for i in range(0, rows, LANES):
                    mix_lanes(lanes, at(factor, i * rows + i), rows, at(values, i), block.columns - i)
                    for lane in range(LANES):
                        square += lanes[lane] * lanes[lane]
                fine += weights[near] * square
                crude += weights[REACH + near] * square
            total += block.weight * fine + abs(fine - crude) + 1e-15 * abs(block.weight * fine)
        out[k] = math.sqrt(abs(total))
