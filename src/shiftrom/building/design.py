"""The experimental design: the points for training, for selecting a model, and for validating it."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError, unknown
from ..core.grids import Array
from ..core.ranges import Box
from ..problem.full_model import FullModel
from ..problem.settings import ProblemSettings

# By the number of parameters that vary: the nodes along each, from the fewest to the most. Each grid holds
# the one before. The second is the usual one.
NODES = {1: (5, 9, 17, 33), 2: (3, 5, 9), 3: (2, 3, 5)}
SCATTERED = (4, 8, 16)  # with more parameters: so many runs for each
USUAL = 1
CHECKS = 4  # the points for selection, and those of one validation, for up to two parameters
FEW_VALUES, MOST_VALUES = 2e7, 3e8  # in the training runs: below the first, fewer runs would save nothing


@dataclass(frozen=True, eq=False)
class Design:
    """All tables are (run, parameter), with the problem's own values for the parameters that do not vary."""

    low: Array  # (parameter,)
    high: Array

    @classmethod
    def of(cls, problem: FullModel | ProblemSettings, ranges: Mapping[str, Any] | None) -> "Design":
        """`ranges` gives a parameter its two ends, or one fixed value."""
        if ranges is not None and not isinstance(ranges, Mapping):
            raise InputError("should be a mapping such as {'mu': (0.002, 0.004)}", ("ranges",))
        ends = {name: (value, value) for name, value in problem.parameters.items()}
        for name, given in (ranges or {}).items():
            if name not in ends:
                raise InputError(unknown("parameter", name, ends), ("ranges",))
            ends[name] = _ends(name, given)
        low, high = np.reshape(list(ends.values()), (-1, 2)).astype(float).T
        return cls(low, high)

    @property
    def varied(self) -> int:
        return int(np.count_nonzero(self.high > self.low))

    @property
    def levels(self) -> list[Array]:
        """The training runs, from the fewest to the most. Chebyshev's nodes keep interpolation stable."""
        if not self.varied:
            return [self.low[None]] * (USUAL + 1)
        if self.varied not in NODES:
            # Stretched and clipped, so that some of the points lie on each face.
            spread = np.clip(1.3 * _scattered(self.varied, max(SCATTERED) * self.varied, 0) - 0.15, 0, 1)
            return [self._table(spread[: count * self.varied]) for count in SCATTERED]
        lines = [_chebyshev(np.linspace(0, 1, count)) for count in NODES[self.varied]]
        return [self._table(np.array(list(itertools.product(line, repeat=self.varied)))) for line in lines]

    def training(self, values_a_run: int) -> list[Array]:
        """The `levels` that suit runs of this size. Small runs skip the first, and all must fit in memory."""
        levels = self.levels
        if not self.varied:
            return levels[:1]
        if values_a_run * len(levels[USUAL]) <= FEW_VALUES:
            levels = levels[USUAL:]
        return [levels[0], *(table for table in levels[1:] if values_a_run * len(table) <= MOST_VALUES)]

    @property
    def selection(self) -> Array:
        """Points between the training runs, whose errors decide between models."""
        if self.varied == 1:  # halfway between the usual nodes
            return self._table(_chebyshev(np.array([[1], [5], [9], [13]]) / 16 + 1 / 97))
        return self._checks(0)

    def validation(self, attempt: int = 0) -> Array:
        """Points that take no part in any choice. Each attempt has new ones."""
        return self._checks(1 + attempt)

    def _checks(self, index: int) -> Array:
        if not self.varied:
            return self.low[None][:0]
        return self._table(_scattered(self.varied, max(CHECKS, self.varied + 2), seed=1 + index))

    @property
    def all_points(self) -> Array:
        """The runs of a usual build."""
        return np.vstack([self.levels[USUAL], self.selection, self.validation()])

    def _table(self, shares: Array) -> Array:
        """From shares (run, varied parameter) of the ranges."""
        table, varies = np.tile(self.low, (len(shares), 1)), self.high > self.low
        table[:, varies] = Box(self.low[varies], self.high[varies])(shares)
        return table


def _ends(name: str, given: Any) -> tuple[float, float]:
    try:
        values = np.asarray(given).astype(float, casting="same_kind").ravel()
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if len(values) not in (1, 2) or not np.isfinite(values).all():
        raise InputError(f"should be two finite numbers, or one, but is {given!r}", ("ranges", name))
    return float(values.min()), float(values.max())


def _chebyshev(angles: Array) -> Array:
    """From shares of a half turn. Rounded, so that a node is the same number on every level."""
    return np.round((1 - np.cos(np.pi * angles)) / 2, 12)


def _scattered(dimensions: int, count: int, seed: int) -> Array:
    """The first points (count, dimension) of a scrambled Sobol sequence, which fill the unit cube evenly."""
    from scipy.stats import qmc  # slow to import

    return qmc.Sobol(dimensions, rng=seed).random_base2(math.ceil(math.log2(count)))[:count]
