"""Guided paths: those of the training runs, interpolated in time and in the parameters.

The paper's phase conditions let the equation choose the paths. Once a frame has many modes, these can
stand in for a shift, the path is all but free, and it drifts to where the modes were never fitted.
With given paths, the amplitudes are the Galerkin projection onto a moving space. That keeps the full
model's energy estimate, so more modes do no harm.
"""

import numpy as np

from ....core.errors import InputError
from ....core.grids import Array
from ....core.interpolation import Interpolant
from ..ansatz import Ansatz


class Guide:
    """`velocities` (interval, run, power, coordinate) are quadratics in the time since the interval began."""

    def __init__(self, ansatz: Ansatz) -> None:
        from scipy.interpolate import CubicSpline

        layout = ansatz.basis.layout
        if len(layout.times) < 2:
            raise InputError("guided paths need a basis of at least two snapshots", ("phase",))
        self.times = layout.times
        self.weights = Interpolant(ansatz.trained_at)  # from (sample, parameter) to (sample, run)
        paths = ansatz.training[:, ansatz.rank :].reshape(layout.runs, len(self.times), -1)
        self._spline = CubicSpline(self.times, paths.swapaxes(0, 1))
        self.velocities = self._spline.derivative().c[::-1].transpose(1, 2, 0, 3)

    def paths(self, table: Array, t: float) -> Array:
        """(sample, coordinate). Beyond the training times, a path goes on straight."""
        inside = np.clip(t, self.times[0], self.times[-1])
        by_run = self._spline(inside) + (t - inside) * self._spline(inside, 1)
        # Differences from the first run, so that a start that all runs share is kept to the last bit.
        return by_run[0] + (self.weights(table)[:, :, None] * (by_run - by_run[0])).sum(axis=1)

    def velocity(self, weights: Array, t: float) -> Array:
        """(coordinate,), for the `weights` (run,) of one point: the plain twin of the kernel."""
        return weights @ self._spline(np.clip(t, self.times[0], self.times[-1]), 1)
