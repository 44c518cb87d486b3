"""What is constant where the modes' Gram matrix is: all of the reduced equation but its forces."""

import numpy as np

from .....compiled.records import padded, whole_lanes, zeros
from .....core.grids import Array
from ...ansatz import Ansatz
from ...evaluator import Workspace, path_velocity_cost
from ...phase.plain import RIDGE
from .record import Elimination


class ConstantGram:
    """From the Gram matrix (term, term) of the modes, and of their slopes in each coordinate."""

    def __init__(self, ansatz: Ansatz, gram: Array) -> None:
        self.rank, self.size = rank, size = ansatz.rank, ansatz.size
        self.blocks = 1 + size - rank
        gram = gram.reshape(self.blocks, rank, self.blocks, rank).swapaxes(1, 2)
        self.inverse_mass = np.linalg.inv(gram[0, 0] + RIDGE * np.eye(rank))
        with_modes, with_slopes = gram[0, 1:], gram[1:, 1:].reshape(-1, rank, rank)
        self.couplings = self.as_blocks(
            np.concatenate([self.inverse_mass @ with_modes, with_modes, with_slopes])
        )

    def as_blocks(self, matrices: Array) -> Array:
        """(block, mode, column) as (column, block * padded state)."""
        blocks, rank, columns = matrices.shape
        wide = zeros(columns, blocks, whole_lanes(self.size))
        wide[..., :rank] = matrices.transpose(2, 0, 1)
        return wide.reshape(columns, blocks * wide.shape[2])

    def record(self, space: Workspace) -> Elimination:
        return Elimination(
            phase=space.phase,
            couplings=self.couplings,
            units=padded(np.eye(self.size)[self.rank :]),
            force_blocks=zeros(self.blocks * whole_lanes(self.size)),
            coupling_blocks=zeros(self.couplings.shape[1]),
            speeds=zeros(self.size - self.rank),
        )


def elimination_cost(ansatz: Ansatz) -> float:
    """Of the state's rate, once the forces are known."""
    coordinates = ansatz.size - ansatz.rank
    couplings = coordinates * (2 + coordinates) * ansatz.rank * whole_lanes(ansatz.size)
    return couplings + path_velocity_cost(ansatz)
