"""The error that the grid leaves in the full model, from one run on another grid.

If the error is C h^p, the runs on two grids differ by C |h^p - H^p|, which gives C. The order p is taken to
be at most two: a higher one is seldom reached on practical grids, and would flatter a coarser run.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr

from ...core.errors import InputError, SolveError, SolveWarning
from ...core.grids import Array, Axis, trapezoid_weights
from ...core.norms import error_ratio, squared_errors
from ...problem.model import Problem
from ...problem.resampling import resampled
from ...problem.resolution import is_upwind
from .snapshots import noted, points_of

MOST_POINTS_TO_REFINE = 5000  # a finer run costs 4 to 16 ordinary ones, so larger grids are coarsened
WIDTHS = {"finer": 0.5, "coarser": 2.0}  # the other grid's mesh width, in that of the problem
LARGE = 0.05  # an error that is worth a warning


def with_grid_error(problem: Problem, data: xr.DataArray, settings: Mapping[str, Any]) -> xr.DataArray:
    """The training snapshots (sample, time, field, *axes), with the attribute `grid_error` and a note on it.

    The error is that of the first run, relative and in L2 over space and time, like a model's.
    """
    if settings["grid_error"] == "none":
        return data
    parameters = dict(zip(problem.parameters, points_of(problem, data)[0].tolist()))
    try:
        error, method = _estimate(problem, parameters, data.values[0], settings)
    except (InputError, SolveError) as failure:
        return noted(data, f"The grid's own error is unknown: {failure}")
    point = "".join(f", {name} = {value:g}" for name, value in parameters.items())
    note = f"The grid's own error is about {error:.1e} ({method}{point})."
    if error > LARGE:
        note += " No model is nearer the equation's solution than that; raise the domain's points."
        warnings.warn(note, SolveWarning, stacklevel=2)
    return noted(data.assign_attrs(grid_error=error), note)


def _estimate(
    problem: Problem, parameters: dict[str, float], values: Array, settings: Mapping[str, Any]
) -> tuple[float, str]:
    """The error, and how it was found. `values` (time, field, *grid) is the training run."""
    solver = settings["simulation"]
    if "exact" in settings.get("snapshots", {}):
        simulated, _ = problem.trajectory(parameters, **solver)
        return _distance(values, simulated, problem), "against the exact solution"

    other, width = _on_another_grid(problem, settings["grid_error"])
    other_values, _ = other.trajectory(parameters, **solver)
    if width < 1:
        distance = _distance(resampled(other_values, other.grid, problem.grid), values, problem)
    else:
        distance = _distance(resampled(values, problem.grid, other.grid), other_values, other)
    error = distance / abs(width ** _assumed_order(problem) - 1)
    return error, f"from a run on {' by '.join(map(str, other.grid.shape))} points"


def _assumed_order(problem: Problem) -> int:
    if problem.settings.derivatives == 2 and is_upwind(problem):
        return 1
    return 2


def _on_another_grid(problem: Problem, choice: str) -> tuple[Problem, float]:
    """The problem on a finer or a coarser grid, and the ratio of the mesh widths."""
    if choice != "auto":
        points = [_points(axis, WIDTHS[choice]) for axis in problem.grid.axes]
        return problem.with_points(points), WIDTHS[choice]
    if problem.grid.size <= MOST_POINTS_TO_REFINE:
        try:
            return _on_another_grid(problem, "finer")
        except InputError:
            pass  # too many values, or a table ends at the last point of a periodic axis
    return _on_another_grid(problem, "coarser")


def _points(axis: Axis, width: float) -> int:
    cells = round(axis.length / (width * axis.step))
    return cells if axis.periodic else cells + 1


def _distance(truth: Array, values: Array, problem: Problem) -> float:
    errors, sizes = squared_errors(truth, values, problem.grid)
    weights = trapezoid_weights(problem.times)
    return float(error_ratio(weights @ errors.sum(axis=1), weights @ sizes.sum(axis=1)))
