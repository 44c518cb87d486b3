"""Constant reduced operators: for frames at rest, and for one frame of an equivariant equation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...ansatz import Ansatz
from ...layout import BATCH, Packed, Tensors, padded
from ...phase import Phase
from ...program import Program
from .. import atoms
from ..base import Binding, Evaluator, Unsuitable
from ..products import products as make_products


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

    def bind(self, phase: Phase, program: Program) -> Binding:
        from ...kernels import tensors

        factor, features = (
            self.stored[""]["factor"].values,
            atoms.from_array(self.stored[""]["features"].values),
        )
        r, q, count = self.ansatz.rank, self.ansatz.size - self.ansatz.rank, len(features)
        inner = factor[:, count:].T @ factor
        forces, gram = -inner[:, :count], inner[:, count:].reshape(1 + q, r, 1 + q, r)
        inverse = np.linalg.inv(gram[0, :, 0] + phase.ridge * np.eye(r))
        forces[:r] = inverse @ forces[:r]
        slopes = gram[0, :, 1:].transpose(1, 0, 2)
        couplings = np.concatenate(
            [slopes, inverse @ slopes, gram[1:, :, 1:].transpose(0, 2, 1, 3).reshape(-1, r, r)]
        )
        forces, couplings = padded(forces.T), padded(couplings.reshape(-1, r).T)
        products, _ = make_products(self.ansatz, program, features)
        record = Tensors(
            products.address, forces, forces.shape[1], couplings, couplings.shape[1], factor, len(factor)
        )
        space = BATCH + forces.shape[1] + couplings.shape[1] + 4 * q * (q + 1)
        return Binding(tensors.rate.address, tensors.residuals.address, Packed(record, products), space)
