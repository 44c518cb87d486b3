"""The noise of each measurement: as the user states it, or as the residuals show it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.errors import InputError, unknown
from ...core.grids import Array
from .sensors import Sensors

FEWEST_SPARE = 8  # readings of a field or output beyond the parameters, for an estimate of its noise
ROUNDING = 1e-12


def stated(sensors: Sensors, noise: Any) -> Array:
    """(measurement,), from a number or a mapping."""
    levels = noise if isinstance(noise, Mapping) else dict.fromkeys(sensors.names, noise)
    for name in set(levels) - set(sensors.names):
        raise InputError(unknown(sensors.kind, name, sensors.names), ("noise",))
    scale = np.array([levels.get(sensors.names[group]) for group in sensors.groups])
    if scale.ndim != 1 or scale.dtype.kind not in "fiu" or not np.all(np.isfinite(scale) & (scale > 0)):
        raise InputError(f"should be a positive number for each measured {sensors.kind}", ("noise",))
    return scale.astype(float)


def variation(sensors: Sensors) -> Array:
    """(measurement,): how much each one's field or output varies; or its size, if it does not."""
    centred = sensors.values - _mean_by_group(sensors, sensors.values)
    spread = np.sqrt(_mean_by_group(sensors, centred**2))
    return np.where(spread > ROUNDING * _size(sensors), spread, _size(sensors))


def first_guess(sensors: Sensors, parameters: int) -> Array:
    """(measurement,): scales that weigh all fields or outputs alike."""
    return np.where(_is_scarce(sensors, parameters), _size(sensors), variation(sensors))


def estimated(sensors: Sensors, residuals: Array, parameters: int) -> Array:
    """(measurement,), from the `residuals` of a fit of so many `parameters`.

    A fit can pass through a few readings, which then seem free of noise. So beside others they count little.
    """
    count = len(residuals)
    scale = np.sqrt(_mean_by_group(sensors, residuals**2) * count / (count - parameters))
    scarce = _is_scarce(sensors, parameters)
    if len(set(sensors.groups)) > 1:
        scale = np.where(scarce, np.maximum(scale, _size(sensors)), scale)
    return np.maximum(scale, ROUNDING * variation(sensors))


def doubts(sensors: Sensors, parameters: int) -> Iterator[str]:
    """Those about an estimate."""
    groups = np.unique(sensors.groups[_is_scarce(sensors, parameters)])
    if groups.size:
        names = ", ".join(sensors.names[group] for group in groups)
        yield f"too few readings to estimate the noise of {names}: give `noise`, or doubt the standard errors"


def _is_scarce(sensors: Sensors, parameters: int) -> Array:
    return np.bincount(sensors.groups)[sensors.groups] < parameters + FEWEST_SPARE


def _size(sensors: Sensors) -> Array:
    size = np.sqrt(_mean_by_group(sensors, sensors.values**2))
    return np.where(size > 0, size, 1.0)


def _mean_by_group(sensors: Sensors, values: Array) -> Array:
    """(measurement,): the mean over each one's field or output."""
    return np.bincount(sensors.groups, values)[sensors.groups] / np.bincount(sensors.groups)[sensors.groups]
