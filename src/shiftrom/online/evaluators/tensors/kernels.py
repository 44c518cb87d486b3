"""The rate and the residuals from constant operators."""

import math

from ....compiled.native import helper, kernel, load, spread, store
from ....compiled.native.algebra import mix, mix_block, padded_dot
from ....compiled.records import LANES, Vector
from ...phase.kernels import path_velocity
from ..products.kernels import multiply, multiply_batch
from .record import Tensors


@helper
def _block(blocks: Vector, index: int, width: int) -> Vector:
    return blocks[index * width : (index + 1) * width]


@helper
def _path_system(tensors: Tensors, y: Vector) -> None:
    """Put G, g, E and e into the phase's record. The blocks are zero where y holds the paths."""
    phase, forces, moved = tensors.phase, tensors.force_blocks, tensors.coupling_blocks
    width, count = len(y), len(phase.big)
    mix(moved, y[: phase.rank], tensors.couplings, 0)
    for i in range(count):
        coupling = _block(moved, i, width)
        for j in range(count):
            phase.big[i, j] = padded_dot(y, _block(moved, 2 * count + i * count + j, width))
            phase.small[i, j] = padded_dot(coupling, _block(moved, count + j, width))
        phase.big_force[i] = padded_dot(y, _block(forces, 1 + i, width))
        phase.small_force[i] = padded_dot(coupling, _block(forces, 0, width))


@kernel
def rate(tensors: Tensors, t: float, y: Vector, out: Vector) -> None:
    products, speeds = tensors.products, tensors.speeds
    multiply(products, t, y[: tensors.phase.rank])
    features = products.registers[products.first_feature : products.first_tangent]
    mix(tensors.force_blocks, features, tensors.forces, 0)
    if len(speeds):
        _path_system(tensors, y)
        path_velocity(tensors.phase, y, speeds)
    for start in range(0, len(y), LANES):  # a' = M^-1 f - M^-1 K p'
        change = load(tensors.force_blocks, start)
        for i in range(len(speeds)):
            response = _block(tensors.coupling_blocks, len(speeds) + i, len(y))
            change += speeds[i] * (load(tensors.units[i], start) - load(response, start))
        store(out, start, change)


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
