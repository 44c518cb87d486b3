"""A problem of the suite: an equation, ranges, an accuracy, and new points to judge models at."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import xarray as xr

from ..core.errors import InputError
from ..core.grids import Array
from ..problem.model import Problem
from ..study.data import full_solutions, points
from ..study.models import BuiltModel
from ..study.plan import read_study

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
        accuracies = [model.accuracy for model in models if isinstance(model, BuiltModel) and model.accuracy]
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
