"""How far one solve is from the truth, as numbers for the table and as a course for the figures."""

import math

import numpy as np
import xarray as xr

from ..norms import error_ratio, field_errors, squared_errors
from ..snapshots import Snapshots

# The most values that a picture keeps along each axis.
PICTURE_1D = {"time": 450, "x": 450}
PICTURE_2D = {"time": 40, "x": 128, "y": 128}


class Difference:
    """`fields` less `exact`, both (time, field, *grid). A model that starts late is judged from then on."""

    def __init__(self, fields: xr.DataArray, exact: xr.DataArray) -> None:
        self.fields = fields
        self.exact = exact.isel(time=slice(-fields.sizes["time"], None))
        truth = Snapshots.of(self.exact)
        self.layout = truth.layout
        # Squared L2 norms in space, (time, field), of the difference and of the truth.
        self.errors, self.sizes = squared_errors(truth.values, fields.values, truth.layout.grid)
        by_field = field_errors(truth.values, fields.values, self.layout.grid, self.layout.time_weights)
        self.worst_field = float(by_field.max())  # what an accuracy refers to
        if np.isnan(truth.values).all():  # the full model failed here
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

    def course(self, run: xr.Dataset) -> xr.Dataset:
        """`run` without its fields, with the norms at each time and a picture of the difference."""
        course = run.drop_vars("snapshots", errors="ignore")
        course = course.drop_dims(["x", "y", "field", "step"], errors="ignore")
        course = course.reset_coords(drop=True)
        course["error"] = ("time", np.sqrt(self.errors.sum(axis=1)))
        course["norm"] = ("time", np.sqrt(self.sizes.sum(axis=1)))
        values = np.where(np.isnan(self.exact.values), 0, self.fields.values - self.exact.values)
        return with_picture(course, self.exact.copy(data=values))


def thinned(data: xr.DataArray) -> xr.DataArray:
    """Few enough values for a picture."""
    most = PICTURE_2D if "y" in data.dims else PICTURE_1D
    strides = {dim: math.ceil(data.sizes[dim] / count) for dim, count in most.items()}
    return data.thin(strides).astype(np.float32)


def with_picture(course: xr.Dataset, difference: xr.DataArray) -> xr.Dataset:
    """A picture has fewer times than the course, so they get a dimension of their own."""
    return course.assign(difference=thinned(difference).reset_coords(drop=True).rename(time="picture"))
