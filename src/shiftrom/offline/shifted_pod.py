"""Shifted POD: the steps from snapshots to a basis of moving frames."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from ..errors import SolveWarning
from ..grids import Array
from ..snapshots import Periodic
from ..transforms.base import Identity, Transform
from .basis import Basis, Frame
from .fits.fitting import Fitter
from .paths.discovery import discover, follow, is_shift
from .paths.tidying import tidied
from .pod import Pod
from .ranks import MAX_RANK, Progress, meet
from .request import Request, parse_request
from .training import Scale, Training

POD_MARGIN = 0.97  # frames must cut POD's error to this share; a path that follows noise gains a little too
EXACT = 1e-13  # a relative error below this is rounding, and nothing improves on it


class Outline(NamedTuple):
    """A frame before its modes and amplitudes are fitted."""

    transform: Transform
    path: Array  # (snapshot, coordinate)
    rank: int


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

    `data` is ([sample, ]time, [field, ]x[, y]), with NaN for gaps. Give one rank a frame, or a `tolerance`
    for the relative error. Each frame of the result has modes (mode, field, *mode grid), amplitudes
    (snapshot, mode) and a path (snapshot, coordinate), where the snapshots are the times of all samples.

    `paths` has one array (time[, coordinate]) a frame. Where it or an entry is None, paths are found, and
    then all are refined, the given ones too. If no path is given and there is no penalty, the result is
    POD, one frame at rest, unless the frames do better. "align" aligns successive snapshots, for one frame.

    `transform` is a name or a Transform, for all frames or for each. `scale` divides each field by a number,
    or for "norm" by its root mean square. `options` are `refine` (whether paths may change), `penalty` (the
    weights gamma_1 and gamma_2 of the regularised cost), `interpolation` ("exact" or "lagrange") and
    `centre` (of a stretch or rotation).
    """
    request = parse_request(Training.of(data, periodic, scale), ranks, tolerance, paths, transform, options)
    fitter = Fitter(request.data, request.settings.penalty)
    progress = progress or _silent

    outlines = _find_paths(request, fitter, progress)
    first_ranks = [outline.rank for outline in outlines]
    progress(f"fitting ranks {first_ranks}")
    frames = _fit_frames(request, fitter, outlines)
    merged = len(frames) < len(outlines)

    rival = Pod(request.data) if request.motion_unknown else None
    if tolerance is not None:  # raise the ranks until it is met
        frames = meet(fitter, frames, tolerance, request.refine, _most_modes(rival, tolerance), progress)
    if request.motion_unknown:  # start shifts at zero, and straighten them if that fits as well
        frames = tidied(fitter, frames)

    basis = request.data.basis(frames)
    if merged:  # frames that were fitted as one are split again
        basis = basis.regroup(first_ranks)
    if rival is not None and not any(request.settings.penalty):
        basis = _better_of(basis, rival, tolerance)
    if tolerance is not None and basis.error > tolerance:
        basis = _warn_of_missed(tolerance, basis)
    return basis


def _silent(message: str) -> None:
    """Report no progress."""


def _find_paths(request: Request, fitter: Fitter, progress: Progress) -> list[Outline]:
    """The frames to fit, with their paths as given or as found."""
    if request.paths_known:
        paths = [path for path in request.paths if path is not None]
    elif all(map(is_shift, request.transforms)):
        return _search_for_shifts(request, progress)
    else:
        paths = follow(fitter, request.transforms, request.paths or [None])
    return list(map(Outline, request.transforms, paths, request.ranks))


def _search_for_shifts(request: Request, progress: Progress) -> list[Outline]:
    """The search may put a frame at rest. If their number is open, it settles that and the ranks too."""
    data = request.data
    if request.paths:
        paths, ranks = discover(data, request.ranks, request.tolerance or 0, request.paths, progress)
        transforms = request.transforms
    else:
        paths, ranks = discover(data, None, request.tolerance or 0, [], progress)
        transforms = request.transforms * len(paths)
    return [
        Outline(transform if path.size else Identity(data.grid), path, rank)
        for transform, path, rank in zip(transforms, paths, ranks)
    ]


def _fit_frames(request: Request, fitter: Fitter, outlines: list[Outline]) -> list[Frame]:
    """The fitted frames. At fixed ranks, neighbours that coincide are fitted and returned as one."""
    if request.tolerance is None:
        outlines = _merge_coinciding(request.data, outlines)
    transforms, paths, ranks = zip(*outlines)
    return fitter.fit(transforms, paths, ranks, request.refine)


def _merge_coinciding(data: Training, outlines: list[Outline]) -> list[Outline]:
    """Join neighbours with the same shift, since the data cannot tell their modes apart."""
    merged = outlines[:1]
    for outline in outlines[1:]:
        last = merged[-1]
        same_shift = is_shift(outline.transform) and outline.transform.to_json() == last.transform.to_json()
        if same_shift and np.array_equal(outline.path, last.path):
            merged[-1] = last._replace(rank=data.check_rank(last.rank + outline.rank, "ranks"))
        else:
            merged.append(outline)
    return merged


def _most_modes(rival: Pod | None, tolerance: float) -> int:
    """The total rank beyond which frames are not worth fitting."""
    if rival is None:
        return MAX_RANK
    return min(MAX_RANK, rival.rank_for(tolerance))


def _better_of(basis: Basis, rival: Pod, tolerance: float | None) -> Basis:
    """POD, unless the frames do better.

    POD has their total rank. It has the rank that meets a tolerance instead if that is lower, or if the
    frames miss the tolerance.
    """
    total_rank = sum(basis.ranks)
    missed = tolerance is not None and basis.error > tolerance
    rank = min(total_rank, rival.data.highest_rank)
    if tolerance is not None:
        needed = rival.rank_for(tolerance)
        if needed < rank or (missed and needed <= MAX_RANK):
            rank = needed
    pod = rival.basis(rank)

    pod_meets = tolerance is not None and pod.error <= tolerance
    pod_wins_on_tolerance = pod_meets and (rank < total_rank or missed)
    frames_win_on_error = pod.error > EXACT and basis.error < POD_MARGIN * pod.error
    frames_move = any(frame.path.size for frame in basis.frames)
    if frames_move and frames_win_on_error and not pod_wins_on_tolerance:
        return basis
    note = "nothing travels in a way that moving frames would gain from, so this is POD"
    return replace(pod, notes=(*pod.notes, note))


def _warn_of_missed(tolerance: float, basis: Basis) -> Basis:
    """Warn the caller of `shifted_pod`, and give the basis a note that says the same."""
    note = f"the tolerance {tolerance:g} was not met: the error is {basis.error:.3g} at ranks {basis.ranks}"
    warnings.warn(f"{note}, and the rest is noise or needs too many modes", SolveWarning, stacklevel=3)
    return replace(basis, notes=(*basis.notes, note))
