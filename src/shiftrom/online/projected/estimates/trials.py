"""Bare solves at points where the error is known, which calibrate a model's expected error."""

from ....core.grids import Array
from ..engine import Batch, Engine
from ..starts import INITIAL_ERROR, Starts
from .expected import Signs


def trial(
    engine: Engine, starts: Starts, table: Array, times: Array, initial: Array | None = None
) -> tuple[Batch, Signs]:
    rows = starts(table, initial, engine.solver.phase == "guided")
    starts.limit_steps(rows, table, times[-1])
    batch = engine.run(table, rows, times, bounded=False, threads=1)
    return batch, Signs.of(batch.summary, rows[:, INITIAL_ERROR])
