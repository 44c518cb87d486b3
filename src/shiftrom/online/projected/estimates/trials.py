"""Bare solves at points where the error is known, which calibrate a model's expected error."""

import numpy as np
import xarray as xr

from ....core.grids import Array
from ..engine import Batch, Engine
from ..starts import INITIAL_ERROR, Starts
from .expected import Calibration, Signs


def trial(
    engine: Engine, starts: Starts, table: Array, times: Array, initial: Array | None = None
) -> tuple[Batch, Signs]:
    rows = starts(table, initial, engine.solver.phase == "guided")
    starts.limit_steps(rows, table, times[-1])
    batch = engine.run(table, rows, times, bounded=False, threads=1)
    return batch, Signs.of(batch.summary, rows[:, INITIAL_ERROR])


def from_validation(engine: Engine, starts: Starts, validation: xr.Dataset) -> Calibration:
    """`validation` runs along `sample`, with the parameters as coordinates and `error` (sample, field)."""
    problem, count = engine.problem, validation.sizes["sample"]
    if not count:
        return Calibration.empty(len(problem.parameters))
    given = {name: validation[name].values for name in problem.parameters if name in validation.coords}
    table = np.resize(problem.points(given)[0], (count, len(problem.parameters)))
    errors = validation["error"].transpose("sample", ...).values.reshape(count, -1).max(axis=1)
    _, signs = trial(engine, starts, table, engine.times[-1:])
    return Calibration(table, *signs, np.where(np.isnan(errors), np.inf, errors))
