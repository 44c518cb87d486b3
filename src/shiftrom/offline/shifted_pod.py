"""Shifted POD: the entry point, which checks its arguments and picks the way to the frames."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from ..errors import InputError, SolveWarning, within
from ..grids import Array
from ..snapshots import Periodic
from ..transforms import catalogue
from ..transforms.base import Identity, Transform
from ..transforms.shift import Shift
from .basis import Basis, Frame
from .fits.fitting import Fitter
from .paths.alignment import aligned_path
from .paths.discovery import discover, follow, is_shift
from .pod import Pod
from .ranks import MAX_RANK, meet
from .settings import Fitting
from .training import Scale, Training


def shifted_pod(
    data: xr.DataArray,
    ranks: Sequence[int] | None = None,
    *,
    tolerance: float | None = None,
    paths: Sequence[Any] | Literal["align"] | None = None,
    periodic: Periodic = None,
    transform: str | Transform | Sequence[str | Transform] = "shift",
    scale: Scale = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Basis:
    """Frames that minimise  int ||z(t) - sum_f T_f(p_f(t)) sum_j a_fj(t) phi_fj||^2 dt.

    Give one rank a frame, or a `tolerance` for the relative error. `paths` has one array (time[, axis])
    a frame; where it or an entry is None, paths are found and refined, and the result is never worse
    than POD. "align" aligns successive snapshots, for one frame. `transform` is a name or a Transform,
    for all frames or for each. `options` are `refine`, `penalty` (the weights gamma_1 and gamma_2 of the
    regularised cost), `interpolation` ("exact" or "lagrange") and `centre` (of a stretch or rotation).
    """
    training, progress = Training.of(data, periodic, scale), progress or (lambda _: None)
    if (ranks is None) == (tolerance is None):
        raise InputError("give either ranks or a tolerance")
    if ranks is not None:
        ranks = [training.check_rank(rank, "ranks") for rank in np.atleast_1d(np.array(ranks, object))]
    settings = Fitting.parse({**options, "ranks": ranks, "tolerance": tolerance})
    transforms, given = _frames(training, settings, transform, paths)
    if len(training.layout.times) < 3 and any(path is None for path in given or [None]):
        raise InputError("finding paths takes at least three snapshots")
    fitter, unknown = Fitter(training, settings.penalty), not given or any(path is None for path in given)
    refine, ranks = (
        unknown if settings.refine is None else settings.refine,
        settings.ranks or [1] * len(given),
    )
    if not unknown:
        found = [path for path in given if path is not None]
    elif all(map(is_shift, transforms)):
        found, ranks = discover(training, ranks if given else None, tolerance or 0, given, progress)
        transforms = [
            t if p.size else Identity(training.grid) for t, p in zip(transforms * len(found), found)
        ]
    else:
        ranks = ranks or [1]
        found = follow(fitter, transforms, given or [None])
    progress(f"fitting ranks {ranks}")
    frames, split = _fit(fitter, transforms, found, ranks, refine, merge=tolerance is None)
    rival = Pod(training) if unknown and all(path is None or not path.size for path in given) else None
    if tolerance is not None:
        frames = meet(
            fitter,
            frames,
            tolerance,
            refine,
            min(MAX_RANK, rival.rank_for(tolerance) if rival else MAX_RANK),
            progress,
        )
    basis = training.basis(
        _tidied(fitter, frames) if unknown and all(p is None or not p.size for p in given) else frames
    )
    basis = basis.regroup(ranks) if split else basis
    if rival is not None and not any(settings.penalty):
        basis = _or_pod(basis, rival, tolerance)
    if tolerance is not None and basis.error > tolerance:
        note = (
            f"the tolerance {tolerance:g} was not met: the error is {basis.error:.3g} at ranks {basis.ranks}"
        )
        warnings.warn(f"{note}, and the rest is noise or needs too many modes", SolveWarning, stacklevel=2)
        basis = replace(basis, notes=(*basis.notes, note))
    return basis


def _frames(
    training: Training, settings: Fitting, transform: Any, paths: Any
) -> tuple[list[Transform], list[Array | None]]:
    """The transformation and the path, if known, of each frame. No paths: their number is open."""
    if isinstance(paths, str):
        if paths != "align" or len(settings.ranks or [1]) != 1 or transform not in ("shift", ["shift"]):
            raise InputError("should be one entry a frame, or 'align' for a single shifted frame", ("paths",))
        paths = [aligned_path(training)]
    if isinstance(paths, xr.DataArray) and "frame" in paths.dims:
        paths = list(paths.transpose("frame", ...).values)
    several = isinstance(transform, list | tuple)
    counts = {
        key: len(value)
        for key, value in (
            ("ranks", settings.ranks),
            ("paths", paths),
            ("transform", transform if several else None),
        )
        if value is not None
    }
    if len(set(counts.values())) > 1 or 0 in counts.values():
        raise InputError(f"should have one entry a frame, but the lengths are {counts}", (list(counts)[-1],))
    count, transforms, given = max(counts.values(), default=0), [], []
    for index, kind in enumerate(transform if several else [transform] * max(count, 1)):
        transforms.append(
            catalogue.choose(training.grid, kind, settings.interpolation == "lagrange", settings.centre)
        )
        with within("paths", index):
            given.append(_path(training, transforms[-1], None if paths is None else paths[index]))
    return transforms, given[:count] if transforms[0].coordinates else given


def _path(training: Training, transform: Transform, path: Any) -> Array | None:
    layout, width = training.layout, len(transform.coordinates)
    if not width:
        return np.zeros((len(training.values), 0))
    if path is None:
        return None
    path, shape = np.asarray(path), (len(layout.times), width)
    fits = path.size in (shape[0] * width, len(training.values) * width) and (
        width == 1 or path.shape[-1] == width
    )
    if path.dtype.kind not in "fiu" or not fits:
        raise InputError(
            f"should be numbers of the shape (time, coordinate) = {shape}, but has the shape {path.shape}"
        )
    path = np.broadcast_to(path.reshape(-1, *shape).astype(float), (layout.runs, *shape)).reshape(-1, width)
    if not np.isfinite(path).all():
        raise InputError("should be finite at every time")
    for axis, column in zip(training.grid.axes, path.T) if isinstance(transform, Shift) else ():
        if not axis.periodic and np.ptp(column) > 200 * axis.length:
            raise InputError(
                f"travels {np.ptp(column) / axis.length:.3g} lengths of a bounded domain; "
                "is it in the grid's units?"
            )
    return path


def _fit(
    fitter: Fitter,
    transforms: list[Transform],
    paths: list[Array],
    ranks: list[int],
    refine: bool,
    merge: bool,
) -> tuple[list[Frame], bool]:
    """The frames; neighbours that coincide are fitted as one, and then the second result is true."""
    groups: list[Any] = []
    for transform, path, rank in zip(transforms, paths, ranks):
        alike = groups and groups[-1][0].to_json() == transform.to_json() and is_shift(transform)
        if merge and alike and np.array_equal(groups[-1][1], path):
            groups[-1][2] = fitter.data.check_rank(groups[-1][2] + rank, "ranks")
        else:
            groups.append([transform, path, rank])
    kinds, courses, sizes = zip(*groups)
    return fitter.fit(kinds, courses, sizes, refine), len(groups) < len(ranks)


def _tidied(fitter: Fitter, frames: list[Frame]) -> list[Frame]:
    """Make found shifts start at zero, and make them straight if that fits as well.

    Where frames coincide, the data hardly fixes their paths, and a straight line fills that gap.
    """
    if not all(is_shift(frame.transform) for frame in frames) or not any(frame.path.size for frame in frames):
        return frames
    layout, transforms = fitter.data.layout, [frame.transform for frame in frames]
    times, cell = layout.times - layout.times[0], min(axis.step for axis in layout.grid.axes)
    paths = [frame.path - frame.path[0] for frame in frames]
    choices = [paths]
    if layout.runs == 1:
        half = len(times) // 2
        lines = [
            np.outer(times, np.median((p[half:] - p[:-half]).T / (times[half:] - times[:-half]), axis=1))
            for p in paths
        ]
        lines = [line if abs(line - p).max(initial=0) < 0.01 * cell else p for line, p in zip(lines, paths)]
        choices += [lines] if any(line.size and line is not p for line, p in zip(lines, paths)) else []
    ranks, start = [len(frame.modes) for frame in frames], np.hstack([frame.amplitudes for frame in frames])
    fits = [
        fitter.fit(transforms, choice, ranks, effort=0.2, start=first)
        for choice, first in zip(choices, (start, None))
    ]
    return min(fits, key=lambda fit: fitter.data.misfits(fit).sum())


def _or_pod(basis: Basis, rival: Pod, tolerance: float | None) -> Basis:
    """POD, unless the frames do better."""
    rank = min(sum(basis.ranks), rival.data.highest_rank)
    if tolerance is not None:
        needed = rival.rank_for(tolerance)
        rank = needed if needed < rank or (basis.error > tolerance and needed <= MAX_RANK) else rank
    plain = rival.basis(rank)
    fewer = (
        tolerance is not None
        and plain.error <= tolerance
        and (rank < sum(basis.ranks) or basis.error > tolerance)
    )
    if (
        not fewer
        and plain.error > 1e-13
        and basis.error < 0.97 * plain.error
        and any(f.path.size for f in basis.frames)
    ):
        return basis
    return replace(
        plain,
        notes=(*plain.notes, "nothing travels in a way that moving frames would gain from, so this is POD"),
    )
