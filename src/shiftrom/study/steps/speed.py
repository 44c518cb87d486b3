"""How much faster a study's models are than the full one, run as cheaply as their errors allow."""

import math
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...building.baseline import INTEGRATORS, Sweep, cheapest, full_curve
from ...core.errors import SolveError, SolveWarning
from ...core.grids import Array
from ...core.storage import netcdf
from ...core.storage.atomic import PathLike
from ...problem.model import Problem
from ..results.stored import Outcome, Results, write_csv
from ..results.summary import ONLINE, USELESS, shortlist, worst_error

FULL_PATIENCE = 0.02  # a full sweep that takes more seconds is timed once, since many are tried
POINTS = 3  # at which the full model is timed
SLOW = 0.5  # seconds of a converged run, beyond which one point and two integrators must do
FEW_INTEGRATORS = ("auto", "rk23")
LEAST_ERROR = 1e-7  # a model that is better still meets a less accurate baseline
FINER = 1e-3  # the tolerance of a converged run, as a share of the least error
COLUMNS = (
    *("speed_up", "error", "solve_seconds", "points"),
    *("full_error", "full_seconds", "full_integrator", "full_rtol"),
)


def speed_table(problem: Problem, results: Results) -> pd.DataFrame:
    """A row for each model of the shortlist that is of any use. Its own time is that in errors.csv."""
    models = [model for model in shortlist(results) if _error(model) < USELESS]
    rows = {}
    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # the sweep has warned
        if models:
            sweep, is_slow = _converged(problem, _compared_points(results, models), min(map(_error, models)))
        for model in models:
            try:
                rows[model.name] = _row(model, _from_start(sweep, model.course["time"].values), is_slow)
            except SolveError:  # no cheaper run is as accurate; the report says that nothing was measured
                continue
    return pd.DataFrame.from_dict(rows, "index", columns=list(COLUMNS)).rename_axis("model")


def save_speeds(table: pd.DataFrame, dataset: PathLike, text: PathLike) -> None:
    columns = {
        name: ("model", table[name].to_numpy(str if name == "full_integrator" else float)) for name in COLUMNS
    }
    netcdf.write(dataset, "speed", {"": xr.Dataset(columns, {"model": table.index.to_numpy(str)})})
    write_csv(table.reset_index(), text)


def _error(model: Outcome) -> float:
    error = worst_error(model)
    return max(error.value, LEAST_ERROR) if error.measure == ONLINE else math.inf


def _compared_points(results: Results, models: list[Outcome]) -> Array:
    """A few points (sample, parameter), evenly spread over those with an error. The middle one is first."""
    rows = models[0].rows.dropna(subset="worst_field_error")
    count = min(POINTS, len(rows))
    chosen = (2 * np.arange(count) + 1) * len(rows) // (2 * count)
    return rows[results.parameters].to_numpy(float)[np.roll(chosen, -(count // 2))]


def _converged(problem: Problem, table: Array, least_error: float) -> tuple[Sweep, bool]:
    """The converged runs, and whether they are so slow that only the first was made."""

    def run(point: Array, **solver: Any) -> Array:
        return problem.trajectory(dict(zip(problem.parameters, point)), **solver)[0]

    rtol = min(FINER * least_error, 1e-6)
    problem.with_times(problem.times[:2]).simulate(dict(zip(problem.parameters, table[0])))  # to compile
    started = time.perf_counter()
    runs = [run(table[0], rtol=rtol)]
    is_slow = time.perf_counter() - started > SLOW
    if not is_slow:
        runs += [run(point, rtol=rtol) for point in table[1:]]
    return Sweep(problem, table[: len(runs)], np.array(runs), {}, patience=FULL_PATIENCE), is_slow


def _from_start(sweep: Sweep, times: Array) -> Sweep:
    """A model that starts late is set against a full run over the same `times`."""
    if len(times) == len(sweep.problem.times):
        return sweep
    later = sweep.truth[:, -len(times) :]
    return replace(sweep, problem=sweep.problem.with_times(times), truth=later, late=True, measured={})


def _row(model: Outcome, sweep: Sweep, is_slow: bool) -> list[Any]:
    """In the order of COLUMNS."""
    error = _error(model)
    curve = full_curve(sweep, error, depth=1, integrators=FEW_INTEGRATORS if is_slow else INTEGRATORS)
    full = cheapest(curve, error)
    ours = [full.seconds / model.solve_seconds, error, model.solve_seconds, len(sweep.table)]
    return [*ours, full.error, full.seconds, full.integrator, full.rtol]
