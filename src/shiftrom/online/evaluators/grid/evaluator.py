"""Any equation and any built-in transformation: the compiled twin of `plain`.

Its cost grows with the grid, so it is the last resort. On a small grid it is often the fastest, too.
"""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ....compiled.records import LANES, Packed, padded, zeros
from ....problem.native.run import program_of
from ....transforms.base import Identity
from ....transforms.shift import Shift
from ...ansatz import Ansatz
from ...phase.plain import Phase
from ..base import Binding, Evaluator, Unsuitable, Workspace
from .record import OnGrid
from .shifts import EXACT, ShiftTables

MOVERS: dict[type, Any] = {Shift: ShiftTables}  # each takes a frame, and where its entries of the state begin
SPARE_ROWS = 4  # the force, and what fills the last tile


class GridEvaluator(Evaluator):
    name = "grid"

    @classmethod
    def precompute(cls, ansatz: Ansatz, **options: Any) -> dict[str, xr.Dataset]:
        if ansatz.problem.function is not None:
            raise Unsuitable("a Python function cannot be compiled")
        if any(type(frame.transform) not in (Identity, *MOVERS) for frame in ansatz.frames):
            raise Unsuitable("a transformation of your own cannot be compiled")
        return {}

    @cached_property
    def _tables(self) -> list[Any]:
        ansatz = self.ansatz
        return [
            MOVERS[type(frame.transform)](frame, span.start, course.start)
            for frame, span, course in zip(ansatz.frames, ansatz.spans, ansatz.courses)
            if frame.path.size
        ]

    @property
    def exact_residual(self) -> bool:  # type: ignore[override]
        return all(tables.error <= EXACT for tables in self._tables)

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        from . import kernels

        ansatz, symbols = self.ansatz, space.symbols()
        roots = padded(ansatz.root.ravel())
        tangents = zeros(ansatz.size + SPARE_ROWS, len(roots) + LANES)  # a mover may write a lane too far
        for frame, span in zip(ansatz.frames, ansatz.spans):
            if not frame.path.size:
                tangents[span, : ansatz.root.size] = frame.modes.reshape(frame.rank, -1)
        record = OnGrid(
            right_side=program_of(ansatz.problem).bind(symbols, space.python),
            movers=[tables.mover() for tables in self._tables],
            phase=space.phase,
            points=space.points,
            weights=padded(np.square(roots)),
            roots=roots,
            tangents=tangents,
            fields=zeros(len(roots)),
            state=zeros(ansatz.size),
            speed=zeros(ansatz.size),
        )
        packed = Packed(record)
        return Binding(kernels.rate.on(packed), kernels.residuals.on(packed), symbols)
