"""Step 2, fit: the bases and the interpolated model of one set of training runs."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..core.errors import SolveWarning
from ..core.grids import Array
from ..core.timing import Deadline
from ..offline.nested import NestedBases, scaled_by_variation
from ..offline.paths.finder import candidate_paths
from ..online.interpolated.interpolate import interpolated_model
from ..online.interpolated.model import InterpolatedModel
from .runs import FullRuns


@dataclass(eq=False)
class TrainingSet:
    """The runs at the rows of `table` (run, parameter). Each fit is made when it is first asked for."""

    runs: FullRuns
    table: Array
    accuracy: float
    outputs: Mapping[str, Any]
    deadline: Deadline
    report: Callable[[str], None]

    @cached_property
    def resting(self) -> NestedBases:
        """The bases of POD."""
        data = scaled_by_variation(self.runs.densely(self.table))
        return NestedBases(data, [data.resting_path], self.deadline)

    @cached_property
    def moving(self) -> list[NestedBases]:
        """The bases of shifted POD, for each promising choice of paths. There are none if nothing moves."""
        data = self.resting.data
        self.report("finding the paths")
        candidates = candidate_paths(data, self.deadline.part(1 / 4))
        candidates = [paths for paths in candidates if any(path.size for path in paths)]
        if data.grid.periodic:  # one frame alone has a constant Gram matrix, and is quick
            candidates.sort(key=lambda paths: len(paths) > 1)
        return [NestedBases(data, paths, self.deadline) for paths in candidates]

    @cached_property
    def interpolated(self) -> InterpolatedModel:
        self.report(f"interpolating between {len(self.table)} runs")
        runs, deadline = self.runs.labelled(self.table), self.deadline.part(1 / 2)
        with warnings.catch_warnings(action="ignore", category=SolveWarning):
            return interpolated_model(runs, self.runs.problem, self.outputs, self.accuracy, deadline)
