"""The linear solver for the implicit steps of a problem, and what it costs.

Costs are in evaluations of the rate. They are rough, and decide only when a run changes its method.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...compiled.callbacks import PythonCalls
from ...compiled.expressions import Expr
from ...compiled.records import Vector
from ...compiled.stepping import LinearSolver
from ...core.grids import Array
from ..discretisation import Discretisation
from ..expressions import differentiates
from ..system import System

WIDEST_BAND = 150  # beyond this reach, iterating is cheaper than factorising


class Costs(NamedTuple):
    evaluation: float = 1.0  # with the work on vectors that goes with it
    solve: float = 0.0
    factorisation: float = 0.0


class Implicit:
    """Banded elimination where the unknowns can be put in a narrow band; else an iteration."""

    def __init__(self, problem: Discretisation, spectral: bool, python: PythonCalls) -> None:
        self.shape = (len(problem.fields), *problem.grid.shape)
        self.symbol: Array | None = None  # (field, *wave): of the terms that the FFT can invert
        fields, points = len(problem.fields), problem.grid.size
        order, reach = np.arange(points), np.inf
        if len(problem.grid.axes) == 1 and not spectral:
            order, reach = _band(problem)
        self.solver: LinearSolver
        if reach <= WIDEST_BAND:
            from ...compiled.stepping.banded_kernels import banded_solver

            self.solver = banded_solver((order[:, None] + points * np.arange(fields)).ravel(), int(reach))
            self.costs = Costs(1.0, 5 + reach, 10 + reach**2 / 2)
            self._terms = []
            return
        from ...compiled.stepping.krylov_kernels import krylov_solver

        self._terms = _constant_derivatives(problem)
        further = [python.callback(self._invert, float, Vector)] if self._terms else []
        self.solver = krylov_solver(fields, points, further)
        self.costs = Costs(8.0 if further and not spectral else 3.0, 2.0, 2.0)

    def prepare(self, problem: Discretisation, parameters: dict[str, float]) -> None:
        """Take the Fourier symbol from the response to a unit pulse."""
        if not self._terms:
            return
        system = System(problem, parameters)
        system.terms = self._terms
        pulse = np.zeros((self.shape[0], problem.grid.size))
        pulse[:, 0] = 1
        symbol = np.fft.rfftn(system.rate(0.0, pulse.ravel()).reshape(self.shape), self.shape[1:], self._axes)
        self.symbol = np.minimum(symbol.real, 0) + 1j * symbol.imag  # growth needs no preconditioner

    @property
    def _axes(self) -> range:
        return range(1, len(self.shape))

    def _invert(self, shift: float, x: Array) -> None:
        import scipy.fft

        assert self.symbol is not None
        fields = x[: np.prod(self.shape)].reshape(self.shape)
        spectrum = scipy.fft.rfftn(fields, axes=self._axes) / (1 - shift * self.symbol)
        fields[:] = scipy.fft.irfftn(spectrum, self.shape[1:], self._axes)


def _constant_derivatives(problem: Discretisation) -> list:
    """On a periodic grid, the terms c * (a derivative of the field itself), where c is constant."""
    if not problem.grid.periodic:
        return []
    own = [term for term in problem.terms if term.body.op == "field" and term.body.value[0] == term.field]
    return [term for term in own if differentiates(term.body) and "t" not in term.coefficient.symbols]


def _band(problem: Discretisation) -> tuple[Array, float]:
    """An order of the points that keeps neighbours close, and the Jacobian's half bandwidth in the unknowns.

    It is the grid's own order or the reverse of Cuthill and McKee's (1969), whichever is narrower.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    unit = sparse.eye_array(problem.grid.size, format="csr")

    def pattern(node: Expr) -> sparse.csr_array:
        inner = reduce(lambda total, arg: total + pattern(arg), node.args, unit)
        if node.op in ("field", "d", "matrix"):
            return (abs(problem.operator(node).matrix) + unit) @ inner
        return inner

    coupled = sum((pattern(term.body) for term in problem.terms), unit)
    for condition in problem.conditions:  # a slope reaches as far as the stencils that hold it
        end = -condition.end % problem.grid.size
        coupled = coupled + coupled[:, [end]] @ unit[[end]]
    coupled = sparse.coo_array(coupled + coupled.T)

    def reach(order: Array) -> float:
        places = np.argsort(order)
        return float(len(problem.fields) * (abs(places[coupled.row] - places[coupled.col]).max() + 1) - 1)

    orders = [np.arange(problem.grid.size), reverse_cuthill_mckee(sparse.csr_matrix(coupled), True)]
    best = min(orders, key=reach)
    return best, reach(best)
