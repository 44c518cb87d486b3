"""A study's stored comparison, as figures, claims and the report read it."""

import json
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from ...core.storage import netcdf
from ...core.storage.atomic import PathLike, atomic


@dataclass(frozen=True, eq=False)
class Outcome:
    """One model: its rows of the table, and its `course` in time at the point that is shown."""

    name: str
    settings: dict[str, Any]
    about: xr.Dataset
    course: xr.Dataset
    rows: pd.DataFrame
    validation: xr.Dataset | None = None  # of a model that was built or interpolated
    worst: xr.Dataset | None = None  # its fields beside the true ones, at the point where it errs most
    speed: dict[str, Any] | None = None  # its row of speed.csv

    @property
    def family(self) -> str:
        """Its entry under the study's `models`."""
        return self.about.attrs["family"]

    @property
    def ranks(self) -> list[int]:
        return json.loads(self.about.attrs.get("ranks", "[]"))

    @property
    def rank(self) -> int:
        return sum(self.ranks)

    @property
    def failed(self) -> pd.Series:
        return ~self.rows["status"].isin(["ok", "skipped"])

    @property
    def solve_seconds(self) -> float:
        """The mean over the solves that reached their end."""
        return float(self.rows["seconds"][self.rows["status"] == "ok"].mean())

    @property
    def training_runs(self) -> pd.DataFrame:
        """A row for each run that it was trained on: the parameters, and its `worst_field_error` there.

        A model that was built for an accuracy chose these itself, and its validation has them.
        """
        if self.validation is None or "extrapolated" in self.validation:
            return self.rows[self.rows["set"] == "train"]
        trained = self.validation.isel(sample=self.validation["trained"].values.astype(bool))
        return trained["error"].max("field", skipna=False).to_dataframe("worst_field_error")

    @property
    def offline(self) -> float:
        return float(self.rows["offline_error"].iloc[0])

    @property
    def online(self) -> float:
        return float(self.rows["online_error"].iloc[0])


class Results:
    """`path` is a study's errors.nc, and `speed` its speed.nc."""

    def __init__(self, path: PathLike, speed: PathLike | None = None) -> None:
        speeds = netcdf.read(speed)[""].to_dataframe().to_dict("index") if speed else {}
        groups = netcdf.read(path)
        root = groups[""]
        self.title, self.parameters = root.attrs["title"], json.loads(root.attrs["parameters"])
        self.problem = json.loads(root.attrs.get("problem", "{}"))  # its settings, if there is an equation
        self.table = pd.DataFrame({column.attrs["name"]: column.values for column in root.values()})
        if "doubtful" in self.table:  # stored as numbers; the full model has none
            self.table["doubtful"] = self.table["doubtful"] == 1
        self.truth, self.models = groups["truth"]["snapshots"], list[Outcome]()
        while (about := groups.get(f"model_{len(self.models)}")) is not None:
            name, course = about.attrs["name"], groups[f"course_{len(self.models)}"]
            self.models.append(
                Outcome(
                    name,
                    json.loads(about.attrs["settings"]),
                    about,
                    course,
                    self.table[self.table["model"] == name],
                    groups.get(f"validation_{len(self.models)}"),
                    groups.get(f"worst_{len(self.models)}"),
                    speeds.get(name),
                )
            )

    @property
    def varied(self) -> list[str]:
        """The parameters that differ between the points."""
        return [name for name in self.parameters if self.table[name].nunique() > 1]

    def where(self, **settings: Any) -> list[Outcome]:
        """The models with these settings. `rank` is the total, and None asks for a key's default."""
        return [
            model
            for model in self.models
            if all(
                (model.rank if key == "rank" else model.settings.get(key)) == value
                for key, value in settings.items()
            )
        ]

    def one(self, **settings: Any) -> Outcome:
        (model,) = self.where(**settings)
        return model


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+@-]|[\t\r]", value) else value

    text = {
        name: column.map(inert) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)
    }
    with atomic(path) as scratch:
        table.assign(**{str(name): column for name, column in text.items()}).to_csv(scratch, index=False)
