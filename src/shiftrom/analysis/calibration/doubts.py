"""Reasons to doubt a fit. Minima and covariances are those of the unit cube, in units of the noise."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.optimize import OptimizeResult

from ...core.grids import Array
from .search import LEAST_STEP
from .sensors import Sensors

SIGMAS = 3  # standard errors within which two answers count as alike
MOST_BIAS = 2.0  # standard errors by which the model's error may shift an answer unremarked
MOST_CORRELATION = 0.999
MOST_MISFIT = 1.5  # times the noise, and beyond what chance explains
UNIFORM_SCATTER = 12**-0.5  # of a parameter about which only its range is known
UNEXPLAINED = 0.7  # a share of a misfit that counts as most of it


def of_model(sensors: Sensors, parameters: dict[str, float], signal: Array) -> Iterator[str]:
    """`signal` (measurement,) is the variation of the measurements, in units of their noise."""
    if sensors.is_full:
        return
    run = sensors.model.solve(parameters, times=sensors.times, **sensors.solver)
    expected = float(run["expected_error"])
    if run["doubtful"]:
        yield (
            f"the model is doubtful at the best point, with an expected error of {expected:.2g}; build it "
            "for ranges that hold this point, and with snapshots that resolve the measurements' times"
        )
    # Noise averages out over many readings, and the model's error does not.
    ratio, bias = expected * signal.max(), expected * np.linalg.norm(signal)
    if ratio > 1:
        yield f"the model's error is about {ratio:,.1f} times the noise, so the standard errors are too small"
    elif bias > MOST_BIAS:
        yield (
            f"over so many readings, the model's error may shift the answer by {bias:.0f} standard errors; "
            "build it more accurately"
        )


def of_minimum(names: list[str], best: OptimizeResult, covariance: Array) -> Iterator[str]:
    errors = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(errors, errors) - np.eye(len(names))
    vague = (errors > UNIFORM_SCATTER) | (abs(correlation).max(axis=1) > MOST_CORRELATION)
    if vague.any():
        yield f"the measurements cannot determine, or tell apart: {', '.join(np.array(names)[vague])}"
    for name, position in zip(names, best.x):
        if min(position, 1 - position) < LEAST_STEP:
            yield f"the best {name} is at an end of its range; move that end out, or the other one far in"
    misfit = np.sqrt(np.mean(best.fun**2))
    if misfit > max(MOST_MISFIT, 1 + SIGMAS / np.sqrt(2 * len(best.fun))):
        yield f"the residuals are {misfit:.2g} times the noise: the model does not explain the measurements"
    if not best.success:
        yield "the search stopped before it converged"


def of_rivals(
    best: OptimizeResult, minima: Sequence[OptimizeResult], describe: Callable[[Array], str]
) -> Iterator[str]:
    for other in minima:
        way = other.x - best.x
        is_apart = np.linalg.norm(best.jac @ way) > 2 * SIGMAS and abs(way).max() > 10 * LEAST_STEP
        if is_apart and 2 * (other.cost - best.cost) < SIGMAS**2:
            yield f"the answer is not unique: {describe(other.x)} fits about as well"
            return


def of_gain(least: float, swept: Array) -> Iterator[str]:
    """With no stated noise, a poor fit shows only in that it gains little on a constant or on other points.

    `least` and `swept` (sample,) are root mean square residuals, in units of the measurements' variation.
    """
    if least > UNEXPLAINED * max(1, np.median(swept[np.isfinite(swept)])):
        yield "the fit explains little of the measurements' variation; check their places, times and units"
