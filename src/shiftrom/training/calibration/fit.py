"""The result of a calibration."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The best `parameters`, with their `standard_errors`. `notes` repeats the warnings.

    `noise` is the standard deviation of each field or output, and `predicted` is labelled like `measured`.
    `misfit` (sample,) is the root mean square residual over the search, with the parameters as coordinates.
    """

    parameters: dict[str, float]
    standard_errors: dict[str, float]
    noise: dict[str, float]
    measured: xr.DataArray
    predicted: xr.DataArray
    misfit: xr.DataArray
    notes: tuple[str, ...]

    def plot(self) -> Any:
        """A figure of the measurements against the model, and of the misfit over each range."""
        return import_module("shiftrom.plots.calibration").draw(self)  # a higher layer, loaded on demand

    def __repr__(self) -> str:
        errors = self.standard_errors
        lines = [f"{name} = {value:.6g} ± {errors[name]:.2g}" for name, value in self.parameters.items()]
        return "\n".join([*lines, *(f"Warning: {note}" for note in self.notes)])
