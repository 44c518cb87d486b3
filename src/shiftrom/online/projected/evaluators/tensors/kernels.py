"""The rate and the residuals from constant operators."""

import math

from .....compiled.native import helper, kernel, load, spread, store
from .....compiled.native.algebra import mix, mix_block, padded_dot
from .....compiled.records import LANES, Vector
from ...phase.kernels import path_velocity
from ...phase.record import GUIDED
from ..affine.kernels import multiply, multiply_batch
from .record import Elimination, Tensors


@helper
def _block(blocks: Vector, index: int, width: int) -> Vector:
    return blocks[index * width : (index + 1) * width]


@helper
def needs_slopes(elimination: Elimination) -> bool:
    """Guided paths need neither the slopes' force blocks, nor any but the first coupling blocks."""
    return elimination.phase.condition != GUIDED


@helper
def _path_system(elimination: Elimination, y: Vector) -> None:
    """Put G, g, E and e into the phase's record. The blocks are zero where y holds the paths."""
    phase, forces, moved = elimination.phase, elimination.force_blocks, elimination.coupling_blocks
    width, count = len(y), len(phase.big)
    for i in range(count):
        coupling = _block(moved, count + i, width)
        for j in range(count):
            phase.big[i, j] = padded_dot(y, _block(moved, 2 * count + i * count + j, width))
            phase.small[i, j] = padded_dot(coupling, _block(moved, j, width))
        phase.big_force[i] = padded_dot(y, _block(forces, 1 + i, width))
        phase.small_force[i] = padded_dot(coupling, _block(forces, 0, width))


@helper
def eliminate(elimination: Elimination, t: float, y: Vector, out: Vector) -> None:
    """The state's rate, once the force blocks are filled."""
    speeds, moved = elimination.speeds, elimination.coupling_blocks
    if len(speeds):
        needed = len(moved) if needs_slopes(elimination) else len(speeds) * len(y)
        mix(moved[:needed], y[: elimination.phase.rank], elimination.couplings, 0)
        if needs_slopes(elimination):
            _path_system(elimination, y)
        path_velocity(elimination.phase, t, y, speeds)
    for start in range(0, len(y), LANES):  # a' = M^-1 f - M^-1 K p'
        change = load(elimination.force_blocks, start)
        for i in range(len(speeds)):
            change += speeds[i] * (load(elimination.units[i], start) - load(_block(moved, i, len(y)), start))
        store(out, start, change)


@kernel
def rate(tensors: Tensors, t: float, y: Vector, out: Vector) -> None:
    products, elimination = tensors.products, tensors.elimination
    multiply(products, t, y[: elimination.phase.rank])
    features = products.registers[products.first_feature : products.first_tangent]
    blocks = elimination.force_blocks
    mix(blocks if needs_slopes(elimination) else blocks[: len(y)], features, tensors.forces, 0)
    eliminate(elimination, t, y, out)


@kernel
def residuals(tensors: Tensors, out: Vector) -> None:
    """|factor @ scalars| at all points of the batch at once."""
    multiply_batch(tensors.products, tensors.points)
    scalars = tensors.products.batch[tensors.products.first_feature :]
    first = second = third = fourth = spread(0.0)
    for i in range(len(tensors.factor)):
        row = mix_block(tensors.factor[i][i:], scalars[i:], 0)
        first += row[0] * row[0]
        second += row[1] * row[1]
        third += row[2] * row[2]
        fourth += row[3] * row[3]
    for part, squares in enumerate((first, second, third, fourth)):
        store(out, part * LANES, squares)
    for k in range(len(out)):
        out[k] = math.sqrt(out[k])
