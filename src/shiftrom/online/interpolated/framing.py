"""Frames along given paths. For large data the modes come from a share of the snapshots."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from ...core.grids import Array
from ...core.snapshots import Layout
from ...offline.frames import Frame, chunks
from ...offline.modes.splitting import split
from ...offline.modes.views import View
from ...offline.training import Training
from .runs import LEAST_BATCH, Runs

FINEST = 1e-5  # the least tolerance that a quick fit reaches
MOST_VALUES = 1.5e7  # that the modes are fitted to
MOST_MODE_VALUES = 150_000_000  # in a whole frame
BLOCK = 8192  # columns of the snapshots that are in double precision at once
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


def whole_frame(runs: Runs, path: Array, tolerance: float) -> Frame:
    """One frame that holds all of the snapshots, each levelled off beyond the ends of the grid.

    That takes more modes than a fit to what is seen. But it treats all runs alike, so it interpolates well.
    """
    data, view = runs.data, View(runs.data.grid, path)
    grid = view.transform.mode_grid
    moved = np.empty((len(path), data.values.shape[1] * grid.size), np.float32)
    for rows in chunks(*moved.shape):
        moved[rows] = view.continued(
            data.values[rows].reshape(-1, data.values[0].size).astype(np.float32), rows
        )
    energies, vectors = np.linalg.eigh(_smaller_gram(moved))
    allowed = max(tolerance * runs.variation_share, FINEST) ** 2 * np.vdot(data.values, data.values)
    needed = np.count_nonzero(np.cumsum(energies) > allowed)
    rank = int(np.clip(needed, 1, MOST_MODE_VALUES // moved.shape[1]))
    sizes, vectors = np.sqrt(energies[::-1][:rank]), vectors[:, ::-1][:, :rank]
    if len(vectors) != len(moved):  # they are functions of space, and those of time are wanted
        vectors = moved @ vectors / sizes
    sizes = sizes * np.sqrt(grid.weights.max())
    modes = np.empty((rank, data.values.shape[1], *grid.shape))
    for rows in chunks(rank, moved.shape[1], LEAST_BATCH):
        modes[rows] = view.modes((vectors[:, rows] / sizes[rows]).T.astype(np.float32) @ moved)
    return Frame(view.transform, modes, vectors * sizes, path)


def _smaller_gram(matrix: Array) -> Array:
    """The products of the rows or of the columns, whichever are fewer, in double precision."""
    wide = matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T
    gram = np.zeros((len(wide), len(wide)))
    for first in range(0, wide.shape[1], BLOCK):
        columns = wide[:, first : first + BLOCK].astype(float)
        gram += columns @ columns.T
    return gram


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
