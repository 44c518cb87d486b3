"""Where each solve of a sweep begins."""

import warnings
from functools import cached_property

import numpy as np

from ..errors import InputError, SolveWarning
from ..grids import Array
from .ansatz import Ansatz
from .initial import initial_state


class Starts:
    """Rows of the initial state and its error, for rows of parameters.

    A model that starts later than its problem has no initial value to project. Its state comes from
    those of the training runs at that time, by interpolation in the parameters.
    """

    def __init__(self, ansatz: Ansatz, start: float) -> None:
        self.ansatz, self.problem, layout = ansatz, ansatz.problem, ansatz.basis.layout
        self.late = start > self.problem.times[0]
        index = int(np.argmin(abs(layout.times - start)))
        if self.late and abs(layout.times[index] - start) > 1e-3 * np.diff(self.problem.times).min():
            raise InputError(f"the basis has no snapshot at t = {start:g} to start from", ("start",))
        self.trained = ansatz.training[index :: len(layout.times)]
        names, self.points = list(self.problem.parameters), ansatz.trained_at
        self.columns = [names.index(name) for name in self.problem.initial_parameters]

    def project(self, values: Array) -> Array:
        """The row for the initial value `values` (field, point), from the training run that is nearest."""
        rests = self.ansatz.flat(self.ansatz.values(self.trained).reshape(-1, *values.shape) - values)
        state, error = initial_state(
            self.ansatz, values, self.trained[np.argmin(np.square(rests).sum(axis=1))]
        )
        return np.append(
            state, error + 1e-14 * np.linalg.norm(self.ansatz.flat(values))
        )  # allows for rounding

    @cached_property
    def usual(self) -> Array:
        return self.project(self.problem.initial_state(self.problem.parameters))

    def __call__(self, table: Array) -> Array:
        if self.late:
            return np.column_stack([self._interpolate(table), np.full(len(table), np.nan)])
        if not self.columns:
            return self.usual
        _, first, where = np.unique(table[:, self.columns], axis=0, return_index=True, return_inverse=True)
        return np.array([self._at(table[index]) for index in first])[where.ravel()]

    def _at(self, point: Array) -> Array:
        parameters = dict(zip(self.problem.parameters, point))
        if all(parameters[name] == self.problem.parameters[name] for name in self.problem.initial_parameters):
            return self.usual
        try:
            return self.project(self.problem.initial_state(parameters))
        except InputError:  # not finite: this point fails, and the others go on
            return np.full(self.ansatz.size + 1, np.nan)

    def _interpolate(self, table: Array) -> Array:
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        # The runs may lie on a line or a plane, off which they say nothing.
        extent = np.where(high > low, high - low, 1e-6 * abs(low) + 1e-100)
        spread, offsets = ((points - self.points[0]) / extent for points in (self.points, table))
        aside = abs(offsets - offsets @ np.linalg.pinv(spread, 1e-9) @ spread) > 1e-6
        if np.any(aside | (table < low - 1e-6 * extent) | (table > high + 1e-6 * extent)):
            message = (
                "the initial state comes from the training runs, and a point lies outside their parameters"
            )
            warnings.warn(f"{message}; give `initial`, or train around it", SolveWarning, stacklevel=4)
        varied = high > low
        known, wanted = (
            ((points - low)[:, varied] / (high - low)[varied]) for points in (self.points, table)
        )

        def terms(points: Array) -> Array:  # cubic radial functions and a plane; in 1D, a natural spline
            radii = np.linalg.norm(points[:, None] - known, axis=2)
            return np.column_stack([radii**3, np.ones(len(points)), points])

        rows = terms(known)
        plane = np.pad(rows[:, len(known) :].T, [(0, 0), (0, rows.shape[1] - len(known))])
        right = np.pad(self.trained, [(0, len(plane)), (0, 0)])
        return terms(wanted) @ np.linalg.lstsq(np.vstack([rows, plane]), right)[0]
