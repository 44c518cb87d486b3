"""Interpolation between runs in their parameters, as weights:  f(mu) ~ sum_i w_i(mu) f(mu_i).

Runs on a grid get barycentric rational interpolation along each axis, and scattered runs a polyharmonic
spline. Both take the highest degree whose Lebesgue constant is small, so that they amplify errors little.

SciPy has both interpolators, but evaluates them by matrix products whose rounding depends on the batch.
Here a point's weights are the same to the last bit in any sweep.
"""

from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from .errors import InputError
from .grids import Array
from .ranges import is_logarithmic

SAME = 1e-9  # values are the same if they differ by less than this share of their range, or of their size
EDGE = 1e-6  # a point is outside if it is this share of the range beyond the runs; files have few digits
AMPLIFICATION = 6.0  # the largest Lebesgue constant; a polynomial through 7 even nodes has 4.5, through 9, 11
SECANT = 1e-3  # the share of the range over which the slope at an end is taken
NODES_A_TERM = 1.5  # scattered runs for each term of the spline's polynomial
HIGHEST_DEGREE = 5  # of that polynomial
HULL_DIMENSIONS = 6  # in more, a convex hull has too many faces, and the box around the runs stands for it


def combine(weights: Array, values: Array) -> Array:
    """`weights` (sample, run) times `values` (run, ...).

    Each row is a product of its own, so that its rounding does not depend on the other rows.
    """
    rows = np.ascontiguousarray(weights)[:, None, :] @ values.reshape(len(values), -1)
    return rows.reshape(len(weights), *values.shape[1:])


class Fold(NamedTuple):
    """One fold of leave-one-out cross-validation: how the other runs predict one that is left out."""

    run: int
    weights: Array  # (run,): zero for that run
    extrapolated: bool  # whether it lies outside the others
    direction: int | None = None  # on a grid, that of the line which predicts it


class ParameterAxis(NamedTuple):
    """One axis of a grid of runs. Scattered runs have a single one, which takes in all directions."""

    direction: int | None
    nodes: Array  # (node, column)
    node_of_run: Array  # (run,)
    lines: Array  # (line, node): the runs on each line along it


def _beyond_cube(places: Array) -> Array:
    """(sample,): how far `places` (sample, direction) lie outside the unit cube."""
    return np.maximum(-places, places - 1).max(axis=1, initial=0)


class Interpolant:
    """Called with a table (sample, parameter), it gives weights (sample, run) that sum to one.

    `nodes` is (run, parameter). The weights ignore parameters that do not vary, and are continued
    linearly beyond the range of the nodes.
    """

    def __init__(self, nodes: Array) -> None:
        self.nodes = np.array(nodes, float)
        self._to_cube = _UnitCube(self.nodes)
        self.places = self._to_cube(self.nodes)  # (run, direction), in the unit cube
        self._scheme = _scheme_for(self.places)

    def __call__(self, table: Array) -> Array:
        return self.at(self.place(table))

    def at(self, places: Array) -> Array:
        """The weights at `places` (sample, direction)."""
        return _continued(self._scheme, places)

    def place(self, table: Array) -> Array:
        """(sample, direction): coordinates in which the nodes span the unit cube."""
        return self._to_cube(np.asarray(table, float))

    def outside(self, table: Array) -> Array:
        """(sample,): whether a point lies outside the convex hull of the nodes."""
        table = np.asarray(table, float)
        return np.maximum(self._scheme.beyond(self._to_cube(table)), self._to_cube.departure(table)) > EDGE

    def out_of_range(self, table: Array) -> Array:
        """(sample,): whether a point lies outside the box around the nodes.

        Scattered nodes stop short of the ranges that they were drawn from, so their box is a gap wider.
        """
        margin = EDGE if isinstance(self._scheme, _TensorProduct) else 1 / len(self.nodes)
        return (_beyond_cube(self._to_cube(table)) > margin) | (self._to_cube.departure(table) > EDGE)

    def halfway(self, run: int) -> Array:
        """The table of the points half-way from a run to itself and to each later one."""
        table, own = (self.nodes[run] + self.nodes[run:]) / 2, self._to_cube.logarithmic
        table[:, own] = np.sqrt(self.nodes[run, own] * self.nodes[run:, own])
        return table

    @cached_property
    def axes(self) -> list[ParameterAxis]:
        """The ways along which the weights are one interpolation each."""
        return self._scheme.axes()

    @cached_property
    def folds(self) -> list[Fold]:
        """For leave-one-out errors. On a grid a run has one fold an axis, which uses its line alone."""
        return self._scheme.folds()


