"""What the parts cost: the full model, online solves and shifted POD, each against a baseline."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.grids import Array
from ..core.timing import medians
from ..offline.shifted_pod import shifted_pod
from ..online.model import Model
from ..online.projected.reduction import assemble
from ..problem.model import Problem
from . import by_hand
from .cases import Case
from .rows import Row, cost, gain, peak_bytes

FULL_MODEL = "full model"
RTOL, ATOL = 1e-6, 1e-8
UNIT_TIME = {"stop": 1, "step": 0.02}


def _against(name: str, problem: Problem, solve: Callable[[Array, Array, float, float], Array]) -> Row:
    start = problem.initial_state(problem.parameters).ravel() * problem.free.ravel()
    truth = problem.trajectory(problem.parameters)[0]
    ours = partial(problem.trajectory, problem.parameters, rtol=RTOL, atol=ATOL)
    theirs = partial(solve, start, problem.times, RTOL, ATOL)
    errors = [
        float(np.linalg.norm(run.ravel() - truth.ravel()) / np.linalg.norm(truth))
        for run in (ours()[0], theirs())
    ]
    our_seconds, their_seconds = medians(ours, theirs, repeats=11)
    row = cost(FULL_MODEL, f"{name}, against Numba by hand", our_seconds, their_seconds, 2)
    return row._replace(our_error=errors[0], baseline_error=errors[1])


def full_model() -> Iterator[Row]:
    burgers = Problem(
        domain={"x": {"stop": 1, "points": 400}},
        boundary="periodic",
        time=UNIT_TIME,
        parameters={"mu": 0.002},
        equations={"u": "mu*dxx(u) - u*dx(u)"},
        initial={"u": "exp(-((x - 0.5)/0.1)**2)"},
    )
    constants = np.array([0.002, burgers.grid.axes[0].step])
    yield _against(
        "Burgers on 400 points", burgers, lambda *run: by_hand.burgers(*run, constants, np.empty(406))
    )

    closed = {"slope": 0}
    channel = Problem(
        domain={"x": {"stop": 2, "points": 257}, "y": {"stop": 1, "points": 129}},
        boundary={"c": {"left": {"value": 0}, "right": closed, "bottom": closed, "top": closed}},
        time=UNIT_TIME,
        derivatives=2,
        parameters={"mu": 0.002},
        equations={"c": "mu*(dxx(c) + dyy(c)) - (0.8 + 0.4*y)*dx(c)"},
        initial={"c": "exp(-((x - 0.4)**2 + (y - 0.35)**2)/0.1**2)"},
    )
    x, y = channel.grid.axes
    fixed = np.array([0.002, x.step, y.step]), 0.8 + 0.4 * y.nodes
    yield _against("A channel on 257 by 129", channel, lambda *run: by_hand.channel(*run, *fixed))

    state = 8 * channel.grid.size
    fresh = Problem(**channel.settings.model_dump(exclude_none=True))
    beside = peak_bytes(partial(fresh.trajectory, fresh.parameters, rtol=RTOL)) - state * len(fresh.times)
    yield cost(
        FULL_MODEL, "Its working memory without the snapshots, against one state", beside, state, None, "B"
    )

    sweep = {"mu": np.linspace(0.001, 0.002, 4)}
    one, two = medians(*(partial(channel.simulate, sweep, rtol=RTOL, threads=count) for count in (1, 2)))
    yield gain(FULL_MODEL, "Four such runs: two threads against one", two, one, None)


COST = "cost"


def long_sweeps(case: Case, model: Model) -> Iterator[Row]:
    def points(count: int) -> dict[str, Any]:
        return {name: np.linspace(*ends, count) for name, ends in case.ranges.items()}

    one, two = medians(*(partial(model.solve, points(10_000), threads=count) for count in (1, 2)), repeats=15)
    yield gain("threads", f"{case.name}, a sweep of 10,000 solves: two threads against one", two, one, 1.7)
    memory = peak_bytes(partial(model.solve, points(10**6), keep="final"))
    yield cost(COST, "Memory of a million final values, against 1 GB", memory, 1e9, 1, "B")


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
        COST,
        f"{name}: {'an evaluation' if bounded else 'a solve'} on 20,000 points, against 200",
        ours,
        theirs,
        1.5,
    )
    yield cost(COST, f"{name}: its memory", peak_bytes(calls[0]), peak_bytes(calls[1]), 1.5, "B", math.nan)


def crossing(points: int, count: int) -> xr.DataArray:
    """Gaussians at speeds +1 and -1, whose amplitudes change."""
    x, t = np.arange(points) / points, np.linspace(0, 1, count)[:, None]
    right, left = (
        np.exp(-((((x - place) % 1 - 0.5) / width) ** 2))
        for place, width in ((t - 0.25, 0.1), (0.25 - t, 0.05))
    )
    return xr.DataArray(
        (1 + np.sin(5 * t) / 2) * right + np.exp(-t) * left, {"time": t[:, 0], "x": x}, ("time", "x")
    )


def decomposition() -> Iterator[Row]:
    data, large = crossing(2000, 500), crossing(8000, 1250)
    given, more = (partial(shifted_pod, z, [1, 1], paths=[z["time"], -z["time"]]) for z in (data, large))
    found = partial(shifted_pod, data, [1, 1])
    svd, *seconds = medians(partial(np.linalg.svd, data.values, full_matrices=False), given, found, more)
    yield cost(COST, "Shifted POD with paths given, against one SVD", seconds[0], svd, 3, error=given().error)
    yield cost(
        COST, "Shifted POD with paths unknown, against one SVD", seconds[1], svd, 20, error=found().error
    )
    yield cost(COST, "Shifted POD of ten times the data", seconds[2], seconds[0], 15, error=more().error)
    yield cost(
        COST,
        "Its memory, with the data, against the data",
        peak_bytes(more) + large.nbytes,
        large.nbytes,
        8,
        "B",
    )
