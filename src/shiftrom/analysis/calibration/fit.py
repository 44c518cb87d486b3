"""The result of a calibration."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
import xarray as xr

from ...core.display import Summarised
from ...core.storage import netcdf

AS_JSON = ("parameters", "standard_errors", "noise", "notes")  # in a file


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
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
        """A Matplotlib figure of the measurements against the model, and of the misfit over each range."""
        from .figure import fit_figure  # Matplotlib is slow to import

        estimates = {name: (value, self.standard_errors[name]) for name, value in self.parameters.items()}
        return fit_figure(self._readings(), self.misfit, estimates, next(iter(self.noise)))

    def table(self) -> pd.DataFrame:
        """A row for each parameter."""
        rows = [(name, value, self.standard_errors[name]) for name, value in self.parameters.items()]
        return pd.DataFrame(rows, columns=["parameter", "value", "standard_error"])

    def save(self, path: netcdf.PathLike) -> None:
        attrs = {name: netcdf.to_attribute(getattr(self, name)) for name in AS_JSON}
        groups = {"": self._readings().assign_attrs(attrs), "search": self.misfit.to_dataset(name="misfit")}
        netcdf.write(path, "calibration", groups)

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset]) -> Self:
        root = groups[""]
        parameters, errors, noise, notes = (json.loads(root.attrs[name]) for name in AS_JSON)
        arrays = root["measured"], root["predicted"], groups["search"]["misfit"]
        return cls(parameters, errors, noise, *arrays, tuple(notes))

    def _readings(self) -> xr.Dataset:
        """`measured` and `predicted`, with plain coordinates for a stacked dimension."""
        indexes = self.measured.indexes
        stacked = [dim for dim in self.measured.dims if isinstance(indexes.get(dim), pd.MultiIndex)]
        measured = self.measured.reset_index(stacked).drop_attrs()
        return xr.Dataset({"measured": measured, "predicted": (measured.dims, self.predicted.values)})

    def _facts(self) -> list[tuple[str, str]]:
        facts = [(name, self._stated(name)) for name in self.parameters]
        noise = ", ".join(f"{level:.2g} in {name}" for name, level in self.noise.items())
        facts += [("measurements", str(int(self.measured.count()))), ("noise", noise)]
        return facts + [("warning", note) for note in self.notes]

    def _stated(self, name: str) -> str:
        return f"{self.parameters[name]:.6g} ± {self.standard_errors[name]:.2g}"

    def __repr__(self) -> str:
        return f"Fit({', '.join(f'{name} = {self._stated(name)}' for name in self.parameters)})"
