"""Frames along given paths. For large data the modes come from a share of the snapshots."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from ...grids import Array
from ...offline.basis import Frame, chunks
from ...offline.training import Training
from ...snapshots import Layout
from ..motions import split
from .runs import LEAST_BATCH, Runs

FINEST = 1e-5  # the least tolerance that a quick fit reaches
MOST_VALUES = 1.5e7  # that the modes are fitted to
FEWEST_TIMES = 5  # of each run


def frames_along(
    runs: Runs, paths: Sequence[Array], tolerance: float, seconds: float | None = None
) -> list[Frame]:
    """Frames along `paths` (snapshot, axis), for a `tolerance` in the sense of an accuracy."""
    data = runs.data
    tolerance = max(tolerance * runs.variation_share, FINEST)
    stride = min(ceil(data.values.size / MOST_VALUES), len(data.layout.times) // FEWEST_TIMES)
    if stride <= 1 or data.mask is not None or not data.weights.all():
        return split(data, paths, tolerance, seconds)

    # Each run gives other times, so that the modes see all. The ends hold the farthest reach of the paths.
    run, instant = np.divmod(np.arange(len(data.values)), len(data.layout.times))
    taken = (run + instant) % stride == 0
    for path in paths:
        taken[[*path.argmin(axis=0), *path.argmax(axis=0)]] = True
    count = np.count_nonzero(taken)
    layout = Layout(data.grid, data.layout.fields, np.arange(count, dtype=float))
    share = Training(
        data.values[taken], None, np.full(count, data.weights.sum() / count), layout, data.scales
    )
    frames = split(share, [path[taken] for path in paths], tolerance, seconds)
    guesses = [
        replace(frame, path=path, amplitudes=_in_between(runs, taken, frame.amplitudes))
        for frame, path in zip(frames, paths)
    ]
    _improve_amplitudes(data, guesses)
    return guesses


def _in_between(runs: Runs, taken: Array, amplitudes: Array) -> Array:
    """(snapshot, mode), interpolated in time from the `amplitudes` of the snapshots that were `taken`."""
    from scipy.interpolate import CubicSpline

    times = runs.data.layout.times
    known = np.zeros((len(taken), amplitudes.shape[1]))
    known[taken] = amplitudes
    pairs = zip(runs.by_run(taken), runs.by_run(known))
    return np.vstack(
        [CubicSpline(times[own], series[own], bc_type="natural")(times) for own, series in pairs]
    )


def _improve_amplitudes(data: Training, frames: Sequence[Frame]) -> None:
    """Add the projection of the remainder, frame by frame and in place.

    The modes are orthonormal and a shift enlarges nothing, so no step makes the remainder grow.
    """
    for rows in chunks(len(data.values), data.values[0].size, LEAST_BATCH):
        remainder = data.remainder(frames, rows)
        for frame in frames:
            path = frame.path[rows]
            moved_back = frame.transform.adjoint_each(path, remainder) * frame.transform.mode_grid.weights
            step = moved_back.reshape(len(path), -1) @ frame.modes.reshape(frame.rank, -1).T
            frame.amplitudes[rows] += step
            if frame is not frames[-1]:
                remainder -= frame.values(step, path)
