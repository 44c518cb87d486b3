"""All measurements of the target `benchmark`, on the shipped studies' problems."""

from collections.abc import Iterator
from itertools import chain

import pandas as pd

from ..problem.model import Problem
from ..study.settings.schema import Study
from . import baselines, calibration, costs
from .cases import Case
from .rows import TARGETS, Row, gain
from .work_precision import WorkPrecision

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
        costs.full_model(),
        _advection(advection, sweeps),
        _burgers(burgers, sweeps),
        _inflow(inflow, sweeps),
        _planar(planar, sweeps),
        costs.finer_grid("Advection-diffusion", advection, [2], [1]),
        costs.finer_grid("Wave", wave, [1, 1], [1, -1]),
        costs.finer_grid("Burgers", burgers, [7], None),
        costs.finer_grid("Inflow", inflow, [4], [1]),
        costs.decomposition(),
    ):
        print(row, flush=True)
        rows.append(row)
    return pd.DataFrame(rows), pd.concat(sweeps)


def _on_a_line(case: Case, further: tuple[float, ...] = FURTHER) -> WorkPrecision:
    """Every method, at 200 evenly spaced values of the one parameter."""
    diagram = WorkPrecision.along(case, 200)
    for method in METHODS:
        for factor in further:  # these come first, so that the main build finds its kernels compiled
            diagram.add_built(method, FURTHER_SECONDS, factor)
        diagram.add_built(method, FURTHER_SECONDS if method == "interpolated" else MAIN_SECONDS)
    return diagram


def _target(diagram: WorkPrecision, least: float, rival: str = "full") -> Row:
    """Shifted POD against the full model or against POD. It counts only if the accuracy is met."""
    ours = diagram.row("shifted_pod")
    name, seconds, error = "the full model", ours["full_seconds"], ours["full_error"]
    if rival == "pod":
        name, seconds, error = "our POD", diagram.row("pod")["solve_seconds"], diagram.row("pod")["error"]
    measure = f"{diagram.case.name}, r = {ours['ranks']}, against {name}"
    row = gain(TARGETS, measure, ours["solve_seconds"], seconds, least, (ours["error"], error))
    return row._replace(met=bool(row.met and ours["met"]))


def _advection(problem: Problem, sweeps: list[pd.DataFrame]) -> Iterator[Row]:
    case = Case("Advection-diffusion", problem, {"c": (-5, 5)}, 1e-2, {})
    diagram = _on_a_line(case)
    diagram.add_scipy(baselines.advection)
    diagram.add_pymor()
    sweeps.append(diagram.table())
    yield _target(diagram, 120)
    yield from calibration.rows(diagram)
    yield from costs.long_sweeps(case, diagram.models["shifted_pod"])


def _burgers(problem: Problem, sweeps: list[pd.DataFrame]) -> Iterator[Row]:
    diagram = _on_a_line(Case("Burgers", problem, {"mu": (0.002, 0.004)}, 3e-3, {}))
    diagram.add_scipy(baselines.burgers)
    sweeps.append(diagram.table())
    yield _target(diagram, 10)
    yield from calibration.rows(diagram)


def _inflow(problem: Problem, sweeps: list[pd.DataFrame]) -> Iterator[Row]:
    diagram = _on_a_line(Case("Inflow", problem, {"mu": (0.001, 0.002)}, 1e-2, {}), further=())
    sweeps.append(diagram.table())
    yield _target(diagram, 2, "pod")
    yield from calibration.rows(diagram)


def _planar(problem: Problem, sweeps: list[pd.DataFrame]) -> Iterator[Row]:
    """The paper does not fix this grid."""
    ranges: dict[str, tuple[float, float]] = {"cx": (-2, 2), "cy": (-2, 2)}
    case = Case("Advection-diffusion in 2D", problem, ranges, 1e-2, {}, open_grid=True)
    diagram = WorkPrecision(case, case.new_points())
    diagram.add_built("shifted_pod", MAIN_SECONDS)
    diagram.add_scipy(baselines.advection)
    sweeps.append(diagram.table())
    yield from calibration.rows(diagram)
