"""What a method of fitting is given, what it must offer, and how one that iterates begins."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.grids import Array
from ...core.snapshots import Layout
from ...core.timing import Deadline
from ...core.transforms.base import Identity, Transform
from ...core.transforms.shift import Shift
from ..frames import Frame, orthonormal
from ..linalg import TINY, leading
from ..training import Training
from .alternation import Solution, alternate
from .least_squares import LeastSquares, Modes

GAIN = 1e-3  # at full effort, an iteration ends once a few steps gain less than this share of the cost
FEWEST_STEPS = 2
RUN_SPREAD = 0.1  # the size of the offsets that let the runs differ from the first step on
TRIAL_STEPS = 4  # the steps after which two starts are compared
TRIAL_SHARE = 0.2  # of the work that a fit may take, for each of them


def is_shift(transform: Transform) -> bool:
    return type(transform) in (Shift, Identity)


@dataclass(frozen=True, eq=False)
class Task:
    """The frames to fit. The first three have one entry a frame."""

    transforms: Sequence[Transform]  # their mode grids cover the paths
    paths: Sequence[Array]  # (snapshot, coordinate)
    ranks: Sequence[int]
    penalty: Sequence[float]  # gamma_1 and gamma_2 of the paper's regularised cost
    deadline: Deadline
    refine: bool = False  # whether the paths are unknowns too
    effort: float = 1.0  # multiplies the most iterations, and divides GAIN
    start: Array | None = None  # (snapshot, mode): amplitudes to begin with
    modes: list[Array] | None = None  # for each frame (mode, field, *mode grid): modes that go with `start`
    work: float = math.inf  # the most that the iteration may take; see `LeastSquares.work`
    # With a tolerance for the relative error the method chooses the ranks, and `ranks` are their limits.
    tolerance: float | None = None
    sweeps: int | None = None  # see `FrameFitter.fit_within`, for this and the next two
    most_values: float = math.inf
    continued: bool = False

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

    A Method lasts for many tasks. One that iterates makes a `LeastSquares` for each: that task's cost.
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
        self,
        task: Task,
        fit: LeastSquares[Any, Modes],
        start: Array,
        iterations: float,
        modes: Modes | None = None,
    ) -> Solution[Modes]:
        """Alternate from the amplitudes `start`, for at most `iterations` steps at full effort."""
        steps = max(round(min(iterations * task.effort, task.work / fit.work)), FEWEST_STEPS)
        layout = self.data.layout if task.refine else None
        return alternate(
            fit, start, np.hstack(task.paths), steps, GAIN / task.effort, layout, modes, task.deadline
        )

    def assemble(
        self, fit: LeastSquares[Any, Any], solution: Solution[Any], modes: Sequence[Array]
    ) -> list[Frame]:
        """The frames of a solution, given each one's modes (mode, field, *mode grid)."""
        frames = []
        for index, transform in enumerate(fit.transforms):
            amplitudes = solution.amplitudes[:, fit.mode_spans[index]]
            path = solution.paths[:, fit.path_spans[index]]
            frames.append(orthonormal(Frame(transform, modes[index], amplitudes, path), self.data.weights))
        return frames


def best_start(data: Training, task: Task, fit: LeastSquares[Any, Any], moved_back: Iterable[Array]) -> Array:
    """Polynomials in time, or the leading amplitudes of the data moved back: whichever does better.

    `moved_back` has for each frame the real matrix (snapshot, value) of T(p)* z, in any basis of space.
    """
    from_data = np.hstack(
        [_leading_amplitudes(data, matrix, rank) for matrix, rank in zip(moved_back, task.ranks)]
    )
    if len(task.ranks) == 1:  # no other frame's part of the data can mislead it
        return from_data
    starts = (polynomials(data.layout, task.ranks), from_data)
    steps = int(np.clip(TRIAL_SHARE * task.work / fit.work, 1, TRIAL_STEPS))
    trials = [
        alternate(fit, start, np.hstack(task.paths), steps, gain=0, deadline=task.deadline)
        for start in starts
    ]
    return min(trials, key=lambda trial: trial.cost).amplitudes


def polynomials(layout: Layout, ranks: Sequence[int]) -> Array:
    """For each frame, as many Legendre polynomials in time as it has modes."""
    times = np.interp(layout.times, layout.times[[0, -1]], [-1, 1])
    columns = np.polynomial.legendre.legvander(np.tile(times, layout.runs), max(ranks) - 1)
    if layout.runs > 1:
        offsets = np.random.default_rng(0).standard_normal((layout.runs, max(ranks)))
        columns += RUN_SPREAD * np.repeat(offsets, len(times), axis=0)
    return np.hstack([columns[:, :rank] for rank in ranks])


def _leading_amplitudes(data: Training, matrix: Array, rank: int) -> Array:
    """The amplitudes of the matrix's POD, each of norm one. Polynomials fill up if it has too few."""
    root = np.sqrt(data.weights)[:, None]
    columns = leading(root * matrix, rank) / np.where(root > 0, root, 1)
    columns = np.hstack([columns, polynomials(data.layout, [rank])])[:, :rank]
    return columns / (np.linalg.norm(root * columns, axis=0) + TINY)
