"""Choosing the smallest ranks that meet a tolerance, and the number of frames where that is open too."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..core.grids import Array
from ..core.transforms.base import Identity, Transform
from .frames import Frame
from .linalg import leading
from .modes.fitting import FrameFitter
from .paths.coarsening import noise_error, noise_levels
from .paths.finder import candidate_paths, rigid_paths
from .paths.guesses import Paths
from .paths.ranking import Ranking
from .training import Training

MAX_RANK = 64  # in total
LOOKAHEAD = 8  # further modes of each frame whose gain is estimated
NOISE_MARGIN = 2  # a mode must gain this many times what the best mode of white noise would
SURELY_SIGNAL = 0.05  # a mode with this share of the remainder counts, even where the data is tiny
SURELY_NEEDED = 2  # a mode is, if the estimated error after it is still this many times the tolerance
PROGRESS = 0.999  # raising the ranks ends once it leaves more than this share of the error
REFIT_EFFORT = 0.5
FEW_MODES = 5  # in total; among more, a slow fit to save one is not worth its time
SPARE_TRIALS = 2  # the frames with the weakest last modes that are tried without them
SPARE_SIZE = 30  # times the tolerance; the other modes cannot make up for a larger one

# Where the number of frames is open
PROMISING = 0.03  # one mode a frame is tried on the whole data if it leaves less on a small copy
RIVALS = 2  # the sets of `candidate_paths` that are fitted to the whole data
HEADROOM = 0.7  # a fit aims at this share of the tolerance, which leaves a choice of modes to drop
TIME_SHARE = 0.4  # of the seconds that are left, for one such fit

Progress = Callable[[str], None]


def next_modes(data: Training, frames: Sequence[Frame]) -> list[tuple[float, int]]:
    """The energy that further modes would gain, each with its frame, largest first. Noise is left out.

    A frame's gains are the squared singular values of the remainder, moved back along its path.
    """
    remainder = data.remainder(frames)
    # Of an m by n matrix of white noise, the first mode has the share (m^-1/2 + n^-1/2)^2 of the energy.
    noise_share = (np.count_nonzero(data.weights) ** -0.5 + remainder[0].size ** -0.5) ** 2
    least_share = min(NOISE_MARGIN * noise_share, SURELY_SIGNAL)
    gains = []
    for index, frame in enumerate(frames):
        transform = frame.transform
        moved_back = transform.adjoint_each(frame.path, remainder) * np.sqrt(transform.mode_grid.weights)
        matrix = moved_back.reshape(len(moved_back), -1) * np.sqrt(data.weights)[:, None]
        energies = np.square(np.linalg.norm(leading(matrix, LOOKAHEAD), axis=0))
        least = least_share * np.square(matrix).sum()
        room = data.highest_rank - frame.rank
        gains += [(float(energy), index) for energy in energies[:room] if energy > least]
    return sorted(gains, reverse=True)


def trimmed(data: Training, frames: Sequence[Frame], tolerance: float) -> list[Frame]:
    """The frames without their weakest modes, as far as the tolerance allows. Nothing is fitted again."""
    energies = np.concatenate([data.weights @ frame.amplitudes**2 for frame in frames])
    owners = np.repeat(np.arange(len(frames)), [frame.rank for frame in frames])[np.argsort(-energies)]

    def strongest(count: int) -> list[Frame]:
        return _truncated(frames, np.bincount(owners[:count], minlength=len(frames)))

    def meets(count: int) -> bool:
        return data.error(data.misfits(strongest(count))) <= tolerance

    return strongest(bisect_left(range(len(owners)), True, lo=1, key=meets))


def _truncated(frames: Sequence[Frame], ranks: Iterable[int]) -> list[Frame]:
    """The frames with their first modes only, less those of rank zero."""
    return [
        replace(frame, modes=frame.modes[:rank], amplitudes=frame.amplitudes[:, :rank])
        for frame, rank in zip(frames, ranks)
        if rank
    ]


def meet(
    fitter: FrameFitter,
    frames: list[Frame],
    tolerance: float,
    refine: bool,
    most: int,
    progress: Progress,
    thorough: bool = True,
) -> list[Frame]:
    """Raise the ranks, to `most` in total, until the tolerance is met; then take back what is spare.

    Each trial of that takes a fit. Unless `thorough`, only few modes on a periodic grid are tried.
    """
    search = _RankSearch(fitter, tolerance, refine, progress)
    few = sum(frame.rank for frame in frames) <= FEW_MODES
    worth_trying = thorough or (few and fitter.data.periodic_without_gaps)
    frames, error = search.raised(frames, most)
    if error <= tolerance and worth_trying:
        while (smaller := search.with_one_mode_less(frames)) is not None:
            frames = smaller
    return frames


class _RankSearch:
    def __init__(self, fitter: FrameFitter, tolerance: float, refine: bool, progress: Progress) -> None:
        self.fitter = fitter
        self.data = fitter.data
        self.tolerance = tolerance
        self.refine = refine
        self.progress = progress

    def raised(self, frames: list[Frame], most: int) -> tuple[list[Frame], float]:
        """The frames with more modes, for as long as these are needed and help; and their error."""
        error = self.fitter.error(frames)
        while error > self.tolerance and not self.fitter.deadline.passed():
            ranks = [frame.rank for frame in frames]
            added = self._modes_to_add(frames, error, room=most - sum(ranks))
            if not added:
                break
            trial = self._refit(frames, [rank + added.count(index) for index, rank in enumerate(ranks)])
            trial_error = self.fitter.error(trial)
            if trial_error > PROGRESS * error:
                break
            frames = trial
            error = trial_error
        return frames, error

    def _modes_to_add(self, frames: list[Frame], error: float, room: int) -> list[int]:
        """The frame of each new mode: half of the modes that are surely needed, or else the best one."""
        if room <= 0:
            return []
        gains = next_modes(self.data, frames)[:room]
        shares = np.array([gain for gain, _ in gains]) / self.data.energies.sum()
        squared_errors = error**2 - np.cumsum(shares)
        needed = int(np.count_nonzero(squared_errors > (SURELY_NEEDED * self.tolerance) ** 2))
        return [index for _, index in gains[: max(1, needed // 2)]]

    def with_one_mode_less(self, frames: list[Frame]) -> list[Frame] | None:
        """Such frames that still meet the tolerance, if any are found."""
        ranks = [frame.rank for frame in frames]
        if sum(ranks) <= 1 or self.fitter.deadline.passed():
            return None
        last_energies = np.array([self.data.weights @ frame.amplitudes[:, -1] ** 2 for frame in frames])
        last_sizes = np.sqrt(last_energies / self.data.energies.sum())
        for index in np.argsort(last_sizes)[:SPARE_TRIALS]:
            may_shrink = ranks[index] > 1 or self.refine  # a frame with a fixed path is never dropped
            if may_shrink and last_sizes[index] < SPARE_SIZE * self.tolerance:
                lowered = ranks.copy()
                lowered[index] -= 1
                trial = self._refit(frames, lowered)
                if self.fitter.error(trial) <= self.tolerance:
                    return trial
        return None

    def _refit(self, frames: list[Frame], ranks: list[int]) -> list[Frame]:
        """The frames at other ranks, less those of rank zero."""
        self.progress(f"fitting ranks {ranks}")
        kept = [frame for frame, rank in zip(frames, ranks) if rank]
        transforms = [frame.transform for frame in kept]
        paths = [frame.path for frame in kept]
        return self.fitter.fit(transforms, paths, [rank for rank in ranks if rank], self.refine, REFIT_EFFORT)


def discover_frames(
    fitter: FrameFitter, shift: Transform, tolerance: float, refine: bool, most: int, progress: Progress
) -> list[Frame]:
    """Frames that meet the tolerance with few modes, or else frames from which the ranks can be raised.

    One mode a frame is tried first, since rigid structures need no more once their paths are refined.
    Otherwise `fit_within` chooses the ranks, up to `most` in total.
    """
    data = fitter.data
    progress("looking for what moves")
    candidates = [[path - path[0] for path in paths] for paths in candidate_paths(data, fitter.deadline)]
    ranking = Ranking(data, fitter.deadline)
    simplest, error = rigid_paths(ranking, candidates)

    def fit(paths: Sequence[Array], ranks: list[int]) -> list[Frame]:
        progress(f"fitting ranks {ranks}")
        transforms = [shift if path.size else Identity(data.grid) for path in paths]
        return fitter.fit(transforms, paths, ranks, refine)

    rigid = None
    if error < max(PROMISING, tolerance, ranking.noise_floor):
        rigid = fit(simplest, [1] * len(simplest))
        if fitter.error(rigid) <= tolerance or not next_modes(data, rigid):
            return rigid
        candidates.insert(0, [frame.path - frame.path[0] for frame in rigid])

    progress("choosing the ranks")
    best = _fewest_modes(fitter, candidates[:RIVALS], tolerance)
    if _total_rank(best) > most:  # it may have fitted noise, which raising the ranks step by step does not
        return rigid or fit(simplest, [1] * len(simplest))
    if _needs_a_new_fit(best, fitter, shift):
        return fit([frame.path for frame in best], [frame.rank for frame in best])
    return _polished(best, fitter, tolerance, refine, progress)


def _needs_a_new_fit(frames: Sequence[Frame], fitter: FrameFitter, shift: Transform) -> bool:
    """`fit_within` knows neither penalties nor other interpolations. With those, only its ranks serve."""
    return any(fitter.penalty) or any(frame.path.size and not _is_like(frame, shift) for frame in frames)


def _polished(
    frames: list[Frame], fitter: FrameFitter, tolerance: float, refine: bool, progress: Progress
) -> list[Frame]:
    """The frames after a joint fit, where that is cheap and does no harm."""
    if not fitter.data.periodic_without_gaps and _total_rank(frames) > FEW_MODES:
        return frames
    progress(f"fitting ranks {[frame.rank for frame in frames]}")
    improved = trimmed(fitter.data, fitter.improve(frames, refine), tolerance)
    return improved if fitter.error(improved) <= max(tolerance, fitter.error(frames)) else frames


def _fewest_modes(fitter: FrameFitter, candidates: Sequence[Paths], tolerance: float) -> list[Frame]:
    """The frames along the candidate that meets the tolerance with the fewest modes."""
    aim = _with_headroom(fitter.data, tolerance)
    fits = []
    for paths in candidates:
        frames = fitter.fit_within(paths, aim, share=TIME_SHARE)
        fits.append(trimmed(fitter.data, frames, tolerance))
        if fitter.deadline.passed():
            break
    return min(fits, key=lambda frames: (max(fitter.error(frames), tolerance), _total_rank(frames)))


def _with_headroom(data: Training, tolerance: float) -> float:
    """An error somewhat below the tolerance. Only the part above the noise is lowered."""
    noise = noise_error(data, noise_levels(data))
    if noise >= tolerance:  # then the user wants it fitted, or it is a rough profile and no noise
        return HEADROOM * tolerance
    return float(np.sqrt(noise**2 + HEADROOM**2 * (tolerance**2 - noise**2)))


def _total_rank(frames: Sequence[Frame]) -> int:
    return sum(frame.rank for frame in frames)


def _is_like(frame: Frame, shift: Transform) -> bool:
    return frame.transform.to_json() == shift.to_json()
