"""A fit to measurements with a reduced model, against the same fit with the full one."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ..analysis.calibration.calibrate import FEWEST_POINTS, calibrate
from ..analysis.calibration.fit import Fit
from ..building.baseline import Sweep
from ..core.errors import SolveWarning
from ..core.timing import timed
from ..study.results.wording import KINDS
from .rows import CALIBRATION, Row, gain
from .work_precision import WorkPrecision

METHODS = ("shifted_pod", "interpolated")
SENSORS = 4  # along each axis
READINGS = 40  # of each sensor
NOISE = 0.02  # as a share of the largest value
SEED = 0
PATIENCE = 5.0  # fits that take more seconds are timed once


def rows(diagram: WorkPrecision) -> Iterator[Row]:
    """An error is the distance from the true parameters, in standard errors."""
    case = diagram.case
    measured, true = _measurements(diagram.sweep)
    fit = partial(calibrate, measured=measured, ranges=case.ranges, threads=1)
    for method in METHODS:
        if method not in diagram.models:
            continue
        setting = diagram.row(method)  # has the cheapest way to run the full model as accurately
        problem = case.problem.with_points([int(points) for points in setting["full_grid"].split("x")])
        calls = [
            partial(fit, diagram.models[method]),
            partial(fit, problem, integrator=setting["full_integrator"], rtol=setting["full_rtol"]),
        ]
        with warnings.catch_warnings(action="ignore", category=SolveWarning):
            for call in calls:
                call(points=FEWEST_POINTS)  # to compile
        ours, full = timed(*calls, patience=PATIENCE)
        errors = _distance(ours.result, true), _distance(full.result, true)
        yield gain(CALIBRATION, f"{case.name}, {KINDS[method]}", ours.seconds, full.seconds, None, errors)


def _measurements(sweep: Sweep) -> tuple[xr.DataArray, dict[str, float]]:
    """Noisy values of the first field of a converged run, and that run's parameters."""
    problem, sample = sweep.problem, len(sweep.table) // 3
    coords = {"time": problem.times} | {axis.name: axis.nodes for axis in problem.grid.axes}
    run = xr.DataArray(sweep.truth[sample, :, 0], coords)
    chosen = {
        name: _evenly(len(own), READINGS if name == "time" else SENSORS) for name, own in coords.items()
    }
    exact = run.isel(chosen).assign_coords(field=problem.fields[0])
    noise = np.random.default_rng(SEED).normal(0, NOISE * float(abs(run).max()), exact.shape)
    return exact + noise, dict(zip(problem.parameters, sweep.table[sample]))


def _evenly(length: int, count: int) -> np.ndarray:
    """The midpoints of `count` equal parts."""
    return np.unique((2 * np.arange(count) + 1) * length // (2 * count))


def _distance(fit: Fit, true: dict[str, float]) -> float:
    return max(abs(value - true[name]) / fit.standard_errors[name] for name, value in fit.parameters.items())
