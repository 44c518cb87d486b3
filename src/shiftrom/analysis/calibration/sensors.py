"""Measurements as a flat list, and what a model says of each."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import InputError, SolveError, unknown
from ...core.grids import Array, Axis
from ...online.model import Model
from ...problem.model import Problem
from .probes import Probes, along, corners, exactly

CHUNK_VALUES = 2**23  # of fields or amplitudes that are held at once
LEAST_WORK = 16  # values that a reading holds, however few the modes
SLACK = 1e-6  # of a step, by which a sensor may lie beyond an end


class Sensors:
    """The `values` (measurement,) that are no gaps. `groups` numbers their fields or outputs, the `names`.

    `solver` holds further arguments of the model's `solve`, or of a problem's `simulate`. `notes` has doubts.
    """

    def __init__(self, model: Any, measured: xr.DataArray, solver: Mapping[str, Any]) -> None:
        if not isinstance(measured, xr.DataArray) or measured.dtype.kind not in "fiu":
            raise InputError("should be a DataArray of real numbers")
        if np.isinf(measured.values).any():
            raise InputError("holds infinite values; mark a gap with NaN")
        self.model, self.measured, self.solver = model, measured, solver
        self.present = ~np.isnan(measured.values)
        self.values = measured.values[self.present].astype(float)
        if not self.values.size:
            raise InputError("holds nothing but gaps")

        self.is_full = isinstance(model, Problem)
        layout = model if self.is_full else model.problem or model.basis.layout
        self.kind = "quantity" if "quantity" in measured.coords else "field"
        self.names = list(layout.fields) if self.kind == "field" else outputs_of(model)
        self.groups = self._groups()

        self.axes = layout.grid.axes if self.kind == "field" else ()
        self.notes: list[str] = []
        aliases = chain("xyz", (axis.name for axis in self.axes[3:]))
        times, places = self._times(), [self._places(axis, alias) for axis, alias in zip(self.axes, aliases)]
        self.times = np.unique(times)
        if self.is_full:
            self.model = _reporting_at(model, self.times, solver)
            self.times = self.model.times
        rows = np.searchsorted(self.times, times)
        self._stencils = [exactly(rows), exactly(self.groups), *map(along, self.axes, places)]
        self._probes = Probes.of(model, rows, self.groups, places) if self.axes and not self.is_full else None

        run_size = len(self.times) * len(self.names) * np.prod([axis.points for axis in self.axes])
        if self._probes:
            run_size = len(self.values) * max(sum(model.basis.ranks), LEAST_WORK)
        self._chunk = max(1, int(CHUNK_VALUES // run_size))

    def flat(self, array: xr.DataArray) -> Array:
        """(measurement,), from an array along some of the measurements' dimensions."""
        return array.variable.set_dims(dict(self.measured.sizes)).values[self.present]

    def labelled(self, values: Array) -> xr.DataArray:
        """`values` (measurement,), in the shape of the measurements."""
        filled = np.full(self.measured.shape, np.nan)
        filled[self.present] = values
        return self.measured.copy(data=filled)

    def predict(self, names: Sequence[str], table: Array) -> Array:
        """(sample, measurement), for `table` (sample, parameter). A failed solve gives NaN."""
        parts = []
        for first in range(0, len(table), self._chunk):
            points = dict(zip(names, table[first : first + self._chunk].T))
            if self._probes:
                parts.append(self._probes(self.model.solve(points, times=self.times, **self.solver)))
            else:
                parts.append(self._read(self._solve(points)))
        return np.concatenate(parts)

    def _solve(self, points: Mapping[str, Array]) -> Array:
        """(sample, time, field or quantity, *grid), along ascending axes."""
        if self.is_full:
            return self._simulate(points)
        if self.kind == "quantity":
            result = self.model.solve(points, times=self.times, keep="outputs", **self.solver)["output"]
        else:
            result = self.model.reconstruct(self.model.solve(points, times=self.times, **self.solver))
        if self.kind not in result.dims:
            result = result.expand_dims(self.kind)
        space = [axis.name for axis in self.axes]
        for name in (*space, "time"):
            if not result.indexes[name].is_monotonic_increasing:
                result = result.sortby(name)
        return result.transpose("sample", "time", self.kind, *space).values

    def _simulate(self, points: Mapping[str, Array]) -> Array:
        """A run that fails stops its whole batch, so then each is made alone."""
        count = len(next(iter(points.values())))
        try:
            return self.model.simulate(points, **self.solver).values
        except SolveError:
            if count == 1:
                return np.full((1, len(self.times), len(self.names), *self.model.grid.shape), np.nan)
        each = ({name: column[[row]] for name, column in points.items()} for row in range(count))
        return np.concatenate([self._simulate(point) for point in each])

    def _read(self, solutions: Array) -> Array:
        """(sample, measurement): the weighted sum over each measurement's nodes."""
        total = np.zeros((len(solutions), len(self.values)))
        for where, weight in corners(self._stencils):
            total += weight * solutions[:, *where]
        return total

    def _times(self) -> Array:
        times, known = self._numbers("time"), self.model.times
        if outside := _outside("time", times, known[0], known[-1], SLACK * np.diff(known).min()):
            raise InputError(outside)
        return times.clip(known[0], known[-1])

    def _places(self, axis: Axis, alias: str) -> Array:
        """An axis that has another name in the model's runs may be called by its `alias`, such as x."""
        is_aliased = axis.name not in self.measured.coords and alias not in [own.name for own in self.axes]
        name = alias if is_aliased and alias in self.measured.coords else axis.name
        places, slack = self._numbers(name), SLACK * axis.step
        outside = _outside(name, places, axis.start, axis.start + axis.length, slack)
        if outside and not axis.periodic:
            raise InputError(outside)
        if outside:
            self.notes.append(f"{outside}, and was wrapped round; check the places' units")
        return places

    def _numbers(self, name: str) -> Array:
        if name not in self.measured.coords:
            other = "" if name == "time" else ", or for outputs 'quantity'"
            raise InputError(f"needs the coordinate '{name}'{other}")
        values = self.flat(self.measured[name])
        if values.dtype.kind not in "fiu" or not np.isfinite(values).all():
            raise InputError(f"the coordinate '{name}' should hold finite numbers, in the model's units")
        return values.astype(float)

    def _groups(self) -> Array:
        if self.kind not in self.measured.coords:
            if len(self.names) > 1:
                raise InputError(f"needs the coordinate 'field', to choose among {', '.join(self.names)}")
            return np.zeros(len(self.values), int)
        labels = self.flat(self.measured[self.kind])
        for label in np.unique(labels):
            if label not in self.names:
                raise InputError(unknown(self.kind, label, self.names))
        return np.array([self.names.index(label) for label in labels])


def outputs_of(model: Model | Problem) -> list[str]:
    if isinstance(model, Problem):
        raise InputError("the full model has no outputs; give measurements of its fields")
    return list(model.outputs)


def _reporting_at(problem: Problem, times: Array, solver: Mapping[str, Any]) -> Problem:
    """The problem with snapshots at these `times`. Its own stay where they limit its steps."""
    own_limit_steps = problem.forced or solver.get("integrator") == "trapezoidal"
    return problem.with_times(np.union1d(times, problem.times if own_limit_steps else problem.times[[0, -1]]))


def _outside(name: str, places: Array, low: float, high: float, slack: float) -> str:
    """A sentence on the first place that lies outside, if there is one."""
    outside = places[(places < low - slack) | (places > high + slack)]
    return f"{name} = {outside[0]:g} lies outside the model's [{low:g}, {high:g}]" if outside.size else ""
