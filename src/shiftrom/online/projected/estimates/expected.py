"""The expected error of a solve: an indicator, calibrated at the points where the error is known.

The indicator is the initial error plus the accumulated residual, relative to the solution's variation. It
would be about the error if the equation neither damped nor amplified what the model gets wrong. How much it
does is learnt from the ratio of error to indicator at the known points nearby.
"""

from typing import NamedTuple

import numpy as np

from ....core.grids import Array
from ....core.norms import error_ratio
from ..sweep.record import DRIFT, STATUS, VARIATION

NOISE = 1e-7  # indicators below this are rounding, and their ratios mean nothing
TINY = 1e-30
# What a trained model leaves over is mostly fine detail, which the equation damps. An indicator beyond the
# usual one comes from larger structures that the modes lack, and more of that lasts. So the ratio for the
# excess rises with this power of it, up to that of an equation which damps little. A ratio that is higher
# already is kept, but only up to a limit: it may come from the full model's own error.
STEEPENING, UNDAMPED_RATIO, MOST_RATIO = 0.5, 0.5, 2.0
LASTING_SHARE = 0.5  # of an unusual initial error, which a large usual residual must not hide
# The further an indicator is beyond the usual ones, the less the calibration says, and the more the error may
# exceed the expected one.
USUAL_SPREAD, MOST_CAUTION = 1.5, 10.0
# Beyond the known points, a small rise may be all that shows of a lasting error amid fine detail. So there
# the caution is this power of the rise. It sets in over this share of their extent.
CAUTION_BEYOND, ONSET = 4.0, 0.25
ROWS_AT_ONCE = 4096


class ErrorIndicators(NamedTuple):
    """What solves show of their errors, by sample, relative to their variation. Inf after a failure."""

    initial: Array  # the initial error
    indicator: Array  # that, plus the accumulated residual

    @classmethod
    def of(cls, summary: Array, initial_errors: Array) -> "ErrorIndicators":
        errors = np.fmax(initial_errors, 0.0)  # that of a late start is unknown
        with np.errstate(over="ignore"):
            squares = np.square([errors, errors + summary[:, DRIFT]])
            ratios = error_ratio(squares, np.square(summary[:, VARIATION]))
        return cls(*np.where(np.isnan(ratios) | (summary[:, STATUS] != 0), np.inf, ratios))


class KnownErrors(NamedTuple):
    """The points at which a model's error is known, with their `ErrorIndicators`. There may be none."""

    points: Array  # (point, parameter)
    initial: Array  # (point,)
    indicators: Array  # (point,)
    errors: Array  # (point,)

    @classmethod
    def empty(cls, parameters: int) -> "KnownErrors":
        return cls(np.empty((0, parameters)), *np.empty((3, 0)))


class CalibratedEstimator:
    """Gives the expected errors of solves, from their indicators and a calibration."""

    def __init__(self, calibration: KnownErrors) -> None:
        self.calibration = calibration
        points, initial, indicators, errors = calibration
        solved = np.isfinite(indicators) & np.isfinite(errors)
        self.informed = bool(solved.any())
        if not self.informed:
            self._plain_ratio = MOST_RATIO if len(points) else 1.0
            return
        # A point that failed counts as one that went wholly wrong, with the worst indicators of the others.
        initial = np.where(solved, initial, initial[solved].max())
        indicators = np.where(solved, indicators, indicators[solved].max())
        errors = np.where(solved, errors, 1.0)
        self._logs = np.log([initial + NOISE, indicators + NOISE, errors + TINY])  # (3, point)
        extents = np.ptp(points, axis=0)
        self._units = np.divide(1, extents, np.zeros(len(extents)), where=extents > 0)

    def __call__(self, table: Array, observed: ErrorIndicators) -> tuple[Array, Array]:
        """The expected errors (sample,) at `table` (sample, parameter), and what they may well be."""
        if not self.informed:
            return self._plain_ratio * observed.indicator, self._plain_ratio * observed.indicator
        usual_initial, usual, usual_error = self._nearby(table)
        ratio = usual_error / usual
        indicator = observed.indicator + NOISE
        familiar = np.minimum(indicator, usual)
        limit = np.clip(ratio, UNDAMPED_RATIO, MOST_RATIO)
        excess_ratio = np.minimum(ratio * (indicator / usual) ** STEEPENING, limit)
        from_residual = ratio * familiar + excess_ratio * (indicator - familiar)
        from_start = LASTING_SHARE * (observed.initial - usual_initial)
        expected = np.maximum(from_residual, from_start)
        rise = np.minimum(indicator / usual, USUAL_SPREAD * MOST_CAUTION)
        caution = np.maximum(rise / USUAL_SPREAD, rise ** (CAUTION_BEYOND * self._beyond(table)))
        return expected, expected * np.clip(caution, 1, MOST_CAUTION)

    def _beyond(self, table: Array) -> Array:
        """(sample,): zero within the box of the known points, and rising to one outside it."""
        points = self.calibration.points
        gaps = np.maximum(points.min(axis=0) - table, table - points.max(axis=0)) * self._units
        return np.minimum(gaps.max(axis=1, initial=0.0) / ONSET, 1.0)

    def _nearby(self, table: Array) -> Array:
        """The known initial error, indicator and error (3, sample): geometric means, by inverse distance.

        Unlike a polynomial, such a mean stays within the known values. Unlike BLAS, `einsum` rounds a row
        alike in any batch.
        """
        means = np.empty((3, len(table)))
        for first in range(0, len(table), ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            offsets = (table[rows, None] - self.calibration.points) * self._units
            squares = np.einsum("spk,spk->sp", offsets, offsets) + TINY
            weights = np.square(squares.min(axis=1, keepdims=True) / squares)
            means[:, rows] = np.einsum("sp,kp->ks", weights, self._logs) / weights.sum(axis=1)
        return np.exp(means)
