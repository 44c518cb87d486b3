"""The parameters that explain measurements best, and how far to trust them."""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import OptimizeResult

from ...core.errors import InputError, SolveWarning, within
from ...core.grids import Array
from ...core.ranges import Box
from ...online.model import Model
from ...problem.model import Problem
from . import doubts, search
from . import noise as noise_level
from .fit import Fit
from .sensors import Sensors

POINTS_A_PARAMETER = 256
FEWEST_POINTS = 8
RIVAL_COST = 10  # times the least: new weights may yet make such a minimum the best
LEAST_SINGULAR = 1e-12


def calibrate(
    model: Model | Problem,
    measured: xr.DataArray,
    ranges: Mapping[str, tuple[float, float]],
    *,
    noise: float | Mapping[str, float] | None = None,
    points: int | None = None,
    **solver: Any,
) -> Fit:
    """Fit the parameters in `ranges` by least squares. The others keep their defaults.

    A positive range of two decades or more is searched in its logarithm.

    `model` is a model of any kind, or a Problem. `measured` has the coordinates `time`,
    and either `x`[, `y`][, `field`] or, for outputs, `quantity`, along any dimensions. NaN marks a gap.
    `noise` is the standard deviation, for all or by field or output; by default the residuals give it.
    The search starts with a sweep of so many `points`. `solver` goes to the model's `solve` or `simulate`,
    and takes `threads` or `rtol`, for example.
    """
    _check_model(model, solver)
    names, box = _box(ranges)
    count = _checked_count(points, len(names))
    with within("measured"):
        sensors = Sensors(model, measured, solver)
        if len(sensors.values) <= len(names):
            raise InputError(f"needs more values than the {len(names)} parameters")
    is_estimated = noise is None
    scale = (
        noise_level.first_guess(sensors, len(names)) if is_estimated else noise_level.stated(sensors, noise)
    )

    def residuals(unit: Array) -> Array:
        return (sensors.predict(names, box(unit)) - sensors.values) / scale

    def describe(unit: Array) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in zip(names, box(unit)))

    notes = list(sensors.notes)
    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # only the best point matters
        swept, squares = search.sweep(residuals, len(names), count)
        misfits, misfit_unit = np.sqrt(squares / len(scale)), np.sqrt(np.mean(scale**2))
        minima = search.descents(residuals, search.valleys(swept, misfits))
        if is_estimated:  # weigh each field by its own noise, and descend again
            notes += doubts.of_gain(np.sqrt(np.mean(minima[0].fun ** 2)), misfits)
            notes += noise_level.doubts(sensors, len(names))
            scale = noise_level.estimated(sensors, minima[0].fun * scale, len(names))
            rivals = [minimum.x for minimum in minima if minimum.cost <= RIVAL_COST * minima[0].cost]
            minima = search.descents(residuals, rivals)
        best, found = minima[0], box(minima[0].x)
        parameters = dict(zip(names, found.tolist()))
        predicted = sensors.predict(names, found[None])[0]
        notes += doubts.of_model(sensors, parameters, noise_level.variation(sensors) / scale)

    covariance = _covariance(best)
    notes += doubts.of_minimum(names, best, covariance)
    notes += doubts.of_rivals(best, minima, describe)
    for note in notes:
        warnings.warn(note, SolveWarning, stacklevel=2)

    coords = {name: ("sample", column) for name, column in zip(names, box(swept).T)}
    return Fit(
        parameters=parameters,
        standard_errors=dict(zip(names, (box.slopes(best.x) * np.sqrt(np.diag(covariance))).tolist())),
        noise={sensors.names[group]: float(level) for group, level in zip(sensors.groups, scale)},
        measured=measured,
        predicted=sensors.labelled(predicted),
        misfit=xr.DataArray(misfit_unit * misfits, coords, ("sample",)),
        notes=tuple(notes),
    )


def _check_model(model: Any, solver: Mapping[str, Any]) -> None:
    if not isinstance(model, Model | Problem):
        raise InputError(f"should be a model or a Problem, not {type(model).__name__}", ("model",))
    for key in {"times", "keep"} & set(solver):
        raise InputError("the measurements decide this", (key,))


def _box(ranges: Mapping[str, Any]) -> tuple[list[str], Box]:
    """The names of the parameters, and their ranges."""
    if not isinstance(ranges, Mapping) or not ranges:
        raise InputError("should give at least one parameter its (lowest, highest)", ("ranges",))
    for name, given in ranges.items():
        ends = np.asarray(given, object)
        are_numbers = ends.shape == (2,) and all(isinstance(end, Real) for end in ends)
        if not are_numbers or not -np.inf < ends[0] < ends[1] < np.inf:
            raise InputError("should be two finite numbers, the lower first", ("ranges", name))
    low, high = np.array(list(ranges.values()), float).T
    return list(ranges), Box(low, high)


def _checked_count(points: int | None, parameters: int) -> int:
    count = POINTS_A_PARAMETER * parameters if points is None else points
    if not isinstance(count, int | np.integer) or count < FEWEST_POINTS:
        raise InputError(f"should be a whole number from {FEWEST_POINTS} on", ("points",))
    return count


def _covariance(minimum: OptimizeResult) -> Array:
    """In the unit cube: the inverse of JᵀJ, and huge along a direction that changes no residual."""
    _, singular, directions = np.linalg.svd(minimum.jac, full_matrices=False)
    factor = directions.T / np.maximum(singular, LEAST_SINGULAR)
    return factor @ factor.T
