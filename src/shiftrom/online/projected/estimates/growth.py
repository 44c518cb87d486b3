"""The growth rate of a linear problem: the least omega with <u, A u> <= omega <u, u> for all u.

It is the largest eigenvalue of the symmetric part of A, so that ||exp(A t)|| <= exp(omega t). The inner
product is that of the projection, and A holds the boundary conditions. This is the logarithmic norm of A
(Dahlquist 1958; Lozinskii 1958).
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from ....compiled.expressions import ONE, evaluate
from ....core.cache import Cache
from ....core.errors import InputError
from ....core.grids import Array
from ....problem.system import System
from ....problem.terms import Term
from ..ansatz import Ansatz

DENSE = 400  # up to this many unknowns, eigenvalues come from the dense matrix
ROUNDING = 1e-14
KEPT_RATES = 64
BAND_WORK = 10**8  # beyond this cost of a banded factorisation, Gershgorin's bound stands in


class Growth:
    """`ranges` (coefficient, 2) holds the extreme eigenvalues of each coefficient's symmetric part."""

    def __init__(self, ansatz: Ansatz, ranges: Array | None = None) -> None:
        self.ansatz, self.problem = ansatz, ansatz.problem
        self.terms = [term for term in self.problem.closed_terms if term.degree == 1]
        self.coefficients = list(dict.fromkeys(term.coefficient for term in self.terms))
        self.separable = all(term.separable for term in self.terms)
        self._known: Cache[float] = Cache(KEPT_RATES)
        self.equivariant = self.problem.grid.periodic and all(term.uniform for term in self.terms)
        if ranges is None or self.equivariant:  # these cost little, and older files have them rounded
            parts = self._parts if self.separable else []
            ranges = np.array([[-_largest(-part), _largest(part)] for part in parts]).reshape(-1, 2)
        self.ranges = ranges

    def __call__(self, table: Array) -> Array:
        """The rate at each row of `table` (sample, parameter)."""
        if not np.isfinite(self.ranges).all():
            return np.full(len(table), np.inf)
        if not self.separable:
            return np.array([self._exact(row) for row in table])
        symbols = dict(zip(self.problem.parameters, table.T))
        rates, active = np.zeros(len(table)), np.zeros(len(table))
        for coefficient, (low, high) in zip(self.coefficients, self.ranges):
            if low or high:
                value = evaluate(coefficient, symbols)
                rates += np.maximum(value * low, value * high)
                active += value != 0
        # The sum is exact for one part, and never too small. Where it shows no growth, it will do.
        for index in np.flatnonzero((active > 1) & (rates * np.ptp(self.problem.times) > 1e-3)):
            rates[index] = self._exact(table[index])
        return rates

    def _exact(self, row: Array) -> float:
        return self._known.get(row.tobytes(), lambda: _largest(self._symmetric_part_at(row)))

    def _symmetric_part_at(self, row: Array) -> Array | sparse.csr_array:
        parameters = dict(zip(self.problem.parameters, row))
        if self.separable:
            return sum(evaluate(c, parameters) * p for c, p in zip(self.coefficients, self._parts))
        return self._symmetric(self.terms, parameters)

    @cached_property
    def _parts(self) -> list:
        return [
            self._symmetric(
                [Term(t.field, t.factor, ONE, t.body) for t in self.terms if t.coefficient == c],
                self.problem.parameters,
            )
            for c in self.coefficients
        ]

    def _symmetric(self, terms: list[Term], parameters: dict[str, float]) -> Array | sparse.csr_array:
        """The symmetric part in the model's inner product: sparse, or (wave, field, field) if equivariant."""
        system, root = System(self.problem, parameters), self.ansatz.root
        if self.equivariant:
            # Term by term, since the rounding of a high derivative can exceed the whole of a lower one.
            parts = np.array([self._symmetric_symbol(system, term) for term in terms])
            return _without_rounding(parts.sum(axis=0), abs(parts).sum(axis=0))
        free = np.flatnonzero(root)
        try:
            matrix = system.jacobian(0.0, np.zeros(root.size), terms)[free][:, free]
        except InputError:  # it would be dense and too large, so nothing is known of its growth
            return np.full((1, 1, 1), np.inf)
        matrix = sparse.diags_array(root.flat[free]) @ matrix @ sparse.diags_array(1 / root.flat[free])
        return sparse.csr_array(matrix + matrix.T) / 2

    def _symmetric_symbol(self, system: System, term: Term) -> Array:
        """The symmetric part (wave, field, field) of one term, from its responses to unit pulses."""
        root, shape = self.ansatz.root, self.problem.grid.shape
        system.terms, columns = [term], []
        for field in range(len(root)):
            pulse = np.zeros(root.shape)
            pulse[field, 0] = 1 / root[field, 0]
            response = (system.rate(0.0, pulse.ravel()).reshape(root.shape) * root).reshape(-1, *shape)
            columns.append(np.fft.rfftn(response, shape, range(1, 1 + len(shape))).reshape(len(root), -1))
        symbol = np.array(columns).transpose(2, 1, 0)
        return _without_rounding((symbol + symbol.conj().swapaxes(1, 2)) / 2, abs(symbol).max())


def _without_rounding(values: Array, sizes: Array) -> Array:
    """`values`, with zeros for those that are mere rounding of numbers of these `sizes`."""
    return np.where(abs(values) <= ROUNDING * sizes, 0, values)


def _largest(part: Array | sparse.csr_array) -> float:
    """The largest eigenvalue, or an upper bound close to it."""
    if isinstance(part, np.ndarray):
        return float(np.linalg.eigvalsh(part).max()) if np.isfinite(part).all() else np.inf
    if not np.isfinite(part.data).all():
        return np.inf
    return _largest_of_sparse(part) + np.finfo(float).eps * float(abs(part).sum(axis=1).max())


def _largest_of_sparse(part: sparse.csr_array) -> float:
    """Rounding may lower the result by the machine's precision times the matrix's norm."""
    size = part.shape[0]
    if size <= DENSE:
        return float(np.linalg.eigvalsh(part.toarray())[-1])
    from scipy.linalg.lapack import dpbtrf
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    low, high = part.diagonal().max(), (abs(part).sum(axis=1) + 2 * np.minimum(part.diagonal(), 0)).max()
    order = reverse_cuthill_mckee(sparse.csr_matrix(part), True)
    lower = sparse.tril(part[order][:, order]).tocoo()
    width = (lower.row - lower.col).max(initial=0) + 1
    if size * width**2 <= BAND_WORK:
        band = np.zeros((width, size))
        band[lower.row - lower.col, lower.col] = -lower.data
        while high - low > 1e-9 * abs(high) + 1e-15 * abs(band).max():  # bisect on definiteness
            middle, trial = (low + high) / 2, band.copy()
            trial[0] += middle
            low, high = (low, middle) if dpbtrf(trial, lower=1, overwrite_ab=1)[1] == 0 else (middle, high)
    return float(high)
