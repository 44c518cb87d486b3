"""The size of the even grid, and the statement of what resampling lost."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...core.errors import InputError, SolveWarning
from ...core.grids import Array

Points = int | Sequence[int] | None

FEWEST_POINTS = 4
GROWTH = 2  # by default, the even grid has at most this many points for each one of the file
LARGE_ERROR = 1e-2


def asked_sizes(points: Points, count: int) -> list[int] | None:
    """The option `points`, as a size for each of `count` axes."""
    if points is None:
        return None
    sizes = np.ravel(np.array(points, object)).tolist()
    valid = all(isinstance(size, int | np.integer) and size >= FEWEST_POINTS for size in sizes)
    if not valid or len(sizes) not in (1, count):
        raise InputError(
            f"should be a whole number from {FEWEST_POINTS}, or one for each of the {count} axes", ("points",)
        )
    return [int(size) for size in sizes] * (count // len(sizes))


def default_sizes(steps: Sequence[float], given: int) -> list[int]:
    """Sizes with so many `steps` along each axis, unless that is far more than the `given` points."""
    wanted = np.round(steps) + 1
    shrink = min(1, (GROWTH * given / math.prod(wanted)) ** (1 / len(wanted)))
    return [max(FEWEST_POINTS, round(size * shrink)) for size in wanted]


@dataclass
class Loss:
    """How far values are from the file's own, once they are interpolated back from the even grid."""

    misfit: Array  # squared, for each field
    variation: Array  # squared, about each snapshot's mean, so that an offset hides nothing

    @classmethod
    def none(cls, fields: int) -> "Loss":
        return cls(np.zeros(fields), np.zeros(fields))

    def add(self, field: int, given: Array, returned: Array) -> None:
        known = np.isfinite(given) & np.isfinite(returned)
        if known.any() and np.ptp(given[known]) > 0:
            self.misfit[field] += np.sum((given[known] - returned[known]) ** 2)
            self.variation[field] += np.sum((given[known] - given[known].mean()) ** 2)

    def state(self, data: xr.DataArray, origin: str, notes: list[str]) -> xr.DataArray:
        """`data` with the error of the worst field, in a note and in the attribute `resampling_error`."""
        error = float(np.sqrt(self.misfit / np.where(self.variation > 0, self.variation, 1)).max())
        error += data.attrs.get("resampling_error", 0)
        size = " by ".join(str(data.sizes[name]) for name in "xy" if name in data.dims)
        note = (
            f"points: resampled {origin} onto {size} even points, "
            f"with an error of {error:.1e} relative to the variation"
        )
        notes.append(note)
        if error > LARGE_ERROR:
            warnings.warn(f"{note}; more `points` lower it", SolveWarning, stacklevel=2)
        return data.assign_attrs(resampling_error=error)
