"""The state at which each solve of a sweep begins, and its error. There are three ways to find it.

- If the equation chooses the paths, amplitudes and paths are fitted to the initial value: `FreeStarts`.
- If the paths are guided, the amplitudes are an orthogonal projection of it: `GuidedStarts`.
- A model that starts later than its problem interpolates the states of its training runs.
"""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ....core.cache import Cache
from ....core.errors import InputError, SolveWarning
from ....core.grids import Array
from ....core.interpolation import Interpolant, combine
from ....core.times import slack
from ....offline.frames import chunks
from ....problem.model import Problem
from ....problem.native.cost import FUNCTION, SCALAR, streaming_cost
from ...transformations.frames import gram_cost, tangents_cost
from ..ansatz import Ansatz
from ..phase.guide import Guide
from ..step_limit import Forcing
from .fit import MOST_STEPS, RIDGE, Projector, initial_state

# A row of starts is the initial state, followed by these columns. The last two are filled in later.
EXTRA_COLUMNS = 3
INITIAL_ERROR, GROWTH_RATE, FORCING_STEP = range(-EXTRA_COLUMNS, 0)

CLOSE = 1e-6  # of the initial value's norm: with a smaller misfit, no second guess is tried
BETTER = 1.01  # the second guess must lower the misfit by this factor
ROUNDING = 1e-14  # of the initial value's norm: added to its error, lest rounding break the bound
GUIDED_RIDGE = 1e-10  # holds amplitudes that the initial value does not determine at their values in training
USUAL_FITS = 12  # of the amplitudes, until Gauss-Newton has found the initial paths


