"""What all methods on one problem share, so that it is computed once."""

import json
import time
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from ..building.baseline import Setting, Sweep, full_curve
from ..building.build import full_solver, training_tables
from ..building.design import Design
from ..core.storage import netcdf
from ..core.storage.atomic import PathLike
from ..study.data import full_solutions, points_of
from .cases import Case


@dataclass(frozen=True)
class Reference:
    """`truth` and `runs` lie along `sample`. Each build is charged the `run_seconds` that the `runs` took."""

    truth: xr.DataArray  # at the points that models are judged at
    curve: list[Setting]  # of the full model at those points
    runs: xr.DataArray  # those that every build makes, whatever its method
    run_seconds: float

    @classmethod
    def of(cls, case: Case, truth: xr.DataArray) -> Self:
        curve = full_curve(sweep_of(case, truth), case.accuracy, case.open_grid)
        design = Design.of(case.problem, case.ranges)
        table = np.vstack([training_tables(case.problem, design)[0], design.selection, design.validation()])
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
