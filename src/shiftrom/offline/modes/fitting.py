"""Modes and amplitudes for frames whose paths are known, or are known well enough to be refined."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.grids import Array
from ...core.timing import NEVER, Deadline
from ...core.transforms.base import Transform
from ..frames import Frame
from ..training import Training
from .continuation import carried
from .direct import DirectMethod
from .fourier import FourierMethod
from .general import GeneralMethod
from .method import Task
from .window import WindowMethod

METHODS = (DirectMethod, FourierMethod, WindowMethod, GeneralMethod)  # fastest first; the last always applies


class Fitter:
    """Fits frames to one set of snapshots, by the fastest method that applies.

    `penalty` holds the weights gamma_1 and gamma_2 of the paper's regularised cost. A fit stops
    iterating at the `deadline`, or once it has taken `work` (see `Fit.work`).
    """

    def __init__(
        self,
        data: Training,
        penalty: Sequence[float] = (0, 0),
        deadline: Deadline = NEVER,
        work: float = math.inf,
    ) -> None:
        self.data = data
        self.penalty = penalty
        self.deadline = deadline
        self.work = work
        self.methods = [method(data) for method in METHODS]

    def fit(
        self,
        transforms: Sequence[Transform],
        paths: Sequence[Array],
        ranks: Sequence[int],
        refine: bool = False,
        effort: float = 1.0,
        start: Array | None = None,
        modes: list[Array] | None = None,
    ) -> list[Frame]:
        """One frame for each transformation, path (snapshot, coordinate) and rank.

        With `refine` the paths are improved too. An `effort` below one allows fewer iterations and stops
        them sooner. `start` holds amplitudes (snapshot, mode) to begin with, for all frames in a row, and
        `modes` may hold each frame's modes for them.
        """
        covering = [transform.covering(path) for transform, path in zip(transforms, paths)]
        can_refine = len(self.data.layout.times) > 2 and any(path.size for path in paths)
        task = Task(
            covering,
            paths,
            ranks,
            self.penalty,
            refine and can_refine,
            effort,
            start,
            modes,
            self.work,
            self.deadline,
        )
        method = next(method for method in self.methods if method.applies(task))
        return method.frames(task)

    def improve(
        self, frames: Sequence[Frame], refine: bool, effort: float = 1.0, from_zero: bool = False
    ) -> list[Frame]:
        """A fit that goes on from shifted or resting `frames`. `from_zero` starts their paths at zero."""
        offsets = [frame.path[0] * from_zero for frame in frames]
        paths = [frame.path - offset for frame, offset in zip(frames, offsets)]
        transforms = [frame.transform.covering(path) for frame, path in zip(frames, paths)]
        modes = [
            carried(frame.modes, frame.transform.mode_grid, transform.mode_grid, offset)
            for frame, transform, offset in zip(frames, transforms, offsets)
        ]
        amplitudes = np.hstack([frame.amplitudes for frame in frames])
        return self.fit(
            transforms, paths, [frame.rank for frame in frames], refine, effort, amplitudes, modes
        )

    def error(self, frames: Sequence[Frame]) -> float:
        return self.data.error(self.data.misfits(frames))
