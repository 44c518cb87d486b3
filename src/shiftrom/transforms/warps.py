"""Transformations that evaluate a mode at moved points: shift-and-stretch, and rotation."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..grids import Array, Grid
from .base import Transform
from .cubics import cubic_weights, spline_coefficients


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

    def source(self, p: Array) -> tuple[Array, Array]:
        """Where each point reads, from the centre: (axis, point); and its derivative (coordinate, axis, point)."""
        raise NotImplementedError

    def _stencils(self, source: Array, slope: int | None = None) -> list[tuple[Array, Array]]:
        """The indices and weights of the spline coefficients that make up each point's value."""
        parts = []
        for index, (axis, x) in enumerate(zip(self.grid.axes, source + self.centre[:, None])):
            position = (x - axis.start) / axis.step
            inside = position if axis.periodic else np.clip(position, 0, axis.points - 1)
            first, weights = cubic_weights("spline", inside, slope == index)
            if slope == index:
                weights = weights * ((inside == position) / axis.step)[:, None]
            nodes = first + np.arange(4)[:, None]
            nodes = (
                nodes % axis.points
                if axis.periodic
                else np.minimum(np.maximum(nodes, -1 - nodes), 2 * axis.points - 1 - nodes)
            )
            parts.append(list(zip(nodes * math.prod(self.grid.shape[index + 1 :]), weights.T)))
        return [
            (sum(n for n, _ in pick), math.prod(w for _, w in pick)) for pick in itertools.product(*parts)
        ]  # type: ignore[misc]

    def _coefficients(self, values: Array) -> Array:
        for index, axis in enumerate(self.grid.axes):
            values = spline_coefficients(values, index - self.dimensions, axis.periodic)
        return values

    def _read(self, source: Array, modes: Array, slope: int | None = None) -> Array:
        flat = self._coefficients(modes).reshape(-1, self.grid.size)
        return sum(flat[:, nodes] * weights for nodes, weights in self._stencils(source, slope))

    def apply(self, p: Array, modes: Array) -> Array:
        return self._read(self.source(p)[0], modes).reshape(modes.shape)

    def adjoint(self, p: Array, values: Array) -> Array:
        nodes, weights = (np.array(part) for part in zip(*self._stencils(self.source(p)[0])))
        rows = (values * self.grid.weights).reshape(-1, self.grid.size)
        spread = np.array(
            [np.bincount(nodes.ravel(), (weights * row).ravel(), self.grid.size) for row in rows]
        )
        return self._coefficients(spread.reshape(values.shape)) / self.grid.weights

    def derivative(self, p: Array, modes: Array) -> Array:
        source, motion = self.source(p)
        slopes = np.array([self._read(source, modes, axis) for axis in range(self.dimensions)])
        return np.einsum("cap,amp->cmp", motion, slopes).reshape(-1, *modes.shape)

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
