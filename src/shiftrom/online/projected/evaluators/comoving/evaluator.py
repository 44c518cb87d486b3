"""Any equation, for frames at rest or for one shifted frame on a periodic grid.

Seen from such a frame the modes stand still, so their Gram matrix is constant. A rate then takes two
products of a matrix and a vector, around the compiled right-hand side of the full model. That is
taken on the fixed grid, since on a coarse one it depends on where in a cell a front stands.
"""

from functools import cached_property

import numpy as np

from .....compiled.records import LANES, Packed, padded, zeros
from .....core.grids import Array
from .....core.transforms.shift import Shift
from .....problem.native.cost import CALL, rate_cost, streaming_cost
from .....problem.native.run import program_of
from ....transformations.frames import moving_cost, spline_error
from ....transformations.spline_tables import EXACT, Splines, resting_axis
from ...ansatz import Ansatz
from ...evaluator import Binding, Evaluator, Unsuitable, Work, Workspace
from ...phase.plain import Phase
from ..tensors.elimination import ConstantGram, elimination_cost
from .record import Comoving


class ComovingEvaluator(Evaluator):
    name = "comoving"

    @classmethod
    def count_work(cls, ansatz: Ansatz) -> Work:
        if ansatz.problem.function is not None:
            raise Unsuitable("a Python function cannot be compiled")
        if ansatz.size > ansatz.rank:
            shift = ansatz.frames[0].transform
            if len(ansatz.frames) > 1:
                raise Unsuitable("the frames move against each other")
            if type(shift) is not Shift or shift.lagrange or not shift.grid.periodic:
                raise Unsuitable("only a Fourier shift keeps the modes' inner products")
        unknowns, coordinates = ansatz.root.size, ansatz.size - ansatz.rank
        shifts = 2 * moving_cost(ansatz.frames[0])
        products = streaming_cost((2 + coordinates) * ansatz.rank * unknowns)
        on_grid = rate_cost(ansatz.problem) + shifts + products
        return Work(rate=on_grid + CALL * ansatz.rank / 2 + elimination_cost(ansatz), residual=on_grid)

    @classmethod
    def has_exact_residual(cls, ansatz: Ansatz) -> bool:
        return spline_error(ansatz.frames) <= EXACT

    @cached_property
    def _splines(self) -> Splines | None:
        ansatz = self.ansatz
        return Splines(ansatz.frames[0], ansatz.rank) if ansatz.size > ansatz.rank else None

    @cached_property
    def _operators(self) -> tuple[Array, Array, ConstantGram]:
        """`terms` and `tests` of the record, and the operators of the Gram matrix."""
        ansatz = self.ansatz
        stacks = [frame.modes for frame in ansatz.frames]
        if ansatz.size > ansatz.rank:
            (frame,) = ansatz.frames
            stacks += list(frame.transform.derivative(np.zeros(ansatz.size - ansatz.rank), frame.modes))
        terms = np.concatenate(stacks).reshape(-1, ansatz.root.size)
        tests = terms * ansatz.root.ravel() ** 2
        gram = ConstantGram(ansatz, tests @ terms.T)
        tests[: ansatz.rank] = gram.inverse_mass @ tests[: ansatz.rank]
        if self._splines is not None:
            shape = (len(terms), *ansatz.frames[0].modes.shape[1:])
            terms, tests = (
                self._splines.coefficients(rows.reshape(shape)).reshape(rows.shape) for rows in (terms, tests)
            )
        return padded(terms), padded(tests), gram

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        from . import kernels

        terms, tests, gram = self._operators
        symbols, width = space.symbols(), terms.shape[1] + LANES  # lanes reach beyond the last line
        across, along = self._splines.axis_shifts() if self._splines else [resting_axis()] * 2
        record = Comoving(
            right_side=program_of(self.ansatz.problem).bind(symbols, space.python),
            elimination=gram.record(space),
            points=space.points,
            terms=terms,
            tests=tests,
            roots=padded(self.ansatz.root.ravel()),
            scalars=zeros(len(terms)),
            unknowns=self.ansatz.root.size,
            state=zeros(self.ansatz.size),
            fields=zeros(width),
            force=zeros(width),
            still=zeros(width),
            moving=self._splines is not None,
            across=across,
            along=along,
            line=zeros(along.points + 2 * LANES),
            window=zeros(2 * along.points + len(along.pieces) + 2 * LANES),
        )
        packed = Packed(record)
        return Binding(kernels.rate.on(packed), kernels.residuals.on(packed), symbols)
