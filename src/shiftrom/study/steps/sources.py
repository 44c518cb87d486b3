"""A study's snapshots from a file, and the problem that they complete."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import InputError, within
from ...core.snapshots import Snapshots
from ...core.times import same_times
from ...problem.boundaries.settings import periodicity
from ...problem.model import Problem
from ...readers.listing import Files
from ...readers.read import read_snapshots
from ..workflow.job import tell
from .snapshots import points_in, stacked


def read(path: Files, source: Mapping[str, Any], problem: Mapping[str, Any]) -> xr.DataArray:
    """The problem's boundary and fields settle what `source` leaves open."""
    periodic = source.get("periodic", periodicity(problem.get("boundary")))
    with within("snapshots"):
        data = read_snapshots(
            path,
            source.get("variable"),
            source.get("time_axis"),
            periodic,
            axes=source.get("axes"),
            points=source.get("points"),
            parameters=source.get("parameters"),
            fields=list(problem.get("equations", ())),
            quiet=True,
        )
    tell(data.attrs["notes"].splitlines())
    return data


def complete(keys: Mapping[str, Any], data: xr.DataArray) -> tuple[Problem, xr.DataArray]:
    """The problem that a file's snapshots complete, and the snapshots with that problem's labels."""
    with within("problem"):
        problem = Problem(snapshots=data, **keys)
    given = {"time": problem.times, **{axis.name: axis.nodes for axis in problem.grid.axes}}
    numbered = [
        name for name in data.attrs["numbered"].split() if len(given.get(name, ())) == data.sizes[name]
    ]
    snapshots = Snapshots.of(
        data.assign_coords({name: (name, given[name], data[name].attrs) for name in numbered})
    )
    layout, values = snapshots.layout, snapshots.values
    if not layout.grid.matches(problem.grid):
        raise InputError(f"is {problem.grid}, but the snapshots have {layout.grid}", ("problem", "domain"))
    if not same_times(layout.times, problem.times):
        raise InputError("should be left out, or match the times of the snapshots", ("problem", "time"))
    if set(layout.fields) == set(problem.fields):
        values = values[:, [layout.fields.index(name) for name in problem.fields]]
    labelled = stacked(problem, np.split(values, layout.runs), points_in(problem, layout))
    return problem, labelled.assign_attrs(notes=data.attrs["notes"])