class InitialStates:
    """The initial state and its error, for each row of parameters.

    A model that starts later than its problem has no initial value to project. Its state comes from
    those of the training runs at that time, by interpolation in the parameters, and its error is unknown.
    """

    def __init__(self, ansatz: Ansatz, start: float) -> None:
        self.ansatz = ansatz
        self.problem = ansatz.problem
        self.start = start
        self.forcing = Forcing(self.problem)
        self.late = start > self.problem.times[0]

        snapshot_times = ansatz.basis.layout.times
        nearest = int(np.argmin(abs(snapshot_times - start)))
        if self.late and abs(snapshot_times[nearest] - start) > slack(self.problem.times):
            raise InputError(f"the basis has no snapshot at t = {start:g} to start from", ("start",))
        self.trained_states = ansatz.training[nearest :: len(snapshot_times)]  # (run, entry)

        names = list(self.problem.parameters)
        self.initial_columns = [names.index(name) for name in self.problem.initial_parameters]

    def __call__(self, table: Array, initial: Array | None = None, guided: bool = False) -> Array:
        """The starts (sample, entry + 3) for `table` (sample, parameter). Their growth rates are NaN.

        `initial` (field, point) replaces the problem's initial value. `guided` paths are not sought.
        """
        starts = np.empty((len(table), self.ansatz.size + EXTRA_COLUMNS))
        if guided and (initial is not None or not self.late):
            starts[:, :INITIAL_ERROR], errors = self._guided(table, initial)
            starts[:, INITIAL_ERROR] = errors + ROUNDING * np.linalg.norm(
                starts[:, : self.ansatz.rank], axis=1
            )
            starts[:, GROWTH_RATE:] = np.nan
        elif initial is not None:
            starts[:] = self._project(initial)
        elif self.late:
            starts[:, :INITIAL_ERROR] = self._interpolate(table)
            starts[:, INITIAL_ERROR:] = np.nan
        elif self.initial_columns:
            starts[:] = self._project_each(table)
        else:
            starts[:] = self._usual
        return starts

    def cost(self, guided: bool) -> float:
        """The operations for each point of a sweep. A state that all points share costs nothing."""
        ansatz, unknowns = self.ansatz, self.ansatz.root.size
        if self.late:
            return SCALAR * self.trained_states.size
        initial_value = 10 * FUNCTION * unknowns if self.initial_columns else 0.0
        if guided and self._guided.together:
            return initial_value + 4 * streaming_cost(2 * ansatz.rank * unknowns) * bool(self.initial_columns)
        fit = 2 * tangents_cost(ansatz.frames) + gram_cost(ansatz.size, unknowns) + 10 * SCALAR * unknowns
        if guided:
            return initial_value + fit
        fits = USUAL_FITS if ansatz.size > ansatz.rank else 1
        return (initial_value + fits * fit) * bool(self.initial_columns)

    @cached_property
    def _guided(self) -> "GuidedStarts":
        return GuidedStarts(self.ansatz, self.start)

    def limit_steps(self, starts: Array, table: Array, stop: float) -> Array:
        """Write the forcing's steps into `starts`. Return where (sample,) no step resolves it."""
        steps = self.forcing.longest_steps(table, self.start, max(stop, self.problem.times[-1]))
        starts[:, FORCING_STEP] = np.fmax(steps, 0.0)  # zero asks for the least step limit
        return np.isnan(steps)

    def warn_if_inputs_differ(self, driven: Problem) -> None:
        """Warn if a late start ignores what the inputs of `driven` did before it."""
        if not self.late:
            return
        first = self.problem.times[0]
        for own, other in zip(self.problem.scope.tables, driven.scope.tables):
            earlier = np.clip(np.union1d(own.times, other.times), first, self.start)
            if not np.allclose(other(earlier), own(earlier), 0, ROUNDING * abs(own.values).max()):
                message = f"the initial state comes from training runs with another '{own.name}'"
                warnings.warn(
                    f"{message} before t = {self.start:g}; give `initial`", SolveWarning, stacklevel=3
                )

    @cached_property
    def _late_states(self) -> tuple[Interpolant, Array]:
        """The states (node, entry) at an interpolant's nodes. Runs with the same parameters are averaged."""
        nodes, which = np.unique(self.ansatz.trained_at, axis=0, return_inverse=True)
        states = [self.trained_states[which.ravel() == node].mean(axis=0) for node in range(len(nodes))]
        return Interpolant(nodes), np.array(states)

    def _interpolate(self, table: Array) -> Array:
        """The states (sample, entry) of a late start."""
        interpolant, states = self._late_states
        if interpolant.outside(table).any():
            warnings.warn(
                "the initial state comes from the training runs, and a point lies outside their parameters; "
                "give `initial`, or train around it",
                SolveWarning,
                stacklevel=7,
            )
        return combine(interpolant(table), states)

    @cached_property
    def _free(self) -> "FreeStarts":
        return FreeStarts(self.ansatz, self.trained_states)

    def _project(self, values: Array) -> Array:
        """The row for one initial value (field, point). That is not worth compiling a kernel."""
        states, errors = self._free(values[None], compiled=False)
        return np.append(states[0], [errors[0], np.nan, np.nan])

    @cached_property
    def _usual(self) -> Array:
        """The row at the problem's own parameters."""
        return self._project(self.problem.initial_state(self.problem.parameters))

    def _project_each(self, table: Array) -> Array:
        """The rows for an initial value that depends on parameters. Equal values are projected once."""
        relevant = table[:, self.initial_columns]
        _, firsts, which = np.unique(relevant, axis=0, return_index=True, return_inverse=True)
        distinct = np.full((len(firsts), self.ansatz.size + EXTRA_COLUMNS), np.nan)
        for rows in chunks(len(firsts), self.ansatz.root.size):
            points, part = table[firsts[rows]], distinct[rows]
            columns = dict(zip(self.problem.parameters, points.T[:, :, None]))
            values = self.problem.initial_states(columns, len(points))
            finite = np.isfinite(values).all(axis=(1, 2))  # any other point fails, and the rest go on
            part[finite, :INITIAL_ERROR], part[finite, INITIAL_ERROR] = self._free(
                values[finite], compiled=True
            )
        return distinct[which.ravel()]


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
                guesses[:, self.ansatz.path_spans[index]][:, : len(self.axes)] += lags[elsewhere]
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
            ansatz.frames[index].values(trained[:, ansatz.spans[index]], trained[:, ansatz.path_spans[index]])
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


