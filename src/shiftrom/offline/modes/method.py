"""What a method of fitting is given, and what it must offer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.grids import Array
from ...core.timing import Deadline
from ...core.transforms.base import Identity, Transform
from ...core.transforms.shift import Shift
from ..frames import Frame
from ..normal_form import orthonormal
from ..training import Training
from .alternation import Solution, alternate
from .base import Fit, Modes

GAIN = 1e-3  # at full effort, an iteration ends once a few steps gain less than this share of the cost
FEWEST_STEPS = 2


def is_shift(transform: Transform) -> bool:
    return type(transform) in (Shift, Identity)


@dataclass(frozen=True, eq=False)
class Task:
    """The frames to fit. The first three have one entry a frame."""

    transforms: Sequence[Transform]  # their mode grids cover the paths
    paths: Sequence[Array]  # (snapshot, coordinate)
    ranks: Sequence[int]
    penalty: Sequence[float]  # gamma_1 and gamma_2 of the paper's regularised cost
    refine: bool  # whether the paths are unknowns too
    effort: float  # multiplies the most iterations, and divides GAIN
    start: Array | None  # (snapshot, mode): amplitudes to begin with
    modes: list[Array] | None  # for each frame (mode, field, *mode grid): modes that go with `start`
    work: float  # the most that the iteration may take; see `Fit.work`
    deadline: Deadline

    @property
    def plain_shifts(self) -> bool:
        """Whether every frame is shifted or at rest, and the cost has no penalty."""
        shifts = all(map(is_shift, self.transforms))
        return shifts and not any(self.penalty)

    @property
    def one_plain_shift(self) -> bool:
        return len(self.ranks) == 1 and self.plain_shifts


class Method(ABC):
    """A way to fit frames to one set of snapshots. It may keep what it works out from these alone.

    A Method lasts for many tasks. One that iterates makes a `Fit` for each: that task's cost.
    """

    def __init__(self, data: Training) -> None:
        self.data = data

    @abstractmethod
    def applies(self, task: Task) -> bool:
        """Whether this method can do the task."""

    @abstractmethod
    def frames(self, task: Task) -> list[Frame]:
        """The fitted frames, each with orthonormal modes."""

    def iterate(
        self, task: Task, fit: Fit[Any, Modes], start: Array, iterations: float, modes: Modes | None = None
    ) -> Solution[Modes]:
        """Alternate from the amplitudes `start`, for at most `iterations` steps at full effort."""
        steps = max(round(min(iterations * task.effort, task.work / fit.work)), FEWEST_STEPS)
        layout = self.data.layout if task.refine else None
        return alternate(
            fit, start, np.hstack(task.paths), steps, GAIN / task.effort, layout, modes, task.deadline
        )

    def assemble(self, fit: Fit[Any, Any], solution: Solution[Any], modes: Sequence[Array]) -> list[Frame]:
        """The frames of a solution, given each one's modes (mode, field, *mode grid)."""
        frames = []
        for index, transform in enumerate(fit.transforms):
            amplitudes = solution.amplitudes[:, fit.mode_spans[index]]
            path = solution.paths[:, fit.path_spans[index]]
            frames.append(orthonormal(Frame(transform, modes[index], amplitudes, path), self.data.weights))
        return frames
