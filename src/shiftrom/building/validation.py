"""Step 4, validate: the selected model at its training runs, and at points that played no part so far."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..core.grids import Array
from ..core.timing import Deadline
from ..online.model import Model
from .candidates import Candidate, Measurement, is_among, measure

LEAST_SECONDS = 1.0  # that a validation may take, however short the user's time


@dataclass(frozen=True, eq=False)
class Validation:
    """The `measurements` of the finished `model` of a candidate. `new_points` is (point, parameter)."""

    candidate: Candidate
    model: Model
    new_points: Array
    measurements: list[Measurement]
    affordable: int  # how many of them there is time to solve again, to calibrate the expected error

    @property
    def error(self) -> float:
        return max(float(own.errors.max()) for own in self.measurements)

    @property
    def is_complete(self) -> bool:
        """Whether the time sufficed for all new points."""
        measured = np.array([own.point for own in self.measurements])
        return all(is_among(point, measured) for point in self.new_points)

    def misses(self, accuracy: float) -> list[Array]:
        return [own.point for own in self.measurements if not own.errors.max() <= accuracy]

    def attach(self, accuracy: float, attributes: dict[str, object]) -> None:
        """Calibrate the model's expected error, and give it its `validation`.

        The points that selected the model would flatter it, so they are listed only where it misses.
        """
        table = self.candidate.training.table
        worst_first = sorted(self.measurements, key=lambda own: -own.errors.max())
        self.model.adopt(self._dataset(worst_first[: self.affordable]), accuracy)
        listed = [
            own
            for own in self.measurements
            if is_among(own.point, table)
            or is_among(own.point, self.new_points)
            or not own.errors.max() <= accuracy
        ]
        listed = sorted(
            listed or self.measurements, key=lambda own: (not is_among(own.point, table), *own.point)
        )
        self.model.validation = self._dataset(listed).assign_attrs(attributes)

    def _dataset(self, measurements: list[Measurement]) -> xr.Dataset:
        training = self.candidate.training
        points = np.array([own.point for own in measurements])
        variables = {
            "error": (("sample", "field"), [own.errors for own in measurements]),
            "trained": ("sample", [is_among(point, training.table) for point in points]),
        }
        coords = {name: ("sample", column) for name, column in training.runs.named(points).items()}
        return xr.Dataset(variables, {**coords, "field": list(training.runs.layout.fields)})


def validate(candidate: Candidate, new_points: Array, deadline: Deadline) -> Validation:
    """What was measured for the selection still holds. A deadline is put off by half its seconds."""
    training = candidate.training
    training.report("validating")
    training.runs.arrays(new_points)
    if deadline.seconds is not None:
        deadline = Deadline(max(deadline.left, 0) + max(deadline.seconds / 2, LEAST_SECONDS))
    model = candidate.finished()
    # A trial that failed may only have reached its limit on the steps.
    measurements = [own for own in candidate.measurements if np.isfinite(own.errors).all()]
    for point in [*new_points, *training.table]:  # the training runs are the least likely to fail
        if any((own.point == point).all() for own in measurements):
            continue
        # Each point is solved once more for the calibration.
        if measurements and deadline.left < (len(measurements) + 2) * candidate.seconds:
            break
        measurements.append(measure(model, training.runs, point, deadline))
    affordable = len(measurements)
    if candidate.seconds:
        affordable = int(np.clip(deadline.left / candidate.seconds, 1, len(measurements)))
    return Validation(candidate, model, new_points, measurements, affordable)
