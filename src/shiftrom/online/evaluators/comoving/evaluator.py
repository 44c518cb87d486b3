"""Any equation, for frames at rest or for one frame of an equivariant equation.

Seen from such a frame the modes stand still, so their Gram matrix is constant. A rate then takes two
products of a matrix and a vector, around the compiled right-hand side of the full model.
"""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ....compiled.records import Packed, padded, zeros
from ....grids import Array
from ....problem.native.run import program_of
from ...ansatz import Ansatz
from ...phase.plain import Phase
from ..base import Binding, Evaluator, Unsuitable, Workspace
from ..tensors.elimination import ConstantGram, check_constant_gram
from .record import Comoving


class ComovingEvaluator(Evaluator):
    name = "comoving"

    @classmethod
    def precompute(cls, ansatz: Ansatz, **options: Any) -> dict[str, xr.Dataset]:
        if ansatz.problem.function is not None:
            raise Unsuitable("a Python function cannot be compiled")
        check_constant_gram(ansatz)
        if any(getattr(frame.transform, "lagrange", False) for frame in ansatz.frames):
            raise Unsuitable("Lagrange interpolation does not commute with the equation")
        return {}

    @cached_property
    def _operators(self) -> tuple[Array, Array, ConstantGram]:
        """`atoms` and `tests` of the record, and the operators of the Gram matrix."""
        ansatz = self.ansatz
        stacks = [frame.modes for frame in ansatz.frames]
        if ansatz.size > ansatz.rank:
            (frame,) = ansatz.frames
            stacks += list(frame.transform.derivative(np.zeros(ansatz.size - ansatz.rank), frame.modes))
        atoms = np.concatenate(stacks).reshape(-1, ansatz.root.size)
        tests = atoms * ansatz.root.ravel() ** 2
        gram = ConstantGram(ansatz, tests @ atoms.T)
        tests[: ansatz.rank] = gram.inverse_mass @ tests[: ansatz.rank]
        return padded(atoms), padded(tests), gram

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        from . import kernels

        atoms, tests, gram = self._operators
        symbols = space.symbols()
        record = Comoving(
            right_side=program_of(self.ansatz.problem).bind(symbols, space.python),
            elimination=gram.record(space),
            points=space.points,
            atoms=atoms,
            tests=tests,
            roots=padded(self.ansatz.root.ravel()),
            scalars=zeros(len(atoms)),
            fields=zeros(atoms.shape[1]),
            force=zeros(atoms.shape[1]),
        )
        packed = Packed(record)
        return Binding(kernels.rate.on(packed), kernels.residuals.on(packed), symbols)
