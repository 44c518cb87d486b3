"""Constant reduced operators: for frames at rest, and for one frame of an equivariant equation."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr

from .....compiled.records import Packed, whole_lanes
from .....core.grids import Array
from .....problem.native.cost import CALL, SCALAR, streaming_cost
from ...ansatz import Ansatz
from ...evaluator import Binding, Evaluator, Unsuitable, Work, Workspace
from ...phase.plain import Phase
from ..affine import affine_terms
from ..affine.registers import Registers
from .elimination import ConstantGram, elimination_cost
from .record import Tensors


class TensorEvaluator(Evaluator):
    name = "tensors"

    def __init__(self, ansatz: Ansatz, stored: Mapping[str, xr.Dataset]) -> None:
        super().__init__(ansatz, stored)
        if not ansatz.problem.forced:  # there is no pulse or collision that a long step could miss
            self.longest_step = np.inf

    @classmethod
    def count_work(cls, ansatz: Ansatz) -> Work:
        affine_terms.degree(ansatz)
        _check_frames(ansatz)
        features, blocks = affine_terms.feature_count(ansatz, ansatz.rank), 1 + ansatz.size - ansatz.rank
        columns = features + blocks * ansatz.rank
        forces = streaming_cost(features * blocks * whole_lanes(ansatz.size))
        rows = min(columns, ansatz.root.size)
        return Work(
            rate=3 * CALL + 2 * SCALAR * features + forces + elimination_cost(ansatz),
            residual=SCALAR * columns + rows * (columns - rows / 2),
            precomputation=affine_terms.factor_cost(ansatz, columns),
        )

    @classmethod
    def precompute(cls, ansatz: Ansatz) -> dict[str, xr.Dataset]:
        paths = [np.zeros(frame.path.shape[1]) for frame in ansatz.frames]
        factor, features = affine_terms.factor(ansatz, range(len(paths)), paths, features_first=True)
        return {
            "": xr.Dataset(
                {
                    "factor": (("row", "atom"), factor),
                    "features": (("feature", "part"), affine_terms.to_array(features)),
                }
            )
        }

    @cached_property
    def _registers(self) -> Registers:
        return Registers(self.ansatz, affine_terms.from_array(self.stored[""]["features"].values))

    @cached_property
    def _operators(self) -> tuple[Array, ConstantGram]:
        """`forces` of the record, and the operators of the Gram matrix."""
        factor, features = self.stored[""]["factor"].values, self.stored[""].sizes["feature"]
        rank, tangents = self.ansatz.rank, factor[:, features:]
        gram = ConstantGram(self.ansatz, tangents.T @ tangents)
        forces = -tangents.T @ factor[:, :features]
        forces[:rank] = gram.inverse_mass @ forces[:rank]
        return gram.as_blocks(forces.reshape(gram.blocks, rank, -1)), gram

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        from . import kernels

        forces, gram = self._operators
        products = self._registers.record(space)
        tensors = Tensors(
            products=products,
            elimination=gram.record(space),
            points=space.points,
            forces=forces,
            factor=self.stored[""]["factor"].values,
        )
        packed = Packed(tensors)
        return Binding(kernels.rate.on(packed), kernels.residuals.on(packed), products.symbols)


def _check_frames(ansatz: Ansatz) -> None:
    """Raise Unsuitable unless all frames rest, or one is shifted through an equivariant equation."""
    if ansatz.size == ansatz.rank:
        return
    if len(ansatz.frames) > 1:
        raise Unsuitable("the frames move against each other")
    affine_terms.check_shift(ansatz.frames[0].transform)
    if not affine_terms.equivariant(ansatz):
        raise Unsuitable("a boundary, or a term that varies in space, does not move with the frame")
