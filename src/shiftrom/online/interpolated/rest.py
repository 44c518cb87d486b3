"""The frame at rest, which holds whatever the moving frames leave of the runs."""

from collections.abc import Sequence

import numpy as np

from ...core.grids import Array
from ...core.transforms.base import Identity
from ...offline.frames import Frame, chunks
from ...offline.linalg import TINY
from .runs import LEAST_BATCH, Runs

ROUNDING = 1e-14  # of the largest eigenvalue of a Gram matrix; smaller ones are noise


def left_over(runs: Runs, frames: Sequence[Frame], rows: Array | slice) -> Array:
    """(snapshot, field, *grid): the snapshots `rows` less the moving frames.

    In a gap it is what the frames at rest have there.
    """
    data = runs.data
    rest = data.values[rows].copy()
    for frame in frames:
        if frame.path.size:
            rest -= data.without_gaps(frame.values(frame.amplitudes[rows], frame.path[rows]), rows)
        elif data.mask is not None:
            rest += frame.values(frame.amplitudes[rows], frame.path[rows]) * ~data.mask[rows]
    rest[data.weights[rows] == 0] = 0
    return rest


def frames_with_rest(runs: Runs, frames: Sequence[Frame], tolerance: float) -> tuple[list[Frame], Array]:
    """The moving `frames`, and one at rest with the fewest modes that keep each run within `tolerance`.

    It also gives their errors (run, field), in the sense of an accuracy.
    """
    data = runs.data
    root = np.sqrt(data.grid.weights)
    rest = np.empty(data.values.shape)
    for rows in chunks(len(rest), rest[0].size, LEAST_BATCH):
        np.multiply(left_over(runs, frames, rows), root, out=rest[rows])

    moving = [frame for frame in frames if frame.path.size]
    if moving and (errors := _sizes(runs, rest)).max() <= tolerance:
        return moving, errors

    allowed = np.square(tolerance * runs.variations.min(axis=1))  # (run,)
    amplitudes, vectors = _decompose(runs, rest.reshape(len(rest), -1), allowed)
    modes = vectors.reshape(-1, *rest.shape[1:])
    modes /= root
    at_rest = Frame(Identity(data.grid), modes, data.bridge(amplitudes), data.resting_path)
    return [*moving, at_rest], _sizes(runs, rest)


def _sizes(runs: Runs, rest: Array) -> Array:
    """(run, field): the relative norms of `rest`, which has the roots of the grid's weights in it."""
    flat = runs.data.without_gaps(rest).reshape(*rest.shape[:2], -1)
    squares = np.einsum("s,sfv,sfv->sf", runs.data.weights, flat, flat)
    return np.sqrt(runs.by_run(squares).sum(axis=1)) / runs.variations


def _decompose(runs: Runs, matrix: Array, allowed: Array) -> tuple[Array, Array]:
    """`matrix` (snapshot, value) as amplitudes times orthonormal rows. What they miss is left in it.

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
    modes = np.empty((1 + rank, matrix.shape[1]))
    modes[0] = first
    if wide:
        np.matmul((vectors[:, :rank] / lengths[:rank]).T, matrix, out=modes[1:])
    else:
        modes[1:] = vectors[:, :rank].T
    for rows in chunks(len(matrix), matrix.shape[1], least=8 * LEAST_BATCH):
        matrix[rows] -= amplitudes[rows, :rank] @ modes[1:]
    return np.column_stack([along_first, amplitudes[:, :rank]]), modes
