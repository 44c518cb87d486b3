"""Choosing the smallest ranks of given frames that meet a tolerance."""

from collections.abc import Callable, Sequence

import numpy as np

from .basis import Frame
from .fits.fitting import Fitter
from .pod import leading
from .training import Training

MAX_RANK = 64  # in total


def next_modes(data: Training, frames: Sequence[Frame]) -> list[tuple[float, int]]:
    """The energy that further modes would gain, each with its frame, largest first. Noise is left out."""
    rest, gains = data.remainder(frames), []
    noise = 2 * (np.count_nonzero(data.weights) ** -0.5 + rest[0].size ** -0.5) ** 2
    for index, frame in enumerate(frames):
        back = frame.transform.adjoint_each(frame.path, rest) * np.sqrt(frame.transform.mode_grid.weights)
        matrix = back.reshape(len(back), -1) * np.sqrt(data.weights)[:, None]
        energies = np.square(np.linalg.norm(leading(matrix, 8), axis=0))[
            : data.highest_rank - len(frame.modes)
        ]
        gains += [
            (float(energy), index)
            for energy in energies
            if energy > min(noise, 0.05) * np.square(matrix).sum()
        ]
    return sorted(gains, reverse=True)


def meet(
    fitter: Fitter,
    frames: list[Frame],
    tolerance: float,
    refine: bool,
    most: int,
    progress: Callable[[str], None],
) -> list[Frame]:
    """Raise the ranks, to `most` in total, until the tolerance is met; then take back what is spare."""
    data = fitter.data

    def error(frames: list[Frame]) -> float:
        return data.error(data.misfits(frames))

    def refit(ranks: list[int]) -> list[Frame]:
        progress(f"fitting ranks {ranks}")
        kept = [(frame.transform, frame.path, rank) for frame, rank in zip(frames, ranks) if rank]
        transforms, paths, ranks = map(list, zip(*kept))
        return fitter.fit(transforms, paths, ranks, refine, 0.5)

    current = error(frames)
    while current > tolerance and (room := most - sum(len(frame.modes) for frame in frames)) > 0:
        gains = next_modes(data, frames)[:room]
        # Modes that the estimate says are surely needed are added together.
        left = data.misfits(frames).sum() - np.cumsum([gain for gain, _ in gains])
        count = max(1, int((left > 4 * tolerance**2 * data.energies.sum()).sum()) // 2)
        added = [index for _, index in gains[:count]]
        trial = (
            refit([len(frame.modes) + added.count(index) for index, frame in enumerate(frames)])
            if added
            else frames
        )
        if error(trial) > 0.999 * current:
            break
        frames, current = trial, error(trial)
    while current <= tolerance and sum(ranks := [len(frame.modes) for frame in frames]) > 1:
        last = [
            np.sqrt(data.weights @ frame.amplitudes[:, -1] ** 2 / data.energies.sum()) for frame in frames
        ]
        hopeful = [
            index
            for index in np.argsort(last)[:2]
            if last[index] < 30 * tolerance and (ranks[index] > 1 or refine)
        ]
        trials = (refit([rank - (index == spare) for index, rank in enumerate(ranks)]) for spare in hopeful)
        smaller = next((trial for trial in trials if error(trial) <= tolerance), None)
        if smaller is None:
            break
        frames = smaller
    return frames
