"""Whether a parameter is sampled, interpolated and searched in its logarithm."""

import numpy as np

from .grids import Array

DECADES = 99.0  # a positive range is logarithmic if its ends differ by this factor: two decades, rounded
DECADE = 10.0  # runs that span this factor are too, if they are spaced so,
EVENER = 0.75  # which is if the logarithm narrows their widest gap to this share


def is_logarithmic(values: Array) -> bool:
    """For the two ends of a range, or the values of runs. Runs that were sampled in such a range pass too."""
    levels = np.unique(values)
    if levels[0] <= 0 or levels[-1] < DECADE * levels[0]:
        return False
    if len(levels) == 2:
        return bool(levels[-1] >= DECADES * levels[0])
    widest, widest_of_logarithms = (np.diff(x).max() / np.ptp(x) for x in (levels, np.log(levels)))
    return bool(widest_of_logarithms < EVENER * widest)


class Box:
    """Maps the unit cube to the ranges from `low` to `high`, both (parameter,)."""

    def __init__(self, low: Array, high: Array) -> None:
        self.low, self.high = low, high
        self._logarithmic = np.array([is_logarithmic(ends) for ends in np.column_stack([low, high])], bool)

    def __call__(self, shares: Array) -> Array:
        """The parameters at `shares` (..., parameter) of the ranges. The ends are met exactly."""
        values, own = (1 - shares) * self.low + shares * self.high, self._logarithmic
        values[..., own] = self.low[own] ** (1 - shares[..., own]) * self.high[own] ** shares[..., own]
        return values

    def slopes(self, shares: Array) -> Array:
        """The derivative of each parameter in its share, at `shares` (parameter,)."""
        slopes, own = self.high - self.low, self._logarithmic
        slopes[own] = self(shares)[own] * np.log(self.high[own] / self.low[own])
        return slopes
