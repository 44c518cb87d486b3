"""Shifted frames for a tolerance, when not even their number is known."""

from collections.abc import Sequence

from ...core.grids import Array
from ...core.transforms.base import Identity, Transform
from ..frames import Frame
from ..modes.fitting import Fitter
from ..modes.splitting import split
from ..ranks import FEW_MODES, Progress, next_modes, trimmed
from .finder import candidate_paths
from .search import Paths, Search

PROMISING = 0.03  # one mode a frame is tried on the whole data if it leaves less on a small copy
RIVALS = 2  # the alternatives of `candidate_paths` that are split on the whole data
HEADROOM = 0.7  # a split aims at this share of the tolerance, which leaves a choice of modes to drop
TIME_SHARE = 0.4  # of the seconds that are left, for one split


def discover(
    fitter: Fitter, shift: Transform, tolerance: float, refine: bool, most: int, progress: Progress
) -> list[Frame]:
    """Frames that meet the tolerance with few modes, or else frames from which the ranks can be raised.

    One mode a frame is tried first, since rigid structures need no more once their paths are refined.
    Otherwise `split` chooses the ranks, up to `most` in total.
    """
    data = fitter.data
    progress("looking for what moves")
    alternatives = [[path - path[0] for path in paths] for paths in candidate_paths(data, fitter.deadline)]
    simplest, error = Search(data, fitter.deadline).simplest(alternatives)

    def fit(paths: Sequence[Array], ranks: list[int]) -> list[Frame]:
        progress(f"fitting ranks {ranks}")
        transforms = [shift if path.size else Identity(data.grid) for path in paths]
        return fitter.fit(transforms, paths, ranks, refine)

    rigid = None
    if error < max(PROMISING, tolerance):
        rigid = fit(simplest, [1] * len(simplest))
        if fitter.error(rigid) <= tolerance or not next_modes(data, rigid):
            return rigid
        alternatives.insert(0, [frame.path - frame.path[0] for frame in rigid])

    progress("choosing the ranks")
    best = _best_split(fitter, alternatives[:RIVALS], tolerance)
    if _total_rank(best) > most:  # it may have fitted noise, which raising the ranks step by step does not
        return rigid or fit(simplest, [1] * len(simplest))
    if _needs_a_new_fit(best, fitter, shift):
        return fit([frame.path for frame in best], [frame.rank for frame in best])
    return _polished(best, fitter, tolerance, refine, progress)


def _needs_a_new_fit(frames: Sequence[Frame], fitter: Fitter, shift: Transform) -> bool:
    """`split` knows neither penalties nor other interpolations. With those, only its ranks serve."""
    return any(fitter.penalty) or any(frame.path.size and not _is_like(frame, shift) for frame in frames)


def _polished(
    frames: list[Frame], fitter: Fitter, tolerance: float, refine: bool, progress: Progress
) -> list[Frame]:
    """The frames after a joint fit, where that is cheap and does no harm."""
    if not fitter.data.periodic_without_gaps and _total_rank(frames) > FEW_MODES:
        return frames
    progress(f"fitting ranks {[frame.rank for frame in frames]}")
    improved = trimmed(fitter.data, fitter.improve(frames, refine), tolerance)
    return improved if fitter.error(improved) <= max(tolerance, fitter.error(frames)) else frames


def _best_split(fitter: Fitter, alternatives: Sequence[Paths], tolerance: float) -> list[Frame]:
    """The frames along the alternative that meets the tolerance with the fewest modes."""
    splits = []
    for paths in alternatives:
        frames = split(fitter.data, paths, HEADROOM * tolerance, fitter.deadline.part(TIME_SHARE).seconds)
        splits.append(trimmed(fitter.data, frames, tolerance))
        if fitter.deadline.passed():
            break
    return min(splits, key=lambda frames: (max(fitter.error(frames), tolerance), _total_rank(frames)))


def _total_rank(frames: Sequence[Frame]) -> int:
    return sum(frame.rank for frame in frames)


def _is_like(frame: Frame, shift: Transform) -> bool:
    return frame.transform.to_json() == shift.to_json()
