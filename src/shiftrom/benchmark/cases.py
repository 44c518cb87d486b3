"""A problem of the suite, and the full runs that all methods on it share."""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from ..building.baseline import Setting, Sweep, full_curve
from ..building.design import Design
from ..building.runs import full_solver
from ..core.errors import InputError
from ..core.grids import Array
from ..core.storage import netcdf
from ..core.storage.atomic import PathLike
from ..problem.model import Problem
from ..study.settings.models import BuiltSettings
from ..study.settings.reading import read_study
from ..study.steps.snapshots import full_solutions, points, points_of

NEW_POINTS = {1: 20, 2: 5}  # by the number of space dimensions
BUILD_SECONDS = {1: 120.0, 2: 600.0}  # likewise: the most that a build may take
SEED = 0


@dataclass(frozen=True)
class Case:
    """`simulation` holds those keys of the full model's solver that the study sets.

    With `open_grid`, the grid is no part of the problem, and the baseline may take a coarser one.
    """

    name: str
    problem: Problem
    ranges: dict[str, tuple[float, float]]
    accuracy: float
    simulation: dict[str, Any]
    open_grid: bool = False

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """From a study file, with the accuracy of the first model that asks for one."""
        study = read_study(Path(path))
        models = [model for family in study.families().values() for model in family.values()]
        accuracies = [
            model.accuracy for model in models if isinstance(model, BuiltSettings) and model.accuracy
        ]
        if not accuracies or not study.sweep or study.snapshots:
            cause = "a study of the suite needs a sweep and a model with an accuracy, and takes no snapshots"
            raise InputError(cause, source=str(path))
        problem = Problem(**study.model_dump(mode="json", exclude_none=True)["problem"])
        simulation = study.simulation.model_dump(exclude_unset=True)
        return cls(Path(path).stem, problem, study.ranges, accuracies[0], simulation)

    @property
    def dimensions(self) -> int:
        return len(self.problem.grid.axes)

    def new_points(self) -> Array:
        """A Latin hypercube (sample, parameter) over the ranges. It is the same for every method."""
        count = NEW_POINTS[self.dimensions]
        extremes = {name: list(ends) for name, ends in self.ranges.items()}
        return points(self.problem, extremes, {"latin_hypercube": count, "seed": SEED})

    def truth(self) -> xr.DataArray:
        """The full runs at the new points, along `sample`."""
        return full_solutions(self.problem, self.new_points(), self.simulation, None)


@dataclass(frozen=True)
class SharedRuns:
    """`truth` and `runs` lie along `sample`. Each build is charged the `run_seconds` that the `runs` took."""

    truth: xr.DataArray  # at the points that models are tested at
    curve: list[Setting]  # of the full model at those points
    runs: xr.DataArray  # those that every build makes, whatever its method
    run_seconds: float

    @classmethod
    def of(cls, case: Case, truth: xr.DataArray) -> Self:
        curve = full_curve(sweep_of(case, truth), case.accuracy, case.open_grid)
        design = Design.of(case.problem, case.ranges)
        values_in_a_run = len(case.problem.times) * len(case.problem.fields) * case.problem.grid.size
        table = np.vstack([design.training(values_in_a_run)[0], design.selection, design.validation()])
        start = time.perf_counter()
        runs = full_solutions(case.problem, table, full_solver(case.accuracy, case.simulation), None)
        return cls(truth, curve, runs, time.perf_counter() - start)

    def save(self, path: PathLike) -> None:
        notes = {"curve": json.dumps(self.curve), "run_seconds": self.run_seconds}
        groups = {
            "": self.truth.to_dataset(name="snapshots"),
            "runs": xr.Dataset({"runs": self.runs}, attrs=notes),
        }
        netcdf.write(path, "snapshots", groups)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        groups = netcdf.read(path)
        notes = groups["runs"].attrs
        curve = [Setting(*values) for values in json.loads(notes["curve"])]
        return cls(groups[""]["snapshots"], curve, groups["runs"]["runs"], float(notes["run_seconds"]))


def sweep_of(case: Case, truth: xr.DataArray) -> Sweep:
    return Sweep(case.problem, points_of(case.problem, truth), truth.values, case.simulation)
