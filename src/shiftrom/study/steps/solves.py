"""Solving one model at a chunk of points, with timings.

`table` is (point, parameter), and `compared` lists its rows that are compared with the full model. A result
is the groups of a file: the root has every point, and "compared" what a comparison needs beyond that.
"""

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...core.errors import SolveError, SolveWarning
from ...core.grids import Array
from ...core.timing import Timing, timed
from ...online.model import Model
from ...problem.model import Problem
from ..workflow.job import DoubtWarning
from .snapshots import stacked

PATIENCE = 2.0  # unless a study is timed, a call that takes more seconds is not repeated
SWEEP_SECONDS = 0.02  # the points are repeated to fill this time, so that a call's own cost does not count
LONGEST_SWEEP = 200
WARM_UP = 1e-6  # the share of the time span that is solved to load the kernels and project the initial value


def solve_family(
    roms: Mapping[str, Model], table: Array, compared: list[int], sampling: Mapping[str, Any]
) -> dict[str, dict[str, xr.Dataset]]:
    """`solve_reduced` for each model. Where there are several, a warning names its model."""
    runs = {}
    for name, rom in roms.items():
        with warnings.catch_warnings(record=True, action="always", category=SolveWarning) as caught:
            runs[name] = solve_reduced(rom, table, compared, sampling)
        run = runs[name][""]
        if run["doubtful"].any() and (run["status"] == "ok").all():
            # A solve's last warning is that on its doubtful points.
            [own for own in caught if own.category is SolveWarning][-1].category = DoubtWarning
        prefix = f"{name}: " if len(roms) > 1 else ""
        for warning in caught:
            warnings.warn(f"{prefix}{warning.message}", warning.category, stacklevel=2)
    return runs


def solve_reduced(
    rom: Model, table: Array, compared: list[int], sampling: Mapping[str, Any]
) -> dict[str, xr.Dataset]:
    """One batched call. `seconds` is a point's share of a sweep or, if timed, its own call's time.

    A study times a model nowhere else: its speed-up follows from these `seconds`.
    """
    keep = sampling["keep"]
    if rom.method == "interpolated" and keep == "steps":  # it takes none
        keep = "all"
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        rom.solve(times=rom.times[0] + WARM_UP * np.ptp(rom.times))
    sweep = timed_sweep(rom, table, keep)
    seconds = np.full(len(table), sweep.seconds)
    groups = {}
    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # the sweep has warned
        if sampling["timed"]:
            for row, point in enumerate(table):
                (alone,) = timed(partial(_solve, rom, point, keep))
                seconds[row] = alone.seconds
        if compared and keep in ("final", "outputs"):  # too little was kept for an error
            groups["compared"] = _solve(rom, table[compared], "all")
    return {"": sweep.result.assign(seconds=("sample", seconds)), **groups}


def timed_sweep(model: Model, table: Array, keep: str = "all") -> Timing:
    """The solves at `table` (sample, parameter), and a point's share of a long sweep on one thread."""
    (sweep,) = timed(partial(_solve, model, table, keep), patience=PATIENCE)
    repeats = min(int(SWEEP_SECONDS / sweep.seconds), LONGEST_SWEEP // len(table))
    if repeats < 2 or not model.parameter_names:  # with no parameter, there is no sweep
        return Timing(sweep.result, sweep.seconds / len(table))
    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # the first sweep has warned
        (longer,) = timed(partial(_solve, model, np.tile(table, (repeats, 1)), keep))
    return Timing(sweep.result, longer.seconds / (repeats * len(table)))


def _solve(rom: Model, points: Array, keep: Any) -> xr.Dataset:
    """At one point (parameter), or along `sample` at a table of them."""
    run = rom.solve(dict(zip(rom.parameter_names, points.T)), keep=keep, threads=1)
    if points.ndim == 2 and "sample" not in run.dims:  # a problem without parameters
        return run.expand_dims("sample")
    return run


class FullRun(NamedTuple):
    states: Array  # (time, field, *grid)
    step_times: Array  # the end of each step
    seconds: float
    status: str
    reason: str = ""


def solve_full(
    problem: Problem, table: Array, compared: list[int], solver: Mapping[str, Any], always: bool
) -> dict[str, xr.Dataset]:
    """The full model at the compared points. If `always`, even a slow call is repeated for its time."""
    patience = math.inf if always else PATIENCE
    runs = {row: _run_full(problem, table[row], solver, patience) for row in compared}
    groups = {"": _summary(problem, table, runs)}
    if runs:
        states = [runs[row].states for row in compared]
        groups["compared"] = stacked(problem, states, table[compared]).to_dataset(name="snapshots")
    return groups


def _run_full(problem: Problem, point: Array, solver: Mapping[str, Any], patience: float) -> FullRun:
    """Its time includes assembling the operator."""
    call = partial(problem.trajectory, dict(zip(problem.parameters, point)), **solver)
    try:
        (timing,) = timed(call, patience=patience)
    except SolveError as error:
        unknown = np.full((len(problem.times), len(problem.fields), *problem.grid.shape), np.nan)
        return FullRun(unknown, np.empty(0), np.nan, "diverged", str(error))
    states, times = timing.result
    return FullRun(states, times[1:], timing.seconds, "ok")


def _summary(problem: Problem, table: Array, runs: Mapping[int, FullRun]) -> xr.Dataset:
    """How the solve went at each point of the table, along `sample`."""
    skipped = FullRun(np.empty(0), np.empty(0), np.nan, "skipped")
    rows = [runs.get(row, skipped) for row in range(len(table))]
    steps = np.array([len(run.step_times) for run in rows])
    step_times = np.full((len(rows), steps.max()), np.nan)
    for row, run in runs.items():
        step_times[row, : steps[row]] = run.step_times
    variables = {
        "seconds": ("sample", np.array([run.seconds for run in rows])),
        "status": ("sample", np.array([run.status for run in rows], object)),
        "reason": ("sample", np.array([run.reason for run in rows], object)),
        "steps": ("sample", steps),
        "step_time": (("sample", "step"), step_times),
    }
    return xr.Dataset(
        variables, {name: ("sample", column) for name, column in zip(problem.parameters, table.T)}
    )
