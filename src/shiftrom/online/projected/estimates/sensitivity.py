"""How much more a solve amplifies its errors than the training runs do, as near an ignition threshold.

In an autonomous system, the velocity of a solution solves the linearised equation. So if a solution slows
down near an unstable state and then speeds up, errors along its way grow by the ratio of the two speeds.
That needs no second solve. The speed is that of the amplitudes, since a shift is no change of shape.
"""

import numpy as np

from ....core.grids import Array
from ....offline.linalg import TINY
from ...forcing import is_autonomous
from ..ansatz import Ansatz

INTERVALS = 12  # over which speeds are measured
AT_REST = 1e-3  # a change by this share of the amplitudes may be the integrator's error
CAUTION = 1.5  # errors off the way grow more, so the error may well have this power of the factor
NOTABLE = 1.5  # unless some training run speeds up by this factor, no solve is examined


class Sensitivity:
    """`times` are those at which a solve is examined. There are none if that would show nothing."""

    def __init__(self, ansatz: Ansatz, own_times: Array) -> None:
        problem, layout = ansatz.problem, ansatz.basis.layout
        self.times, self._usual = np.empty(0), 1.0
        times = own_times[:: max((len(own_times) - 1) // INTERVALS, 1)]
        rows = np.unique(abs(layout.times - times[:, None]).argmin(axis=1))  # the nearest snapshots
        is_linear = problem.function is None and all(term.degree in (0, 1) for term in problem.terms)
        if is_linear or len(rows) < 3 or not is_autonomous(problem):
            return
        training = ansatz.training.reshape(layout.runs, len(layout.times), -1)[:, rows, : ansatz.rank]
        gains = _speed_gains(layout.times[rows], training)
        if gains.max() > NOTABLE:
            self.times, self._usual = times, float(np.median(gains))

    def with_own_times(self, times: Array) -> Array:
        """`times`, and those before their end that it needs besides."""
        return np.union1d(times, self.times[self.times < times[-1]]) if len(self.times) else times

    def __call__(self, times: Array, amplitudes: Array) -> Array | float:
        """The factors (sample,), from `amplitudes` (sample, time, mode) at the result of `with_own_times`."""
        own = self.times[self.times <= times[-1]]
        if len(own) < 3:
            return 1.0
        gains = _speed_gains(own, amplitudes.take(np.searchsorted(times, own), axis=1))
        return np.fmax(gains / self._usual, 1)


def _speed_gains(times: Array, amplitudes: Array) -> Array:
    """(sample,): the largest ratio of a speed to an earlier one, for `amplitudes` (sample, time, mode)."""
    changes, later = np.diff(amplitudes, axis=1), amplitudes[:, 1:]
    squares = np.einsum("stm,stm->st", changes, changes) + AT_REST**2 * np.einsum("stm,stm->st", later, later)
    speeds = np.sqrt(squares + TINY) / np.diff(times)
    with np.errstate(over="ignore", invalid="ignore"):
        return (speeds / np.minimum.accumulate(speeds, axis=1)).max(axis=1)
