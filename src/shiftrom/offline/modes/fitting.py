"""Modes and amplitudes for frames whose paths are known, or are known well enough to be refined."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.grids import Array
from ...core.timing import NEVER, Deadline
from ...core.transforms.base import Transform
from ...core.transforms.shift import shift_along
from ..frames import Frame
from ..training import Training
from .continuation import carried
from .direct import ContinuedMethod, DirectMethod
from .fourier import FourierMethod
from .general import GeneralMethod
from .method import Task
from .thresholding import HIGHEST_RANK, ThresholdingMethod
from .window import WindowMethod

# The first that applies to a task does it. The last always applies.
METHODS = (ContinuedMethod, DirectMethod, ThresholdingMethod, FourierMethod, WindowMethod, GeneralMethod)


class FrameFitter:
    """Fits frames to one set of snapshots, by the fastest method that applies.

    `penalty` holds the weights gamma_1 and gamma_2 of the paper's regularised cost. A fit stops
    iterating at the `deadline`, or once it has taken `work` (see `LeastSquares.work`).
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
        refine = refine and can_refine
        return self._do(
            Task(covering, paths, ranks, self.penalty, self.deadline, refine, effort, start, modes, self.work)
        )

    def fit_within(
        self,
        paths: Sequence[Array],
        tolerance: float,
        *,
        most: int = HIGHEST_RANK,
        share: float = 1.0,
        sweeps: int | None = None,
        most_values: float = math.inf,
        continued: bool = False,
    ) -> list[Frame]:
        """Shifted frames along `paths` (snapshot, axis), with few modes and an error near `tolerance`.

        The error is relative to the data's norm. The paths stay fixed, and there is no penalty.
        A path without columns is that of a frame at rest.
        A frame has up to `most` modes, in the order of their energy. The fit may take the `share` of the
        time that is left.

        Given `sweeps`, it always iterates, so that trials along different paths are cut off alike and can be
        compared. Otherwise it iterates only where no POD serves, and as long as suits the size of the data.
        An iteration on more than `most_values` values fits the modes to some of the snapshots.
        With `continued`, one frame holds the snapshots continued beyond the ends; they must have no gaps.
        """
        task = Task(
            [shift_along(self.data.grid, path) for path in paths],
            paths,
            [most] * len(paths),
            penalty=(0, 0),
            deadline=self.deadline.part(share),
            tolerance=tolerance,
            sweeps=sweeps,
            most_values=most_values,
            continued=continued,
        )
        return self._do(task)

    def _do(self, task: Task) -> list[Frame]:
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
