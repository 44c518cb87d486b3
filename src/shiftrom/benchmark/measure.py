"""All measurements of the target `benchmark`, on the shipped studies' problems."""

from collections.abc import Iterator
from itertools import chain

import pandas as pd

from ..problem.model import Problem
from ..study.schema import Study
from . import baselines, calibration, full, offline, online
from .cases import Case
from .contest import Contest
from .rows import TARGETS, Row, gain

METHODS = ("shifted_pod", "pod", "interpolated")
FURTHER = (10, 0.1)  # the figure's other accuracies, as multiples of a case's own
FURTHER_SECONDS = 8.0  # for each of those builds, and for interpolation, which has no target
MAIN_SECONDS = 120.0  # ample, since a build that runs out of time leaves its model untuned


def measure(*studies: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """benchmark.csv and sweeps.csv. The studies are advection-diffusion, Burgers, wave, inflow and 2D."""
    problems = [Problem(**study.model_dump(exclude_none=True)["problem"]) for study in studies]
    advection, burgers, wave, inflow, planar = problems
    sweeps: list[pd.DataFrame] = []
    rows = []
    for row in chain(
        full.rows(),
        _advection(advection, sweeps),
        _burgers(burgers, sweeps),
        _inflow(inflow, sweeps),
        _planar(planar, sweeps),
        online.finer_grid("Advection-diffusion", advection, [2], [1]),
        online.finer_grid("Wave", wave, [1, 1], [1, -1]),
        online.finer_grid("Burgers", burgers, [7], None),
        online.finer_grid("Inflow", inflow, [4], [1]),
        offline.decomposition(),
    ):
        print(row, flush=True)
        rows.append(row)
    return pd.DataFrame(rows), pd.concat(sweeps)


def _on_a_line(case: Case, further: tuple[float, ...] = FURTHER) -> Contest:
    """Every method, at 200 evenly spaced values of the one parameter."""
    contest = Contest.along(case, 200)
    for method in METHODS:
        for factor in further:  # these come first, so that the main build finds its kernels compiled
            contest.add_built(method, FURTHER_SECONDS, factor)
        contest.add_built(method, FURTHER_SECONDS if method == "interpolated" else MAIN_SECONDS)
    return contest


def _target(contest: Contest, least: float, rival: str = "full") -> Row:
    """Shifted POD against the full model or against POD. It counts only if the accuracy is met."""
    ours = contest.row("shifted_pod")
    name, seconds, error = "the full model", ours["full_seconds"], ours["full_error"]
    if rival == "pod":
        name, seconds, error = "our POD", contest.row("pod")["solve_seconds"], contest.row("pod")["error"]
    measure = f"{contest.case.name}, r = {ours['ranks']}, against {name}"
    row = gain(TARGETS, measure, ours["solve_seconds"], seconds, least, (ours["error"], error))
    return row._replace(met=bool(row.met and ours["met"]))


def _advection(problem: Problem, sweeps: list[pd.DataFrame]) -> Iterator[Row]:
    case = Case("Advection-diffusion", problem, {"c": (-5, 5)}, 1e-2, {})
    contest = _on_a_line(case)
    contest.add_scipy(baselines.advection)
    contest.add_pymor()
    sweeps.append(contest.table())
    yield _target(contest, 120)
    yield from calibration.rows(contest)
    yield from online.long_sweeps(case, contest.models["shifted_pod"])


def _burgers(problem: Problem, sweeps: list[pd.DataFrame]) -> Iterator[Row]:
    contest = _on_a_line(Case("Burgers", problem, {"mu": (0.002, 0.004)}, 3e-3, {}))
    contest.add_scipy(baselines.burgers)
    sweeps.append(contest.table())
    yield _target(contest, 10)
    yield from calibration.rows(contest)


def _inflow(problem: Problem, sweeps: list[pd.DataFrame]) -> Iterator[Row]:
    contest = _on_a_line(Case("Inflow", problem, {"mu": (0.001, 0.002)}, 1e-2, {}), further=())
    sweeps.append(contest.table())
    yield _target(contest, 2, "pod")
    yield from calibration.rows(contest)


def _planar(problem: Problem, sweeps: list[pd.DataFrame]) -> Iterator[Row]:
    """The paper does not fix this grid."""
    ranges: dict[str, tuple[float, float]] = {"cx": (-2, 2), "cy": (-2, 2)}
    case = Case("Advection-diffusion in 2D", problem, ranges, 1e-2, {}, open_grid=True)
    contest = Contest(case, case.new_points())
    contest.add_built("shifted_pod", MAIN_SECONDS)
    contest.add_scipy(baselines.advection)
    sweeps.append(contest.table())
    yield from calibration.rows(contest)
