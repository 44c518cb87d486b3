"""A work-precision diagram: each way to solve one case, with its worst error and its time (sweeps.csv)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any, Self

import numpy as np
import pandas as pd

from ..building.baseline import PATIENCE, TOLERANCES, Sweep, cheapest
from ..core.errors import SolveError
from ..core.grids import Array
from ..core.timing import timed
from ..online.model import Model
from ..problem.model import Problem
from ..study.steps.snapshots import full_solutions
from . import baselines
from .accuracy import Row, built, measured
from .cases import Case, SharedRuns, sweep_of

TRUTH_RTOL = 1e-8
SLOW_POINTS = 10  # SciPy and pyMOR are timed, and their errors taken, on so many points of the sweep


class WorkPrecision:
    """`table` (sample, parameter) holds the sweep. `models` has those built for the case's own accuracy."""

    def __init__(self, case: Case, table: Array) -> None:
        truth = full_solutions(case.problem, table, case.simulation | {"rtol": TRUTH_RTOL}, None)
        self.case, self.sweep, self.shared = case, sweep_of(case, truth), SharedRuns.of(case, truth)
        self.models: dict[str, Model] = {}
        self._rows: list[Row] = []
        for setting in self.shared.curve:
            choices = {
                "full_grid": setting.grid,
                "full_integrator": setting.integrator,
                "full_rtol": setting.rtol,
            }
            self._add("full", setting.error, setting.seconds, choices)

    @classmethod
    def along(cls, case: Case, count: int) -> Self:
        """At evenly spaced points, from the ranges' lower ends to their upper ones."""
        return cls(
            case, case.problem.points({k: np.linspace(*ends, count) for k, ends in case.ranges.items()})[0]
        )

    def add_built(self, method: str, seconds: float | None = None, factor: float = 1) -> None:
        """The model of `build`, for `factor` times the case's accuracy."""
        case = replace(self.case, accuracy=factor * self.case.accuracy)
        make = partial(built, case, self.shared, method, seconds)
        row, model = measured(case, self.shared, method, make, self.shared.run_seconds)
        if model is None:
            raise SolveError(f"{case.name} has no model by {method}: {row['reason']}")
        del row["training_points"]
        self._rows.append(row | {"main": factor == 1})
        if factor == 1:
            self.models[method] = model

    def add_scipy(self, make: Callable[[Problem, float], baselines.Solve]) -> None:
        """On the full model's cheapest grid, at the loosest tolerance that meets the accuracy."""
        grid = cheapest(self.shared.curve, self.case.accuracy).grid
        sweep = self.sweep.part(SLOW_POINTS).on([int(points) for points in grid.split("x")])
        for rtol in TOLERANCES[2:]:  # at the loosest, SciPy overflows
            error, seconds = _timed_in_python(sweep, make(sweep.problem, rtol), np.asarray)
            if error <= self.case.accuracy:
                break
        self._add("scipy", error, seconds, {"full_grid": grid, "full_rtol": rtol, "main": True})

    def add_pymor(self) -> None:
        """POD-Galerkin for advection, with the rank of our own POD. Nothing, if pyMOR is not installed."""
        if not find_spec("pymor"):
            return
        problem, rank = self.case.problem, self.models["pod"].basis.ranks[0]
        solve, back = baselines.pymor_advection(problem, problem.simulate().values[:, 0], rank)
        sweep = self.sweep.part(SLOW_POINTS)
        error, seconds = _timed_in_python(sweep, lambda point: solve({"c": point["c"]}), back)
        self._add("pymor", error, seconds, {"ranks": rank, "main": True})

    def row(self, method: str) -> Row:
        return next(row for row in self._rows if row["method"] == method and row["main"])

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows)

    def _add(self, method: str, error: float, seconds: float, more: Row) -> None:
        row = {"problem": self.case.name, "method": method, "main": False, "error": error}
        self._rows.append(row | {"solve_seconds": seconds} | more)


def _timed_in_python(
    sweep: Sweep, solve: baselines.Solve, back: Callable[[Any], Array]
) -> tuple[float, float]:
    """The worst error, and the seconds of a solve. The way `back` to the grid is not timed."""
    points = [dict(zip(sweep.problem.parameters, point)) for point in sweep.table]
    (timing,) = timed(lambda: [solve(point) for point in points], patience=PATIENCE)
    runs = (back(run).reshape(sweep.truth.shape[1:]) for run in timing.result)
    return sweep.worst_error(runs), timing.seconds / len(points)
