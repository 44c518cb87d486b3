"""A sweep's arrays as a labelled dataset, with the reason for each failure; and the fields from it."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.errors import InputError, SolveWarning
from ..core.grids import Array
from ..core.snapshots import Layout
from ..problem.model import Problem
from .dirichlet import dirichlet_sides
from .inputs import PREFIX, input_values
from .projected.ansatz import Ansatz
from .projected.sweep.record import (
    DIVERGED,
    DROPPED,
    ILL_POSED,
    LEFT_RANGE,
    REGULARISED,
    STALLED,
    STATUS,
    STATUSES,
    STEPS,
    TIME_REACHED,
)
from .request import Request

_REASONS = {
    DIVERGED: "the state stopped being finite, or grew a millionfold",
    STALLED: "the steps became too small or too many (see max_steps)",
    LEFT_RANGE: "a path left the range that the modes cover",
    ILL_POSED: "the reduced freezing condition does not determine the path, as N a nearly vanishes",
}
_STATUS_NAMES = np.array(STATUSES)

# The dimensions after `sample`. Any other array is one number a sample, or runs along `time`.
DIMS = {
    "amplitude": ("time", "mode"),
    "path": ("time", "frame", "axis"),
    "output": ("time", "quantity"),
    "step_time": ("step",),
}

# Dataset() aligns and merges its variables, which takes longer than a solve. This method of
# xarray does not. It is private, so `quick_dataset` does without it where it is missing.
UNCHECKED_CONSTRUCTOR = "_replace_with_new_dims"


def coordinates(ansatz: Ansatz, request: Request, outputs: Sequence[str]) -> dict[str, Any]:
    """The coordinates of a result, but for the parameters."""
    coords: dict[str, Any] = {"time": request.times.copy()}
    for name, values in input_values(request.problem, request.times).items():
        coords[PREFIX + name] = ("time", values)
    if outputs:
        coords["quantity"] = outputs
    if request.keep != "outputs":
        coords["mode"] = np.arange(ansatz.rank)
        coords["frame"] = np.arange(len(ansatz.frames))
        coords["axis"] = ansatz.basis.coordinates
    return coords


def label(
    arrays: Mapping[str, Array], labels: xr.Dataset, points: Mapping[str, Array], many: bool, accuracy: float
) -> xr.Dataset:
    """The result of a solve, with one warning if any points are doubtful.

    `arrays`, one of which is the `summary`, and the parameters `points` are by sample. `labels` holds
    the other coordinates and the attributes. Unless there are `many` points, `sample` is dropped.
    """
    columns = dict(arrays)
    summary = columns.pop("summary")
    codes = summary[:, STATUS].astype(int)
    steps = summary[:, STEPS].astype(int)
    if "step_time" in columns:  # it has room for max_steps
        columns["step_time"] = columns["step_time"][:, : steps.max()].copy()

    failed = np.flatnonzero(codes)
    reasons = np.array([""], object).repeat(len(codes))
    for sample in failed:
        reasons[sample] = f"at t = {summary[sample, TIME_REACHED]:.6g} {_REASONS[codes[sample]]}"
    messages = []
    if len(failed):
        messages.append(_failure_message(failed, reasons, points, many))
    doubted = np.flatnonzero(columns["doubtful"] & (codes == 0))
    if len(doubted):
        messages.append(_doubt_message(doubted, columns["expected_error"], accuracy, points, many))
    if messages:
        warnings.warn(" Besides, ".join(messages), SolveWarning, stacklevel=3)

    columns["status"] = _STATUS_NAMES[codes]
    columns["reason"] = reasons
    columns["steps"] = steps
    columns["regularised"] = summary[:, REGULARISED] > 0
    columns["dropped"] = summary[:, DROPPED] > 0
    columns.update(points)

    variables = dict(labels.variables)
    for name, values in columns.items():
        dims = DIMS.get(name, ("time",)) if values.ndim > 1 else ()
        if many:
            variables[name] = xr.Variable(("sample", *dims), values, fastpath=True)
        else:
            variables[name] = xr.Variable(dims, values[0, ...], fastpath=True)
    return quick_dataset(labels, variables, {*labels.coords, *points})


def _failure_message(failed: Array, reasons: Array, points: Mapping[str, Array], many: bool) -> str:
    first = failed[0]
    text = "the solve failed"
    if many:
        text = f"{len(failed)} of {len(reasons)} solves failed; the first"
    return f"{text}{_where(points, first)}: {reasons[first]}. Later values are NaN."


def _doubt_message(
    doubted: Array, expected: Array, accuracy: float, points: Mapping[str, Array], many: bool
) -> str:
    worst = doubted[np.argmax(expected[doubted])]
    text = "the solve is doubtful"
    if many:
        text = f"{len(doubted)} of {len(expected)} solves are doubtful; the worst"
    cause = f"its expected error is {expected[worst]:.2g}, against an accuracy of {accuracy:g}"
    if expected[worst] <= accuracy:
        cause += ", but its residual is so unusual that the error may well be larger"
    if np.isinf(expected[worst]):
        cause = "its error cannot be estimated"
    return f"{text}{_where(points, worst)}: {cause}. See `expected_error` and `doubtful`."


def _where(points: Mapping[str, Array], sample: int) -> str:
    values = ", ".join(f"{name} = {column[sample]:g}" for name, column in points.items())
    return f" ({values})" if values else ""


def quick_dataset(
    labels: xr.Dataset, variables: dict[Hashable, xr.Variable], coord_names: set[Hashable]
) -> xr.Dataset:
    """A dataset of `variables`, with the attributes of `labels`."""
    unchecked = getattr(labels, UNCHECKED_CONSTRUCTOR, None)
    if unchecked is not None:
        return unchecked(variables, coord_names)
    coords = {name: variable for name, variable in variables.items() if name in coord_names}
    data = {name: variable for name, variable in variables.items() if name not in coord_names}
    return xr.Dataset(data, coords, dict(labels.attrs))


def reconstruct(ansatz: Ansatz, run: xr.Dataset) -> xr.DataArray:
    """The fields ([sample, ][time, ]field, *grid) of `run`: a solve's result, or a selection from one."""
    _check_run(ansatz, run)
    problem = ansatz.problem

    missing_dims = [dim for dim in ("sample", "time") if dim not in run.sizes]
    full = run[["amplitude", "path"]].expand_dims(missing_dims)
    full = full.transpose("sample", "time", "mode", "frame", "axis")
    states = ansatz.states(full["amplitude"].values, full["path"].values)  # (sample, time, entry)
    times = full["time"].values
    samples = len(states)
    points = {name: np.broadcast_to(run[name].values, samples) for name in problem.parameters if name in run}

    values = ansatz.values(np.nan_to_num(states.reshape(-1, ansatz.size)))
    histories = values.reshape(samples, len(times), len(problem.fields), -1)
    for side in dirichlet_sides(problem):
        symbols = {name: _recorded(run, name, problem, full["amplitude"]) for name in side.needs}
        histories[:, :, side.field, side.points] = side.values({**symbols, "t": times})
    histories[np.isnan(states[..., 0])] = np.nan  # after a failure
    values = histories.reshape(values.shape)

    dims = ("time", "field", *problem.grid.names)
    if "sample" not in missing_dims:
        dims = ("sample", *dims)
    fields = Layout(problem.grid, problem.fields, times, samples, dims, points).wrap(values)
    if "time" in missing_dims:
        return fields.isel(time=0)
    return fields


def _check_run(ansatz: Ansatz, run: xr.Dataset) -> None:
    sizes = getattr(run, "sizes", {})
    if sizes.get("mode") != ansatz.rank or sizes.get("frame") != len(ansatz.frames):
        raise InputError(
            f"this is not a result of a model of ranks {ansatz.basis.ranks} with its amplitudes kept"
        )
    amplitude = run["amplitude"]
    foreign_dims = set(amplitude.dims) - {"sample", "time", "mode"}
    if foreign_dims or amplitude.size == 0 or "time" not in run:
        raise InputError("the run should keep its times and the dimension 'sample', and not be empty")


def _recorded(run: xr.Dataset, name: str, problem: Problem, amplitude: xr.DataArray) -> Array:
    """A parameter or an input of `run`, as an array (sample, time) like `amplitude`."""
    key = name if name in problem.parameters else PREFIX + name
    if key not in run.variables:
        raise InputError(f"the run lacks '{key}', which the boundary values need")
    sizes = {dim: amplitude.sizes[dim] for dim in ("sample", "time")}
    return run.variables[key].set_dims(sizes).values
