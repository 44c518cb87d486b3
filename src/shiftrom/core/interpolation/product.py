"""Runs on a line or a tensor grid: the barycentric formula of Floater and Hormann (2007) on each axis."""

import numpy as np

from ..grids import Array
from .weights import AMPLIFICATION, SECANT, Omission, beyond_cube


class _Line:
    """The blend of all polynomials of one degree through neighbouring `nodes`, which ascend."""

    def __init__(self, nodes: Array, degree: int) -> None:
        self.nodes, self.degree = nodes, min(degree, len(nodes) - 1)
        self.barycentric = np.zeros(len(nodes))
        for first in range(len(nodes) - self.degree):
            window = slice(first, first + self.degree + 1)
            differences = nodes[window, None] - nodes[window] + np.eye(self.degree + 1)
            self.barycentric[window] += (-1) ** first / differences.prod(axis=1)

    @classmethod
    def steadiest(cls, nodes: Array) -> "_Line":
        """That of the highest degree that amplifies errors little."""
        midpoints = (nodes[1:] + nodes[:-1]) / 2
        for degree in range(len(nodes) - 1, 0, -1):
            line = cls(nodes, degree)
            if abs(line(midpoints)).sum(axis=1).max() <= AMPLIFICATION:
                return line
        return _Polygon(nodes, 1)

    def __call__(self, x: Array) -> Array:
        distances = x[:, None] - self.nodes
        terms = self.barycentric / np.where(distances == 0, 1e-100, distances)
        return terms / terms.sum(axis=1, keepdims=True)

    def without(self, node: int) -> Array:
        """(node,): the weights by which the other nodes predict this one."""
        others = type(self)(np.delete(self.nodes, node), self.degree)
        x = self.nodes[[node]]
        end = np.clip(x, others.nodes[0], others.nodes[-1])
        weights = others(end)
        if end != x and len(others.nodes) > 1:
            weights += (weights - others(end - SECANT * (x - end))) / SECANT
        return np.insert(weights[0], node, 0)

    def coarser_without(self, node: int) -> Array:
        """As `without`, of one degree less and without the farthest node."""
        if len(self.nodes) < 4:
            return self.without(node)
        farthest = int(np.argmax(abs(self.nodes - self.nodes[node])))
        degree = min(self.degree, len(self.nodes) - 2) - 1
        shorter = type(self)(np.delete(self.nodes, farthest), max(degree, 1))
        return np.insert(shorter.without(node - (farthest < node)), farthest, 0)


class _Polygon(_Line):
    """Straight lines, for nodes so uneven that any smooth curve through them overshoots."""

    def __call__(self, x: Array) -> Array:
        return np.stack([np.interp(x, self.nodes, unit) for unit in np.eye(len(self.nodes))], axis=1)


class Product:
    """A product of lines. `indices` (direction, run) says which node of each line a run has."""

    def __init__(self, levels: list[Array], indices: list[Array]) -> None:
        self.lines = [_Line.steadiest(nodes) for nodes in levels]
        self.indices = np.array(indices, int)

    def __call__(self, places: Array) -> Array:
        weights = np.ones((len(places), 1))
        for line, index, x in zip(self.lines, self.indices, places.T):
            weights = weights * line(x)[:, index]
        return weights

    def beyond(self, places: Array) -> Array:
        return beyond_cube(places)

    def omissions(self) -> list[Omission]:
        omissions = []
        for axis, (line, index) in enumerate(zip(self.lines, self.indices)):
            across = np.delete(self.indices, axis, axis=0)
            for run, node in enumerate(index):
                in_line = (across == across[:, [run]]).all(axis=0)
                at_end = node in (0, len(line.nodes) - 1)
                weights = line.without(node)[index] * in_line
                coarser = line.coarser_without(node)[index] * in_line
                omissions.append(Omission(run, weights, coarser, at_end, axis))
        return omissions
