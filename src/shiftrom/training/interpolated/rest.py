"""The frame at rest, which holds whatever the moving frames leave of the runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...grids import Array
from ...offline.basis import Frame, chunks
from ...offline.linalg import TINY
from ...offline.normal_form import signed
from ...transforms.base import Identity
from .runs import Runs

ROUNDING = 1e-14  # of the largest eigenvalue of a Gram matrix; smaller ones are noise


def left_over(runs: Runs, frames: Sequence[Frame], rows: Array | slice) -> Array:
    """(snapshot, field, *grid): the snapshots `rows` less the moving frames.

    In a gap it is what the frames at rest have there.
    """
    data = runs.data
    rest = data.values[rows].copy()
    for frame in frames:
        if frame.path.size:
            rest -= data.without_gaps(frame.values(frame.amplitudes[rows], frame.path[rows]), rows)  # type: ignore[arg-type]
        elif data.mask is not None:
            rest += frame.values(frame.amplitudes[rows], frame.path[rows]) * ~data.mask[rows]
    rest[data.weights[rows] == 0] = 0
    return rest


def frames_with_rest(runs: Runs, frames: Sequence[Frame], tolerance: float) -> list[Frame]:
    """The moving `frames`, and one at rest with the fewest modes that keep each run within `tolerance`."""
    data = runs.data
    root = np.sqrt(data.grid.weights)
    matrix = np.empty((len(data.values), data.values[0].size))
    for rows in chunks(*matrix.shape):
        matrix[rows] = (left_over(runs, frames, rows) * root).reshape(-1, matrix.shape[1])

    moving = [frame for frame in frames if frame.path.size]
    allowed = np.square(tolerance * runs.variations.min(axis=1))  # (run,)
    squares = np.einsum("sv,sv->s", matrix, matrix)
    if moving and np.all(runs.by_run(data.weights * squares).sum(axis=1) <= allowed):
        return moving

    amplitudes, vectors = _decompose(runs, matrix, allowed)
    vectors = vectors.reshape(-1, *data.values.shape[1:])
    vectors /= root
    rest = Frame(Identity(data.grid), vectors, amplitudes, data.resting_path)
    return [*moving, replace(signed(rest), amplitudes=data.bridge(signed(rest).amplitudes))]


def _decompose(runs: Runs, matrix: Array, allowed: Array) -> tuple[Array, Array]:
    """`matrix` (snapshot, value), which is overwritten, as amplitudes times orthonormal rows.

    A Gram matrix needs far less time and memory than an SVD, but halves the digits. So one direction,
    which holds any large offset, is taken out first.
    """
    first = matrix[np.argmax(np.einsum("sv,sv->s", matrix, matrix))] @ matrix.T @ matrix
    first /= np.linalg.norm(first) + TINY
    along_first = matrix @ first
    for rows in chunks(*matrix.shape):
        matrix[rows] -= np.outer(along_first[rows], first)

    wide = matrix.shape[1] > len(matrix)
    energies, vectors = np.linalg.eigh(matrix @ matrix.T if wide else matrix.T @ matrix)
    kept = np.flatnonzero(energies > ROUNDING * energies[-1] + TINY)[::-1]
    lengths, vectors = np.sqrt(energies[kept]), vectors[:, kept]
    amplitudes = vectors * lengths if wide else matrix @ vectors

    by_mode = runs.by_run(runs.data.weights[:, None] * np.square(amplitudes)).sum(axis=1)  # (run, mode)
    tails = np.cumsum(by_mode[:, ::-1], axis=1)
    rank = np.count_nonzero((tails > allowed[:, None]).any(axis=0))
    others = (vectors[:, :rank] / lengths[:rank]).T @ matrix if wide else vectors[:, :rank].T
    return np.column_stack([along_first, amplitudes[:, :rank]]), np.vstack([first, others])
