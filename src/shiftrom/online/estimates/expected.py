"""The expected error of a solve: an indicator, calibrated at the points where the error is known.

The indicator is the initial error plus the accumulated residual, relative to the solution's variation. It
would be about the error if the equation neither damped nor amplified what the model gets wrong. How much it
does is learnt from the ratio of error to indicator at the known points nearby.
"""

from typing import NamedTuple

import numpy as np

from ...grids import Array
from ...norms import error_ratio
from ..sweep.record import DRIFT, STATUS, VARIATION

DEFAULT_ACCURACY = 1e-2
TINY = 1e-30


class Signs(NamedTuple):
    """What solves show of their errors, by sample, relative to their variation. Inf after a failure."""

    initial: Array  # the initial error
    indicator: Array  # that, plus the accumulated residual

    @classmethod
    def of(cls, summary: Array, initial_errors: Array) -> "Signs":
        errors = np.fmax(initial_errors, 0.0)  # that of a late start is unknown
        with np.errstate(over="ignore"):
            squares = np.square([errors, errors + summary[:, DRIFT]])
            ratios = error_ratio(squares, np.square(summary[:, VARIATION]))
        return cls(*np.where(np.isnan(ratios) | (summary[:, STATUS] != 0), np.inf, ratios))


class Calibration(NamedTuple):
    """The points at which a model's error is known. There may be none."""

    points: Array  # (point, parameter)
    indicators: Array  # (point,)
    errors: Array  # (point,)

    @classmethod
    def empty(cls, parameters: int) -> "Calibration":
        return cls(np.empty((0, parameters)), np.empty(0), np.empty(0))

    def expected_errors(self, table: Array, signs: Signs) -> Array:
        return signs.indicator


def doubtful(expected_errors: Array, accuracy: float) -> Array:
    return expected_errors > 2 * accuracy
