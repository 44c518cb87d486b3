"""An interpolated model's arrays as a labelled dataset, and the fields from it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.grids import Array
from ...offline.basis import Basis
from ...offline.frames import spans, superpose
from ...problem.model import Problem
from ..dirichlet import dirichlet_sides
from ..inputs import input_values
from ..results import DIMS, quick_dataset


def coordinates(basis: Basis, times: Array, outputs: Sequence[str], keep: str) -> dict[str, Any]:
    """The coordinates of a result, but for the parameters."""
    coords: dict[str, Any] = {"time": times.copy()}
    if outputs:
        coords["quantity"] = outputs
    if keep != "outputs":
        coords["mode"] = np.arange(sum(basis.ranks))
        coords["frame"] = np.arange(len(basis.frames))
        coords["axis"] = basis.coordinates
    return coords


def label(
    arrays: Mapping[str, Array], labels: xr.Dataset, points: Mapping[str, Array], many: bool
) -> xr.Dataset:
    """The result of a solve, from `arrays` and `points` by sample, laid out like a projected model's."""
    count = len(arrays["doubtful"])
    columns = {**arrays, "status": np.full(count, "ok"), "reason": np.full(count, "", object), **points}
    variables = dict(labels.variables)
    for name, values in columns.items():
        dims = DIMS[name] if values.ndim > 1 else ()
        if many:
            variables[name] = xr.Variable(("sample", *dims), values, fastpath=True)
        else:
            variables[name] = xr.Variable(dims, values[0, ...], fastpath=True)
    return quick_dataset(labels, variables, {*labels.coords, *points})


def reconstruct(basis: Basis, problem: Problem | None, run: xr.Dataset) -> xr.DataArray:
    """The fields of `run`, a solve's result or a selection from one, with the problem's Dirichlet values."""
    sizes = getattr(run, "sizes", {})
    if sizes.get("mode") != sum(basis.ranks) or sizes.get("frame") != len(basis.frames):
        raise InputError(f"this is not a result of a model of ranks {basis.ranks} with its amplitudes kept")
    if set(run["amplitude"].dims) - {"sample", "time", "mode"} or "time" not in run or 0 in sizes.values():
        raise InputError("the run should keep its times and the dimension 'sample', and not be empty")

    missing_dims = [dim for dim in ("sample", "time") if dim not in sizes]
    full = run[["amplitude", "path"]].expand_dims(missing_dims)
    full = full.transpose("sample", "time", "mode", "frame", "axis")
    samples, times = full.sizes["sample"], full["time"].values
    amplitude = full["amplitude"].values.reshape(samples * len(times), -1)
    path = full["path"].values.reshape(len(amplitude), len(basis.frames), -1)
    values = superpose(
        basis.frames,
        [amplitude[:, span] for span in spans(basis.ranks)],
        [path[:, index, slots] for index, slots in enumerate(basis.slots)],
    )

    points = {name: np.broadcast_to(run[name].values, samples) for name in basis.layout.parameters}
    if problem is not None:
        symbols = {name: column[:, None] for name, column in points.items()}
        symbols |= input_values(problem, times) | {"t": times}
        histories = values.reshape(samples, len(times), len(problem.fields), -1)
        for side in dirichlet_sides(problem):
            histories[:, :, side.field, side.points] = side.values(symbols)

    dims = ("sample",) * ("sample" in sizes) + tuple(dim for dim in basis.layout.dims if dim != "sample")
    labels = basis.layout.labels and basis.layout.labels.without("sample").at(basis.layout.times, times)
    layout = replace(basis.layout, times=times, runs=samples, dims=dims, parameters=points, labels=labels)
    fields = layout.as_given(values)
    if "time" in missing_dims:
        return fields.isel(time=0)
    return fields
