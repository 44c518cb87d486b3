"""Weights that interpolate between runs in their parameters:  f(mu) ~ sum_i w_i(mu) f(mu_i).

There is one scheme for runs on a grid and one for scattered runs. Both take the highest degree that
amplifies errors little.
"""

from functools import cached_property

import numpy as np

from ..errors import InputError
from ..grids import Array
from .chart import Chart
from .product import Product
from .spline import Spline
from .weights import EDGE, SAME, SECANT, Omission, beyond_cube, combine

__all__ = ["Interpolant", "Omission", "combine"]


class Interpolant:
    """Called with a table (sample, parameter), it gives weights (sample, run) that sum to one.

    `nodes` is (run, parameter). The weights ignore parameters that do not vary, and are continued
    linearly beyond the range of the nodes.
    """

    def __init__(self, nodes: Array) -> None:
        self.nodes = np.array(nodes, float)
        self._chart = Chart(self.nodes)
        self.places = self._chart(self.nodes)  # (run, direction), in the unit cube
        self._scheme = _scheme_for(self.places)

    def __call__(self, table: Array) -> Array:
        return _continued(self._scheme, self.place(table))

    def place(self, table: Array) -> Array:
        """(sample, direction): coordinates in which the nodes span the unit cube."""
        return self._chart(np.asarray(table, float))

    def outside(self, table: Array) -> Array:
        """(sample,): whether a point lies outside the convex hull of the nodes."""
        return self.beyond(table) > EDGE

    def beyond(self, table: Array) -> Array:
        """(sample,): about how far outside the nodes a point lies, as a share of their range."""
        table = np.asarray(table, float)
        return np.maximum(self._scheme.beyond(self._chart(table)), self._chart.departure(table))

    @cached_property
    def omissions(self) -> list[Omission]:
        """For leave-one-out errors. On a grid a run has one omission an axis, which uses its line alone."""
        return self._scheme.omissions()


def _scheme_for(places: Array) -> Product | Spline:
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
        return Product(levels, indices)
    return Spline.steadiest(places)


def _continued(scheme: Product | Spline, places: Array) -> Array:
    """The weights of a scheme within the unit cube, and along straight lines from there."""
    nearest = np.clip(places, 0, 1)
    weights = scheme(nearest)
    distances = beyond_cube(places)
    far = distances > 0
    if far.any():
        steps = distances[far, None] / SECANT
        behind = scheme(nearest[far] - (places - nearest)[far] / steps)
        weights[far] += steps * (weights[far] - behind)
    return weights
