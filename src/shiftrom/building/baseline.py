"""The baseline of every speed-up: the compiled full model, run as cheaply as an error allows.

`loosest_settings` finds each integrator's loosest accurate tolerance, and counts its work. That reads no
clock, and is all that `build` needs. `full_curve` goes on from there, and times the error against the
seconds over integrators, tolerances and perhaps grids. `cheapest` then picks, for any reduced model,
the fastest of those settings that is as accurate.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.errors import SolveError
from ..core.grids import Array, trapezoid_weights
from ..core.norms import field_errors
from ..core.timing import timed
from ..problem.integrate import StepLimitReached, counted_runs, integrate_each
from ..problem.model import Problem
from ..problem.native.cost import rate_cost
from ..problem.resampling import resampled
from ..problem.settings import FullSolver

INTEGRATORS = ("auto", "rk45", "rk23", "dop853", "stiff")
TOLERANCES = [float(f"{lead}e-{digits}") for digits in range(1, 10) for lead in (3, 1)]  # the loosest first
GRID_SHARES = (1 / 16, 3 / 32, 1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1)  # of the points along each axis
FEWEST_POINTS = 16
CONVERGED = 1e-7  # a tolerance at which the grid's error alone is left
DEPTH = 0.03  # the curve ends at this share of the accuracy
CLOSE = 1.2  # a time or an error within this factor of the least is as good
HOPELESS = 4.0  # an integrator is given up once a run takes so many times the operations of the best one
LEAST_STAGES = 3  # no step takes fewer evaluations of the rate
PATIENCE = 0.3  # a sweep that takes more seconds is timed once


class Setting(NamedTuple):
    """A way to run the full model, with its worst error over a sweep and the seconds of a run."""

    grid: str
    integrator: str
    rtol: float
    error: float
    seconds: float


class CountedSetting(NamedTuple):
    """The same, with the operations of a run in place of its seconds."""

    integrator: str
    rtol: float
    error: float
    operations: float


@dataclass(frozen=True)
class Sweep:
    """Points `table` (sample, parameter), and the converged runs `truth` (sample, time, field, *grid).

    With `late`, the runs start from the truth's first states, and not from the problem's initial value.
    """

    problem: Problem
    table: Array
    truth: Array
    simulation: Mapping[str, Any]
    late: bool = False
    patience: float = PATIENCE
    measured: dict[tuple, Setting] = field(default_factory=dict)  # shared with the sweep's parts
    integrations: list[Array] = field(default_factory=list)  # the point of each run that was counted

    def worst_error(self, runs: Iterable[Array]) -> float:
        """Of the worst field at the worst point. `runs` gives (time, field, *grid) for each point."""
        grid, weights = self.problem.grid, trapezoid_weights(self.problem.times)
        return float(np.max([field_errors(*pair, grid, weights) for pair in zip(self.truth, runs)]))

    def part(self, count: int) -> Self:
        """At the midpoints of `count` equal parts of the sweep."""
        chosen = np.unique((2 * np.arange(count) + 1) * len(self.table) // (2 * count))
        return replace(self, table=self.table[chosen], truth=self.truth[chosen])

    def on(self, points: Sequence[int]) -> Self:
        """On a coarser grid. The truth is still that of the fine one, taken at the coarse points."""
        if tuple(points) == self.problem.grid.shape:
            return self
        coarse = self.problem.with_points(points)
        truth = np.array([resampled(run, self.problem.grid, coarse.grid) for run in self.truth])
        return replace(self, problem=coarse, truth=truth)

    def runs(self, **solver: Any) -> Array:
        return integrate_each(self.problem, self.table, self._start, self._solver(solver), 1)

    def count(self, integrator: str, rtol: float, max_steps: int) -> CountedSetting:
        """It raises SolveError if a run fails."""
        solver = self._solver({"integrator": integrator, "rtol": rtol, "max_steps": max_steps})
        self.integrations.extend(self.table)
        runs, operations = counted_runs(self.problem, self.table, self._start, solver)
        return CountedSetting(integrator, rtol, self.worst_error(runs), float(operations.mean()))

    def _solver(self, keys: Mapping[str, Any]) -> FullSolver:
        return FullSolver.parse({**self.simulation, **keys})

    def _start(self, parameters: Mapping[str, float]) -> Array:
        if not self.late:
            return self.problem.initial_state(parameters)
        is_this_point = np.all(self.table == list(parameters.values()), axis=1)
        return self.truth[is_this_point.argmax(), 0].reshape(len(self.problem.fields), -1)

    def measure(self, integrator: str, rtol: float) -> Setting:
        """A setting that fails has an infinite error, and no time."""
        key = (self.problem.grid.shape, self.table.tobytes(), integrator, rtol)
        if key not in self.measured:
            self.measured[key] = self._timed(integrator, rtol)
        return self.measured[key]

    def _timed(self, integrator: str, rtol: float) -> Setting:
        grid = "x".join(map(str, self.problem.grid.shape))
        try:
            (timing,) = timed(partial(self.runs, integrator=integrator, rtol=rtol), patience=self.patience)
        except SolveError:
            return Setting(grid, integrator, rtol, math.inf, math.nan)
        return Setting(
            grid, integrator, rtol, self.worst_error(timing.result), timing.seconds / len(self.table)
        )


def full_curve(
    sweep: Sweep,
    accuracy: float,
    open_grid: bool = False,
    depth: float = DEPTH,
    integrators: Sequence[str] = INTEGRATORS,
) -> list[Setting]:
    """Settings with errors from `accuracy` down to `depth` times that. With `open_grid`, on coarser grids."""
    curve = []
    for own, grid_error in _grids(sweep, accuracy) if open_grid else [(sweep, 0.0)]:
        least_error = max(depth * accuracy, min(CLOSE * grid_error, accuracy))
        for first in _promising(own.part(1), max(accuracy, CLOSE * grid_error), integrators):
            for rtol in TOLERANCES[max(TOLERANCES.index(first.rtol) - 1, 0) :]:
                curve.append(own.measure(first.integrator, rtol))
                if curve[-1].error <= least_error:
                    break
    curve = [setting for setting in curve if math.isfinite(setting.error)]
    if not curve:
        raise SolveError(f"the full model reaches the accuracy {accuracy:g} at no tolerance")
    return curve


def cheapest(curve: Sequence[Setting], error: float) -> Setting:
    """The fastest setting within `error`. Below the curve's end, which favours the full model, that end."""
    allowed = max(error, min(setting.error for setting in curve))
    return min((setting for setting in curve if setting.error <= allowed), key=lambda s: s.seconds)


