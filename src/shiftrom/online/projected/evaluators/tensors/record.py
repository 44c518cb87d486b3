"""The constant operators as their kernels see them. The letters are those of `phase.plain`.

With the slopes' products N_i = <modes, d/dp_i modes> and S_ij = <d/dp_i modes, d/dp_j modes>, the
columns of K are N_i a, and G_ij = a' S_ij a.
"""

from typing import NamedTuple

from .....compiled.records import Matrix, Vector
from ...phase.record import PhaseRecord
from ...sweep.record import Points
from ..affine.record import Products


class Elimination(NamedTuple):
    """Each matrix is applied from the left, and its result is a row of blocks, each padded like a state."""

    phase: PhaseRecord
    couplings: Matrix  # (mode, blocks): M^-1 N_i a for each coordinate, then N_i a, then S_ij a for each pair
    units: Matrix  # (coordinate, entry): where each stands in a state
    force_blocks: Vector  # M^-1 f, then for each coordinate the slopes' products with F
    coupling_blocks: Vector
    speeds: Vector  # (coordinate,)


class Tensors(NamedTuple):
    products: Products
    elimination: Elimination
    points: Points
    forces: Matrix  # (feature, blocks): gives the force blocks
    factor: Matrix  # (row, term): the triangular factor of the features and then the tangent terms
