"""Any equation and any built-in transformation: the compiled twin of `plain`.

Its cost grows with the grid, so it is the last resort. On a small grid it is often the fastest, too.
"""

from functools import cached_property

import numpy as np

from .....compiled.records import Packed, padded, zeros
from .....problem.native.cost import rate_cost, streaming_cost
from .....problem.native.run import program_of
from ....transformations.frames import (
    TransformationKernels,
    gram_cost,
    have_kernels,
    spline_error,
    tangents_cost,
)
from ....transformations.spline_tables import EXACT
from ...ansatz import Ansatz
from ...evaluator import Binding, Evaluator, Unsuitable, Work, Workspace, normal_equations_cost
from ...phase.plain import Phase
from .record import OnGrid


class GridEvaluator(Evaluator):
    name = "grid"

    @classmethod
    def count_work(cls, ansatz: Ansatz) -> Work:
        if ansatz.problem.function is not None:
            raise Unsuitable("a Python function cannot be compiled")
        if not have_kernels(ansatz.frames):
            raise Unsuitable("a transformation of your own cannot be compiled")
        on_grid = tangents_cost(ansatz.frames) + rate_cost(ansatz.problem)
        rate = on_grid + gram_cost(ansatz.size, ansatz.root.size) + normal_equations_cost(ansatz)
        return Work(rate, residual=on_grid + streaming_cost(ansatz.size * ansatz.root.size))

    @classmethod
    def has_exact_residual(cls, ansatz: Ansatz) -> bool:
        return spline_error(ansatz.frames) <= EXACT

    @cached_property
    def _transformations(self) -> TransformationKernels:
        return TransformationKernels(self.ansatz.frames)

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        from . import kernels

        ansatz, symbols = self.ansatz, space.symbols()
        roots = padded(ansatz.root.ravel())
        record = OnGrid(
            right_side=program_of(ansatz.problem).bind(symbols, space.python),
            transformations=self._transformations.callbacks(),
            phase=space.phase,
            points=space.points,
            weights=padded(np.square(roots)),
            roots=roots,
            tangents=self._transformations.new_tangents(),
            fields=zeros(len(roots)),
            state=zeros(ansatz.size),
            speed=zeros(ansatz.size),
        )
        packed = Packed(record)
        return Binding(kernels.rate.on(packed), kernels.residuals.on(packed), symbols)
