"""Leave-one-out errors: each run against what the paths and amplitudes of the others make of it.

The modes stay those that were fitted to all runs. What they miss of a run is predicted from the other
runs too, so a run gains nothing from the modes that it alone needs.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np

from ...core.grids import Array
from ...core.interpolation import Fold
from ...core.norms import squared_norms
from ...core.timing import Deadline
from ...offline.frames import Frame, chunks
from ...offline.remainder import left_over
from ...offline.training import affordable_values
from .runs import Runs

MOST_VALUES = 4e7  # that one comparison reconstructs; beyond this, it skips times
TIME_SHARE = 0.1  # of the time that is left, for one comparison
FEWEST_TIMES = 8


def values_to_compare(deadline: Deadline) -> float:
    """The `most` of the functions below. Errors that are set against each other need the same."""
    return min(MOST_VALUES, affordable_values(deadline.part(TIME_SHARE)))


def fold_errors(
    runs: Runs, frames: Sequence[Frame], folds: Sequence[Fold], most: float, own_paths: bool = False
) -> Array:
    """(fold, field), in the sense of an accuracy. With `own_paths` only the shapes are predicted."""
    data = runs.data
    if not folds:
        return np.zeros((0, len(data.layout.fields)))
    count = len(data.layout.times)
    omitted = np.array([fold.run for fold in folds], int)
    weights = np.array([fold.weights for fold in folds]).reshape(-1, data.layout.runs)
    path_weights = np.eye(data.layout.runs)[omitted] if own_paths else weights

    values = count * (len(folds) + data.layout.runs) * data.values[0].size
    stride = max(1, min(ceil(values / most), count // FEWEST_TIMES))
    times = np.arange(stride // 2, count, stride)
    squares = np.zeros((len(folds), len(data.layout.fields)))
    covered = np.zeros(len(folds))
    for batch in chunks(len(times), len(folds) * data.values[0].size):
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
        time_weights = data.weights[rows[omitted]]  # (fold, time)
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
    folds = runs.interpolant.folds
    inner = [fold for fold in folds if not fold.extrapolated]
    if not folds:
        return 0.0
    errors = fold_errors(runs, frames, inner or folds, most, own_paths=not inner)
    return float(np.sqrt(np.mean(np.square(errors.max(axis=1)))))
