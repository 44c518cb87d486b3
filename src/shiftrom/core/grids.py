"""Evenly spaced grids in any number of dimensions, and their quadrature weights."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def trapezoid_weights(nodes: Array) -> Array:
    """Weights of the trapezoidal rule on ascending nodes; a single node has weight one."""
    if len(nodes) == 1:
        return np.ones(1)
    halves = np.diff(nodes) / 2
    return np.append(halves, 0) + np.append(0, halves)


@dataclass(frozen=True)
class Axis:
    """The points start + j * step. A periodic axis leaves out the point that repeats the first."""

    name: str
    start: float
    step: float
    points: int
    periodic: bool

    @property
    def length(self) -> float:
        return self.step * (self.points if self.periodic else self.points - 1)

    @property
    def nodes(self) -> Array:
        return self.start + self.step * np.arange(self.points)

    @property
    def weights(self) -> Array:
        weights = np.full(self.points, self.step)
        if not self.periodic:
            weights[[0, -1]] /= 2
        return weights

    def has_nodes_of(self, other: "Axis") -> bool:
        return self.points == other.points and np.allclose(self.nodes, other.nodes, 0, 1e-3 * self.step)

    def __str__(self) -> str:
        end = ") periodic" if self.periodic else "] bounded"
        return f"{self.name}: {self.points} points on [{self.start:g}, {self.start + self.length:g}{end}"


@dataclass(frozen=True)
class Grid:
    """A tensor product of axes."""

    axes: tuple[Axis, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.points for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def periodic(self) -> bool:
        return all(axis.periodic for axis in self.axes)

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights of the L2 inner product, of the grid's shape."""
        return math.prod(np.ix_(*(axis.weights for axis in self.axes)), start=np.ones(self.shape))

    @cached_property
    def mesh(self) -> Array:
        """The coordinates of every point: (axis, *shape)."""
        return np.array(np.meshgrid(*(axis.nodes for axis in self.axes), indexing="ij"))

    def matches(self, other: "Grid") -> bool:
        """Whether both have the same points, whatever their axes are called."""
        return len(self.axes) == len(other.axes) and all(map(Axis.has_nodes_of, self.axes, other.axes))

    def to_json(self) -> list[dict[str, Any]]:
        return [asdict(axis) for axis in self.axes]

    @classmethod
    def from_json(cls, axes: list[dict[str, Any]]) -> "Grid":
        return cls(tuple(Axis(**axis) for axis in axes))

    def __str__(self) -> str:
        return "; ".join(map(str, self.axes))
