"""Sparse operators, packed into runs of points that share a stencil."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...grids import Array
from .record import Stencils


class Part(NamedTuple):
    """The Kronecker product of two matrices, applied to a slot."""

    slot: int
    across: sparse.csr_array  # (line, line)
    along: sparse.csr_array  # (point of a line, point of a line)


def from_parts(parts: Sequence[Part]) -> Stencils:
    """The sum of `parts`. Only one line of each kind is ever formed as a matrix."""
    lines, length = parts[0].across.shape[0], parts[0].along.shape[0]
    firsts = _run_starts(sparse.hstack([part.across for part in parts], format="csr"))
    blocks = []
    for line in firsts:
        pieces = [sparse.kron(part.across[[line]], part.along, format="csr") for part in parts]
        blocks.append(_placed(pieces, [part.slot for part in parts]))
    return _packed(blocks, firsts, lines, length)


def from_matrix(slot: int, matrix: sparse.csr_array, length: int) -> Stencils:
    """Any matrix (point, point), applied to a slot. Each line is of its own kind."""
    lines = matrix.shape[0] // length
    blocks = [_placed([matrix[line * length : (line + 1) * length]], [slot]) for line in range(lines)]
    return _packed(blocks, np.arange(lines), lines, length)


def _placed(pieces: Sequence[sparse.csr_array], slots: Sequence[int]) -> sparse.csr_array:
    """The sum of `pieces` (row, point), each with its columns moved to its slot in the memory."""
    rows, points = pieces[0].shape
    total = sparse.csr_array((rows, (max(slots) + 1) * points))
    for piece, slot in zip(pieces, slots):
        columns = piece.indices.astype(np.int64) + slot * points
        total = total + sparse.csr_array((piece.data, columns, piece.indptr), total.shape)
    return total


def _run_starts(matrix: sparse.csr_array) -> Array:
    """The rows that are not the row above, moved one column to the right."""
    matrix.eliminate_zeros()
    matrix.sort_indices()
    counts = np.diff(matrix.indptr)
    rows = np.repeat(np.arange(len(counts)), counts)
    above = np.maximum(np.arange(matrix.nnz) - counts[rows], 0)  # the same entry of the row above
    differs = (matrix.indices != matrix.indices[above] + 1) | (matrix.data != matrix.data[above])
    starts = np.diff(counts, prepend=-1) != 0
    starts[rows[differs]] = True
    return np.flatnonzero(starts)


def _packed(blocks: Sequence[sparse.csr_array], firsts: Array, lines: int, length: int) -> Stencils:
    """`blocks` are the rows of the lines `firsts`, each of which stands for the lines up to the next."""
    runs, offsets, weights, entries = [], [], [], 0
    for block, line in zip(blocks, firsts):
        starts = _run_starts(block)
        heads = block[starts]
        ends = entries + heads.indptr
        runs.append(np.column_stack([starts, np.append(starts[1:], length), ends[:-1], ends[1:]]))
        offsets.append(heads.indices - np.repeat(line * length + starts, np.diff(heads.indptr)))
        weights.append(heads.data)
        entries += heads.nnz
    return Stencils(
        kinds=np.searchsorted(firsts, np.arange(lines), "right") - 1,
        first_runs=np.cumsum([0, *map(len, runs)]),
        runs=np.concatenate(runs),
        offsets=np.concatenate(offsets),
        weights=np.concatenate(weights),
    )
