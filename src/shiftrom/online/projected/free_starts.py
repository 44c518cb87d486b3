"""Where solves begin if the equation chooses their paths: the guesses from which a state is fitted."""

from functools import cached_property

import numpy as np

from ...core.grids import Array
from .ansatz import Ansatz
from .initial import MOST_STEPS, RIDGE, initial_state
from .projection import Projector

CLOSE = 1e-6  # of the initial value's norm: with a smaller misfit, no second guess is tried
BETTER = 1.01  # the second guess must lower the misfit by this factor
ROUNDING = 1e-14  # of the initial value's norm: added to its error, lest rounding break the bound


class FreeStarts:
    """The first guess is the nearest of `trained` (run, entry). The second is that, moved to match best."""

    def __init__(self, ansatz: Ansatz, trained: Array) -> None:
        self.ansatz, self.trained = ansatz, trained
        grid = ansatz.problem.grid
        self.trained_values = ansatz.flat(ansatz.values(trained).reshape(len(trained), *ansatz.root.shape))
        self.shifted = [
            index
            for index, frame in enumerate(ansatz.frames)
            if frame.transform.coordinates[: len(grid.axes)] == grid.names
        ]
        # Zeros after a bounded axis keep a correlation from wrapping around.
        self.padded_shape = [axis.points * (1 if axis.periodic else 2) for axis in grid.axes]
        self.axes = tuple(range(-len(grid.axes), 0))

    def __call__(self, values: Array, compiled: bool) -> tuple[Array, Array]:
        """The states (sample, entry) for finite `values` (sample, field, point), and their errors."""
        targets = self.ansatz.flat(values)
        norms = np.sqrt(np.einsum("su,su->s", targets, targets))
        gaps = (targets - trained for trained in self.trained_values)
        nearest = np.argmin([np.einsum("su,su->s", gap, gap) for gap in gaps], axis=0)
        states, misfits = self._fit(values, self.trained[nearest], compiled)

        poor = np.flatnonzero(misfits > CLOSE * norms)
        if self.shifted and len(poor):
            lags = self._lags(values[poor], nearest[poor])
            elsewhere = lags.any(axis=1)
            again = poor[elsewhere]
            guesses = self.trained[nearest[again]]
            for index in self.shifted:
                guesses[:, self.ansatz.courses[index]][:, : len(self.axes)] += lags[elsewhere]
            other_states, other_misfits = self._fit(values[again], guesses, compiled)
            better = BETTER * other_misfits < misfits[again]
            states[again[better]], misfits[again[better]] = other_states[better], other_misfits[better]
        return states, misfits + ROUNDING * norms

    @cached_property
    def _projector(self) -> Projector | None:
        return Projector.of(self.ansatz)

    def _fit(self, values: Array, guesses: Array, compiled: bool) -> tuple[Array, Array]:
        ansatz, states, misfits = self.ansatz, guesses.copy(), np.empty(len(values))
        if compiled and self._projector is not None:
            states[:, ansatz.rank :] = np.clip(states[:, ansatz.rank :], *ansatz.limits)
            return self._projector(values, states, RIDGE, MOST_STEPS if ansatz.size > ansatz.rank else 0)
        for sample, guess in enumerate(guesses):
            states[sample], misfits[sample] = initial_state(ansatz, values[sample], guess)
        return states, misfits

    @cached_property
    def _patterns(self) -> Array:
        """The conjugate spectra (run, field, *waves) of the shifted frames, in the inner product."""
        ansatz, trained = self.ansatz, self.trained
        patterns = sum(
            ansatz.frames[index].values(trained[:, ansatz.spans[index]], trained[:, ansatz.courses[index]])
            for index in self.shifted
        )
        squared_scales = np.square(ansatz.scales).reshape(-1, *(1,) * len(self.axes))
        return np.fft.rfftn(patterns, self.padded_shape, self.axes).conj() / squared_scales

    def _lags(self, values: Array, runs: Array) -> Array:
        """The shifts (sample, axis) that make the shifted frames of `runs` most like `values`."""
        grid, shape = self.ansatz.problem.grid, self.padded_shape
        spectra = np.fft.rfftn(values.reshape(*values.shape[:2], *grid.shape), shape, self.axes)
        correlations = np.fft.irfftn((spectra * self._patterns[runs]).sum(axis=1), shape, self.axes)
        peaks = np.unravel_index(np.argmax(abs(correlations).reshape(len(values), -1), axis=1), shape)
        return np.column_stack(
            [np.fft.fftfreq(n, 1 / n)[peak] * axis.step for n, peak, axis in zip(shape, peaks, grid.axes)]
        )
