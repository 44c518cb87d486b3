"""Judging a model by its online error, and by its speed."""

import math
import time
import warnings
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.errors import SolveWarning
from ..core.grids import Array
from .runs import FullRuns

QUICK = 0.05  # seconds; once solves have taken longer and one misses the goal, the other points are skipped
TIMED = 0.01  # seconds: a sweep that is timed is made about this long, so that the call itself does not count


class Verdict(NamedTuple):
    error: float  # the worst; if points were skipped, the first that missed the goal
    seconds: float  # of a solve, roughly
    trained_error: float  # the worst at the training points that were solved
    steps: int  # the most of a solve


class Judge:
    """Compares models with full runs at the `trained` and the `untrained` points, each (run, parameter)."""

    def __init__(self, runs: FullRuns, trained: Array, untrained: Array, goal: float) -> None:
        self.runs, self.goal = runs, goal
        self.points = np.vstack([untrained, trained])
        self.is_trained = np.arange(len(self.points)) >= len(untrained)
        self._last_errors = np.zeros(len(self.points))

    def add(self, points: Array, trained: Array) -> None:
        """Further points, at which a model has failed."""
        self.points = np.vstack([self.points, points])
        self.is_trained = np.append(self.is_trained, trained)
        self._last_errors = np.append(self._last_errors, np.full(len(points), np.inf))

    def __call__(self, model: Any, **solver: Any) -> Verdict:
        """The points come in the order of their last errors, so that a poor model fails early."""
        errors, seconds, steps = np.full(len(self.points), np.nan), [], 0
        self._solve(model, self.points[0], {**solver, "times": model.times[:1]})  # compiling is not timed
        for index in np.argsort(-self._last_errors, kind="stable"):
            started = time.thread_time()
            run = self._solve(model, self.points[index], solver)
            spent = time.thread_time() - started
            by_field = self.runs.errors(self.points[index], model.reconstruct(run).values)
            steps = max(steps, int(run.get("steps", 0)))
            errors[index] = self._last_errors[index] = by_field.max()
            seconds.append(spent)
            if errors[index] == math.inf or (errors[index] > self.goal and sum(seconds) > QUICK):
                break
        trained_error = np.nan_to_num(errors[self.is_trained], nan=0.0, posinf=np.inf).max(initial=0.0)
        return Verdict(float(np.nanmax(errors)), float(np.median(seconds)), float(trained_error), steps)

    def errors(self, model: Any, point: Array) -> Array:
        """(field,), at one point."""
        return self.runs.errors(point, model.reconstruct(self._solve(model, point, {})).values)

    def seconds(self, model: Any, verdict: Verdict, **solver: Any) -> float:
        """The time of a solve in a sweep, on one thread."""
        if verdict.seconds > QUICK or not self.points.size:
            return verdict.seconds
        table, best = self.points, math.inf
        for _ in range(3):
            started = time.thread_time()
            self._solve(model, table.T, solver)
            spent = time.thread_time() - started
            best = min(best, spent / len(table))
            if spent > 5 * TIMED:
                break
            table = np.tile(table, (int(np.clip(TIMED / (spent + 1e-9), 1, 10)), 1))
        return best

    def _solve(self, model: Any, values: Array, solver: dict[str, Any]) -> xr.Dataset:
        with warnings.catch_warnings(action="ignore", category=SolveWarning):
            return model.solve(dict(zip(self.runs.problem.parameters, values)), threads=1, **solver)
