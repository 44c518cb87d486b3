"""Comparing a study's models with the full model, point by point."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..grids import Array
from ..norms import squared_norms
from ..offline.basis import Basis
from ..online.ansatz import Ansatz
from ..online.results import reconstruct
from ..problem.model import Problem
from ..snapshots import Snapshots
from ..storage import netcdf
from ..storage.families import Groups

STATEMENTS = ("error_bound", "error_bound_paper", "error_bound_two_level", "error_estimate")


def thinned(data: xr.DataArray) -> xr.DataArray:
    """Few enough values for a picture."""
    most = {"time": 40, "x": 128, "y": 128} if "y" in data.dims else {"time": 450, "x": 450}
    return data.thin({dim: -(-data.sizes[dim] // count) for dim, count in most.items()}).astype(np.float32)


class Comparison:
    """Gathers the table of errors, and each model's course at the point that is nearest the defaults."""

    def __init__(self, problem: Problem | None, training: Array, snapshots: xr.DataArray) -> None:
        self.problem, self.training = problem, training
        self.snapshots = snapshots if "sample" in snapshots.dims else snapshots.expand_dims("sample")
        self.models: dict[str, tuple[Ansatz | None, xr.Dataset]] = {}
        self.tables: dict[str, list[pd.DataFrame]] = {}
        self.courses: dict[str, xr.Dataset] = {}
        self.shown, self.distance = thinned(self.snapshots.isel(sample=0)), np.inf
        self.repeated = False  # whether the training points have their rows already

    def add_model(self, name: str, family: str, settings: Mapping[str, Any], groups: Groups | None) -> None:
        """`groups` is the stored basis; the full model has none."""
        ansatz, about = (
            None,
            xr.Dataset(attrs={"name": name, "family": family, "settings": json.dumps(settings)}),
        )
        if groups is not None:
            basis = Basis.from_groups(groups)
            ansatz = Ansatz(self.problem, basis) if self.problem else None
            about.attrs |= {
                "ranks": json.dumps(basis.ranks),
                "offline_error": basis.error,
                "notes": "\n".join(basis.notes),
            }
            about["training_path"] = basis.paths.isel(
                sample=0, missing_dims="ignore", drop=True
            ).reset_coords(drop=True)
            if "spectrum" in groups:
                values = np.append(groups["spectrum"]["singular_value"].values, 0)
                about.attrs["spectral_error"] = values[basis.ranks[0]] / values[0]
            if self.problem is None:
                course = {
                    "difference": thinned(basis.reconstruct() - self.snapshots).isel(sample=0, drop=True)
                }
                self.courses[name] = _pictured(xr.Dataset(), course["difference"])
                self.tables[name] = [
                    pd.DataFrame({"model": [name], "offline_error": basis.error, "status": "ok"})
                ]
        self.models[name] = ansatz, about

    def add_chunk(
        self, runs: Mapping[str, Groups], compared: list[int] | None, truth: xr.DataArray | None
    ) -> None:
        """`truth` holds the full solutions at the rows `compared`. Both are None for the training points."""
        is_training, compared = (
            compared is None,
            list(range(len(self.training))) if compared is None else compared,
        )
        assert self.problem is not None
        problem, first = self.problem, next(iter(runs.values()))[""]
        table = (
            np.array([first[name].values for name in problem.parameters])
            .reshape(len(problem.parameters), first.sizes["sample"])
            .T
        )
        same = np.isclose(table[:, None], self.training, rtol=1e-12, atol=0).all(axis=2)
        trained = same.any(axis=1)
        columns = {name: self._columns(name, groups[""], table, trained) for name, groups in runs.items()}
        for position, row in enumerate(compared):
            source = self.snapshots if trained[row] or truth is None else truth
            exact = source.isel(
                sample=row if is_training else int(same[row].argmax()) if trained[row] else position
            )
            defaults = np.array(list(problem.parameters.values()))
            distance = np.sum(abs(table[row] - defaults) / (abs(defaults) + 1e-300 + (defaults == 0)))
            show = distance < self.distance
            if show:
                self.shown, self.distance = thinned(exact), distance
            for name, groups in runs.items():
                run = groups[""].isel(sample=row)
                whole = groups["compared"].isel(sample=position) if "compared" in groups else run
                for key, value in self._compare(name, run, whole, exact, show).items():
                    columns[name].setdefault(key, np.full(len(table), np.nan))[row] = value
        for name, part in columns.items():
            self.tables.setdefault(name, []).append(pd.DataFrame(part)[~(trained & self.repeated)])
        self.repeated |= is_training

    def _columns(self, name: str, run: xr.Dataset, table: Array, trained: Array) -> dict[str, Any]:
        assert self.problem is not None
        about = self.models[name][1].attrs
        about["evaluator"] = run.attrs.get("evaluator", "full")
        columns = {
            "model": name,
            **dict(zip(self.problem.parameters, table.T)),
            "offline_error": about.get("offline_error", np.nan),
        }
        columns |= {
            "online_error": np.full(len(table), np.nan),
            "seconds": run["seconds"].values,
            "status": run["status"].values,
        }
        columns |= {"set": np.where(trained, "train", "test"), "evaluator": about["evaluator"]}
        columns |= {
            key: run[key].values for key in ("steps", "reason", "regularised", "dropped") if key in run
        }
        columns |= {key: run[key].values[:, -1] for key in STATEMENTS if key in run}
        for index, quantity in enumerate(run["quantity"].values if "output" in run else ()):
            columns[f"output_{quantity}"] = run["output"].values[:, -1, index]
        return columns

    def _compare(
        self, name: str, run: xr.Dataset, whole: xr.Dataset, exact: xr.DataArray, show: bool
    ) -> dict[str, float]:
        ansatz = self.models[name][0]
        fields = whole["snapshots"] if ansatz is None else reconstruct(ansatz, whole)
        exact = exact.isel(time=slice(-fields.sizes["time"], None))
        truth = Snapshots.of(exact)
        seen, layout = ~np.isnan(truth.values), truth.layout
        difference = np.where(seen, fields.values - truth.values, 0)
        errors, sizes = (
            squared_norms(values, layout.grid) for values in (difference, np.where(seen, truth.values, 0))
        )
        if not seen.any():  # the full model failed here
            errors[:] = np.nan
        if show:
            course = (
                whole.drop_vars("snapshots", errors="ignore")
                .drop_dims(["x", "y", "field"], errors="ignore")
                .reset_coords(drop=True)
            )
            course = course.assign(
                error=("time", np.sqrt(errors.sum(axis=1))), norm=("time", np.sqrt(sizes.sum(axis=1)))
            )
            if "step_time" in run:
                course["step_time"] = run["step_time"].reset_coords(drop=True).dropna("step")
            self.courses[name] = _pictured(course, thinned(exact.copy(data=difference)))
        with np.errstate(invalid="ignore", divide="ignore"):
            error, size = layout.time_weights @ errors, layout.time_weights @ sizes
            by_field = {f"error_{field}": value for field, value in zip(layout.fields, np.sqrt(error / size))}
            total = {
                "online_error": np.sqrt(error.sum() / size.sum()),
                "final_error": np.sqrt(errors[-1].sum()),
            }
        return total | (by_field if len(by_field) > 1 else {})

    def table(self) -> pd.DataFrame:
        table = pd.concat([part for name in self.models for part in self.tables[name]], ignore_index=True)
        first = [
            "model",
            *(self.problem.parameters if self.problem else ()),
            "offline_error",
            "online_error",
            "seconds",
            "status",
        ]
        return table.reindex(columns=[*first, *(column for column in table if column not in first)])

    def save(self, path: netcdf.PathLike, title: str) -> None:
        table = self.table()
        columns = {
            f"column_{index}": ("row", _storable(column), {"name": str(name)})
            for index, (name, column) in enumerate(table.items())
        }
        names = json.dumps(list(self.problem.parameters) if self.problem else [])
        groups = {
            "": xr.Dataset(columns, attrs={"title": title, "parameters": names}),
            "truth": self.shown.assign_attrs(self.snapshots.attrs).to_dataset(name="snapshots"),
        }
        for index, (name, (_, about)) in enumerate(self.models.items()):
            groups[f"model_{index}"] = about
            groups[f"course_{index}"] = self.courses.get(name, xr.Dataset())
        netcdf.write(path, "errors", groups)


def _pictured(course: xr.Dataset, difference: xr.DataArray) -> xr.Dataset:
    return course.assign(difference=difference.reset_coords(drop=True).rename(time="picture"))


def _storable(column: pd.Series) -> Array:
    if column.dropna().map(type).eq(str).any():
        return column.fillna("").to_numpy(object)
    return column.to_numpy(float, na_value=np.nan)
