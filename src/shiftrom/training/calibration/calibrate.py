"""The parameters that explain measurements best, and how far to trust them."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import OptimizeResult

from ...errors import InputError, SolveWarning, unknown, within
from ...grids import Array
from . import search
from .fit import Fit
from .sensors import Sensors

POINTS_A_PARAMETER = 256
FEWEST_POINTS = 8
SIGMAS = 3  # standard errors within which two answers count as alike
MOST_CORRELATION = 0.999
MOST_MISFIT = 1.5  # times the noise, and beyond what chance explains
UNIFORM_SCATTER = 12**-0.5  # of a parameter about which only its range is known
ROUNDING = 1e-12


def calibrate(
    model: Any,
    measured: xr.DataArray,
    ranges: Mapping[str, tuple[float, float]],
    *,
    noise: float | Mapping[str, float] | None = None,
    points: int | None = None,
    **solver: Any,
) -> Fit:
    """Fit the parameters in `ranges` by least squares. The others keep their defaults.

    `model` is a projected or an interpolated model, or a Problem. `measured` has the coordinates `time`,
    and either `x`[, `y`][, `field`] or, for outputs, `quantity`, along any dimensions. NaN marks a gap.
    `noise` is the standard deviation, for all or by field or output; by default the residuals give it.
    The search starts with a sweep of so many `points`. `solver` goes to the model's `solve` or `simulate`,
    and takes `threads` or `rtol`, for example.
    """
    names, low, width = _box(ranges)
    with within("measured"):
        sensors = Sensors(model, measured, solver)
        if len(sensors.values) <= len(names):
            raise InputError(f"needs more values than the {len(names)} parameters")
    count = POINTS_A_PARAMETER * len(names) if points is None else points
    if not isinstance(count, int | np.integer) or count < FEWEST_POINTS:
        raise InputError(f"should be a whole number from {FEWEST_POINTS} on", ("points",))
    spread = _by_group(sensors, sensors.values, centred=True)
    scale = spread if noise is None else _stated(sensors, noise)

    def residuals(unit: Array) -> Array:
        return (sensors.predict(names, low + width * unit) - sensors.values) / scale

    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # only the best point matters
        swept, misfits = search.sweep(residuals, len(names), count)
        misfits = np.sqrt(misfits / len(scale) * np.mean(scale**2))
        minima = [search.descend(residuals, start) for start in search.valleys(swept, misfits)]
        best = min(minima, key=lambda minimum: minimum.cost)
        if noise is None:  # weigh each field by its own noise, and descend again
            unbiased = np.sqrt(len(scale) / (len(scale) - len(names)))
            scale = unbiased * _by_group(sensors, best.fun * scale)
            scale = np.maximum(scale, ROUNDING * spread)
            minima = [search.descend(residuals, minimum.x) for minimum in minima]
            best = min(minima, key=lambda minimum: minimum.cost)
        found = low + width * best.x
        parameters = dict(zip(names, found.tolist()))
        predicted = sensors.predict(names, found[None])[0]
        notes = list(_doubts_of_model(sensors, parameters, spread / scale))

    _, singular, directions = np.linalg.svd(best.jac, full_matrices=False)
    factor = directions.T / np.maximum(singular, ROUNDING)
    covariance = factor @ factor.T
    notes += _doubts_of_fit(names, best, covariance)
    for other in minima:
        is_apart = np.linalg.norm(best.jac @ (other.x - best.x)) > 2 * SIGMAS
        is_apart &= abs(other.x - best.x).max() > 10 * search.STEP
        if is_apart and 2 * (other.cost - best.cost) < SIGMAS**2:
            place = ", ".join(f"{name} = {value:g}" for name, value in zip(names, low + width * other.x))
            notes.append(f"the answer is not unique: {place} fits about as well")
            break
    for note in notes:
        warnings.warn(note, SolveWarning, stacklevel=2)

    coords = {name: ("sample", column) for name, column in zip(names, (low + width * swept).T)}
    return Fit(
        parameters=parameters,
        standard_errors=dict(zip(names, (width * np.sqrt(np.diag(covariance))).tolist())),
        noise={sensors.names[group]: float(level) for group, level in zip(sensors.groups, scale)},
        measured=measured,
        predicted=sensors.labelled(predicted),
        misfit=xr.DataArray(misfits, coords, ("sample",)),
        notes=tuple(notes),
    )


def _box(ranges: Mapping[str, Any]) -> tuple[list[str], Array, Array]:
    """The names, lower ends and widths of the ranges."""
    if not isinstance(ranges, Mapping) or not ranges:
        raise InputError("should give at least one parameter its (lowest, highest)", ("ranges",))
    for name, given in ranges.items():
        ends = np.asarray(given)
        if ends.shape != (2,) or ends.dtype.kind not in "fiu" or not -np.inf < ends[0] < ends[1] < np.inf:
            raise InputError("should be two finite numbers, the lower first", ("ranges", name))
    low, high = np.array(list(ranges.values()), float).T
    return list(ranges), low, high - low


def _by_group(sensors: Sensors, values: Array, centred: bool = False) -> Array:
    """(measurement,): the root mean square over each one's field or output; about its mean if `centred`."""
    sizes = np.empty(len(values))
    for group in np.unique(sensors.groups):
        own = sensors.groups == group
        size = np.sqrt(np.mean(values[own] ** 2))
        sizes[own] = (values[own].std() or size or 1.0) if centred else size
    return sizes


def _stated(sensors: Sensors, noise: Any) -> Array:
    """The noise (measurement,) that the user gave."""
    levels = noise if isinstance(noise, Mapping) else dict.fromkeys(sensors.names, noise)
    for name in set(levels) - set(sensors.names):
        raise InputError(unknown(sensors.kind, name, sensors.names), ("noise",))
    scale = np.array([levels.get(sensors.names[group]) for group in sensors.groups])
    if scale.ndim != 1 or scale.dtype.kind not in "fiu" or not np.all(np.isfinite(scale) & (scale > 0)):
        raise InputError(f"should be a positive number for each measured {sensors.kind}", ("noise",))
    return scale.astype(float)


def _doubts_of_model(sensors: Sensors, parameters: dict[str, float], signal: Array) -> Iterator[str]:
    """`signal` (measurement,) is the variation of the measurements, in units of their noise."""
    if sensors.is_full:
        return
    run = sensors.model.solve(parameters, **sensors.solver)
    if run["doubtful"]:
        yield "the model is doubtful at the best point; build it for ranges that hold this point"
    ratio = float(run["expected_error"]) * signal.max()
    if ratio > 1:
        yield f"the model's error is about {ratio:.2g} times the noise, so the standard errors are too small"


def _doubts_of_fit(names: list[str], best: OptimizeResult, covariance: Array) -> Iterator[str]:
    """`best` and `covariance` are those of the unit cube."""
    errors = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(errors, errors) - np.eye(len(names))
    vague = (errors > UNIFORM_SCATTER) | (abs(correlation).max(axis=1) > MOST_CORRELATION)
    if vague.any():
        yield f"the measurements cannot determine, or tell apart: {', '.join(np.array(names)[vague])}"
    for name, position in zip(names, best.x):
        if min(position, 1 - position) < search.STEP:
            yield f"the best {name} is at an end of its range; widen the range"
    misfit = np.sqrt(np.mean(best.fun**2))
    if misfit > max(MOST_MISFIT, 1 + SIGMAS / np.sqrt(2 * len(best.fun))):
        yield f"the residuals are {misfit:.2g} times the noise: the model does not explain the measurements"
    if not best.success:
        yield "the search stopped before it converged"
