"""How far one solve is from the truth, as numbers for the table and as a course for the figures."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from ...core.norms import error_ratio, field_variations, squared_errors
from ...core.snapshots import Snapshots

# The most values that a picture keeps along each axis.
PICTURE_1D = {"time": 450, "x": 450}
PICTURE_2D = {"time": 40, "x": 128, "y": 128}
PROFILES = 3  # times at which a line is shown beside the truth, besides that of the largest error
SHADES = 2**9  # steps from zero to the largest difference in a picture: twice the colours of a colour map


class Truth:
    """The true fields (time, field, *grid) over the times of a solve, with what all models' errors need."""

    def __init__(self, exact: xr.DataArray) -> None:
        snapshots = Snapshots.of(exact)
        self.values, self.layout = snapshots.values, snapshots.layout
        self.variations = field_variations(self.values, self.layout.grid, self.layout.time_weights)
        self.failed = np.isnan(self.values).all()  # the full model did, at this point
        self.picture = _strided(exact)


class Difference:
    """`fields` (time, field, *grid) less the truth."""

    def __init__(self, fields: xr.DataArray, truth: Truth) -> None:
        self.fields = fields
        self.truth = truth
        self.layout = truth.layout
        # Squared L2 norms in space, (time, field), of the difference and of the truth.
        self.errors, self.sizes = squared_errors(truth.values, fields.values, truth.layout.grid)
        by_field = error_ratio(self.layout.time_weights @ self.errors, truth.variations**2)
        self.worst_index = int(np.argmax(by_field))  # or the first that is NaN
        self.worst_field = np.inf if np.isnan(by_field).any() else float(by_field.max())  # as an accuracy is
        if truth.failed:
            self.errors[:] = np.nan
            self.worst_field = np.nan

    def columns(self) -> dict[str, float]:
        """The entries of `errors.csv`."""
        error = self.layout.time_weights @ self.errors
        size = self.layout.time_weights @ self.sizes
        columns = {
            "online_error": float(error_ratio(error.sum(), size.sum())),
            "worst_field_error": self.worst_field,
            "final_error": float(np.sqrt(self.errors[-1].sum())),
        }
        if len(self.layout.fields) > 1:
            for field, ratio in zip(self.layout.fields, error_ratio(error, size)):
                columns[f"error_{field}"] = float(ratio)
        return columns

    def side_by_side(self) -> xr.Dataset:
        """The worst field as `truth` and `model` (time, x[, y]), at the time of its largest error.

        In one dimension, a few more times show how the solution goes.
        """
        layout, index = self.layout, self.worst_index
        errors = np.nan_to_num(self.errors[:, index], nan=-1)  # a failed solve is shown before it fails
        rows = [int(np.argmax(errors))]
        if len(layout.grid.axes) == 1:
            spread = np.linspace(0, len(errors) - 1, PROFILES).round().astype(int)
            is_apart = abs(spread - rows[0]) > len(errors) / (2 * PROFILES)
            rows = sorted({*rows, *spread[is_apart]})
        dims = ("time", *layout.grid.names)
        pair = {"truth": self.truth.values, "model": self.fields.values}
        shown = xr.Dataset(
            {name: (dims, values[rows, index]) for name, values in pair.items()},
            {"time": layout.times[rows], **{axis.name: axis.nodes for axis in layout.grid.axes}},
        )
        if "y" in dims:
            shown = shown.map(thinned)
        return shown.assign_attrs(field=layout.fields[index], error=self.worst_field)

    def course(self, run: xr.Dataset) -> xr.Dataset:
        """`run` without its fields, with the norms at each time and a picture of the difference."""
        course = run.drop_vars("snapshots", errors="ignore")
        course = course.drop_dims(["x", "y", "field", "step"], errors="ignore")
        course = course.reset_coords(drop=True)
        course["error"] = ("time", np.sqrt(self.errors.sum(axis=1)))
        course["norm"] = ("time", np.sqrt(self.sizes.sum(axis=1)))
        exact = self.truth.picture
        values = np.where(np.isnan(exact.values), 0, _strided(self.fields).values - exact.values)
        return with_picture(course, exact.copy(data=values))


def in_order(run: xr.DataArray) -> xr.DataArray:
    """One run of a user's data as (time, field, *grid), along ascending numbers."""
    snapshots = Snapshots.of(run)
    layout = snapshots.layout
    return replace(layout, dims=("time", "field", *layout.grid.names), labels=None).wrap(snapshots.values)


def thinned(data: xr.DataArray) -> xr.DataArray:
    """Few enough values for a picture."""
    return _strided(data).astype(np.float32)


def _strided(data: xr.DataArray) -> xr.DataArray:
    most = PICTURE_2D if "y" in data.dims else PICTURE_1D
    strides = {dim: math.ceil(data.sizes[dim] / count) for dim, count in most.items()}
    return data.thin(strides)


def with_picture(course: xr.Dataset, difference: xr.DataArray) -> xr.Dataset:
    """A picture has fewer times than the course, so they get a dimension of their own."""
    picture = _in_shades(thinned(difference))
    return course.assign(difference=picture.reset_coords(drop=True).rename(time="picture"))


def _in_shades(picture: xr.DataArray) -> xr.DataArray:
    """Rounded to multiples of a power of two, which leaves few bits to store.

    Each field has its own step. In two dimensions so has each time, since a figure may show it alone.
    """
    values = picture.values.astype(float)
    in_one_panel = picture.get_axis_num(("x", "y") if "y" in picture.dims else ("time", "x"))
    largest = np.max(abs(values), in_one_panel, keepdims=True, where=np.isfinite(values), initial=0)
    step = np.ldexp(0.5 / SHADES, np.frexp(largest)[1])
    rounded = step * np.round(values / step) + 0.0  # the sum turns -0 into 0
    return picture.copy(data=rounded.astype(np.float32))
