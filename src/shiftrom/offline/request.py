"""The arguments of `shifted_pod`, checked and brought into one form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..core.errors import InputError, within
from ..core.grids import Array, Grid
from ..core.transforms import catalogue
from ..core.transforms.base import Transform
from ..core.transforms.shift import Shift
from .modes.method import is_shift
from .paths.alignment import aligned_path
from .settings import Fitting
from .training import Training

LONGEST_TRAVEL = 200  # lengths of a bounded domain; the modes' grid grows with it, and units may be wrong


@dataclass(frozen=True, eq=False)
class FitRequest:
    """`transforms` and `paths` have one entry a frame.

    If the number of frames is left open, `paths` is empty, and one transformation stands for all.
    """

    data: Training
    settings: Fitting
    transforms: list[Transform]
    paths: list[Array | None]  # (snapshot, coordinate), or None for a path that is to be found

    @property
    def tolerance(self) -> float | None:
        return self.settings.tolerance

    @property
    def ranks(self) -> list[int]:
        """The ranks to begin with: those given, or one mode a frame."""
        return self.settings.ranks or [1] * max(len(self.paths), 1)

    @property
    def paths_known(self) -> bool:
        return bool(self.paths) and all(path is not None for path in self.paths)

    @property
    def seeks_shifts(self) -> bool:
        """Whether paths are to be found, and all frames are shifted or at rest."""
        return not self.paths_known and all(map(is_shift, self.transforms))

    @property
    def motion_unknown(self) -> bool:
        """Whether paths are to be found, and none is given but for frames at rest."""
        return not self.paths_known and all(path is None or not path.size for path in self.paths)

    @property
    def refine(self) -> bool:
        """Whether the fit may change the paths. By default it does if any had to be found."""
        if self.settings.refine is None:
            return not self.paths_known
        return self.settings.refine


def parse_request(
    data: Training,
    ranks: Sequence[int] | None,
    tolerance: float | None,
    paths: Any,
    transform: Any,
    options: Mapping[str, Any],
) -> FitRequest:
    """The request for these arguments of `shifted_pod`, or an InputError that names the wrong one."""
    if (ranks is None) == (tolerance is None):
        raise InputError("give either ranks or a tolerance")
    if ranks is not None:
        ranks = [data.check_rank(rank, "ranks") for rank in np.atleast_1d(np.array(ranks, object))]
    settings = Fitting.parse({**options, "ranks": ranks, "tolerance": tolerance})
    paths = _paths_by_frame(data, settings, transform, paths)
    count = _count_frames(settings.ranks, paths, transform)

    kinds = transform
    if not isinstance(transform, list | tuple):
        kinds = [transform] * (count or 1)
    if paths is None:
        paths = [None] * len(kinds)
    lagrange = settings.interpolation == "lagrange"
    transforms = []
    checked = []
    for index, kind in enumerate(kinds):
        transforms.append(catalogue.choose(data.grid, kind, lagrange, settings.centre))
        with within("paths", index):
            checked.append(_checked_path(data, transforms[index], paths[index]))
    if count is None and transforms[0].coordinates:  # frames at rest would all be one
        checked = []

    request = FitRequest(data, settings, transforms, checked)
    if not request.paths_known and len(data.layout.times) < 3:
        raise InputError("finding paths takes at least three snapshots")
    return request


def _paths_by_frame(data: Training, settings: Fitting, transform: Any, paths: Any) -> Any:
    """`paths` as a sequence with one entry a frame, or None."""
    if isinstance(paths, str):
        one_shift = len(settings.ranks or [1]) == 1 and transform in ("shift", ["shift"])
        if paths != "align" or not one_shift:
            raise InputError("should be one entry a frame, or 'align' for a single shifted frame", ("paths",))
        return [aligned_path(data)]
    if isinstance(paths, xr.DataArray) and "frame" in paths.dims:
        return list(paths.transpose("frame", ...).values)
    return paths


def _count_frames(ranks: list[int] | None, paths: Any, transform: Any) -> int | None:
    """The number of frames on which the arguments agree, or None if none of them gives it."""
    lengths = {}
    if ranks is not None:
        lengths["ranks"] = len(ranks)
    if paths is not None:
        lengths["paths"] = len(paths)
    if isinstance(transform, list | tuple):
        lengths["transform"] = len(transform)
    counts = set(lengths.values())
    if len(counts) > 1 or 0 in counts:
        last = list(lengths)[-1]
        raise InputError(f"should have one entry a frame, but the lengths are {lengths}", (last,))
    return max(counts, default=None)


def _checked_path(data: Training, transform: Transform, path: Any) -> Array | None:
    """A user's path as (snapshot, coordinate). One that is given for a single run serves all runs."""
    coordinates = len(transform.coordinates)
    if not coordinates:
        return data.resting_path
    if path is None:
        return None
    path = np.asarray(path)
    runs = data.layout.runs
    shape = (len(data.layout.times), coordinates)
    one_run = shape[0] * coordinates
    right_shape = path.size in (one_run, runs * one_run) and (
        coordinates == 1 or path.shape[-1] == coordinates
    )
    if path.dtype.kind not in "fiu" or not right_shape:
        raise InputError(
            f"should be numbers of the shape (time, coordinate) = {shape}, but has the shape {path.shape}"
        )
    by_run = path.reshape(-1, *shape).astype(float)
    path = np.broadcast_to(by_run, (runs, *shape)).reshape(-1, coordinates)
    if not np.isfinite(path).all():
        raise InputError("should be finite at every time")
    if isinstance(transform, Shift):
        _check_travel(data.grid, path)
    return path


def _check_travel(grid: Grid, path: Array) -> None:
    for axis, shifts in zip(grid.axes, path.T):
        lengths = np.ptp(shifts) / axis.length
        if not axis.periodic and lengths > LONGEST_TRAVEL:
            raise InputError(f"travels {lengths:.3g} lengths of a bounded domain; is it in the grid's units?")
