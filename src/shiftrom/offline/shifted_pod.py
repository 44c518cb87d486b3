"""Shifted POD: the steps from snapshots to a basis of moving frames."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from ..core.errors import SolveWarning
from ..core.grids import Array
from ..core.snapshots import Periodic, Snapshots
from ..core.timing import Deadline
from ..core.transforms.base import Identity, Transform
from . import offsets
from .basis import Basis
from .frames import Frame
from .modes.fitting import FrameFitter
from .modes.method import is_shift
from .outliers import despiked, fit_robustly
from .paths.finder import paths_for_ranks, tidied
from .pod import Pod
from .ranks import MAX_RANK, Progress, discover_frames, meet
from .request import FitRequest, parse_request
from .training import Scale, Training

POD_MARGIN = 0.97  # frames must cut POD's error to this share; a path that follows noise gains a little too
EXACT = 1e-13  # a relative error below this is rounding, and nothing improves on it
# The `LeastSquares.work` of one fit along shifts that were found: this much, or more on large data.
WORK = 1.2e9
WORK_PER_VALUE = 5e3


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
    seconds: float | None = None,
    robust: bool = False,
    **options: Any,
) -> Basis:
    """Frames that minimise  int ||z(t) - sum_f T_f(p_f(t)) sum_j a_fj(t) phi_fj||^2 dt.

    This is the problem of Black, Schulze and Unger (ESAIM: M2AN 54, 2020).

    `data` is ([sample, ]time, [field, ]*space), with NaN for gaps. Give one rank a frame, or a `tolerance`
    for the relative error. Each frame of the result has modes (mode, field, *mode grid), amplitudes
    (snapshot, mode) and a path (snapshot, coordinate), where the snapshots are the times of all samples.

    `paths` has one array (time[, coordinate]) a frame. Where it or an entry is None, paths are found, and
    then all are refined, the given ones too. If no path is given and there is no penalty, the result is
    POD, one frame at rest, unless the frames do better. "align" aligns successive snapshots, for one frame.

    `transform` is a name or a Transform, for all frames or for each. `scale` divides each field by a number,
    or for "norm" by its root mean square. `options` are `refine` (whether paths may change), `penalty` (the
    weights gamma_1 and gamma_2 of the regularised cost), `interpolation` ("exact" or "lagrange") and
    `centre` (of a stretch or rotation).

    If the data is mostly a constant offset, the tolerance refers to its variation. With `robust`, outliers
    are set aside, and the result's `outliers` says where they are.

    After `seconds`, the step in hand is finished and the best frames so far are returned, with a note.
    """
    options = {**options, "seconds": seconds, "robust": robust}
    raw = Snapshots.of(data, periodic).values if robust else None
    training = Training.of(despiked(data) if robust else data, periodic, scale)
    request = parse_request(training, ranks, tolerance, paths, transform, options)
    deadline = Deadline(request.settings.seconds)
    fit = partial(_decompose, deadline=deadline, progress=progress or _silent)
    basis = fit(request) if raw is None else fit_robustly(request, raw, deadline, fit)

    basis = offsets.noted(basis, training, tolerance)
    if deadline.cut_short:
        note = f"the {seconds:g} seconds ran out, and this is the best fit so far"
        basis = replace(basis, notes=(*basis.notes, note))
    if tolerance is not None and basis.error > training.aim(tolerance):
        basis = _warn_of_missed(tolerance, basis.error / training.aim(1), basis, deadline)
    return basis


def _decompose(request: FitRequest, deadline: Deadline, progress: Progress) -> Basis:
    data = request.data
    work = max(WORK, WORK_PER_VALUE * data.values.size) if request.seeks_shifts else math.inf
    fitter = FrameFitter(data, request.settings.penalty, deadline, work)
    rival = Pod(data) if request.motion_unknown else None
    aim = None if request.tolerance is None else data.aim(request.tolerance)

    if aim is None:
        basis = _at_ranks(request, fitter, progress)
    elif data.mostly_offset and not request.paths:  # the number of frames is open
        basis = data.basis(_above_offset(aim, request, fitter, _most_modes(rival, aim), progress))
    else:
        basis = data.basis(_within(aim, request, fitter, _most_modes(rival, aim), progress))
    if rival is not None and not any(request.settings.penalty):
        basis = _better_of(basis, rival, aim, deadline)
    return basis


def _above_offset(
    aim: float, request: FitRequest, fitter: FrameFitter, most: int, progress: Progress
) -> list[Frame]:
    """As `_within`, with the offset in a frame at rest."""
    offset = offsets.background(request.data)
    rest = offsets.without(request.data, offset)
    own_aim = aim * math.sqrt(request.data.energies.sum() / rest.energies.sum())
    own_fitter = FrameFitter(rest, fitter.penalty, fitter.deadline, fitter.work)
    frames = _within(own_aim, replace(request, data=rest), own_fitter, most, progress)
    return offsets.with_background(request.data, frames, offset)


def _at_ranks(request: FitRequest, fitter: FrameFitter, progress: Progress) -> Basis:
    outlines = _find_paths(request, fitter, progress)
    merged = _merge_coinciding(request.data, outlines)
    frames = _fit_frames(request, fitter, merged, progress)
    if request.motion_unknown:
        frames = tidied(fitter, frames)
    basis = request.data.basis(frames)
    if len(merged) < len(outlines):  # frames that were fitted as one are split again
        return basis.regroup(request.ranks)
    return basis


def _within(
    tolerance: float, request: FitRequest, fitter: FrameFitter, most: int, progress: Progress
) -> list[Frame]:
    """Few modes, and at most `most`, that meet the tolerance."""
    count_is_open = request.seeks_shifts and not request.paths
    if count_is_open:
        frames = discover_frames(fitter, request.transforms[0], tolerance, request.refine, most, progress)
    else:
        frames = _fit_frames(request, fitter, _find_paths(request, fitter, progress), progress)
    frames = meet(fitter, frames, tolerance, request.refine, most, progress, thorough=not count_is_open)
    if request.motion_unknown:
        tidy = tidied(fitter, frames)
        if not fitter.error(frames) <= tolerance < fitter.error(tidy):
            frames = tidy
    return frames


def _silent(message: str) -> None:
    """Report no progress."""


def _find_paths(request: FitRequest, fitter: FrameFitter, progress: Progress) -> list[Outline]:
    """The frames to fit, with their paths as given or as found."""
    if request.paths_known:
        paths = [path for path in request.paths if path is not None]
        return list(map(Outline, request.transforms, paths, request.ranks))
    progress("looking for what moves")
    paths = paths_for_ranks(fitter, request.transforms, request.ranks, request.paths or [None])
    transforms = [  # the finder may put a shifted frame at rest
        transform if path.size or not is_shift(transform) else Identity(request.data.grid)
        for transform, path in zip(request.transforms, paths)
    ]
    return list(map(Outline, transforms, paths, request.ranks))


def _fit_frames(
    request: FitRequest, fitter: FrameFitter, outlines: list[Outline], progress: Progress
) -> list[Frame]:
    transforms, paths, ranks = zip(*outlines)
    progress(f"fitting ranks {list(ranks)}")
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


def _better_of(basis: Basis, rival: Pod, tolerance: float | None, deadline: Deadline) -> Basis:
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
    if deadline.cut_short:
        note = "no better moving frames were found in time, so this is POD"
    return replace(pod, notes=(*pod.notes, note))


def _warn_of_missed(tolerance: float, error: float, basis: Basis, deadline: Deadline) -> Basis:
    """Warn the caller of `shifted_pod`, and give the basis a note that says the same."""
    note = f"the tolerance {tolerance:g} was not met: the error is {error:.3g} at ranks {basis.ranks}"
    reason = "the seconds ran out" if deadline.cut_short else "the rest is noise or needs too many modes"
    warnings.warn(f"{note}, and {reason}", SolveWarning, stacklevel=3)
    return replace(basis, notes=(*basis.notes, note))
