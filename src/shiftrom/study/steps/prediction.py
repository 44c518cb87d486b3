"""What an interpolated model says of new parameters, and how well it predicts its own runs."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.errors import InputError, SolveWarning, unknown
from ...core.grids import Array
from ...core.storage.atomic import PathLike
from ...online.interpolated.model import InterpolatedModel
from ..results.stored import write_csv
from ..settings.schema import Range, Sampling, draw
from .snapshots import save_snapshots

MOST_VALUES = 2**29  # in all predicted fields together


def asked_points(
    runs: xr.DataArray, given: Mapping[str, Any], sampling: Mapping[str, Any] | None = None
) -> dict[str, Array]:
    """Each parameter's column (point,), for the combinations of the values that are `given`.

    It needs only the `runs`, so that a mistake shows before a model is fitted.
    """
    if not given:
        return {}
    known = _parameters(runs)
    for name in given:
        if name not in known:
            raise InputError(unknown("parameter", name, known))
    for name, values in known.items():
        if name not in given and np.ptp(values) > 0:
            raise InputError(f"give the parameter '{name}' too, since the runs differ in it")

    choices = {
        name: Range.parse(value) if isinstance(value, dict) else value for name, value in given.items()
    }
    table = draw(dict.fromkeys(given, 0.0), choices, Sampling.parse(sampling or {}))
    if not np.isfinite(table).all():
        raise InputError("the parameters' values should be finite")
    most = max(MOST_VALUES * runs.sizes.get("sample", 1) // runs.size, 1)
    if len(table) > most:
        raise InputError(f"asks for {len(table)} points, but the fields of only {most} fit one file")
    return dict(zip(given, table.T))


def _parameters(runs: xr.DataArray) -> dict[str, Array]:
    return {
        str(name): coord.values
        for name, coord in runs.coords.items()
        if coord.dims in ((), ("sample",)) and coord.dtype.kind in "fiu" and name != "sample"
    }


def check_runs(runs: xr.DataArray) -> None:
    """Refuse data that leaves nothing to interpolate between."""
    if runs.sizes.get("sample", 1) < 2:
        raise InputError(
            "a prediction needs at least two runs, but the data is read as one. "
            "Give a file a run, with their parameters"
        )
    if not any(np.ptp(values) for values in _parameters(runs).values()):
        raise InputError("the runs differ in no parameter; name these with the option `parameters`")


@dataclass(frozen=True, eq=False)
class Prediction:
    """`points` has a row for each sample of `fields`: its parameters, expected error and doubt."""

    model: InterpolatedModel
    points: pd.DataFrame
    fields: xr.DataArray | None  # (sample, time, ...); None if no point is asked for
    doubts: list[str]

    @classmethod
    def of(cls, model: InterpolatedModel, columns: Mapping[str, Array]) -> "Prediction":
        if not columns:
            return cls(model, pd.DataFrame(), None, [])
        with warnings.catch_warnings(record=True, action="always", category=SolveWarning) as caught:
            run = model.solve(columns)
        points = pd.DataFrame({name: run[name].values for name in (*columns, "expected_error", "doubtful")})
        for quantity in model.outputs:
            points[f"output_{quantity}"] = run["output"].sel(quantity=quantity).values[:, -1]
        return cls(model, points, model.reconstruct(run), [str(doubt.message) for doubt in caught])

    @property
    def validation(self) -> xr.Dataset:
        assert self.model.validation is not None  # `interpolate` always leaves each run out
        return self.model.validation

    @property
    def varied(self) -> list[str]:
        """The parameters that the runs differ in."""
        return [name for name, values in self.model.basis.layout.parameters.items() if np.ptp(values) > 0]

    @property
    def leave_one_out(self) -> pd.DataFrame:
        """A row a run: its error when the other runs predict it, and whether they must extrapolate."""
        validation = self.validation
        columns = {name: validation[name].values for name in self.varied}
        columns["error"] = validation["error"].max("field").values
        if validation.sizes["field"] > 1:
            for field in validation["field"].values:
                columns[f"error_{field}"] = validation["error"].sel(field=field).values
        return pd.DataFrame(columns | {"extrapolated": validation["extrapolated"].values.astype(bool)})

    def save(self, fields: PathLike, points: PathLike) -> None:
        assert self.fields is not None
        save_snapshots(self.fields, fields)
        write_csv(self.points, points)

    def summary(self, each_run: bool = True) -> str:
        basis = self.model.basis
        lines = [
            f"{basis.layout.runs} runs of {len(basis.layout.times)} snapshots; {basis.layout.grid}",
            f"ranks {basis.ranks}",
            *basis.notes,
        ]
        if each_run:
            heading = "Each run, as the others predict it (errors are relative to a field's variation):"
            lines += ["", heading, _printed(self.leave_one_out)]
        if reason := self.validation.attrs.get("reason"):
            lines.append(f"Warning: {reason}")
        if len(self.points):
            lines += ["", "Predicted:", _printed(self.points)]
        return "\n".join([*lines, *(f"Warning: {doubt}" for doubt in self.doubts)])


def _printed(table: pd.DataFrame) -> str:
    errors = {name: "{:.1e}".format for name in table if "error" in str(name)}
    return table.to_string(index=False, formatters=errors, max_rows=40)
