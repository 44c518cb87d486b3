"""Measuring a model that might be selected: its online error, and its counted work."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.errors import SolveWarning
from ..core.grids import Array
from ..core.timing import Deadline
from ..online.model import Model
from ..online.reconstruction import field_values
from .fitting import TrainingSet
from .runs import FullRuns

CHEAP = 6e8  # operations; once solves have taken more and one misses the goal, the other points are skipped


class Measurement(NamedTuple):
    """Of one solve."""

    point: Array  # (parameter,)
    errors: Array  # (field,), in the sense of an accuracy
    operations: float
    steps: int
    seconds: float  # zero unless the user has limited the time


def measure(model: Model, runs: FullRuns, point: Array, deadline: Deadline) -> Measurement:
    """Solve at `point`, and compare with the full run there."""
    before = deadline.left
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        run, operations = model.solve_counted(runs.named(point))
    errors = runs.errors(point, field_values(model.online_basis, model.problem, run)[0])
    seconds = 0.0 if deadline.seconds is None else before - deadline.left
    return Measurement(point, errors, float(operations[0]), int(run.get("steps", 0)), seconds)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model with its `measurements`. `finished` gives the same model as the user gets it."""

    model: Model
    training: TrainingSet
    measurements: list[Measurement]
    finished: Callable[[], Model]

    @property
    def error(self) -> float:
        """The worst. If points were skipped, it may be worse still."""
        return max(float(own.errors.max()) for own in self.measurements)

    @property
    def operations(self) -> float:
        """The mean of a solve."""
        return float(np.mean([own.operations for own in self.measurements]))

    @property
    def steps(self) -> int:
        return max(own.steps for own in self.measurements)

    @property
    def seconds(self) -> float:
        """Of the quickest solve, since the first may have waited for the compiler."""
        return min(own.seconds for own in self.measurements)

    @property
    def more_runs_may_help(self) -> bool:
        """Whether it is much better at its training runs than between them."""
        trained = [own for own in self.measurements if is_among(own.point, self.training.table)]
        return max((own.errors.max() for own in trained), default=0.0) < self.error / 2


def is_among(point: Array, table: Array) -> bool:
    return bool((table == point).all(axis=1).any())


class SelectionPoints:
    """The points (point, parameter) whose errors decide between models, with two corners of the training."""

    def __init__(self, runs: FullRuns, points: Array, goal: float, deadline: Deadline) -> None:
        self.runs, self.points, self.goal, self.deadline = runs, points, goal, deadline
        self._last_errors: dict[bytes, float] = {}

    def add(self, points: Array) -> None:
        """Further points, at which a model has failed."""
        new = [point for point in points if not is_among(point, self.points)]
        self.points = np.vstack([self.points, *new])
        self._last_errors |= {point.tobytes(): math.inf for point in points}

    def candidate(self, model: Model, training: TrainingSet, finished: Callable[[], Model]) -> Candidate:
        """The points come in the order of their last errors, so that a poor model fails early."""
        corners = np.unique(training.table[[0, -1]], axis=0)
        points = [*self.points, *(corner for corner in corners if not is_among(corner, self.points))]
        points.sort(key=lambda point: -self._last_errors.get(point.tobytes(), 0.0))
        measurements: list[Measurement] = []
        for point in points:
            measurements.append(measure(model, self.runs, point, self.deadline))
            error = self._last_errors[point.tobytes()] = float(measurements[-1].errors.max())
            is_cheap = sum(own.operations for own in measurements) <= CHEAP
            if error == math.inf or (not is_cheap and (error > self.goal or self.deadline.passed())):
                break
        return Candidate(model, training, measurements, finished)
