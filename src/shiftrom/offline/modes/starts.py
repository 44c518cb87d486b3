"""Amplitudes (snapshot, mode) for an iteration to begin with."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core.grids import Array
from ...core.snapshots import Layout
from ..linalg import TINY, leading
from ..training import Training
from .alternation import alternate
from .base import Fit
from .method import Task

RUN_SPREAD = 0.1  # the size of the offsets that let the runs differ from the first step on
TRIAL_STEPS = 4  # the steps after which two starts are compared
TRIAL_SHARE = 0.2  # of the work that a fit may take, for each of them


def best_start(data: Training, task: Task, fit: Fit[Any, Any], moved_back: Iterable[Array]) -> Array:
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
