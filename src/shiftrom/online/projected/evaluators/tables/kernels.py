"""The rate and the residuals from tables in the paths.

The factor R is never interpolated, since it need not be smooth in the path. The rate interpolates the terms'
inner products, and the residual interpolates the squared norms |R scalars|^2 of the nodes.
"""

import math

from .....compiled.native import Lanes, helper, kernel, load, spread, store, total
from .....compiled.native.algebra import dot, fill, mix, mix_lanes
from .....compiled.records import LANES, Matrix, Vector
from ....transformations.interpolation import REACH
from ...phase.kernels import velocity
from ..affine.kernels import multiply, multiply_batch
from .record import Block, Tables

ROUNDING = 1e-15  # of a squared norm that blocks of both signs add up to


@helper
def _weights(polynomials: Matrix, s: float) -> Lanes:
    """The weights of the REACH nodes at the position s, from 0 to 1, within a cell."""
    weights = load(polynomials[REACH - 1], 0)
    for power in range(REACH - 2, -1, -1):
        weights = weights * s + load(polynomials[power], 0)
    return weights


@helper
def _locate(tables: Tables, block: Block, coordinate: float) -> int:
    """Set the weights of the interpolation, and return its first node.

    Near nodes of `caution`, the weights blend into a B-spline's. Those are less accurate but never negative,
    so that the Gram matrix stays definite.
    """
    position = (coordinate - block.start) / block.step
    if not abs(position) < 1e15:
        position = 0.0  # the state is not finite, which the integrator sees for itself
    if block.periodic:
        position -= block.cells * math.floor(position / block.cells)
    position = min(max(position, 0.0), block.cells)
    node = min(int(position), block.cells - 1)
    usual = _weights(tables.polynomials, position - node)
    positive = _weights(tables.positive_polynomials, position - node)
    caution = total(positive * load(block.caution, node))
    store(tables.weights, 0, usual + caution * (positive - usual))
    store(tables.crude_weights, 0, _weights(tables.crude_polynomials, position - node))
    return node


@helper
def _add_block(tables: Tables, block: Block, y: Vector) -> None:
    """Add a block's share to the tangents' Gram matrix, and to their products with the right-hand side."""
    gram, registers, scalars = tables.phase.gram, tables.products.registers, tables.scalars
    tangents, terms = len(block.entries), len(block.registers)
    plus = y[block.plus] if block.plus >= 0 else 0.0
    minus = y[block.minus] if block.minus >= 0 else 0.0
    node = _locate(tables, block, plus - minus)
    mix(tables.interpolated[: block.products.shape[1]], tables.weights, block.products[node:], 0)
    for j in range(terms):
        scalars[j] = registers[block.scalers[j] if j < tangents else block.registers[j]]
    for i in range(tangents):
        products = tables.interpolated[i * terms : (i + 1) * terms]
        row, scale = gram[block.entries[i]], block.weight * scalars[i]
        for j in range(tangents):
            row[block.entries[j]] += scale * scalars[j] * products[j]
        row[len(y)] -= scale * dot(products[tangents:], scalars[tangents:])


@kernel
def rate(tables: Tables, t: float, y: Vector, out: Vector) -> None:
    """y' into `out`: sum the blocks' normal equations, and solve them under the phase condition."""
    y = y[: len(tables.phase.gram)]
    multiply(tables.products, t, y)
    for row in range(len(y)):
        fill(tables.phase.gram[row], 0.0)
    for index in range(len(tables.blocks)):
        _add_block(tables, tables.blocks[index], y)
    velocity(tables.phase, t, y, out[: len(y)])


@helper
def _squared_norm(factor: Matrix, scalars: Vector) -> float:
    """|scalars @ factor|^2, for a lower triangular factor."""
    squares = spread(0.0)
    for start in range(0, len(scalars), LANES):
        part = mix_lanes(scalars[start:], factor[start:], start)
        squares += part * part
    return total(squares)


@helper
def _block_square(tables: Tables, block: Block, point: int) -> float:
    """A block's share of the squared residual, plus an estimate of its interpolation's error."""
    states, scalars = tables.points.states, tables.scalars[: len(block.registers)]
    plus = states[block.plus, point] if block.plus >= 0 else 0.0
    minus = states[block.minus, point] if block.minus >= 0 else 0.0
    node = _locate(tables, block, plus - minus)
    for j in range(len(scalars)):
        scalars[j] = tables.products.batch[block.registers[j], point]
    fine = crude = 0.0
    for near in range(REACH):
        square = _squared_norm(block.factors[node + near], scalars)
        fine += tables.weights[near] * square
        crude += tables.crude_weights[near] * square
    return block.weight * fine + abs(fine - crude) + ROUNDING * abs(block.weight * fine)


@kernel
def residuals(tables: Tables, out: Vector) -> None:
    """The residual's norm at each of `tables.points`, raised by the estimated error of interpolation."""
    multiply_batch(tables.products, tables.points)
    for point in range(tables.points.count):
        square = 0.0
        for index in range(len(tables.blocks)):
            square += _block_square(tables, tables.blocks[index], point)
        out[point] = math.sqrt(abs(square))
