"""The arguments of a solve, checked."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.errors import InputError
from ..core.grids import Array
from ..problem.model import Problem


class Request(NamedTuple):
    """What a solve is asked for, alike at all its parameter points."""

    problem: Problem | None  # with the solve's inputs in time; None for a model that has no equation
    times: Array  # at which results are wanted
    keep: str  # which parts of the result
    initial: Array | None  # (field, point), in place of the problem's initial value
    threads: int
    solver: dict[str, Any]  # overrides of the keys of `Solver`


def output_times(times: Any, own_times: Array, keep: str) -> Array:
    """The times at which results are kept. By default they are the model's own."""
    times = own_times if times is None else _ascending_from(own_times[0], np.atleast_1d(times))
    if keep == "final":
        return times[-1:]
    return times


def _ascending_from(start: float, times: Array) -> Array:
    valid = times.ndim == 1 and times.size > 0 and _finite_reals(times)
    if not valid or np.any(np.diff(times) <= 0) or times[0] < start:
        raise InputError(f"should be ascending numbers from {start:g} on", ("times",))
    return times.astype(float)


def initial_values(initial: Any, problem: Problem, axes: tuple[str, ...]) -> Array | None:
    """A user's initial value as an array (field, point). A single field needs no axis of its own.

    `axes` are the names that the axes of space had in the training data.
    """
    if initial is None:
        return None
    fields = problem.fields
    if isinstance(initial, xr.DataArray):  # labels count, not positions
        if "field" in initial.dims and set(initial["field"].values) == set(fields):
            initial = initial.sel(field=list(fields))
        initial = initial.transpose("field", ..., *axes, missing_dims="ignore")
    values = np.asarray(initial)
    shape = (len(fields), *problem.grid.shape)
    if shape not in (values.shape, (1, *values.shape)) or not _finite_reals(values):
        raise InputError(f"should be finite numbers of the shape (field, *grid) = {shape}", ("initial",))
    return values.reshape(len(fields), -1).astype(float)


def _finite_reals(values: Array) -> bool:
    return values.dtype.kind in "fiu" and bool(np.isfinite(values).all())
