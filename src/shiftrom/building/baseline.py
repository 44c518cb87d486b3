"""The baseline of every speed-up: the compiled full model, run as cheaply as an error allows.

`full_curve` measures the error against the time, over integrators, tolerances and perhaps grids. `cheapest`
then picks, for any reduced model, the fastest of those settings that is as accurate.
"""

import contextlib
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.errors import SolveError
from ..core.grids import Array, trapezoid_weights
from ..core.norms import field_errors
from ..core.timing import timed
from ..problem.integrate import integrate_each
from ..problem.model import Problem
from ..problem.resampling import resampled
from ..problem.settings import FullSolver

INTEGRATORS = ("auto", "rk45", "rk23", "dop853", "stiff")
TOLERANCES = [float(f"{lead}e-{digits}") for digits in range(1, 10) for lead in (3, 1)]  # the loosest first
GRID_SHARES = (1 / 16, 3 / 32, 1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1)  # of the points along each axis
FEWEST_POINTS = 16
LOOSE = 1e-2  # a tolerance at which stability alone limits the steps
CONVERGED = 1e-7  # a tolerance at which the grid's error alone is left
DEPTH = 0.03  # the curve ends at this share of the accuracy
CLOSE = 1.2  # a time or an error within this factor of the least is as good
HOPELESS = 3.0  # an integrator is given up once a run takes so many times as long as the best one's
FIRST_STEPS, MORE_STEPS = 500, 4  # a rival of the best integrator gets so many steps, then ever more
PATIENCE = 0.3  # a sweep that takes more seconds is timed once


class Setting(NamedTuple):
    """A way to run the full model, with its worst error over a sweep and the seconds of a run."""

    grid: str
    integrator: str
    rtol: float
    error: float
    seconds: float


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
        settings = FullSolver.parse({**self.simulation, **solver})
        start = self._true_start if self.late else self.problem.initial_state
        return integrate_each(self.problem, self.table, start, settings, 1)

    def _true_start(self, parameters: Mapping[str, float]) -> Array:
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
    found: list[Setting] = []
    best = math.inf
    for integrator in integrators:
        with contextlib.suppress(SolveError):
            probe.runs(integrator=integrator, max_steps=1)  # compiling is not timed
        if _is_hopeless(probe, integrator, best):
            continue
        for rtol in TOLERANCES:
            setting = probe.measure(integrator, rtol)
            if setting.error <= accuracy:
                found.append(setting)
                best = min(best, setting.seconds)
            if setting.error <= accuracy or setting.seconds > HOPELESS * best:
                break
    found.sort(key=lambda setting: setting.seconds)
    return [setting for setting in found[:2] if setting.seconds <= CLOSE * best]


def _is_hopeless(probe: Sweep, integrator: str, best_seconds: float) -> bool:
    """Whether even a loose run takes far too long, as an explicit one does on a stiff problem.

    A run cannot be interrupted, so its steps are limited, and the limit is raised while there is time.
    """
    steps = FIRST_STEPS
    while math.isfinite(best_seconds) and steps < FullSolver().max_steps:
        started = time.perf_counter()
        try:
            probe.runs(integrator=integrator, rtol=LOOSE, max_steps=steps)
        except SolveError:
            if time.perf_counter() - started > HOPELESS * best_seconds:
                return True
            steps *= MORE_STEPS
        else:
            break
    return False