def payoff(build_seconds: float, solve_seconds: float, full_seconds: float) -> float:
    """The number of solves after which building has paid off. It is infinite if a solve saves nothing."""
    saving = full_seconds - solve_seconds
    return math.ceil(build_seconds / saving) if saving > 0 else math.inf


def _grids(sweep: Sweep, accuracy: float) -> Iterator[tuple[Sweep, float]]:
    """The sweep on each grid that can meet the accuracy, the coarsest first, and that grid's error."""
    for share in GRID_SHARES:
        points = [round(share * count) for count in sweep.problem.grid.shape]
        if min(points) < FEWEST_POINTS and share < 1:
            continue
        coarse = sweep.on(points)
        error = coarse.measure("auto", CONVERGED).error
        if error <= accuracy:
            yield coarse, error
        if error <= DEPTH * accuracy:
            return


def _promising(probe: Sweep, accuracy: float, integrators: Sequence[str]) -> list[Setting]:
    """The integrators that are about the fastest on a short sweep, each at its loosest tolerance."""
    counted = loosest_settings(probe, accuracy, integrators)
    found = sorted((probe.measure(own.integrator, own.rtol) for own in counted), key=lambda own: own.seconds)
    return [setting for setting in found[:2] if setting.seconds <= CLOSE * found[0].seconds]


def loosest_settings(
    sweep: Sweep, accuracy: float, integrators: Sequence[str], tolerances: Sequence[float] = TOLERANCES
) -> list[CountedSetting]:
    """Each integrator at the first of the `tolerances` that has the accuracy, the least work first.

    Those are left out that need far more work than an earlier one, as explicit ones do on a stiff problem.
    """
    found: list[CountedSetting] = []
    for integrator in integrators:
        most_operations = HOPELESS * found[0].operations if found else math.inf
        setting = _loosest(sweep, accuracy, integrator, tolerances, most_operations)
        if setting is not None:
            found = sorted([*found, setting], key=lambda own: own.operations)
    return found


def _loosest(
    sweep: Sweep, accuracy: float, integrator: str, tolerances: Sequence[float], most_operations: float
) -> CountedSetting | None:
    affordable_steps = most_operations / (LEAST_STAGES * rate_cost(sweep.problem))
    max_steps = math.ceil(min(affordable_steps, FullSolver().max_steps))
    for rtol in tolerances:
        try:
            setting = sweep.count(integrator, rtol, max_steps)
        except StepLimitReached:  # a tighter tolerance would only take more
            return None
        except SolveError:
            continue
        if setting.operations > most_operations:
            return None
        if setting.error <= accuracy:
            return setting
    return None
