"""A study's models that choose their own frames and ranks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...building.build import build
from ...core.storage import netcdf
from ...online.interpolated.interpolate import interpolate
from ...online.model import Model
from ...problem.model import Problem
from .snapshots import points_of, stacked


def built_model(problem: Problem | None, files: Sequence[str], settings: Mapping[str, Any]) -> Model:
    """Build over the `ranges` in the settings from the full runs in `files`, or else interpolate those."""
    keys = dict(settings["keys"])
    if "ranges" not in settings:
        del keys["method"]
        return interpolate(_snapshots(files[0]), problem=problem, **keys)
    assert problem is not None
    ranges = {name: tuple(ends) for name, ends in settings["ranges"].items()}
    runs = _joined(problem, files)
    return build(problem, ranges, runs=runs, simulation=settings["simulation"], progress=True, **keys)


def _snapshots(file: str) -> xr.DataArray:
    return netcdf.read(file)[""]["snapshots"]


def _joined(problem: Problem, files: Sequence[str]) -> xr.DataArray:
    """The runs of all files, along `sample`."""
    runs = [_snapshots(file) for file in files]
    table = np.vstack([points_of(problem, run) for run in runs])
    return stacked(problem, [values for run in runs for values in run.values], table)
