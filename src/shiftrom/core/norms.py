"""Norms of L2 over space and time, by the trapezoidal rule."""

from typing import Any

import numpy as np
import xarray as xr

from .errors import InputError, unknown
from .grids import Array, Grid
from .snapshots import Snapshots, as_numbers
from .times import same_times

LEAST_VARIATION = 1e-6  # of a field's norm: one that varies less is constant, but for a solver's noise
LEAST_SIZE = 1e-12  # of all fields' norm: a field that is smaller may be zero, but for rounding
MOST_WIGGLES = 0.01  # of a field's distance from its mean: a resolved one has less


def squared_norms(values: Array, grid: Grid) -> Array:
    """The squared L2 norm over the trailing axes, which are the grid's."""
    flat = values.reshape(*values.shape[: values.ndim - len(grid.axes)], grid.size)
    return np.square(flat) @ grid.weights.ravel()


def error_ratio(squared_error: Array | float, squared_size: Array | float) -> Array:
    """The relative error ||e|| / ||u|| from ||e||^2 and ||u||^2, entry by entry.

    No error is a ratio of 0, even where u is zero. Any other error of a zero u is infinite.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.sqrt(np.divide(squared_error, squared_size))
    return np.where(squared_error == 0, 0.0, ratio)


def squared_errors(truth: Array, approximation: Array, grid: Grid) -> tuple[Array, Array]:
    """||truth - approximation||^2 and ||truth||^2 in space, over the values that `truth` has.

    The arguments are (..., *grid), and both results (...).
    """
    difference = truth - approximation
    missing = np.isnan(truth)
    if missing.any():
        difference = np.where(missing, 0, difference)
        truth = np.where(missing, 0, truth)
    return squared_norms(difference, grid), squared_norms(truth, grid)


def zigzag(steps: Array) -> Array:
    """The amplitude of wiggles, where three successive steps alternate in sign. A sharp jump has none."""
    before, middle, after = steps[..., :-2], steps[..., 1:-1], steps[..., 2:]
    sign = np.sign(middle)
    smallest = np.minimum(abs(middle), np.minimum(-sign * before, -sign * after))
    return np.maximum(smallest, 0) / 2


def _wiggles(values: Array) -> bool:
    """Whether a field (time, *grid) goes up and down from point to point along some axis, as noise does."""
    values = np.nan_to_num(values)
    wiggles = [
        np.linalg.norm(zigzag(np.diff(np.moveaxis(values, axis, -1)))) for axis in range(1, values.ndim)
    ]
    return bool(max(wiggles) > MOST_WIGGLES * np.linalg.norm(values))


def own_variations(values: Array, grid: Grid, time_weights: Array) -> tuple[Array, float]:
    """`field_variations`, but 0 for a field that is zero; and the norm of all fields.

    Size alone cannot tell rounding from a field in small units. So a tiny field counts as zero only if it
    also wiggles like noise.
    """
    variations, sizes = np.empty((2, values.shape[1]))
    for field in range(values.shape[1]):
        flat = values[:, field].reshape(len(values), -1)
        weights = np.outer(time_weights, grid.weights.ravel()) * ~np.isnan(flat)
        flat = np.nan_to_num(flat)
        mean = np.vdot(weights, flat) / (weights.sum() or 1.0)
        variations[field] = np.sqrt(np.vdot(weights, np.square(flat - mean)))
        sizes[field] = np.sqrt(np.vdot(weights, np.square(flat)))
    variations = np.where(variations > LEAST_VARIATION * sizes, variations, sizes)
    whole = float(np.linalg.norm(sizes))
    for field in np.flatnonzero(sizes <= LEAST_SIZE * whole).tolist():
        if _wiggles(values[:, field]):
            variations[field] = 0
    return variations, whole


def field_variations(values: Array, grid: Grid, time_weights: Array) -> Array:
    """Each field's distance (field,) from its own mean, in L2 over a run (time, field, *grid).

    A constant field has no such distance, so its own norm stands in; and for a field that is zero, the
    norm of all fields. Missing values are left out.
    """
    variations, whole = own_variations(values, grid, time_weights)
    return np.where(variations > 0, variations, whole)


def field_errors(truth: Array, approximation: Array, grid: Grid, time_weights: Array) -> Array:
    """The errors (field,) that an accuracy refers to, for one run (time, field, *grid).

    Each is the L2 error over space and time, relative to `field_variations`, so that neither a small field
    nor a large offset hides. A gap in `approximation` gives inf.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        errors = time_weights @ squared_errors(truth, approximation, grid)[0]
    ratios = error_ratio(errors, np.square(field_variations(truth, grid, time_weights)))
    return np.where(np.isnan(ratios), np.inf, ratios)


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
        return _errors_by_sample(truth, approximation, by, counts.pop())
    exact = Snapshots.of(truth)
    layout = exact.layout
    errors, sizes = squared_errors(exact.values, _aligned(approximation, exact), layout.grid)  # (time, field)
    weights = layout.time_weights[:, None]
    summed = {None: (0, 1), "time": (1,), "field": (0,)}[by]
    ratio = error_ratio((weights * errors).sum(summed), (weights * sizes).sum(summed))
    if by is None:
        return float(ratio)
    labels = {"time": layout.times, "field": list(layout.fields)}
    return xr.DataArray(ratio, {by: labels[by]}, by)


def _errors_by_sample(
    truth: xr.DataArray, approximation: xr.DataArray, by: str | None, count: int
) -> xr.DataArray:
    """An argument without the dimension `sample` is compared with each sample of the other."""

    def sample(array: xr.DataArray, index: int) -> xr.DataArray:
        return array.isel(sample=index, missing_dims="ignore", drop=True)

    errors = [relative_error(sample(truth, k), sample(approximation, k), by) for k in range(count)]
    labelled = approximation if "sample" in approximation.dims else truth
    labels = {name: coord for name, coord in labelled.coords.items() if coord.dims == ("sample",)}
    return xr.concat(map(xr.DataArray, errors), "sample").assign_coords(labels)


def _aligned(approximation: xr.DataArray, exact: Snapshots) -> Array:
    """The approximation's values in the order of the truth's, or the reason why there is none."""
    layout = exact.layout
    if set(layout.grid.names) <= set(getattr(approximation, "dims", ())):
        approximation = approximation.transpose(..., *layout.grid.names)
    other = Snapshots.of(approximation, periodic=False)
    if not layout.grid.matches(other.layout.grid):
        raise InputError(f"the truth's grid ({layout.grid}) is not the approximation's ({other.layout.grid})")
    times = as_numbers(other.layout.times, "time")
    if not same_times(layout.times, times):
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
