"""Derivatives in space, as operators on flattened grid functions.

A field's derivative is affine in the field: D u + B g, where g holds the boundary data. A Dirichlet
point is no unknown, so its column of D is zero and B puts the given value in its place. A Neumann
slope is one more datum of the stencils that would reach over that end.
"""

import math
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from .. import stencils
from ..errors import InputError
from ..grids import Array, Axis, Grid

MAX_DENSE = 4096  # the most points for which a spectral derivative is formed as a matrix


class Derivative:
    """One derivative, of `orders` along the axes. `ends` maps "left" and "right" to a condition's kind."""

    def __init__(
        self, grid: Grid, orders: tuple[int, ...], accuracy: int | str, ends: dict[str, str]
    ) -> None:
        self.grid, self.orders, self.accuracy = grid, orders[: len(grid.axes)], accuracy
        self.lift: dict[str, Array] = {}  # the columns of B
        self.trivial = not any(orders) and "value" not in ends.values()
        if not grid.periodic:
            self.matrix, self.lift = _bounded(grid.axes[0], orders[0], int(accuracy), ends)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        if self.accuracy == "spectral" and not self.trivial and self.grid.size > MAX_DENSE:
            raise InputError(
                f"implicit steps with spectral derivatives need a dense matrix, which is limited "
                f"to {MAX_DENSE} points; use stencils or an explicit integrator",
                ("derivatives",),
            )
        parts = [_circulant(axis, order, self.accuracy) for axis, order in zip(self.grid.axes, self.orders)]
        return sparse.csr_array(reduce(sparse.kron, parts))

    @cached_property
    def _symbol(self) -> Array:
        parts = [_spectral_symbol(axis, order) for axis, order in zip(self.grid.axes, self.orders)]
        return np.asarray(math.prod(np.ix_(*parts)))[..., : self.grid.shape[-1] // 2 + 1]

    def __call__(self, values: Array) -> Array:
        """D applied along the last axis."""
        if self.trivial:
            return values
        if self.accuracy == "spectral":
            shape, axes = self.grid.shape, range(-len(self.orders), 0)
            spectrum = np.fft.rfftn(values.reshape(-1, *shape), shape, axes) * self._symbol
            return np.fft.irfftn(spectrum, shape, axes).reshape(values.shape)
        if values.ndim == 1:
            return self.matrix @ values
        return (self.matrix @ values.reshape(-1, self.grid.size).T).T.reshape(values.shape)


def _spectral_symbol(axis: Axis, order: int) -> Array:
    return stencils.symbol(2 * np.pi * np.fft.fftfreq(axis.points), order, "spectral") / axis.step**order


def _circulant(axis: Axis, order: int, accuracy: int | str) -> sparse.csr_array:
    if order == 0:
        return sparse.eye_array(axis.points, format="csr")
    if isinstance(accuracy, str):
        offsets, weights = -np.arange(axis.points), np.fft.ifft(_spectral_symbol(axis, order)).real
    else:
        reach = stencils.central_offsets(order, accuracy)
        offsets, weights = np.array(reach), stencils.weights(reach, order) / axis.step**order
    offsets, weights = offsets[weights != 0], weights[weights != 0]
    rows = np.repeat(np.arange(axis.points), len(offsets))
    columns = (rows + np.tile(offsets, axis.points)) % axis.points
    return sparse.csr_array((np.tile(weights, axis.points), (rows, columns)), (axis.points,) * 2)


def _bounded(
    axis: Axis, order: int, accuracy: int, ends: dict[str, str]
) -> tuple[sparse.csr_array, dict[str, Array]]:
    points, scale = axis.points, axis.step**-order
    reach = stencils.central_offsets(order, accuracy)[-1] if order else 0
    if points < 2 * reach + 2:
        raise InputError(f"stencils of order {accuracy} need at least {2 * reach + 2} points", ("domain",))
    matrix = _circulant(axis, order, accuracy).tolil()
    lift = {side: np.zeros(points) for side in ends}
    for side, end, inward in (("left", 0, 1), ("right", points - 1, -1)):
        sloped = ends.get(side) == "slope"
        for row in range(end, end + inward * reach, inward):
            # With a slope the stencil keeps its number of data; at order 2 that is the ghost point rule.
            columns = end + inward * np.arange(2 * reach if sloped else order + accuracy)
            weights = stencils.weights(tuple((columns - row).tolist()), order, end - row if sloped else None)
            matrix[row, :] = 0
            matrix[row, columns] = weights[: len(columns)] * scale
            if sloped:
                lift[side][row] = weights[-1] * scale * axis.step
    matrix, keep = sparse.csr_array(matrix), np.ones(points)
    for side, end in (("left", 0), ("right", points - 1)):
        if ends.get(side) == "value":
            lift[side], keep[end] = matrix[:, [end]].toarray().ravel(), 0
    return sparse.csr_array(matrix @ sparse.diags_array(keep)), lift
