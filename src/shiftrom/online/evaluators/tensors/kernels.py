"""The rate and the residuals from constant operators."""

import math

from ....compiled.native import helper, kernel, spread, store
from ....compiled.native.algebra import dot, mix, mix_block
from ....compiled.records import LANES, Vector
from ...phase.kernels import path_velocity
from ..products.kernels import multiply, multiply_batch
from .record import Tensors


@helper
def _block(blocks: Vector, index: int, rank: int) -> Vector:
    return blocks[index * rank : (index + 1) * rank]


@helper
def _path_system(tensors: Tensors, a: Vector) -> None:
    """Put G, g, E and e into the phase's record."""
    phase, forces, moved = tensors.phase, tensors.force_blocks, tensors.coupling_blocks
    rank, count = len(a), len(phase.big)
    mix(moved, a, tensors.couplings, 0)
    for i in range(count):
        coupling = _block(moved, i, rank)
        for j in range(count):
            phase.big[i, j] = dot(a, _block(moved, 2 * count + i * count + j, rank))
            phase.small[i, j] = dot(coupling, _block(moved, count + j, rank))
        phase.big_force[i] = dot(a, _block(forces, 1 + i, rank))
        phase.small_force[i] = dot(coupling, _block(forces, 0, rank))


@kernel
def rate(tensors: Tensors, t: float, y: Vector, out: Vector) -> None:
    products, rank = tensors.products, tensors.phase.rank
    multiply(products, t, y)
    features = products.registers[products.first_feature : products.first_tangent]
    mix(tensors.force_blocks, features, tensors.forces, 0)
    speeds = out[rank:]
    if len(speeds):
        _path_system(tensors, y[:rank])
        path_velocity(tensors.phase, y, speeds)
    for k in range(rank):  # a' = M^-1 f - M^-1 K p'
        change = tensors.force_blocks[k]
        for i in range(len(speeds)):
            change -= _block(tensors.coupling_blocks, len(speeds) + i, rank)[k] * speeds[i]
        out[k] = change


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
