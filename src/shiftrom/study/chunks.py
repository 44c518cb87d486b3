"""How a study's sweep is split into jobs."""

import math
from typing import Any

from ..core.errors import InputError
from .schema import Study

TRAINING = "training"  # the chunk that holds the training points
# What one job of a sweep takes on, so that it fits a node's memory and a queue's time.
_VALUES_PER_JOB = 2**25
_FULL_SOLVES_PER_JOB = 64
_POINTS_PER_JOB = 20_000
_MOST_JOBS = 10_000  # beyond this, Snakemake takes long to plan


def plan_chunks(study: Study, values: int) -> dict[str, dict[str, Any]]:
    """For each chunk, its range of the sweep's points and those of them that the full model is run at."""
    chunks: dict[str, dict[str, Any]] = {}
    if study.problem and (study.training or study.greedy or not study.sweep):
        chunks[TRAINING] = {}
    if study.problem is None or not study.sweep:
        return chunks
    count = len(study.points("sweep"))
    compared = _compared_points(count, study.sampling.compare)
    size = study.sampling.chunk or _chunk_size(count, len(compared), values)
    if count / size > _MOST_JOBS:
        raise InputError(
            f"the sweep would take over {_MOST_JOBS} jobs; set compare, or a larger chunk", ("sampling",)
        )
    for index, first in enumerate(range(0, count, size)):
        chunks[str(index)] = {"first": first, "stop": min(first + size, count), "compared": []}
    for point in compared:
        chunks[str(point // size)]["compared"].append(point % size)
    return chunks


def _compared_points(count: int, wanted: int | None) -> list[int]:
    """`wanted` of `count` points, evenly spread; all of them if None."""
    wanted = count if wanted is None else min(wanted, count)
    if wanted == 1:
        return [count // 2]
    return [round(k * (count - 1) / (wanted - 1)) for k in range(wanted)]


def _chunk_size(count: int, compared: int, values: int) -> int:
    """The points in a chunk, such that a job can afford its share of the `compared` full solves."""
    fit_in_memory = _VALUES_PER_JOB // max(values, 1)
    affordable = max(1, min(_FULL_SOLVES_PER_JOB, fit_in_memory))
    jobs = max(1, math.ceil(compared / affordable))
    return min(math.ceil(count / jobs), _POINTS_PER_JOB)
