"""Transformations that evaluate a mode at moved points: shift-and-stretch, and rotation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..grids import Array, Grid
from .base import Transform
from .cubics import cubic_weights, spline_coefficients

REMEMBERED = 2**24  # entries of interpolation matrices; a fit uses each many times


class Warp(Transform):
    """(T(p) phi)(x) = phi(source(p, x)), by cubic splines. Beyond a bounded axis phi stays constant."""

    dimensions: int

    def __init__(self, grid: Grid, centre: Sequence[float] | None = None) -> None:
        super().__init__(grid)
        if len(grid.axes) != self.dimensions:
            raise InputError(f"needs a grid of {self.dimensions} dimension(s)", ("transform",))
        if centre is not None and len(centre) != self.dimensions:
            raise InputError(f"should have {self.dimensions} coordinate(s)", ("centre",))
        self.centre = np.array(
            [axis.start + axis.length / 2 for axis in grid.axes] if centre is None else centre, float
        )
        self.points = grid.mesh.reshape(self.dimensions, -1) - self.centre[:, None]
        self._known: dict[Any, sparse.csr_array] = {}

    def source(self, p: Array) -> tuple[Array, Array]:
        """Where points read, from the centre (axis, point); and its slope (coordinate, axis, point)."""
        raise NotImplementedError

    def _matrix(self, p: Array, slope: int | None = None) -> sparse.csr_array:
        """From spline coefficients to the moved values, or to their derivative along the axis `slope`."""
        key, size = (np.asarray(p, float).tobytes(), slope), self.grid.size
        if key not in self._known:
            nodes, weights = np.zeros((size, 1), np.int32), np.ones((size, 1))
            for index, (axis, x) in enumerate(zip(self.grid.axes, self.source(p)[0] + self.centre[:, None])):
                position = (x - axis.start) / axis.step
                inside = position if axis.periodic else np.clip(position, 0, axis.points - 1)
                first, own = cubic_weights("spline", inside, slope == index)
                if slope == index:
                    own = own * ((inside == position) / axis.step)[:, None]
                near = (first[:, None] + np.arange(4)).astype(np.int32)
                near = (
                    near % axis.points
                    if axis.periodic
                    else np.minimum(np.maximum(near, -1 - near), 2 * axis.points - 1 - near)
                )
                nodes = (nodes[:, :, None] * axis.points + near[:, None]).reshape(size, -1)
                weights = (weights[:, :, None] * own[:, None]).reshape(size, -1)
            if len(self._known) * nodes.size > REMEMBERED:
                self._known.clear()
            rows = np.arange(size + 1, dtype=np.int32) * nodes.shape[1]
            self._known[key] = sparse.csr_array((weights.ravel(), nodes.ravel(), rows), (size, size))
        return self._known[key]

    def coefficients(self, values: Array) -> Array:
        """Those of the splines through `values` (..., *grid)."""
        for index, axis in enumerate(self.grid.axes):
            values = spline_coefficients(values, index - self.dimensions, axis.periodic)
        return values

    def apply(self, p: Array, modes: Array) -> Array:
        return (self._matrix(p) @ self.coefficients(modes).reshape(-1, self.grid.size).T).T.reshape(
            modes.shape
        )

    def adjoint(self, p: Array, values: Array) -> Array:
        spread = self._matrix(p).T @ (values * self.grid.weights).reshape(-1, self.grid.size).T
        return self.coefficients(spread.T.reshape(values.shape)) / self.grid.weights

    def derivative(self, p: Array, modes: Array) -> Array:
        columns = self.coefficients(modes).reshape(-1, self.grid.size).T
        slopes = np.array([self._matrix(p, axis) @ columns for axis in range(self.dimensions)])
        return np.einsum("cap,apm->cmp", self.source(p)[1], slopes).reshape(-1, *modes.shape)

    def to_json(self) -> dict[str, Any]:
        return {
            "name": {ShiftStretch: "shift_stretch", Rotation: "rotation"}[type(self)],
            "centre": self.centre.tolist(),
        }


class ShiftStretch(Warp):
    """Stretches a mode by exp(p[1]) about `centre`, then shifts it by p[0].

    On a periodic axis the stretch tears the mode opposite the centre, so it should be flat there.
    """

    dimensions = 1

    def __init__(self, grid: Grid, centre: Sequence[float] | None = None) -> None:
        super().__init__(grid, centre)
        self.coordinates = (grid.names[0], "stretch")

    def source(self, p: Array) -> tuple[Array, Array]:
        axis, moved, scale = self.grid.axes[0], self.points - p[0], np.exp(-p[1])
        if not axis.periodic:
            return moved * scale, np.array([np.full_like(moved, -scale), -moved * scale])
        moved = (moved + axis.length / 2) % axis.length - axis.length / 2
        source = np.clip(moved * scale, -axis.length / 2, axis.length / 2)  # a squeezed mode does not repeat
        return source, np.array([np.full_like(moved, -scale), -source]) * (source == moved * scale)

    @property
    def limits(self) -> Array:
        return np.array([[-np.inf, -5.0], [np.inf, 5.0]])


class Rotation(Warp):
    """Turns a mode anticlockwise by the angle p[0] about `centre`. The mode should be flat in the corners."""

    dimensions, coordinates = 2, ("angle",)

    def source(self, p: Array) -> tuple[Array, Array]:
        cos, sin = np.cos(p[0]), np.sin(p[0])
        source = np.array([[cos, sin], [-sin, cos]]) @ self.points
        return source, np.array([[source[1], -source[0]]])
