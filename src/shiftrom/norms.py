"""Norms of L2 over space and time, by the trapezoidal rule."""

from typing import Any

import numpy as np
import xarray as xr

from .errors import InputError, unknown
from .grids import Array, Grid
from .snapshots import Snapshots, as_numbers


def squared_norms(values: Array, grid: Grid) -> Array:
    """The squared L2 norm over the trailing axes, which are the grid's."""
    flat = values.reshape(*values.shape[: values.ndim - len(grid.axes)], grid.size)
    return np.square(flat) @ grid.weights.ravel()


def relative_error(truth: xr.DataArray, approximation: xr.DataArray, by: str | None = None) -> Any:
    """||truth - approximation|| / ||truth|| in L2 over space and time.

    Values missing from `truth` are left out; a gap in `approximation` gives NaN. The result is a
    float, or an array along `sample` if either argument has it. `by="time"` or `by="field"` gives
    one error for each snapshot or field.
    """
    if by not in (None, "time", "field"):
        raise InputError(unknown("dimension", by, ("time", "field")), ("by",))
    counts = {
        array.sizes["sample"] for array in (truth, approximation) if "sample" in getattr(array, "dims", ())
    }
    if len(counts) > 1:
        raise InputError(
            f"the truth and the approximation differ in their numbers of samples: {sorted(counts)}"
        )
    if counts:
        pairs = [
            [array.isel(sample=index, missing_dims="ignore", drop=True) for array in (truth, approximation)]
            for index in range(counts.pop())
        ]
        errors = xr.concat([xr.DataArray(relative_error(a, b, by)) for a, b in pairs], "sample")
        labelled = approximation if "sample" in approximation.dims else truth
        return errors.assign_coords({k: v for k, v in labelled.coords.items() if v.dims == ("sample",)})
    exact = Snapshots.of(truth)
    layout = exact.layout
    difference = exact.values - _aligned(approximation, exact)
    reference = exact.values
    missing = np.isnan(reference)
    if missing.any():
        difference, reference = np.where(missing, 0, difference), np.where(missing, 0, reference)
    summed = {None: (0, 1), "time": (1,), "field": (0,)}[by]
    error, size = (
        (squared_norms(values, layout.grid) * layout.time_weights[:, None]).sum(summed)
        for values in (difference, reference)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(error == 0, 0, np.sqrt(error / size))
    if by is None:
        return float(ratio)
    return xr.DataArray(ratio, {by: layout.times if by == "time" else list(layout.fields)}, by)


def _aligned(approximation: xr.DataArray, exact: Snapshots) -> Array:
    """The approximation's values in the order of the truth's, or the reason why there is none."""
    layout = exact.layout
    if set(layout.grid.names) <= set(getattr(approximation, "dims", ())):
        approximation = approximation.transpose(..., *layout.grid.names)
    other = Snapshots.of(approximation, periodic=False)
    if not layout.grid.matches(other.layout.grid):
        raise InputError(f"the truth's grid ({layout.grid}) is not the approximation's ({other.layout.grid})")
    times = as_numbers(other.layout.times, "time")
    slack = 1e-3 * np.diff(layout.times).min() if len(layout.times) > 1 else 1e-12
    if len(times) != len(layout.times) or not np.allclose(times, layout.times, 1e-12, slack):
        raise InputError(
            f"the truth has {len(layout.times)} times from {layout.times[0]:g} to {layout.times[-1]:g}, "
            f"and the approximation {len(times)} from {times[0]:g} to {times[-1]:g}; "
            "they should be the same"
        )
    fields = other.layout.fields
    named = len(fields) > 1 and layout.named and other.layout.named
    if fields == layout.fields or (len(fields) == len(layout.fields) and not named):
        return other.values
    if set(fields) != set(layout.fields):
        raise InputError(f"the truth has the fields {layout.fields}, and the approximation {fields}")
    return other.values[:, [fields.index(name) for name in layout.fields]]
