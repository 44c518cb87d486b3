"""Linear operators in space, on flattened grid functions.

The derivative of a field is D u + B g. There u holds its Dirichlet values, and g are the given slopes.
"""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..core import stencils
from ..core.errors import InputError
from ..core.grids import Array, Grid
from .differences import AxisOperator, axis_operator

MAX_DENSE = 4096  # the most points for which a Fourier multiplier is formed as a matrix


class Operator:
    """A constant linear map, applied along the last axis of an array (..., point)."""

    factors: tuple[AxisOperator | None, ...] | None = None  # of a Kronecker product; None is the identity
    symbol: Array | None = None  # of a Fourier multiplier, laid out as by `rfftn`

    @property
    def matrix(self) -> sparse.csr_array:
        raise NotImplementedError

    def __call__(self, values: Array) -> Array:
        if values.ndim == 1:
            return self.matrix @ values
        return (self.matrix @ values.reshape(-1, values.shape[-1]).T).T.reshape(values.shape)


class MatrixOperator(Operator):
    """Any sparse matrix."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._matrix = matrix

    @property
    def matrix(self) -> sparse.csr_array:
        return self._matrix


class Differences(Operator):
    """Finite differences: the Kronecker product of an operator along each axis."""

    factors: tuple[AxisOperator | None, ...]

    def __init__(self, grid: Grid, factors: Sequence[AxisOperator | None]) -> None:
        self.grid, self.factors = grid, tuple(factors)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return self._product({axis: part.matrix for axis, part in enumerate(self.factors) if part})

    def slope_matrix(self, axis: int, end: int) -> sparse.csr_array:
        """B (point, point of the side) for the slope at one end, if the derivative is along `axis` alone."""
        factor = self.factors[axis]
        assert factor is not None
        return self._product({axis: sparse.csr_array(factor.slopes[end][:, None])})

    def _product(self, parts: dict[int, sparse.csr_array]) -> sparse.csr_array:
        """The Kronecker product of `parts` by axis, and of the identity along the other axes."""
        matrices = [parts.get(axis, sparse.eye_array(size)) for axis, size in enumerate(self.grid.shape)]
        return sparse.csr_array(reduce(lambda left, right: sparse.kron(left, right, "csr"), matrices))

    def __call__(self, values: Array) -> Array:
        return super().__call__(values) if any(self.factors) else values


class Multiplier(Operator):
    """Multiplies each Fourier coefficient on a periodic grid."""

    symbol: Array

    def __init__(self, grid: Grid, symbol: Array) -> None:
        """`symbol` has the grid's shape."""
        self.grid, self.symbol = grid, symbol[..., : grid.shape[-1] // 2 + 1]

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The convolution with the response to an impulse."""
        size, shape = self.grid.size, self.grid.shape
        if size > MAX_DENSE:
            raise InputError(
                f"implicit steps with spectral derivatives or poisson need a dense matrix, which is limited "
                f"to {MAX_DENSE} points; use stencils or an explicit integrator",
                ("derivatives",),
            )
        response = self(np.eye(1, size)[0])
        rounding = 4 * np.finfo(float).eps * abs(response).max()
        offsets = np.flatnonzero(abs(response) > rounding)
        places = np.indices(shape, np.int32).reshape(len(shape), size)
        rows = np.ravel_multi_index(tuple(places[:, offsets, None] + places[:, None]), shape, "wrap")
        columns = np.tile(np.arange(size), len(offsets))
        return sparse.csr_array((np.repeat(response[offsets], size), (rows.ravel(), columns)), (size, size))

    def __call__(self, values: Array) -> Array:
        shape, axes = self.grid.shape, range(-len(self.grid.axes), 0)
        spectrum = np.fft.rfftn(values.reshape(-1, *shape), shape, axes) * self.symbol
        return np.fft.irfftn(spectrum, shape, axes).reshape(values.shape)


def derivative_operator(
    grid: Grid,
    kinds: Sequence[Any],
    accuracy: int | str,
    ends: Sequence[tuple[str, str]],
    closures: str,
) -> Operator:
    """The derivative of these `kinds` along the axes. `ends` are the kinds of condition along each axis."""
    if not any(kinds):
        return Differences(grid, [None] * len(grid.axes))
    if isinstance(accuracy, str):
        return Multiplier(grid, _symbol(grid, kinds, accuracy))
    factors = [
        axis_operator(axis, kind, accuracy, pair, closures) if kind else None
        for axis, kind, pair in zip(grid.axes, kinds, ends)
    ]
    return Differences(grid, factors)


def inverse_laplacian(grid: Grid, accuracy: int | str) -> Multiplier:
    """The inverse of the discrete Laplacian, among the periodic functions of mean zero."""
    pure_seconds = (2 * np.eye(len(grid.axes), dtype=int)).tolist()
    laplacian = np.sum([_symbol(grid, orders, accuracy).real for orders in pure_seconds], axis=0)
    laplacian.flat[0] = np.inf  # removes the mean
    return Multiplier(grid, 1 / laplacian)


def _symbol(grid: Grid, orders: Sequence[int], accuracy: int | str) -> Array:
    parts = [np.ones(axis.points, complex) for axis in grid.axes]
    for part, axis, order in zip(parts, grid.axes, orders):
        if order:
            angles = 2 * np.pi * np.fft.fftfreq(axis.points)
            part[:] = stencils.symbol(angles, order, accuracy) / axis.step**order
    return np.asarray(math.prod(np.ix_(*parts)))
