"""Leave-one-out errors: each run against what the paths and amplitudes of the others make of it.

The modes stay those that were fitted to all runs. What they miss of a run is predicted from the other
runs too, so a run gains nothing from the modes that it alone needs.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np

from ...core.grids import Array
from ...core.interpolation import Omission
from ...core.norms import squared_norms
from ...core.timing import Deadline
from ...offline.frames import Frame, chunks
from ...offline.remainder import left_over
from ...offline.training import affordable_values
from .runs import Runs

MOST_VALUES = 4e7  # that one comparison reconstructs; beyond this, it skips times
TIME_SHARE = 0.1  # of the time that is left, for one comparison
FEWEST_TIMES = 8
MOST_COARSER = 8  # omissions a direction, from which the decay of the error is taken


def values_to_compare(deadline: Deadline) -> float:
    """The `most` of the functions below. Errors that are set against each other need the same."""
    return min(MOST_VALUES, affordable_values(deadline.part(TIME_SHARE)))


def omission_errors(
    runs: Runs, frames: Sequence[Frame], omissions: Sequence[Omission], most: float, own_paths: bool = False
) -> Array:
    """(omission, field), in the sense of an accuracy. With `own_paths` only the shapes are predicted."""
    data = runs.data
    if not omissions:
        return np.zeros((0, len(data.layout.fields)))
    count = len(data.layout.times)
    omitted = np.array([omission.run for omission in omissions], int)
    weights = np.array([omission.weights for omission in omissions]).reshape(-1, data.layout.runs)
    path_weights = np.eye(data.layout.runs)[omitted] if own_paths else weights

    values = count * (len(omissions) + data.layout.runs) * data.values[0].size
    stride = max(1, min(ceil(values / most), count // FEWEST_TIMES))
    times = np.arange(stride // 2, count, stride)
    squares = np.zeros((len(omissions), len(data.layout.fields)))
    covered = np.zeros(len(omissions))
    for batch in chunks(len(times), len(omissions) * data.values[0].size):
        rows = count * np.arange(data.layout.runs)[:, None] + times[batch]  # (run, time)
        rest = left_over(data, frames, rows.ravel()).reshape(len(rows), -1)
        predicted = (weights @ rest).reshape(-1, *data.values.shape[1:])
        for frame in frames:
            if frame.path.size:
                amplitudes = np.tensordot(weights, frame.amplitudes[rows], 1).reshape(len(predicted), -1)
                path = np.tensordot(path_weights, frame.path[rows], 1).reshape(len(predicted), -1)
                predicted += frame.values(amplitudes, path)

        own = rows[omitted].ravel()
        misses = data.without_gaps(predicted - data.values[own], own)
        time_weights = data.weights[rows[omitted]]  # (omission, time)
        norms = squared_norms(misses, data.grid).reshape(*time_weights.shape, -1)
        squares += np.einsum("ot,otf->of", time_weights, norms)
        covered += time_weights.sum(axis=1)

    durations = runs.by_run(data.weights).sum(axis=1)[omitted]
    with np.errstate(invalid="ignore", divide="ignore"):
        errors = np.sqrt(squares * (durations / covered)[:, None]) / runs.variations[omitted]
    return np.nan_to_num(errors, nan=np.inf)


def score(runs: Runs, frames: Sequence[Frame], most: float) -> float:
    """The typical error of the worst field, by which frames are compared.

    It counts the runs that lie between others, since the model is not meant to extrapolate. If there are
    none, the others say nothing of a run's path, and the shapes alone are compared.
    """
    omissions = runs.interpolant.omissions
    inner = [omission for omission in omissions if not omission.extrapolated]
    if not omissions:
        return 0.0
    errors = omission_errors(runs, frames, inner or omissions, most, own_paths=not inner)
    return float(np.sqrt(np.mean(np.square(errors.max(axis=1)))))


def decay(runs: Runs, frames: Sequence[Frame], errors: Array, most: float) -> Array:
    """(omission,): the factor by which the last degree cut the `errors` (omission,) along its direction.

    It is one where the runs differ as if by noise, and small where they are smooth in the parameters.
    """
    omissions = runs.interpolant.omissions
    factors = np.ones(len(omissions))
    for direction in {omission.direction for omission in omissions}:
        along = np.array([omission.direction == direction for omission in omissions])
        inner = [k for k in np.flatnonzero(along) if not omissions[k].extrapolated and np.isfinite(errors[k])]
        inner = inner[:: ceil(len(inner) / MOST_COARSER) or 1]
        if not inner:
            continue
        fine = [omissions[k] for k in inner]
        coarse = [omission._replace(weights=omission.coarser) for omission in fine]
        coarse_errors = omission_errors(runs, frames, coarse, most).max(axis=1)
        before = np.linalg.norm(coarse_errors / amplifications(coarse))
        after = np.linalg.norm(errors[inner] / amplifications(fine))
        if after < before:
            factors[along] = after / before
    return factors


def amplifications(omissions: Sequence[Omission]) -> Array:
    """(omission,): the error of each, if all runs had independent errors of size one."""
    return np.array([np.hypot(1, np.linalg.norm(omission.weights)) for omission in omissions])
