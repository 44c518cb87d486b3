"""What `build` asks of a full model, unless it projects; and the points that a user asks for, as a table."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np
import xarray as xr

from ..core.errors import InputError, unknown
from ..core.grids import Array


@runtime_checkable
class FullModel(Protocol):
    """Anything that turns parameters into snapshots. A `Problem` is one, and a user's program can be."""

    @property
    def parameters(self) -> Mapping[str, float]:
        """The names of the parameters, with their default values."""

    def simulate(self, parameters: Mapping[str, Any]) -> xr.DataArray:
        """The runs along `sample`, for an array of values of each parameter. They share grid and times."""


def parameter_table(
    defaults: Mapping[str, float], parameters: Mapping[str, Any] | None
) -> tuple[Array, bool]:
    """A table (sample, parameter) in the order of `defaults`, and whether arrays were given."""
    if not hasattr(parameters, "items") and parameters is not None:
        raise InputError(f"parameters should be a mapping such as {defaults}")
    columns = {name: np.asarray(value) for name, value in defaults.items()}
    for name, value in parameters.items() if parameters is not None else ():
        if name not in columns:
            raise InputError(unknown("parameter", name, columns))
        try:
            columns[name] = column = np.asarray(value).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            column = np.array(np.nan)
        if column.ndim > 1 or column.size == 0 or not np.isfinite(column).all():
            raise InputError(f"the parameter '{name}' should be a finite number or a flat array of them")
    lengths = {name: len(column) for name, column in columns.items() if column.ndim}
    if len(set(lengths.values())) > 1:
        raise InputError(f"arrays of parameters should be equally long, but their lengths are {lengths}")
    table = np.empty((max(lengths.values(), default=1), len(columns)))
    for index, column in enumerate(columns.values()):
        table[:, index] = column
    return table, bool(lengths)
