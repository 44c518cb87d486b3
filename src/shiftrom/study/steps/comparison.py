"""Comparing a study's models with the full model, point by point."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.grids import Array
from ...core.storage import netcdf
from ...core.storage.families import Groups
from ...offline.basis import Basis
from ...online.model import Model
from ...online.projected.ansatz import Ansatz
from ...online.reconstruction import reconstruct
from ...problem.model import Problem
from .differences import Difference, Truth, in_order, thinned, with_picture
from .snapshots import points_in, points_of, same_points

DESCRIBING = {"domain", "boundary", "define", "equations", "initial"}  # the keys that a report shows
BY_POINT = ("expected_error", "doubtful", "steps", "reason", "regularised", "dropped")
STATEMENTS = ("error_bound", "error_bound_paper", "error_bound_two_level", "error_estimate")


class Comparison:
    """Gathers the table of errors, and each model's course at the point that is nearest the defaults.

    Add every model, then every chunk of runs, then save. `training` is (point, parameter), and `snapshots`
    has the solutions there. A study of snapshots alone has no problem, and no chunks.
    """

    def __init__(self, problem: Problem | None, training: Array, snapshots: xr.DataArray) -> None:
        self.problem = problem
        self.parameters = list(problem.parameters) if problem else []
        self.training = training
        self.snapshots = snapshots if "sample" in snapshots.dims else snapshots.expand_dims("sample")
        self.about: dict[str, xr.Dataset] = {}  # by model, like the next four
        self.reconstructions: dict[str, Callable[[xr.Dataset], xr.DataArray]] = {}  # the full model has none
        self.tables: dict[str, list[pd.DataFrame]] = {}
        self.courses: dict[str, xr.Dataset] = {}
        self.validations: dict[str, xr.Dataset] = {}  # of the models that were built or interpolated
        self.own_training: dict[str, Array] = {}  # of the same: (run, parameter)
        self.shown = thinned(self.snapshots.isel(sample=0))  # the truth at the point that is shown
        self.shown_distance = np.inf  # of that point from the defaults
        self.worst: dict[str, xr.Dataset] = {}  # by model: its fields and the truth where it errs most
        self.has_training_rows = False
        self.notes: list[str] = self.snapshots.attrs.get("notes", "").splitlines()
        self.sweep_notes: list[str] = []  # those of the first chunk that has any

    def add_model(self, name: str, family: str, settings: Mapping[str, Any], groups: Groups | None) -> None:
        """`groups` is the stored basis; the full model has none."""
        self.about[name] = xr.Dataset(
            attrs={"name": name, "family": family, "settings": json.dumps(settings)}
        )
        self.tables[name] = []
        if groups is None:
            return
        basis = Basis.from_groups(groups)
        self.about[name] = _with_basis(self.about[name], basis, groups.get("spectrum"))
        if self.problem is not None:
            self.reconstructions[name] = partial(
                reconstruct, Ansatz(self.problem, basis).online_basis, self.problem
            )
        else:
            self._add_offline_fit(name, basis)

    def add_built(self, name: str, family: str, settings: Mapping[str, Any], model: Model) -> None:
        """Add a model that was built for an accuracy, or interpolated."""
        self.add_model(name, family, {**settings, "method": model.method}, None)
        self.about[name] = _with_basis(self.about[name], model.basis, None)
        assert model.validation is not None
        self.validations[name] = model.validation.assign_attrs(accuracy=model.accuracy)
        self.reconstructions[name] = model.reconstruct
        if self.problem is None:
            self._add_offline_fit(name, model.basis)
        else:
            self.own_training[name] = points_in(self.problem, model.basis.layout)

    def _add_offline_fit(self, name: str, basis: Basis) -> None:
        """With no equation nothing is solved, and the offline fit is all there is to show."""
        fit = basis.reconstruct()
        difference = (fit - self.snapshots).isel(sample=0, drop=True)
        self.courses[name] = with_picture(xr.Dataset(), difference)
        for run in range(self.snapshots.sizes["sample"]):
            exact = self.snapshots.isel(sample=run)
            own = fit.isel(sample=run, missing_dims="ignore")
            point = {key: float(values[run]) for key, values in basis.layout.parameters.items()}
            self._keep_if_worst(name, Difference(in_order(own), Truth(in_order(exact))), point)
        self.tables[name].append(
            pd.DataFrame({"model": [name], "offline_error": basis.error, "status": "ok"})
        )

    def add_chunk(
        self, runs: Mapping[str, Groups], compared: list[int] | None, truth: xr.DataArray | None
    ) -> None:
        """`truth` holds the full solutions at the rows `compared`. Both are None for the training points."""
        assert self.problem is not None
        points = points_of(self.problem, next(iter(runs.values()))[""])
        columns = {name: self._columns(name, groups[""], points) for name, groups in runs.items()}
        for position, (row, exact) in enumerate(self._truths(points, compared, truth)):
            show = self._show_if_nearest(points[row], exact)
            truth_over = cache(partial(_last_times, exact))
            for name, groups in runs.items():
                errors = self._compare(name, groups, row, position, truth_over, show)
                for key, value in errors.items():
                    columns[name].setdefault(key, np.full(len(points), np.nan))[row] = value
        if truth is not None and not self.sweep_notes:
            self.sweep_notes = truth.attrs.get("notes", "").splitlines()
        # A sweep may pass through a training point.
        repeated = same_points(points, self.training).any(axis=1) & self.has_training_rows
        for name, part in columns.items():
            self.tables[name].append(pd.DataFrame(part)[~repeated])
        if compared is None:
            self.has_training_rows = True

    def _truths(
        self, points: Array, compared: list[int] | None, truth: xr.DataArray | None
    ) -> Iterator[tuple[int, xr.DataArray]]:
        """Each compared row with its true solution, which at a training point is the snapshots."""
        if compared is None:
            for row in range(len(self.training)):
                yield row, self.snapshots.isel(sample=row)
            return
        same = same_points(points, self.training)
        for position, row in enumerate(compared):
            if same[row].any():
                yield row, self.snapshots.isel(sample=int(same[row].argmax()))
            else:
                assert truth is not None
                yield row, truth.isel(sample=position)

    def _show_if_nearest(self, point: Array, exact: xr.DataArray) -> bool:
        """Make `point` the one that figures show, if it is the nearest to the defaults so far."""
        assert self.problem is not None
        defaults = np.array(list(self.problem.parameters.values()))
        units = np.where(defaults == 0, 1, abs(defaults))
        distance = np.sum(abs(point - defaults) / units)
        if distance >= self.shown_distance:
            return False
        self.shown = thinned(exact)
        self.shown_distance = distance
        return True

    def _columns(self, name: str, run: xr.Dataset, points: Array) -> dict[str, Any]:
        """A model's columns that need no truth."""
        assert self.problem is not None
        about = self.about[name].attrs
        about["evaluator"] = run.attrs.get("evaluator", "full")
        trained = same_points(points, self.own_training.get(name, self.training)).any(axis=1)
        columns = {
            "model": name,
            **dict(zip(self.problem.parameters, points.T)),
            "offline_error": about.get("offline_error", np.nan),
            "online_error": np.full(len(points), np.nan),
            "seconds": run["seconds"].values,
            "status": run["status"].values,
            "set": np.where(trained, "train", "test"),
            "evaluator": about["evaluator"],
        }
        columns |= {key: run[key].values for key in BY_POINT if key in run}
        columns |= {key: run[key].values[:, -1] for key in STATEMENTS if key in run}
        if "output" in run:
            for index, quantity in enumerate(run["quantity"].values):
                columns[f"output_{quantity}"] = run["output"].values[:, -1, index]
        return columns

    def _compare(
        self,
        name: str,
        groups: Groups,
        row: int,
        position: int,
        truth_over: Callable[[int], Truth],
        show: bool,
    ) -> dict[str, float]:
        """A model's errors at one point: the chunk's `row`, which has this `position` among the compared."""
        run = groups[""].isel(sample=row)
        whole = run  # the run with all its times
        if "compared" in groups:
            whole = groups["compared"].isel(sample=position)
        fields = self.reconstructions[name](whole) if name in self.reconstructions else whole["snapshots"]
        difference = Difference(fields, truth_over(fields.sizes["time"]))
        if show:
            self.courses[name] = difference.course(whole)
            if "step_time" in run:
                self.courses[name]["step_time"] = run["step_time"].reset_coords(drop=True).dropna("step")
        if name in self.reconstructions:
            self._keep_if_worst(name, difference, {key: run[key].item() for key in self.parameters})
        return difference.columns()

    def _keep_if_worst(self, name: str, difference: Difference, point: Mapping[str, float]) -> None:
        largest = self.worst[name].attrs["error"] if name in self.worst else -1.0
        if difference.worst_field > largest:
            self.worst[name] = difference.side_by_side().assign_attrs(point=json.dumps(point))

    def table(self) -> pd.DataFrame:
        table = pd.concat([part for name in self.about for part in self.tables[name]], ignore_index=True)
        first = [
            "model",
            *self.parameters,
            "offline_error",
            "online_error",
            "seconds",
            "status",
        ]
        if "grid_error" in self.snapshots.attrs and "grid_error" not in table:
            table["grid_error"] = self.snapshots.attrs["grid_error"]
        return table.reindex(columns=[*first, *(column for column in table if column not in first)])

    def save(self, path: netcdf.PathLike, title: str) -> None:
        table = self.table()
        columns = {
            f"column_{index}": ("row", _storable(column), {"name": str(name)})
            for index, (name, column) in enumerate(table.items())
        }
        names = json.dumps(self.parameters)
        notes = "\n".join(dict.fromkeys(self.notes + self.sweep_notes))
        interval = self.snapshots["time"].values[[0, -1]]  # thinning may drop the last time
        shown = self.shown.assign_attrs(self.snapshots.attrs, notes=notes, interval=interval)
        groups = {
            "": xr.Dataset(columns, attrs={"title": title, "parameters": names}),
            "truth": shown.to_dataset(name="snapshots"),
        }
        if self.problem is not None:
            groups[""].attrs["problem"] = self.problem.settings.model_dump_json(
                include=DESCRIBING, exclude_none=True
            )
        for index, (name, about) in enumerate(self.about.items()):
            if name in self.worst:
                groups[f"worst_{index}"] = self.worst[name]
            groups[f"model_{index}"] = about
            groups[f"course_{index}"] = self.courses.get(name, xr.Dataset())
            if name in self.validations:
                groups[f"validation_{index}"] = _storable_validation(self.validations[name])
        netcdf.write(path, "errors", groups)


def _last_times(exact: xr.DataArray, count: int) -> Truth:
    """A model that starts late is compared from then on."""
    return Truth(exact.isel(time=slice(-count, None)))


def _with_basis(about: xr.Dataset, basis: Basis, spectrum: xr.Dataset | None) -> xr.Dataset:
    """`about`, with what figures and claims need to know of a model's basis."""
    first_paths = basis.paths.isel(sample=0, missing_dims="ignore", drop=True)
    about = about.assign(training_path=first_paths.reset_coords(drop=True))
    about = about.assign_attrs(
        ranks=json.dumps(basis.ranks), offline_error=basis.error, notes="\n".join(basis.notes)
    )
    if spectrum is not None:
        values = np.append(spectrum["singular_value"].values, 0)
        about.attrs["spectral_error"] = values[basis.ranks[0]] / values[0]
    return about


def _storable_validation(validation: xr.Dataset) -> xr.Dataset:
    """An attribute cannot be a truth value."""
    return validation.assign_attrs(met=int(validation.attrs["met"]))


def _storable(column: pd.Series) -> Array:
    if column.dropna().map(type).eq(str).any():
        return column.fillna("").to_numpy(object)
    return column.to_numpy(float, na_value=np.nan)
