"""The fields of a solve:  z(t) = sum_k T(p_k(t)) sum_j a_kj(t) phi_kj,  with the Dirichlet values put in."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from ..core.errors import InputError
from ..core.grids import Array
from ..offline.basis import Basis
from ..offline.frames import spans, superpose
from ..problem.model import Problem
from .inputs import PREFIX, dirichlet_sides


def reconstruct(basis: Basis, problem: Problem | None, run: xr.Dataset) -> xr.DataArray:
    """The fields of `run`, labelled like the basis's data. It is a solve's result, or a selection from one.

    A `problem`, which has the basis's fields in the same order, supplies the values on Dirichlet sides.
    """
    values = field_values(basis, problem, run)  # (sample, time, field, *grid)
    layout, samples, times = basis.layout, len(values), np.atleast_1d(run["time"].values)
    names = problem.parameters if problem else layout.parameters
    points = {name: np.broadcast_to(run[name].values, samples) for name in names if name in run}
    dims = ("sample",) * ("sample" in run.sizes) + tuple(dim for dim in layout.dims if dim != "sample")
    labels = layout.labels and layout.labels.without("sample").at(layout.times, times)
    layout = replace(layout, times=times, runs=samples, dims=dims, parameters=points, labels=labels)
    fields = layout.as_given(values.reshape(-1, *values.shape[2:]))
    return fields if "time" in run.sizes else fields.isel(time=0)


def field_values(basis: Basis, problem: Problem | None, run: xr.Dataset) -> Array:
    """The same as a plain array (sample, time, field, *grid). After a failure it holds NaN."""
    _check_run(basis, run)
    whole = run[["amplitude", "path"]].expand_dims(
        [dim for dim in ("sample", "time") if dim not in run.sizes]
    )
    whole = whole.transpose("sample", "time", "mode", "frame", "axis")
    sizes = {dim: whole.sizes[dim] for dim in ("sample", "time")}
    amplitude = whole["amplitude"].values.reshape(-1, sum(basis.ranks))
    path = np.nan_to_num(whole["path"].values.reshape(len(amplitude), len(basis.frames), -1))
    values = superpose(
        basis.frames,
        [np.nan_to_num(amplitude[:, span]) for span in spans(basis.ranks)],
        [path[:, index, slots] for index, slots in enumerate(basis.slots)],
    )
    if problem is not None:
        histories = values.reshape(*sizes.values(), len(problem.fields), -1)
        for side in dirichlet_sides(problem):
            symbols = {name: _recorded(run, name, problem, sizes) for name in side.needs}
            symbols["t"] = whole["time"].values
            histories[:, :, side.field, side.points] = side.values(symbols, histories)
    values[np.isnan(amplitude[:, 0])] = np.nan
    return values.reshape(*sizes.values(), *values.shape[1:])


def _check_run(basis: Basis, run: xr.Dataset) -> None:
    sizes = getattr(run, "sizes", {})
    if sizes.get("mode") != sum(basis.ranks) or sizes.get("frame") != len(basis.frames):
        raise InputError(f"this is not a result of a model of ranks {basis.ranks} with its amplitudes kept")
    amplitude = run["amplitude"]
    foreign_dims = set(amplitude.dims) - {"sample", "time", "mode"}
    if foreign_dims or amplitude.size == 0 or "time" not in run:
        raise InputError("the run should keep its times and the dimension 'sample', and not be empty")


def _recorded(run: xr.Dataset, name: str, problem: Problem, sizes: Mapping[str, int]) -> Array:
    """A parameter or an input of `run`, as an array (sample, time)."""
    key = name if name in problem.parameters else PREFIX + name
    if key in run.variables:
        return run.variables[key].set_dims(dict(sizes)).values
    if name in problem.inputs and "steps" not in run:  # without steps in time, no input can be replaced
        return problem.inputs[name](np.atleast_1d(run["time"].values))
    raise InputError(f"the run lacks '{key}', which the boundary values need")
