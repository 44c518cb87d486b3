"""The online solves, against full models, against POD, and against themselves on finer grids."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import xarray as xr

from ..norms import relative_error
from ..offline.pod import Pod
from ..offline.shifted_pod import shifted_pod
from ..offline.training import Training
from ..online.model import ReducedModel
from ..online.reduction import reduce
from ..problem.model import Problem
from ..timing import medians
from . import baselines
from .rows import Row, cost, gain, peak_bytes

FULL, POD, GRID = "against the full model", "against POD", "cost"


def _error(rom: ReducedModel, truth: xr.DataArray, point: Mapping[str, float] | None = None) -> float:
    return relative_error(truth, rom.reconstruct(rom.solve(point)))


def _bare_error(truth: xr.DataArray, values: Any) -> float:
    return relative_error(truth, truth.copy(data=np.reshape(values, truth.shape)))


def _each(solve: baselines.Solve, points: Mapping[str, Any], count: int) -> Any:
    """A call that solves at the midpoints of `count` equal parts of a sweep."""
    size = len(next(iter(points.values())))
    chosen = [
        {name: float(column[(2 * k + 1) * size // (2 * count)]) for name, column in points.items()}
        for k in range(count)
    ]
    return lambda: [solve(point) for point in chosen]


def _equal_pod(problem: Problem, truth: xr.DataArray, error: float) -> ReducedModel:
    """The smallest POD model that is as accurate online, at the training point."""
    pod = Pod(Training.of(truth))
    models = (reduce(problem, pod.basis(rank)) for rank in range(pod.rank_for(error), pod.data.highest_rank))
    return next(rom for rom in models if _error(rom, truth) <= error)


def _against_pod(name: str, rom: ReducedModel, truth: xr.DataArray, sweep: Mapping[str, Any]) -> Row:
    error, count = _error(rom, truth), len(next(iter(sweep.values())))
    rival = _equal_pod(rom.problem, truth, error)
    ours, theirs = medians(*(partial(model.solve, sweep, threads=1) for model in (rom, rival)))
    measure = f"{name}, r = {sum(rom.basis.ranks)}: our POD at equal accuracy, r = {rival.basis.ranks[0]}"
    return gain(POD, measure, ours / count, theirs / count, None, (error, _error(rival, truth)))


def advection(problem: Problem) -> Iterator[Row]:
    truth, count, sweep = problem.simulate(), 10_000, {"c": np.linspace(-5, 5, 10_000)}
    rom = reduce(problem, shifted_pod(truth, [2]))
    error, solves = (
        _error(rom, truth),
        {"RK45": baselines.advection(problem), "loose": baselines.advection(problem, 3e-3)},
    )
    errors = {name: _bare_error(truth, solve({})) for name, solve in solves.items()}
    if find_spec("pymor"):
        solves["pyMOR"], back = baselines.pymor_advection(problem, truth.values[:, 0], 11)
        errors["pyMOR"] = _bare_error(truth, back(solves["pyMOR"]({"c": 1.0})))
    calls = [
        partial(rom.solve, sweep, threads=1),
        _each(rom.solve, sweep, 200),
    ]
    one, single, *others = medians(*calls, *(_each(solve, sweep, 20) for solve in solves.values()))
    seconds = {name: total / 20 for name, total in zip(solves, others)}
    name = "Advection-diffusion, r = 2"
    yield gain(FULL, f"{name}: sweep of 10,000", one / count, seconds["RK45"], 1000, (error, errors["RK45"]))
    yield gain(
        FULL,
        f"{name}: the same, with the full model at rtol 3e-3",
        one / count,
        seconds["loose"],
        None,
        (error, errors["loose"]),
    )
    if "pyMOR" in solves:
        yield gain(
            POD,
            f"{name}: sweep of 10,000; pyMOR, r = 11",
            one / count,
            seconds["pyMOR"],
            700,
            (error, errors["pyMOR"]),
        )
        yield gain(
            POD,
            f"{name}: one call; pyMOR, r = 11",
            single / 200,
            seconds["pyMOR"],
            20,
            (error, errors["pyMOR"]),
        )
    yield _against_pod("Advection-diffusion", rom, truth, {"c": sweep["c"][::20]})
    one, two = medians(*(partial(rom.solve, sweep, threads=threads) for threads in (1, 2)), repeats=31)
    yield gain("threads", f"{name}: two threads against one", two / count, one / count, 1.7, (error, error))
    million = {"c": np.linspace(-5, 5, 10**6)}
    yield cost(
        GRID,
        "Memory of a million final values, against 1 GB",
        peak_bytes(partial(rom.solve, million, keep="final")),
        1e9,
        1,
        "B",
    )


def burgers(problem: Problem) -> Iterator[Row]:
    truth, sweep, full = (
        problem.simulate(),
        {"mu": np.linspace(0.002, 0.004, 2000)},
        baselines.burgers(problem),
    )
    rom = reduce(problem, shifted_pod(truth, [7]))
    ours, theirs = medians(partial(rom.solve, sweep, threads=1), _each(full, sweep, 20))
    yield gain(
        FULL,
        "Burgers, r = 7: sweep of 2,000",
        ours / 2000,
        theirs / 20,
        100,
        (_error(rom, truth), _bare_error(truth, full({}))),
    )
    yield _against_pod("Burgers", rom, truth, {"mu": sweep["mu"][::20]})


def inflow(problem: Problem) -> Iterator[Row]:
    truth = problem.simulate()
    rom = reduce(problem, shifted_pod(truth, [4], paths=[problem.times]))
    yield _against_pod("Inflow", rom, truth, {"mu": np.full(20, problem.parameters["mu"])})


def planar(problem: Problem) -> Iterator[Row]:
    truth, full = problem.simulate(rtol=1e-8), baselines.advection(problem)
    rom = reduce(problem, shifted_pod(truth, [3]))
    sweep = dict(zip(("cx", "cy"), np.random.default_rng(0).uniform(-2, 2, (2, 10_000))))
    ours, theirs = medians(partial(rom.solve, sweep, threads=1), _each(full, sweep, 3))
    yield gain(
        FULL,
        "256 by 256, r = 3: sweep of 10,000",
        ours / 10_000,
        theirs / 3,
        10_000,
        (_error(rom, truth), _bare_error(truth, full({}))),
    )


def fire(problem: Problem, training: Mapping[str, Any], model: Mapping[str, Any]) -> Iterator[Row]:
    """The full model is charged only for the share of the interval that the reduced one covers."""
    point, late, full = {"beta": 550.0}, {"time": slice(model["start"], None)}, baselines.fire(problem)
    data, truth = problem.simulate(training, rtol=1e-7).sel(late), problem.simulate(point, rtol=1e-8)
    basis = shifted_pod(data, model["ranks"], transform=model["transform"], scale=model["scale"])
    rom = reduce(problem, basis, start=model["start"], rtol=model["rtol"], points=model["points"])
    ours, theirs = medians(partial(rom.solve, point), partial(full, point))
    errors = _error(rom, truth.sel(late), point), _bare_error(truth, full(point))
    yield gain(
        FULL,
        f"Fire, r = {sum(basis.ranks)}: one call",
        ours,
        theirs * np.ptp(rom.times) / np.ptp(problem.times),
        100,
        errors,
    )


def finer_grid(name: str, problem: Problem, ranks: list[int], speeds: list[int] | None) -> Iterator[Row]:
    """On a bounded domain the steps are made equal, so that the evaluations are compared."""
    calls, keys, bounded = [], problem.settings.model_dump(exclude_none=True), not problem.grid.periodic
    for points in (20_000, 200):
        keys["domain"]["x"]["points"] = points + bounded
        fine = Problem(**keys)
        paths = "align" if speeds is None else [speed * fine.times for speed in speeds]
        rom = reduce(fine, shifted_pod(fine.simulate(integrator="trapezoidal"), ranks, paths=paths))  # type: ignore[arg-type]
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
