"""Step 1, sample: runs of the full model, each made once."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..core.errors import InputError, SolveWarning
from ..core.grids import Array, trapezoid_weights
from ..core.norms import field_errors
from ..core.snapshots import Layout, Snapshots
from ..core.times import same_times
from ..problem.full_model import FullModel, parameter_table
from ..problem.model import Problem
from .baseline import TOLERANCES, Sweep, loosest_settings

SAME = 1e-10  # parameters that differ by less, relatively, are the same
FINER = 1e-4  # the full model's tolerance, as a share of the accuracy
LEAST_SNAPSHOTS = 80  # fewer than half of these are too few for a projected model
FIRST_PARTS = (4, 2, 2)  # into which the first intervals are cut besides


def full_solver(accuracy: float, simulation: Mapping[str, Any] | None) -> dict[str, Any]:
    """The arguments of `Problem.simulate` for a build's full runs."""
    return {"rtol": min(FINER * accuracy, 1e-6), **(simulation or {})}


class FullRuns:
    """`simulation` holds further arguments of `simulate`, and `known` runs along `sample` that exist already.

    `problem` is the full model if that is an equation, and else None. Tables are (run, parameter).
    """

    def __init__(self, model: FullModel, simulation: Mapping[str, Any], known: xr.DataArray | None) -> None:
        self.model, self.simulation = model, dict(simulation)
        self.problem = model if isinstance(model, Problem) else None
        self.names = list(model.parameters)
        self._layout: Layout | None = None
        if self.problem is not None:
            dims = ("sample", "time", "field", *self.problem.grid.names)
            self._layout = Layout(self.problem.grid, self.problem.fields, self.problem.times, dims=dims)
        self._points = np.empty((0, len(self.names)))
        self._runs: list[Array] = []
        self._used: set[int] = set()
        self._other_integrations = 0
        self._warned = False
        if known is not None:
            self._take_known(known)

    @property
    def layout(self) -> Layout:
        """The grid, fields and times of all runs. A program tells them only by its first run."""
        if self._layout is None:
            self.arrays(parameter_table(self.model.parameters, None)[0])
        assert self._layout is not None
        return self._layout

    @property
    def values_a_run(self) -> int:
        return len(self.layout.times) * len(self.layout.fields) * self.layout.grid.size

    @property
    def count(self) -> int:
        """Every integration of the full model that has been used, whether it was given or made here."""
        return len(self._used) + self._other_integrations

    def named(self, table: Array) -> dict[str, Array]:
        """`table`, or one of its rows, as the parameters of `simulate` and `solve`."""
        return dict(zip(self.names, table.T))

    def arrays(self, table: Array) -> list[Array]:
        """The run (time, field, *grid) at each row of `table`."""
        missing = table[[self._index(point) is None for point in table]]
        if len(missing):
            self._runs += self._simulate(missing)
            self._points = np.vstack([self._points, missing])
        indices = [self._index(point) or 0 for point in table]
        self._used.update(indices)
        return [self._runs[index] for index in indices]

    def labelled(self, table: Array) -> xr.DataArray:
        """The same runs, along `sample`."""
        values = np.concatenate(self.arrays(table))
        for point, run in zip(table, np.split(values, len(table))):  # so that each is held only once
            self._runs[self._index(point) or 0] = run
        return replace(self.layout, runs=len(table), parameters=self.named(table)).as_given(values)

    def densely(self, table: Array) -> xr.DataArray:
        """The runs with further snapshots, for a projected model: it passes through the states between.

        A solution often settles quickly from its initial value, so the first intervals are always cut up.
        """
        assert self.problem is not None
        problem, runs = self.problem, self.labelled(table)
        intervals = len(problem.times) - 1
        parts = np.full(intervals, max(LEAST_SNAPSHOTS // intervals, 1))
        parts[: len(FIRST_PARTS)] *= FIRST_PARTS[:intervals]
        cut = np.count_nonzero(parts > 1)
        places = np.concatenate([[0], *(k + np.arange(1, n + 1) / n for k, n in enumerate(parts[:cut]))])
        times = np.interp(places, np.arange(intervals + 1), problem.times)
        with warnings.catch_warnings(action="ignore", category=SolveWarning):
            early = problem.with_times(times).simulate(self.named(table), **self.simulation)
        self._other_integrations += len(table)
        if "sample" not in early.dims:
            early = early.expand_dims("sample")
        later = runs.isel(time=slice(cut + 1, None))
        return xr.concat([early, later], "time", coords="minimal", compat="override", join="override")

    def errors(self, point: Array, approximation: Array) -> Array:
        """(field,): those of `approximation` (time, field, *grid), in the sense of an accuracy."""
        (truth,) = self.arrays(point[None])
        return field_errors(truth, approximation, self.layout.grid, trapezoid_weights(self.layout.times))

    def least_operations(self, point: Array, accuracy: float) -> float:
        """The work of the cheapest run that has this accuracy. It is infinite where it cannot be counted."""
        if self.problem is None:
            return math.inf
        sweep = Sweep(self.problem, point[None], self.arrays(point[None])[0][None], {})
        decades = [rtol for rtol in TOLERANCES[1::2] if rtol <= 10 * accuracy]
        found = loosest_settings(sweep, accuracy, ("auto", "rk23"), decades)
        self._other_integrations += len(sweep.integrations)
        return found[0].operations if found else math.inf

    def _index(self, point: Array) -> int | None:
        matches = np.flatnonzero(np.isclose(self._points, point, SAME, 0).all(axis=1))
        return int(matches[0]) if len(matches) else None

    def _take_known(self, known: xr.DataArray) -> None:
        snapshots = self._checked(known, "runs")
        recorded = snapshots.layout.parameters
        given = {name: recorded[name] for name in self.names if name in recorded}
        table = parameter_table(self.model.parameters, given)[0]
        self._points = np.broadcast_to(table, (snapshots.layout.runs, len(self.names)))
        self._runs = np.split(snapshots.values, snapshots.layout.runs)

    def _simulate(self, table: Array) -> list[Array]:
        """Of the full model's warnings, such as of a grid that is too coarse, the first is passed on."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            runs = self.model.simulate(self.named(table), **self.simulation)
        if caught and not self._warned:
            warnings.warn(str(caught[0].message), SolveWarning, stacklevel=2)
            self._warned = True
        snapshots = self._checked(runs, "simulate")
        if snapshots.layout.runs != len(table):
            raise InputError(f"gave {snapshots.layout.runs} run(s) for {len(table)} points", ("simulate",))
        return np.split(snapshots.values, len(table))

    def _checked(self, runs: xr.DataArray, source: str) -> Snapshots:
        """The runs as plain arrays, if they are like all others."""
        expected = self._layout
        snapshots = Snapshots.of(runs, [axis.periodic for axis in expected.grid.axes] if expected else None)
        found = snapshots.layout
        if expected is None:
            dims = ("sample", *(dim for dim in found.dims if dim != "sample"))
            labels = found.labels and found.labels.without("sample")
            expected = self._layout = replace(found, dims=dims, labels=labels)
        alike = found.grid.matches(expected.grid) and same_times(found.times, expected.times)
        if not alike or found.fields != expected.fields or np.isnan(snapshots.values).any():
            raise InputError(
                "should be whole runs of this problem, all on one grid and at the same times", (source,)
            )
        return snapshots