def _scheme_for(places: Array) -> "_TensorProduct | _Polyharmonic":
    levels, indices = [], []
    for column in places.T:
        ascending = np.sort(column)
        distinct = ascending[np.diff(ascending, prepend=-1) > SAME]
        levels.append(distinct)
        indices.append(np.searchsorted(distinct, column, "right") - 1)
    cells = {tuple(index[run] for index in indices) for run in range(len(places))}
    if len(cells) < len(places):
        raise InputError("two runs have the same parameters")
    if len(cells) == np.prod([float(len(nodes)) for nodes in levels]):
        return _TensorProduct(levels, indices)
    return _Polyharmonic.of_best_degree(places)


def _continued(scheme: "_TensorProduct | _Polyharmonic", places: Array) -> Array:
    """The weights of a scheme within the unit cube, and along straight lines from there."""
    nearest = np.clip(places, 0, 1)
    weights = scheme(nearest)
    distances = _beyond_cube(places)
    far = distances > 0
    if far.any():
        steps = distances[far, None] / SECANT
        behind = scheme(nearest[far] - (places - nearest)[far] / steps)
        weights[far] += steps * (weights[far] - behind)
    return weights


class _UnitCube:
    """Maps parameters to the unit cube, which has one direction for each way in which the nodes vary."""

    def __init__(self, nodes: Array) -> None:
        self.low, self.high = nodes.min(axis=0), nodes.max(axis=0)
        self.sizes = abs(nodes).max(axis=0)
        self.varies = self.high - self.low > SAME * self.sizes
        self.logarithmic = [  # two values say nothing of their spacing
            index for index, values in enumerate(nodes.T) if len(set(values)) > 2 and is_logarithmic(values)
        ]
        self.rotation = None  # (varying parameter, direction), if parameters vary together

        scaled = self._scaled(nodes)
        self.origin = scaled[0]
        _, lengths, directions = np.linalg.svd(scaled - self.origin, full_matrices=False)
        spanned = directions[lengths > EDGE]
        if len(spanned) < scaled.shape[1]:
            self.rotation = spanned.T
            along = combine(scaled - self.origin, self.rotation)
            self.first, self.extent = along.min(axis=0), np.ptp(along, axis=0)

    def _scaled(self, table: Array) -> Array:
        scaled = (table - self.low) / np.where(self.varies, self.high - self.low, 1)
        for index in self.logarithmic:
            low, high = self.low[index], self.high[index]
            within = np.clip(table[:, index], low, high)
            scaled[:, index] = (np.log(within / low) + table[:, index] / within - 1) / np.log(high / low)
        return scaled[:, self.varies]

    def __call__(self, table: Array) -> Array:
        scaled = self._scaled(table)
        if self.rotation is None:
            return scaled
        return (combine(scaled - self.origin, self.rotation) - self.first) / self.extent

    def departure(self, table: Array) -> Array:
        """(sample,): how far a point has moved in ways in which the nodes do not vary."""
        change = abs(table - self.low) / np.where(self.sizes > 0, self.sizes, 1)
        departure = change[:, ~self.varies].max(axis=1, initial=0)
        if self.rotation is None:
            return departure
        offset = self._scaled(table) - self.origin
        across = offset - combine(offset, self.rotation @ self.rotation.T)
        return np.maximum(departure, abs(across).max(axis=1))


class _Line:
    """The rational interpolant of Floater and Hormann (2007) through ascending `nodes`.

    It blends all polynomials of one degree through neighbouring nodes.
    """

    def __init__(self, nodes: Array, degree: int) -> None:
        from scipy.interpolate import FloaterHormannInterpolator

        self.nodes, self.degree = nodes, min(degree, len(nodes) - 1)
        self.barycentric = FloaterHormannInterpolator(nodes, nodes, d=self.degree).weights

    @classmethod
    def of_best_degree(cls, nodes: Array) -> "_Line":
        """That of the highest degree that amplifies errors little."""
        midpoints = (nodes[1:] + nodes[:-1]) / 2
        for degree in range(len(nodes) - 1, 0, -1):
            line = cls(nodes, degree)
            with np.errstate(divide="ignore", invalid="ignore"):  # a degree far too high may cancel to zero
                amplification = abs(line(midpoints)).sum(axis=1).max()
            if amplification <= AMPLIFICATION:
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


class _Polygon(_Line):
    """Straight lines, for nodes so uneven that any smooth curve through them overshoots."""

    def __call__(self, x: Array) -> Array:
        return np.stack([np.interp(x, self.nodes, unit) for unit in np.eye(len(self.nodes))], axis=1)


