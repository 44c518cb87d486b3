"""What `build` asks of a full model, unless it projects."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

import xarray as xr


@runtime_checkable
class FullModel(Protocol):
    """Anything that turns parameters into snapshots. A `Problem` is one, and a user's program can be."""

    @property
    def parameters(self) -> Mapping[str, float]:
        """The names of the parameters, with their default values."""

    def simulate(self, parameters: Mapping[str, Any]) -> xr.DataArray:
        """The runs along `sample`, for an array of values of each parameter. They share grid and times."""
