"""The result of a solve: from arrays by sample to a labelled dataset, and the warning that goes with it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.grids import Array
from ..offline.basis import Basis
from .inputs import PREFIX

Columns = dict[str, Array]  # the arrays of a result by name, each with the sample as its first axis

# The dimensions after `sample`. Any other array is one number a sample, or runs along `time`.
DIMS = {
    "amplitude": ("time", "mode"),
    "path": ("time", "frame", "axis"),
    "output": ("time", "quantity"),
    "step_time": ("step",),
}

# Dataset() aligns and merges its variables, which takes longer than a solve. This method of
# xarray does not. It is private, so `_quick_dataset` does without it where it is missing.
UNCHECKED_CONSTRUCTOR = "_replace_with_new_dims"


def coordinates(
    basis: Basis, times: Array, inputs: Mapping[str, Array], outputs: Sequence[str], keep: str
) -> dict[str, Any]:
    """The coordinates of a result, but for the parameters. `inputs` holds the inputs at the `times`."""
    coords: dict[str, Any] = {"time": times.copy()}
    for name, values in inputs.items():
        coords[PREFIX + name] = ("time", values)
    if outputs:
        coords["quantity"] = outputs
    if keep != "outputs":
        coords["mode"] = np.arange(sum(basis.ranks))
        coords["frame"] = np.arange(len(basis.frames))
        coords["axis"] = basis.coordinates
    return coords


def labelled(columns: Columns, points: Columns, labels: xr.Dataset, many: bool) -> xr.Dataset:
    """The dataset of `columns`, with the parameters `points` as coordinates.

    `labels` holds the other coordinates and the attributes. Unless there are `many` points, `sample`
    is dropped.
    """
    variables = dict(labels.variables)
    for name, values in (columns | points).items():
        dims = DIMS.get(name, ("time",)) if values.ndim > 1 else ()
        if many:
            variables[name] = xr.Variable(("sample", *dims), values, fastpath=True)
        else:
            variables[name] = xr.Variable(dims, values[0, ...], fastpath=True)
    return _quick_dataset(labels, variables, {*labels.coords, *points})


def _quick_dataset(
    labels: xr.Dataset, variables: dict[Hashable, xr.Variable], coord_names: set[Hashable]
) -> xr.Dataset:
    """A dataset of `variables`, with the attributes of `labels`."""
    unchecked = getattr(labels, UNCHECKED_CONSTRUCTOR, None)
    if unchecked is not None:
        return unchecked(variables, coord_names)
    coords = {name: variable for name, variable in variables.items() if name in coord_names}
    data = {name: variable for name, variable in variables.items() if name not in coord_names}
    return xr.Dataset(data, coords, dict(labels.attrs))


def warning_for(columns: Columns, points: Columns, many: bool, why_doubtful: Callable[[int], str]) -> str:
    """One message for all solves that failed or are doubtful. `why_doubtful` takes a sample's index.

    A column `cause` may add to the `reason` of a failure.
    """
    count, has_failed = len(columns["status"]), columns["status"] != "ok"
    messages = []
    if len(failed := np.flatnonzero(has_failed)):
        first = failed[0]
        cause = columns["reason"][first] + (columns["cause"][first] if "cause" in columns else "")
        subject = f"{len(failed)} of {count} solves failed; the first" if many else "the solve failed"
        messages.append(f"{subject}{_where(points, first)}: {cause}. Later values are NaN.")
    if len(doubted := np.flatnonzero(columns["doubtful"] & ~has_failed)):
        worst = doubted[np.argmax(columns["expected_error"][doubted])]
        subject = "the solve is doubtful"
        if many:
            subject = f"{len(doubted)} of {count} solves are doubtful; the worst"
        cause = why_doubtful(worst)
        messages.append(f"{subject}{_where(points, worst)}: {cause}. See `expected_error` and `doubtful`.")
    return " Besides, ".join(messages)


def _where(points: Columns, sample: int) -> str:
    values = ", ".join(f"{name} = {column[sample]:g}" for name, column in points.items())
    return f" ({values})" if values else ""
