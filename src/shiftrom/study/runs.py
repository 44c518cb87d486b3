"""Solving one model at a chunk of points, with timings."""

import statistics
import time
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..errors import SolveError, SolveWarning
from ..grids import Array
from ..online.model import ReducedModel
from ..problem.model import Problem
from .data import stacked

REPEATS, PATIENCE = 5, 2.0  # unless a study is timed, a call that takes more seconds is not repeated
Result = TypeVar("Result")


def timed(call: Callable[[], Result], always: bool = True) -> tuple[Result, float]:
    """The result of `call`, and the median time of five calls."""
    seconds = []
    for repeat in range(REPEATS):
        with warnings.catch_warnings(action="ignore" if repeat else None, category=SolveWarning):
            start = time.perf_counter()
            result = call()
            seconds.append(time.perf_counter() - start)
        if seconds[0] > PATIENCE and not always:
            break
    return result, statistics.median(seconds)


def solve_reduced(
    rom: ReducedModel, table: Array, compared: list[int], sampling: Mapping[str, Any]
) -> dict[str, xr.Dataset]:
    """One batched call. `seconds` is a point's share of it or, if timed, its own call's time."""

    def solve(rows: Any, keep: Any = sampling["keep"]) -> xr.Dataset:
        run = rom.solve(dict(zip(rom.problem.parameters, table[rows].T)), keep=keep, threads=1)
        return run if "sample" in run.dims or isinstance(rows, int) else run.expand_dims("sample")

    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        rom.solve(
            times=rom.times[0] + 1e-6 * np.ptp(rom.times)
        )  # loads the kernels, and projects the initial value
    run, total = timed(partial(solve, slice(None)), always=False)
    seconds = np.full(len(table), total / len(table))
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        if sampling["timed"]:
            seconds[:] = [timed(partial(solve, row))[1] for row in range(len(table))]
        whole = (
            {"compared": solve(compared, "all")}
            if compared and sampling["keep"] in ("final", "outputs")
            else {}
        )
    return {"": run.assign(seconds=("sample", seconds)), **whole}


def solve_full(
    problem: Problem, table: Array, compared: list[int], solver: Mapping[str, Any], always: bool
) -> dict[str, xr.Dataset]:
    """The full model at the compared points. Its time includes assembling the operator."""
    count, runs, steps = len(table), [], list[Array]()
    seconds, status, reason = (
        np.full(count, np.nan),
        np.full(count, "skipped", object),
        np.full(count, "", object),
    )
    for row in compared:
        call = partial(problem.trajectory, dict(zip(problem.parameters, table[row])), **solver)
        try:
            (states, times), seconds[row] = timed(call, always)
            status[row] = "ok"
        except SolveError as error:
            states, times = (
                np.full((len(problem.times), len(problem.fields), *problem.grid.shape), np.nan),
                problem.times[:1],
            )
            status[row], reason[row] = "diverged", str(error)
        runs.append(states)
        steps.append(times[1:])
    log = np.full((count, max(map(len, steps), default=0)), np.nan)
    for row, times in zip(compared, steps):
        log[row, : len(times)] = times
    columns = {"seconds": seconds, "status": status, "reason": reason, "steps": np.isfinite(log).sum(axis=1)}
    run = xr.Dataset({name: ("sample", column) for name, column in columns.items()}).assign(
        step_time=(("sample", "step"), log)
    )
    run = run.assign_coords({name: ("sample", column) for name, column in zip(problem.parameters, table.T)})
    return {
        "": run,
        **(
            {"compared": stacked(problem, runs, table[compared]).to_dataset(name="snapshots")} if runs else {}
        ),
    }
