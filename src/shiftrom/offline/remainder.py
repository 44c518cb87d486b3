"""The frame at rest that holds whatever the moving frames leave of several runs."""

from collections.abc import Sequence

import numpy as np

from ..core.grids import Array
from ..core.norms import squared_norms
from ..core.timing import NEVER, Deadline
from ..core.transforms.base import Identity
from .frames import Frame, chunks
from .linalg import WeightedSvd
from .training import LEAST_BATCH, Training


def left_over(data: Training, frames: Sequence[Frame], rows: Array | slice) -> Array:
    """(snapshot, field, *grid): the snapshots `rows` less the moving frames.

    In a gap it is what the frames at rest have there.
    """
    rest = data.values[rows].copy()
    for frame in frames:
        if frame.path.size:
            rest -= data.without_gaps(frame.values(frame.amplitudes[rows], frame.path[rows]), rows)
        elif data.mask is not None:
            rest += frame.values(frame.amplitudes[rows], frame.path[rows]) * ~data.mask[rows]
    rest[data.weights[rows] == 0] = 0
    return rest


def with_frame_at_rest(
    data: Training, frames: Sequence[Frame], allowed: Array, deadline: Deadline = NEVER
) -> tuple[list[Frame], Array]:
    """The moving `frames`, and one at rest with the fewest modes that keep the misfits within `allowed`.

    A misfit is a squared norm over space and time. `allowed` is (run, field), and the misfits that are
    reached come back in that shape.
    """
    rest = np.empty(data.values.shape)
    for rows in chunks(len(rest), rest[0].size, LEAST_BATCH):
        rest[rows] = left_over(data, frames, rows)
    moving = [frame for frame in frames if frame.path.size]
    if moving and np.all((misfits := _misfits(data, rest)) <= allowed):
        return moving, misfits

    matrix = rest.reshape(len(rest), -1)
    in_space = np.broadcast_to(data.grid.weights, rest.shape[1:]).ravel()
    svd = WeightedSvd(matrix, data.weights, in_space).extend(None, allowed.min(), deadline)
    energies = _sum_by_run(data, np.square(svd.amplitudes(len(svd.singular_values))))  # (run, mode)
    tails = np.cumsum(energies[:, ::-1], axis=1) + svd.missed / data.layout.runs
    rank = max(int(np.count_nonzero((tails > allowed.min(axis=1, keepdims=True)).any(axis=0))), 1)

    modes, amplitudes = svd.modes(rank), svd.amplitudes(rank)
    for rows in chunks(*matrix.shape, least=8 * LEAST_BATCH):
        matrix[rows] -= amplitudes[rows] @ modes
    modes = modes.reshape(rank, *rest.shape[1:])
    at_rest = Frame(Identity(data.grid), modes, data.bridge(amplitudes), data.resting_path)
    return [*moving, at_rest], _misfits(data, rest)


def _misfits(data: Training, rest: Array) -> Array:
    """(run, field): the squared norms of `rest` (snapshot, field, *grid), outside the gaps."""
    batches = chunks(len(rest), rest[0].size)
    squares = [squared_norms(data.without_gaps(rest[rows], rows), data.grid) for rows in batches]
    return _sum_by_run(data, np.concatenate(squares))


def _sum_by_run(data: Training, series: Array) -> Array:
    """(run, column): the integrals in time of `series` (snapshot, column)."""
    return (data.weights[:, None] * series).reshape(data.layout.runs, -1, series.shape[1]).sum(axis=1)
