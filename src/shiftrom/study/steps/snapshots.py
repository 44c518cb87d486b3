"""A study's problem, its parameter points, and its snapshots at them."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...compiled.expressions import evaluate
from ...core.errors import InputError, SolveError, SolveWarning
from ...core.grids import Array
from ...core.snapshots import Layout
from ...core.storage import netcdf
from ...core.storage.atomic import PathLike
from ...problem.model import Problem
from ..settings.schema import Range, Sampling, draw


def points(problem: Problem, given: Mapping[str, Any], sampling: Mapping[str, Any] | None = None) -> Array:
    values = {name: Range.parse(value) if isinstance(value, dict) else value for name, value in given.items()}
    return draw(problem.parameters, values, Sampling.parse(sampling or {}))


def points_of(problem: Problem, data: xr.DataArray | xr.Dataset) -> Array:
    """The table (sample, parameter) of the points that label `data`."""
    columns = np.array([data[name].values for name in problem.parameters])
    return columns.reshape(len(problem.parameters), data.sizes["sample"]).T


def points_in(problem: Problem, layout: Layout) -> Array:
    """The table (run, parameter) of the runs in `layout`, such as those that a basis was fitted to."""
    given = {name: column for name, column in layout.parameters.items() if name in problem.parameters}
    return np.broadcast_to(problem.points(given)[0], (layout.runs, len(problem.parameters)))


def same_points(table: Array, others: Array) -> Array:
    """(row of `table`, row of `others`): whether the two are one point, but for rounding."""
    return np.all(np.isclose(table[:, None], others, rtol=1e-12, atol=0), axis=2)


def chunk_points(problem: Problem, training: Array, settings: Mapping[str, Any]) -> tuple[Array, list[int]]:
    """The points of one chunk, and the rows of those that are compared with the full model."""
    chunk = settings["chunk"]
    if not chunk:
        return training, list(range(len(training)))
    return points(problem, settings["sweep"], settings["sampling"])[chunk["first"] : chunk["stop"]], chunk[
        "compared"
    ]


def full_solutions(
    problem: Problem,
    table: Array,
    simulation: Mapping[str, Any],
    exact: Mapping[str, str] | None,
    strict: bool = True,
) -> xr.DataArray:
    """Snapshots (sample, time, field, *axes), simulated or from an exact solution.

    Unless `strict`, a point at which the full model fails gives a warning and NaN.
    """
    runs, grid = [], problem.grid
    for row in table:
        parameters = dict(zip(problem.parameters, row.tolist()))
        if exact is None:
            try:
                runs.append(problem.trajectory(parameters, **simulation)[0])
            except (SolveError, InputError) as error:
                if strict:
                    raise
                warnings.warn(f"no comparison at {parameters}: {error}", SolveWarning, stacklevel=2)
                runs.append(np.full((len(problem.times), len(problem.fields), *grid.shape), np.nan))
            continue
        symbols = {
            **parameters,
            **dict(zip(grid.names, grid.mesh)),
            "t": problem.times.reshape(-1, *(1,) * len(grid.axes)),
        }
        fields = [evaluate(problem.language.known_function(exact[name]), symbols) for name in problem.fields]
        runs.append(
            np.stack([np.broadcast_to(field, (len(problem.times), *grid.shape)) for field in fields], 1)
        )
    doubts = problem.doubts(runs, table) if exact is None else []
    for doubt in doubts:
        warnings.warn(doubt, SolveWarning, stacklevel=2)
    return noted(stacked(problem, runs, table), *doubts)


def noted(data: xr.DataArray, *notes: str) -> xr.DataArray:
    """`data` with further notes, which the report prints."""
    return data.assign_attrs(notes="\n".join([*data.attrs.get("notes", "").splitlines(), *notes]))


def stacked(problem: Problem, runs: list[Array], table: Array) -> xr.DataArray:
    dims = ("sample", "time", "field", *problem.grid.names)
    layout = Layout(
        problem.grid, problem.fields, problem.times, len(runs), dims, dict(zip(problem.parameters, table.T))
    )
    return layout.wrap(np.concatenate(runs))


def save_training(
    problem: Problem, data: xr.DataArray, problem_path: PathLike, snapshots_path: PathLike
) -> None:
    table = points_of(problem, data)
    data = data.assign_attrs(dirichlet=netcdf.to_attribute(np.argwhere(problem.free == 0)))
    save_snapshots(data.squeeze("sample") if len(table) == 1 else data, snapshots_path)
    training = xr.Dataset(
        {"points": (("sample", "parameter"), table)}, {"parameter": np.array(list(problem.parameters), str)}
    )
    netcdf.write(problem_path, "problem", {**problem.to_groups(), "training": training})


def save_snapshots(data: xr.DataArray, path: PathLike) -> None:
    netcdf.write(path, "snapshots", {"": data.to_dataset(name="snapshots")})


def load_problem(path: PathLike) -> tuple[Problem, Array]:
    """The problem, and the table of its training points."""
    groups = netcdf.read(path)
    return Problem.from_groups(groups), groups["training"]["points"].values