class _TensorProduct:
    """A product of lines. `indices` (direction, run) says which node of each line a run has."""

    def __init__(self, levels: list[Array], indices: list[Array]) -> None:
        self.lines = [_Line.of_best_degree(nodes) for nodes in levels]
        self.indices = np.array(indices, int)

    def __call__(self, places: Array) -> Array:
        weights = np.ones((len(places), 1))
        for line, index, x in zip(self.lines, self.indices, places.T):
            weights = weights * line(x)[:, index]
        return weights

    def beyond(self, places: Array) -> Array:
        return _beyond_cube(places)

    def axes(self) -> list[ParameterAxis]:
        axes = []
        for axis, (line, index) in enumerate(zip(self.lines, self.indices)):
            by_line = np.lexsort([index, *np.delete(self.indices, axis, axis=0)])
            axes.append(ParameterAxis(axis, line.nodes[:, None], index, by_line.reshape(-1, len(line.nodes))))
        return axes

    def folds(self) -> list[Fold]:
        folds = []
        for axis, (line, index) in enumerate(zip(self.lines, self.indices)):
            across = np.delete(self.indices, axis, axis=0)
            for run, node in enumerate(index):
                in_line = (across == across[:, [run]]).all(axis=0)
                at_end = node in (0, len(line.nodes) - 1)
                weights = line.without(node)[index] * in_line
                folds.append(Fold(run, weights, at_end, axis))
        return folds


class _Polyharmonic:
    """The polyharmonic spline (Duchon 1977):  sum_i c_i |x - x_i|^k  plus a polynomial of `degree`.

    The power k is 3, or 5 where the degree allows it.
    """

    def __init__(self, places: Array, degree: int) -> None:
        self.places, self.degree = places, degree
        runs, directions = places.shape
        self.terms = [
            list(term)
            for order in range(degree + 1)
            for term in combinations_with_replacement(range(directions), order)
        ]
        upper = self._functions(places)  # (run, run + term)
        polynomials = upper[:, runs:]
        self.determined = np.linalg.matrix_rank(polynomials, EDGE) == len(self.terms)
        lower = np.hstack([polynomials.T, np.zeros((len(self.terms), len(self.terms)))])
        self.cardinal = np.linalg.pinv(np.vstack([upper, lower]), 1e-14)[:, :runs].copy()

    @classmethod
    def of_best_degree(cls, places: Array) -> "_Polyharmonic":
        """That of the highest degree that the runs determine, and that amplifies errors little."""
        midpoints = np.vstack([(places + np.roll(places, step, axis=0)) / 2 for step in (1, 2, 3)])
        spline = cls(places, 1)
        for degree in range(2, HIGHEST_DEGREE + 1):
            higher = cls(places, degree)
            if len(places) < NODES_A_TERM * len(higher.terms) or not higher.determined:
                break
            if abs(higher(midpoints)).sum(axis=1).max() > 2 * AMPLIFICATION:
                break
            spline = higher
        return spline

    def _functions(self, places: Array) -> Array:
        squares = np.square(places[:, None] - self.places).sum(axis=2)
        radial = squares * np.sqrt(squares)
        if self.degree > 1:
            radial *= squares
        centred = 2 * places - 1
        return np.column_stack([radial, *(centred[:, term].prod(axis=1) for term in self.terms)])

    def __call__(self, places: Array) -> Array:
        return combine(self._functions(places), self.cardinal)

    @cached_property
    def _faces(self) -> Array:
        """(direction + 1, face): the normal and the offset of each face of the convex hull."""
        from scipy.spatial import ConvexHull

        return ConvexHull(self.places, qhull_options="QJ").equations.T.copy()

    def beyond(self, places: Array) -> Array:
        if places.shape[1] > HULL_DIMENSIONS:
            return _beyond_cube(places)
        return (combine(places, self._faces[:-1]) + self._faces[-1]).max(axis=1, initial=0)

    def axes(self) -> list[ParameterAxis]:
        runs = np.arange(len(self.places))
        return [ParameterAxis(None, self.places, runs, runs[None])]

    def folds(self) -> list[Fold]:
        folds = []
        for run, place in enumerate(self.places[:, None]):
            others = np.delete(self.places, run, axis=0)
            spline = _Polyharmonic(others, self.degree)
            while spline.degree and not spline.determined:
                spline = _Polyharmonic(others, spline.degree - 1)
            weights = np.insert(spline(place)[0], run, 0)
            extrapolated = not spline.degree or spline.beyond(place)[0] > EDGE
            folds.append(Fold(run, weights, bool(extrapolated)))
        return folds
