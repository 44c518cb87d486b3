"""The amplitudes and paths of each run, at any times within those of the runs."""

from functools import cached_property

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array
from ...core.times import slack
from ...offline.basis import Basis
from ...offline.linalg import TINY

BEST_GAIN = 16  # a cubic spline's error falls by at most this factor when its step is halved


class Histories:
    """Between the times of the runs it uses cubic splines."""

    def __init__(self, basis: Basis) -> None:
        self.times = basis.layout.times
        runs = (basis.layout.runs, len(self.times))
        self.amplitudes = np.ascontiguousarray(basis.amplitudes.values.reshape(*runs, -1))
        self.paths = basis.paths.values.reshape(*runs, len(basis.frames), -1)

    def at(self, times: Array) -> tuple[Array, Array, float]:
        """Amplitudes (run, time, mode), paths (run, time, frame, axis), and the error that `times` add."""
        if times is self.times:
            return self.amplitudes, self.paths, 0.0
        margin = slack(self.times)
        if times[-1] > self.times[-1] + margin:
            raise InputError(f"reach to {times[-1]:g}, but the runs end at {self.times[-1]:g}", ("times",))
        nearest = np.searchsorted(self.times, times - margin)
        if np.all(abs(self.times[nearest] - times) <= margin):
            return self.amplitudes.take(nearest, axis=1), self.paths.take(nearest, axis=1), 0.0
        amplitudes = _spline(self.times, self.amplitudes, times)
        return amplitudes, _spline(self.times, self.paths, times), self._error_between

    @cached_property
    def _error_between(self) -> float:
        """Continued from the errors of splines through every second and every fourth time."""
        if len(self.times) < 5:
            return np.inf
        fine, coarse = self._miss(2), self._miss(4)
        return fine * max(fine / max(coarse, fine, TINY), 1 / BEST_GAIN)

    def _miss(self, stride: int) -> float:
        """The error half-way between every `stride`th time.

        The modes are orthonormal for fields whose variation over a run is about one, so it is relative.
        """
        nodes = self.times[::stride]
        omitted = slice(stride // 2, stride * (len(nodes) - 1), stride)
        predicted = _spline(nodes, self.amplitudes[:, ::stride], self.times[omitted])
        squares = np.square(predicted - self.amplitudes[:, omitted]).sum(axis=2)
        return float(np.sqrt(squares.mean() * np.ptp(self.times)))


def _spline(nodes: Array, series: Array, times: Array) -> Array:
    from scipy.interpolate import CubicSpline

    return np.ascontiguousarray(CubicSpline(nodes, series, axis=1)(times))
