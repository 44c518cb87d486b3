"""The runs that a model interpolates: checked, scaled, and with their places among the parameters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from ...core.errors import InputError, unknown
from ...core.grids import Array
from ...core.interpolation import Interpolant
from ...core.norms import field_variations
from ...core.snapshots import Layout, Periodic
from ...offline.training import Training
from ...problem.model import Problem
from .screening import sound_runs

RESULT_NAMES = {"amplitude", "path", "output", "status", "reason", "expected_error", "doubtful"} | {
    "mode",
    "frame",
    "axis",
    "quantity",
    "error",
    "trained",
    "extrapolated",
}


@dataclass(frozen=True, eq=False)
class Runs:
    """`data` is divided by each field's typical variation, so that all fields count alike."""

    data: Training
    variations: Array  # (run, field): what errors of the scaled data are relative to

    @classmethod
    def of(cls, snapshots: xr.DataArray, periodic: Periodic, problem: Problem | None) -> "Runs":
        """The runs along `sample`, with the names, the grid and the parameters of `problem` if given."""
        if problem is not None:
            snapshots = _in_order_of(problem, snapshots)
            periodic = [axis.periodic for axis in problem.grid.axes]
        snapshots, notes = sound_runs(snapshots, are_solved=problem is not None)
        data = Training.of(snapshots, periodic)
        data = replace(data, notes=(*notes, *data.notes))
        layout = _with_parameters(data.layout, snapshots)
        if problem is not None:
            layout = _fitted_to(problem, layout)

        variations = np.array([_variations(data, run) for run in range(layout.runs)])
        scales = np.sqrt(np.mean(np.square(variations), axis=0))
        values = data.values / scales.reshape(-1, *(1,) * len(layout.grid.axes))
        # A run that is zero throughout is measured against the others.
        variations = np.where(variations > 0, variations / scales, 1)
        return cls(replace(data, values=values, scales=scales, layout=layout), variations)

    @cached_property
    def interpolant(self) -> Interpolant:
        return Interpolant(nodes_of(self.data.layout))

    @cached_property
    def variation_share(self) -> float:
        """Turns an error in the sense of an accuracy into one relative to the norm of all fields."""
        least = np.square(self.variations).sum(axis=0).min()
        return float(np.sqrt(least / self.data.energies.sum()))

    def by_run(self, series: Array) -> Array:
        """(run, time, ...) from (snapshot, ...)."""
        layout = self.data.layout
        return series.reshape(layout.runs, len(layout.times), *series.shape[1:])


def nodes_of(layout: Layout) -> Array:
    """The parameters of the runs: (run, parameter)."""
    return np.array(list(layout.parameters.values()), float).reshape(-1, layout.runs).T


def _variations(data: Training, run: int) -> Array:
    times = len(data.layout.times)
    rows = slice(run * times, (run + 1) * times)
    if not data.weights[rows].any():
        raise InputError(f"run {run} has no values: all are missing")
    values = data.values[rows]
    if data.mask is not None:
        values = np.where(data.mask[rows], values, np.nan)
    return field_variations(values, data.grid, data.weights[rows])


def _with_parameters(layout: Layout, snapshots: xr.DataArray) -> Layout:
    """A coordinate that is one number is a parameter too, which all runs share."""
    shared = {
        str(name): np.full(layout.runs, coord.item())
        for name, coord in snapshots.coords.items()
        if coord.ndim == 0 and coord.dtype.kind in "fi" and name != "sample"
    }
    parameters = {name: values.astype(float) for name, values in (shared | layout.parameters).items()}
    for name, values in parameters.items():
        if name in RESULT_NAMES:
            raise InputError(f"a parameter cannot be called '{name}', which is a part of every result")
        if not np.isfinite(values).all():
            raise InputError(f"the parameter '{name}' should be finite in every run, but is {values}")
    if layout.runs > 1 and not layout.parameters:
        raise InputError(
            "the runs have no parameters; give them as coordinates along 'sample', such as "
            "data.assign_coords(mu=('sample', [1, 2, 3]))"
        )
    return replace(layout, parameters=parameters)


def _in_order_of(problem: Problem, snapshots: xr.DataArray) -> xr.DataArray:
    if not isinstance(problem, Problem):
        raise InputError(f"should be a Problem, not {type(problem).__name__}", ("problem",))
    if "field" not in getattr(snapshots, "dims", ()):
        return snapshots
    fields = tuple(snapshots["field"].values)
    if fields != problem.fields and set(fields) == set(problem.fields):
        return snapshots.sel(field=list(problem.fields))
    return snapshots


def _fitted_to(problem: Problem, layout: Layout) -> Layout:
    if not layout.grid.matches(problem.grid):
        raise InputError(f"the runs' grid ({layout.grid}) is not the problem's ({problem.grid})")
    if len(layout.fields) != len(problem.fields) or (layout.named and layout.fields != problem.fields):
        raise InputError(
            f"the runs' fields {list(layout.fields)} are not the problem's {list(problem.fields)}"
        )
    for name, values in layout.parameters.items():
        if name not in problem.parameters and np.ptp(values) > 0:
            raise InputError(unknown("parameter", name, problem.parameters))
    parameters = {
        name: layout.parameters.get(name, np.full(layout.runs, float(default)))
        for name, default in problem.parameters.items()
    }
    dims = ("sample",) * ("sample" in layout.dims) + ("time", "field", *problem.grid.names)
    return Layout(problem.grid, problem.fields, layout.times, layout.runs, dims, parameters)
