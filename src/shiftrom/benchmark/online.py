"""How the cost of online solves grows: with threads, with the length of a sweep, and with the grid."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..core.timing import medians
from ..offline.shifted_pod import shifted_pod
from ..online.projected.reduction import assemble
from ..problem.model import Problem
from ..study.loading import Built
from .cases import Case
from .rows import Row, cost, gain, peak_bytes

GRID = "cost"


def long_sweeps(case: Case, model: Built) -> Iterator[Row]:
    def points(count: int) -> dict[str, Any]:
        return {name: np.linspace(*ends, count) for name, ends in case.ranges.items()}

    one, two = medians(*(partial(model.solve, points(10_000), threads=count) for count in (1, 2)), repeats=15)
    yield gain("threads", f"{case.name}, 10,000 points: two threads against one", two, one, 1.7)
    memory = peak_bytes(partial(model.solve, points(10**6), keep="final"))
    yield cost(GRID, "Memory of a million final values, against 1 GB", memory, 1e9, 1, "B")


def finer_grid(name: str, problem: Problem, ranks: list[int], speeds: list[int] | None) -> Iterator[Row]:
    """On a bounded domain the steps are made equal, so that the evaluations are compared."""
    calls, keys, bounded = [], problem.settings.model_dump(exclude_none=True), not problem.grid.periodic
    for points in (20_000, 200):
        keys["domain"]["x"]["points"] = points + bounded
        fine = Problem(**keys)
        paths = "align" if speeds is None else [speed * fine.times for speed in speeds]
        basis = shifted_pod(fine.simulate(integrator="trapezoidal"), ranks, paths=paths)  # type: ignore[arg-type]
        rom = assemble(fine, basis)
        options: dict[str, Any] = (
            {"integrator": "rk23", "rtol": 1e6, "max_step": 1e-5, "times": 0.01, "bound": False}
            if bounded
            else {}
        )
        calls.append(
            partial(
                rom.solve,
                {key: np.full(50, value) for key, value in fine.parameters.items()},
                threads=1,
                **options,
            )
        )
    count = 50 if problem.parameters else 1
    ours, theirs = (total / (count * (3000 if bounded else 1)) for total in medians(*calls, repeats=15))
    yield cost(
        GRID,
        f"{name}: {'an evaluation' if bounded else 'a solve'} on 20,000 points, against 200",
        ours,
        theirs,
        1.5,
    )
    yield cost(GRID, f"{name}: its memory", peak_bytes(calls[0]), peak_bytes(calls[1]), 1.5, "B", math.nan)
