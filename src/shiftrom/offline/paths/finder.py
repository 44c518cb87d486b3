"""The paths along which the structures in a set of runs travel: guess, rank, refine and tidy."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from ...core.grids import Array
from ...core.timing import NEVER, Deadline
from ...core.transforms.base import Transform
from ..frames import Frame
from ..modes.fitting import FrameFitter
from ..modes.method import is_shift
from ..training import Training
from .alignment import template_path
from .guesses import SAME, Paths, guessed_paths, is_new
from .ranking import CLOSE, RESOLVED, FittedPaths, Ranking

WORTH = 0.8  # a further frame, or another path, must cut the error to this share
MISLED = 1e-2  # with a larger error, a path may have changed structures where two cross
MISSED = 0.1  # and with a larger one than this, a whole structure may have no frame
MOST_SHUFFLED = 3  # up to so many frames, each way to hand the ranks to the paths is tried
SHORT_EFFORT = 0.2  # of a fit along paths that hardly change
SLIGHT_EFFORT = 0.03  # of one that only takes out the error of moving the modes


def candidate_paths(data: Training, deadline: Deadline = NEVER) -> list[list[Array]]:
    """Sets of paths (snapshot, axis), one path a frame. The set that needs the fewest modes is first.

    A path without columns is that of a frame at rest. A path follows the same structure in all runs, and is
    smooth in time. If nothing moves, the only set is a frame at rest.

    At the `deadline`, the step in hand is finished, and the sets that are known by then are returned.
    """
    guesses = guessed_paths(data, _most_paths(data), deadline)
    if not guesses:
        return [[data.resting_path]]
    return Ranking(data, deadline).by_modes(guesses)


def paths_for_ranks(
    fitter: FrameFitter, transforms: Sequence[Transform], ranks: Sequence[int], given: Sequence[Array | None]
) -> Paths:
    """The best paths for frames of these ranks. Those that are `given` stay.

    Where all frames are shifted or at rest, a shifted one may be put at rest.
    """
    if not all(map(is_shift, transforms)):
        return _by_templates(fitter, transforms, given)
    best = _best_at_ranks(Ranking(fitter.data, fitter.deadline), ranks, given)
    return [found if path is None else path for found, path in zip(best.paths, given)]


def rigid_paths(ranking: Ranking, candidates: Sequence[Paths]) -> FittedPaths:
    """The refined paths that do best with one mode a frame, given their number."""
    trials = [ranking.by_error([paths], [1] * len(paths)) for paths in candidates]
    crossing = [trial for trial in trials if _count_moving(trial.paths) > 1]
    if crossing and all(_may_be_misled(ranking, trial) for trial in trials):
        count = _count_moving(min(crossing, key=lambda trial: trial.error).paths)
        trials.append(_best_at_ranks(ranking, [1] * count, [None] * count))
    best = min(trials, key=lambda trial: max(trial.error, RESOLVED) / WORTH ** len(trial.paths))
    return _with_missed_structures(ranking, best)


def _with_missed_structures(ranking: Ranking, start: FittedPaths) -> FittedPaths:
    """Add paths that show in what the others leave, if one mode a frame then explains the data."""
    runs = ranking.data.layout.runs
    best = start
    while _may_be_misled(ranking, best):
        known = [path for path in best.paths if path.size]
        if best.error < MISSED or not 0 < len(known) < _most_paths(ranking.data):
            return start
        found = guessed_paths(ranking.remainder(known), 1, ranking.deadline)
        if not found:
            return start
        ranks = [1] * (len(known) + 1)
        richer = ranking.by_error([[*known, *paths] for paths in found], ranks)
        # A path beside a known one only makes up for a change of shape, which further modes do better.
        if richer.error >= WORTH * best.error or not is_new(richer.paths[-1], known, runs):
            return start
        best = _revised(ranking, richer, ranks, [True] * len(ranks))
    return best


def _most_paths(data: Training) -> int:
    """That move. With several axes, the ridges along each must be matched by trial."""
    return 4 if len(data.grid.axes) == 1 else 2


def _best_at_ranks(ranking: Ranking, ranks: Sequence[int], given: Sequence[Array | None]) -> FittedPaths:
    known = [path for path in given if path is not None]
    guesses = []
    for found in _completions(ranking, known, len(given) - len(known)):
        shuffled = len(set(ranks)) > 1 and len(found) <= MOST_SHUFFLED
        for order in permutations(found) if shuffled else [found]:
            unused = iter(order)
            guesses.append([next(unused) if path is None else path for path in given])
    return _revised(ranking, ranking.by_error(guesses, ranks), ranks, [path is None for path in given])


def _completions(ranking: Ranking, known: Paths, count: int) -> list[Paths]:
    """Sets of `count` further paths, guessed from what frames along the `known` ones leave."""
    guesses = guessed_paths(ranking.remainder(known), count, ranking.deadline)
    rest = ranking.data.resting_path
    complete = [paths for paths in guesses if len(paths) == count]
    if not complete and guesses:  # further structures may show once the strongest are taken out
        most = max(map(len, guesses))
        longest = [[*known, *paths] for paths in guesses if len(paths) == most]
        first = ranking.by_error(longest, [1] * (len(known) + most)).paths
        complete = [first[len(known) :] + more for more in _completions(ranking, first, count - most)]
    if all(path.size for path in known):
        complete += [[*paths, rest] for paths in guesses if len(paths) == count - 1]
    if known:  # a frame may be best used for more modes along a known path, or at rest
        complete += [[path] * count for path in (known[0], rest)]
    return complete or [[rest] * count]


def _revised(ranking: Ranking, best: FittedPaths, ranks: Sequence[int], free: Sequence[bool]) -> FittedPaths:
    """Seek each `free` path again in what the other frames leave. A crossing may have misled it."""
    if _count_moving(best.paths) < 2:
        return best
    for place in reversed(np.flatnonzero(free)):
        if ranking.deadline.passed() or not _may_be_misled(ranking, best):
            break
        before, after = best.paths[:place], best.paths[place + 1 :]
        found = guessed_paths(ranking.remainder(before + after), 1, ranking.deadline)
        guesses = [[*before, *paths, *after] for paths in found]
        if guesses and (trial := ranking.by_error(guesses, ranks)).error < WORTH * best.error:
            best = trial
    return best


def _may_be_misled(ranking: Ranking, trial: FittedPaths) -> bool:
    return trial.error > max(MISLED, ranking.noise_floor)


def _count_moving(paths: Paths) -> int:
    return sum(path.size > 0 for path in paths)


def _by_templates(
    fitter: FrameFitter, transforms: Sequence[Transform], given: Sequence[Array | None]
) -> Paths:
    """Paths for transformations of any kind. One that is not `given` follows what the others leave."""
    data = fitter.data
    paths = {index: path for index, path in enumerate(given) if path is not None}
    for index in sorted(set(range(len(given))) - set(paths)):
        known = [transforms[other] for other in paths]
        ranks = [1] * len(paths)
        frames = fitter.fit(known, list(paths.values()), ranks, effort=CLOSE) if paths else []
        paths[index] = template_path(data, data.remainder(frames), transforms[index])
    return [paths[index] for index in range(len(given))]


def tidied(fitter: FrameFitter, frames: list[Frame]) -> list[Frame]:
    """Make found shifts start at zero, and make them straight if that fits as well.

    Where frames coincide, the data hardly fixes their paths, and a straight line fills that gap.
    """
    transforms = [frame.transform for frame in frames]
    if not all(map(is_shift, transforms)) or not any(frame.path.size for frame in frames):
        return frames
    layout = fitter.data.layout
    ranks = [frame.rank for frame in frames]
    paths = [frame.path - frame.path[0] for frame in frames]
    from_zero = frames
    if any(frame.path[0].any() for frame in frames):
        from_zero = fitter.improve(frames, refine=False, effort=SLIGHT_EFFORT, from_zero=True)
    if layout.runs > 1 or fitter.deadline.passed():
        return from_zero

    cell = min(axis.step for axis in layout.grid.axes)
    lines = {}
    for index, path in enumerate(paths):
        line = _line(layout.times - layout.times[0], path)
        if path.size and abs(line - path).max() < SAME * cell:
            lines[index] = line
    if not lines:
        return from_zero
    straightened = [lines.get(index, path) for index, path in enumerate(paths)]
    straight = fitter.fit(transforms, straightened, ranks, effort=SHORT_EFFORT)
    return min(from_zero, straight, key=fitter.error)


def _line(times: Array, path: Array) -> Array:
    """The line from the origin with the path's median speed, measured over half of the snapshots."""
    half = len(times) // 2
    speeds = (path[half:] - path[:-half]).T / (times[half:] - times[:-half])  # (axis, snapshot)
    return np.outer(times, np.median(speeds, axis=1))