class GuidedStarts:
    """The paths are known, so the amplitudes solve a linear least-squares problem."""

    def __init__(self, ansatz: Ansatz, start: float) -> None:
        self.ansatz, self.start = ansatz, start
        self.guide = Guide(ansatz) if ansatz.size > ansatz.rank else None
        times = ansatz.basis.layout.times
        self.usual = ansatz.training[np.argmin(abs(times - start)) :: len(times), : ansatz.rank].mean(axis=0)
        # Where the runs' paths start together, one matrix serves all points.
        starting_paths = self.guide.paths(ansatz.trained_at, start) if self.guide else np.zeros((1, 0))
        self.together = bool((starting_paths == starting_paths[0]).all())
        self.projector = None if self.together else Projector.of(ansatz)
        self._projections: Cache[tuple[Array, Array]] = Cache()
        self._shared: Cache[tuple[Array, Array]] = Cache()  # the amplitudes and their error, if alike for all

    def __call__(self, table: Array, initial: Array | None) -> tuple[Array, Array]:
        """The states (sample, entry) and their errors (sample,). `initial` is (field, point), if given."""
        ansatz, rank = self.ansatz, self.ansatz.rank
        states, errors = np.empty((len(table), ansatz.size)), np.empty(len(table))
        if self.guide is not None:
            states[:, rank:] = self.guide.paths(table, self.start)
        states[:, :rank] = self.usual
        if self.together and initial is None and not ansatz.problem.initial_parameters:
            states[:, :rank], errors[:] = self._shared.get(
                None, lambda: self._project(ansatz.flat(self._initial_values(table)), states[0, rank:])
            )
            return states, errors
        pieces = chunks(len(table), ansatz.root.size)
        if self.together and initial is not None:
            pieces = [slice(0, len(table))]
        elif not self.together and self.projector is None:
            pieces = [slice(row, row + 1) for row in range(len(table))]
        for rows in pieces:
            values = self._initial_values(table[rows]) if initial is None else initial[None]
            if self.projector is None:
                path = states[rows.start, rank:]
                states[rows, :rank], errors[rows] = self._project(ansatz.flat(values), path)
            else:
                values = np.broadcast_to(values, (len(states[rows]), *ansatz.root.shape))
                states[rows], errors[rows] = self.projector(values, states[rows], GUIDED_RIDGE, most_steps=0)
        return states, errors

    def _initial_values(self, table: Array) -> Array:
        problem = self.ansatz.problem
        if not problem.initial_parameters:
            table = table[:1]
        columns: Mapping[str, Any] = dict(zip(problem.parameters, table.T[:, :, None]))
        return problem.initial_states(columns, len(table))

    def _project(self, targets: Array, path: Array) -> tuple[Array, Array]:
        """For `targets` (sample, unknown). Unlike BLAS, `einsum` rounds a row alike in any batch."""
        modes, inverse = self._projections.get(path.tobytes(), lambda: self._projection(path))
        amplitudes = self.usual + np.einsum("su,mu->sm", targets - self.usual @ modes, inverse)
        misfit = targets - np.einsum("sm,mu->su", amplitudes, modes)
        return amplitudes, np.sqrt(np.einsum("su,su->s", misfit, misfit))

    def _projection(self, path: Array) -> tuple[Array, Array]:
        """The moved modes (mode, unknown), and the matrix that gives a function's amplitudes."""
        ansatz = self.ansatz
        modes = ansatz.flat(ansatz.tangents(np.append(self.usual, path))[: ansatz.rank])
        return modes, np.linalg.solve(modes @ modes.T + GUIDED_RIDGE * np.eye(ansatz.rank), modes)
