"""Coordinates in which the runs span the unit cube."""

import numpy as np

from ..grids import Array
from .weights import EDGE, SAME, combine

DECADE = 10.0  # values that span this factor may be spaced by their logarithms
EVENER = 0.75  # they are taken to be, if that narrows the widest gap to this share


class Chart:
    """Maps parameters to the unit cube, which has one direction for each way in which the nodes vary."""

    def __init__(self, nodes: Array) -> None:
        self.low, self.high = nodes.min(axis=0), nodes.max(axis=0)
        self.sizes = abs(nodes).max(axis=0)
        self.varies = self.high - self.low > SAME * self.sizes
        self.logarithmic = [index for index in np.flatnonzero(self.varies) if _geometric(nodes[:, index])]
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


def _geometric(values: Array) -> bool:
    """Whether the logarithms of the values are much more evenly spaced than they are."""
    levels = np.unique(values)
    if len(levels) < 3 or levels[0] <= 0 or levels[-1] < DECADE * levels[0]:
        return False
    widest, widest_of_logarithms = (np.diff(x).max() / np.ptp(x) for x in (levels, np.log(levels)))
    return bool(widest_of_logarithms < EVENER * widest)
