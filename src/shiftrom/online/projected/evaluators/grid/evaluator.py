"""Any equation and any built-in transformation: the compiled twin of `plain`.

Its cost grows with the grid, so it is the last resort. On a small grid it is often the fastest, too.
"""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .....compiled.records import Packed, padded, zeros
from .....problem.native.run import program_of
from ....transformations.movers import Movers, movable
from ....transformations.shifts import EXACT
from ...ansatz import Ansatz
from ...phase.plain import Phase
from ..base import Binding, Evaluator, Unsuitable, Workspace
from .record import OnGrid


class GridEvaluator(Evaluator):
    name = "grid"

    @classmethod
    def precompute(cls, ansatz: Ansatz, **options: Any) -> dict[str, xr.Dataset]:
        if ansatz.problem.function is not None:
            raise Unsuitable("a Python function cannot be compiled")
        if not movable(ansatz.frames):
            raise Unsuitable("a transformation of your own cannot be compiled")
        return {}

    @cached_property
    def _movers(self) -> Movers:
        return Movers(self.ansatz.frames)

    @property
    def exact_residual(self) -> bool:  # type: ignore[override]
        return self._movers.error <= EXACT

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        from . import kernels

        ansatz, symbols = self.ansatz, space.symbols()
        roots = padded(ansatz.root.ravel())
        record = OnGrid(
            right_side=program_of(ansatz.problem).bind(symbols, space.python),
            movers=self._movers.callbacks(),
            phase=space.phase,
            points=space.points,
            weights=padded(np.square(roots)),
            roots=roots,
            tangents=self._movers.new_tangents(),
            fields=zeros(len(roots)),
            state=zeros(ansatz.size),
            speed=zeros(ansatz.size),
        )
        packed = Packed(record)
        return Binding(kernels.rate.on(packed), kernels.residuals.on(packed), symbols)
