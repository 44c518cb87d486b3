"""Constant reduced operators: for frames at rest, and for one frame of an equivariant equation."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ....compiled.records import Packed, padded, whole_lanes, zeros
from ....grids import Array
from ...ansatz import Ansatz
from ...phase.plain import RIDGE, Phase
from .. import atoms
from ..base import Binding, Evaluator, Unsuitable, Workspace
from ..products.registers import Registers
from .record import Tensors


class TensorEvaluator(Evaluator):
    name = "tensors"

    def __init__(self, ansatz: Ansatz, stored: Mapping[str, xr.Dataset]) -> None:
        super().__init__(ansatz, stored)
        if not ansatz.problem.forced:  # there is no pulse or collision that a long step could miss
            self.longest_step = np.inf

    @classmethod
    def precompute(cls, ansatz: Ansatz, **options: Any) -> dict[str, xr.Dataset]:
        atoms.degree(ansatz)
        if ansatz.size > ansatz.rank:
            if len(ansatz.frames) > 1:
                raise Unsuitable("the frames move against each other")
            atoms.check_shift(ansatz.frames[0].transform)
            if not atoms.equivariant(ansatz):
                raise Unsuitable("a boundary, or a term that varies in space, does not move with the frame")
        paths = [np.zeros(frame.path.shape[1]) for frame in ansatz.frames]
        factor, features = atoms.factor(ansatz, range(len(paths)), paths, features_first=True)
        return {
            "": xr.Dataset(
                {
                    "factor": (("row", "atom"), factor),
                    "features": (("feature", "part"), atoms.to_array(features)),
                }
            )
        }

    @cached_property
    def _registers(self) -> Registers:
        return Registers(self.ansatz, atoms.from_array(self.stored[""]["features"].values))

    @cached_property
    def _operators(self) -> tuple[Array, Array]:
        """`forces` and `couplings` of the record."""
        factor, features = self.stored[""]["factor"].values, self.stored[""].sizes["feature"]
        rank = self.ansatz.rank
        blocks = 1 + self.ansatz.size - rank  # the modes, and their slopes in each coordinate
        tangents = factor[:, features:]
        gram = (tangents.T @ tangents).reshape(blocks, rank, blocks, rank).swapaxes(1, 2)
        inverse_mass = np.linalg.inv(gram[0, 0] + RIDGE * np.eye(rank))
        forces = -tangents.T @ factor[:, :features]
        forces[:rank] = inverse_mass @ forces[:rank]
        with_modes, with_slopes = gram[0, 1:], gram[1:, 1:].reshape(-1, rank, rank)
        couplings = np.concatenate([with_modes, inverse_mass @ with_modes, with_slopes])
        return self._as_blocks(forces.reshape(blocks, rank, -1)), self._as_blocks(couplings)

    def _as_blocks(self, matrices: Array) -> Array:
        """(block, mode, column) as (column, block * padded state)."""
        blocks, rank, columns = matrices.shape
        wide = zeros(columns, blocks, whole_lanes(self.ansatz.size))
        wide[..., :rank] = matrices.transpose(2, 0, 1)
        return wide.reshape(columns, blocks * wide.shape[2])

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        from . import kernels

        forces, couplings = self._operators
        products = self._registers.record(space)
        tensors = Tensors(
            products=products,
            phase=space.phase,
            points=space.points,
            forces=forces,
            couplings=couplings,
            factor=self.stored[""]["factor"].values,
            force_blocks=zeros(forces.shape[1]),
            coupling_blocks=zeros(couplings.shape[1]),
            units=padded(np.eye(self.ansatz.size)[self.ansatz.rank :]),
            speeds=zeros(self.ansatz.size - self.ansatz.rank),
        )
        packed = Packed(tensors)
        return Binding(kernels.rate.on(packed), kernels.residuals.on(packed), products.symbols)
