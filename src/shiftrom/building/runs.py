"""Runs of the full model, each made once."""

import math
import time
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..core.errors import InputError, SolveError, SolveWarning
from ..core.grids import Array
from ..core.norms import field_errors
from ..core.snapshots import Layout, Snapshots
from ..core.times import same_times
from ..problem.model import Problem
from ..problem.settings import FullSolver

SAME = 1e-10  # parameters that differ by less, relatively, are the same
LEAST_SNAPSHOTS = 80  # fewer than half of these are too few for a projected model
FIRST_PARTS = (4, 2, 2)  # into which the first intervals are cut besides
EXPLICIT_STEPS = 20_000  # a problem that needs more is stiff, and the cheapest explicit method is no rival
TOLERANCES = (1e-2, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8)  # among which the full model's loosest is sought


class FullRuns:
    """`simulation` holds the arguments of `simulate`, and `known` runs along `sample` that exist already."""

    def __init__(
        self, problem: Problem, simulation: Mapping[str, Any] | None = None, known: xr.DataArray | None = None
    ) -> None:
        self.problem, self.simulation = problem, dict(simulation or {})
        self.points = np.empty((0, len(problem.parameters)))
        self._runs: list[Array] = []
        self._used: set[int] = set()
        self._warned = False
        if known is not None:
            self._take(known)

    def _take(self, known: xr.DataArray) -> None:
        problem = self.problem
        snapshots = Snapshots.of(known, [axis.periodic for axis in problem.grid.axes])
        layout = snapshots.layout
        alike = layout.grid.matches(problem.grid) and same_times(layout.times, problem.times)
        if not alike or layout.fields != problem.fields or np.isnan(snapshots.values).any():
            raise InputError("should be whole runs of this problem, as `simulate` gives them", ("runs",))
        given = {name: layout.parameters[name] for name in problem.parameters if name in layout.parameters}
        self.points = np.broadcast_to(problem.points(given)[0], (layout.runs, len(problem.parameters)))
        self._runs = np.split(snapshots.values, layout.runs)

    @property
    def count(self) -> int:
        """How many runs have been asked for."""
        return len(self._used)

    def _index(self, point: Array) -> int | None:
        matches = np.flatnonzero(np.isclose(self.points, point, SAME, 0).all(axis=1))
        return int(matches[0]) if len(matches) else None

    def arrays(self, table: Array) -> list[Array]:
        """The run (time, field, *grid) at each row of `table` (run, parameter)."""
        missing = table[[self._index(point) is None for point in table]]
        if len(missing):
            self._runs += list(self._simulate(missing))
            self.points = np.vstack([self.points, missing])
        indices = [self._index(point) or 0 for point in table]
        self._used.update(indices)
        return [self._runs[index] for index in indices]

    def _simulate(self, table: Array) -> Array:
        """A grid that is too coarse is reported once."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            runs = self.problem.simulate(dict(zip(self.problem.parameters, table.T)), **self.simulation)
        if caught and not self._warned:
            warnings.warn(str(caught[0].message), SolveWarning, stacklevel=2)
            self._warned = True
        return runs.values.reshape(
            len(table), len(self.problem.times), *runs.shape[-1 - len(self.problem.grid.axes) :]
        )

    def __call__(self, table: Array) -> xr.DataArray:
        """The same, labelled along `sample`."""
        problem = self.problem
        values = np.concatenate(self.arrays(table))
        for point, run in zip(table, np.split(values, len(table))):  # so that each is held only once
            self._runs[self._index(point) or 0] = run
        dims = ("sample", "time", "field", *problem.grid.names)
        columns = dict(zip(problem.parameters, table.T))
        return Layout(problem.grid, problem.fields, problem.times, len(table), dims, columns).wrap(values)

    def densely(self, table: Array) -> xr.DataArray:
        """The runs with further snapshots, for a projected model: it passes through the states between.

        A solution often settles quickly from its initial value, so the first intervals are always cut up.
        """
        problem, runs = self.problem, self(table)
        intervals = len(problem.times) - 1
        parts = np.full(intervals, max(LEAST_SNAPSHOTS // intervals, 1))
        parts[: len(FIRST_PARTS)] *= FIRST_PARTS[:intervals]
        cut = np.count_nonzero(parts > 1)
        places = np.concatenate([[0], *(k + np.arange(1, n + 1) / n for k, n in enumerate(parts[:cut]))])
        times = np.interp(places, np.arange(intervals + 1), problem.times)
        with warnings.catch_warnings(action="ignore", category=SolveWarning):
            early = problem.with_times(times).simulate(
                dict(zip(problem.parameters, table.T)), **self.simulation
            )
        if "sample" not in early.dims:
            early = early.expand_dims("sample")
        later = runs.isel(time=slice(cut + 1, None))
        return xr.concat([early, later], "time", coords="minimal", compat="override", join="override")

    def errors(self, point: Array, approximation: Array) -> Array:
        """(field,): those of `approximation` (time, field, *grid), in the sense of an accuracy."""
        layout = Layout(self.problem.grid, self.problem.fields, self.problem.times)
        return field_errors(self.arrays(point[None])[0], approximation, layout.grid, layout.time_weights)

    def seconds(self, point: Array, accuracy: float) -> float:
        """The time of a full run on one thread, with the cheapest settings that have this accuracy."""
        return min(self._seconds_with(integrator, point, accuracy) for integrator in ("auto", "rk23"))

    def _seconds_with(self, integrator: str, point: Array, accuracy: float) -> float:
        parameters, seconds = dict(zip(self.problem.parameters, point)), math.inf
        most_steps = EXPLICIT_STEPS if integrator == "rk23" else FullSolver().max_steps
        for rtol in TOLERANCES:
            started = time.thread_time()
            try:
                run = self.problem.trajectory(
                    parameters, integrator=integrator, rtol=rtol, max_steps=most_steps
                )
            except SolveError as failure:
                if "max_steps" in str(failure):
                    return math.inf
                continue
            seconds = time.thread_time() - started
            if self.errors(point, run[0]).max() <= accuracy:
                break
        return seconds
