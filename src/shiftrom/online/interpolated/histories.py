"""The amplitudes and paths of each run, at any times within those of the runs."""

from functools import cached_property

import numpy as np

from ...core.errors import InputError
from ...core.grids import Array, trapezoid_weights
from ...core.norms import squared_norms
from ...core.times import slack
from ...offline.basis import Basis
from ...offline.linalg import TINY
from ...problem.model import Problem
from ..forcing import irregular_shares, is_resolved

BEST_GAIN = 16  # a cubic spline's error falls by at most this factor when its step is halved
EXAMINED = 8  # snapshots, at which the effect of a change of the paths is measured


class Histories:
    """Between the times of the runs it uses cubic splines."""

    def __init__(self, basis: Basis, problem: Problem | None = None) -> None:
        self._basis, self._problem = basis, problem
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
        errors = np.interp(times, *self._errors_between)[abs(self.times[nearest] - times) > margin]
        return amplitudes, _spline(self.times, self.paths, times), float(np.sqrt(np.mean(np.square(errors))))

    def gram(self) -> Array:
        """(run, run): the inner products of the runs' differences from their mean, in space and time."""
        states = self._states() * np.sqrt(trapezoid_weights(self.times))[:, None]
        centred = (states - states.mean(axis=0)).reshape(len(states), -1)
        return centred @ centred.T

    def _states(self) -> Array:
        """(run, time, entry): amplitudes and paths, so scaled that a small change is that of the fields.

        The modes are orthonormal for fields whose variation over a run is about one, so it is relative.
        """
        basis, parts = self._basis, [self.amplitudes]
        scales = basis.scales.reshape(-1, *(1,) * len(basis.layout.grid.axes))
        for frame in basis.frames:
            if frame.path.size:
                rows = (irregular_shares(EXAMINED) * len(frame.path)).astype(int)
                shapes = np.tensordot(frame.amplitudes[rows], frame.modes / scales, 1)
                slopes = frame.transform.derivative_each(frame.path[rows], shapes)
                effects = np.sqrt(squared_norms(slopes, basis.layout.grid).sum(axis=2).mean(axis=0))
                parts.append((frame.path * effects).reshape(*self.amplitudes.shape[:2], -1))
        return np.concatenate(parts, axis=2)

    @cached_property
    def _errors_between(self) -> tuple[Array, Array]:
        """Some times, and the error between the snapshots there.

        It is continued from the errors of splines through every second and every fourth time.
        """
        problem = self._problem
        if len(self.times) < 5 or (problem is not None and not is_resolved(problem, self._basis.layout)):
            return self.times[:1], np.array([np.inf])
        states = self._states()
        (times, fine), coarse = self._misses(states, 2), self._misses(states, 4)
        gain = fine / np.maximum(np.maximum(np.interp(times, *coarse), fine), TINY)
        return times, fine * np.maximum(gain, 1 / BEST_GAIN)

    def _misses(self, states: Array, stride: int) -> tuple[Array, Array]:
        """The times half-way between every `stride`th, and the errors there of a spline through those."""
        nodes = self.times[::stride]
        omitted = slice(stride // 2, stride * (len(nodes) - 1), stride)
        predicted = _spline(nodes, states[:, ::stride], self.times[omitted])
        squares = np.square(predicted - states[:, omitted]).sum(axis=2)
        return self.times[omitted], np.sqrt(squares.mean(axis=0) * np.ptp(self.times))


def _spline(nodes: Array, series: Array, times: Array) -> Array:
    from scipy.interpolate import CubicSpline

    return np.ascontiguousarray(CubicSpline(nodes, series, axis=1)(times))
