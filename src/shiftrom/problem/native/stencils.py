"""Sparse operators on the slots: the stencil that most points share, and the rows of the other points."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.grids import Array
from .record import Stencils


class KroneckerTerm(NamedTuple):
    """The Kronecker product of square matrices, applied to a slot. An operator is a sum of these."""

    slot: int
    factors: Sequence[sparse.csr_array]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(factor.shape[0] for factor in self.factors)


def main_stencil(parts: Sequence[KroneckerTerm]) -> tuple[Array, Array, Array]:
    """The offsets and weights at the grid's middle, and the mask (point,) of the points that share them.

    An offset leads from the index of a point to a place in the memory.
    """
    masks = [reduce(np.logical_and.outer, map(_like_middle, part.factors)).ravel() for part in parts]
    shape = parts[0].shape
    middle = np.ravel_multi_index([size // 2 for size in shape], shape)
    row = _rows(parts, np.array([middle]))
    return row.indices - middle, row.data, np.all(masks, axis=0)


def _like_middle(matrix: sparse.csr_array) -> Array:
    """Which rows are the middle row, moved along the diagonal."""
    size = matrix.shape[0]
    starts = _run_starts(matrix, np.arange(size))
    runs = np.searchsorted(starts, np.arange(size), "right")
    return runs == runs[size // 2]


def at_points(parts: Sequence[KroneckerTerm], points: Array) -> Stencils:
    """The operator's rows at ascending `points`. Each distinct stencil is kept once."""
    matrix = _rows(parts, points)
    starts = _run_starts(matrix, points)
    known: dict[bytes, int] = {}
    runs, offsets, weights, entries = [], [np.zeros(0, int)], [np.zeros(0)], 0
    for start, stop in zip(starts, [*starts[1:], len(points)]):
        row = slice(matrix.indptr[start], matrix.indptr[start + 1])
        own_offsets, own_weights = matrix.indices[row] - points[start], matrix.data[row]
        key = own_offsets.tobytes() + own_weights.tobytes()
        if key not in known:
            known[key], entries = entries, entries + len(own_weights)
            offsets.append(own_offsets)
            weights.append(own_weights)
        runs.append([start, stop, known[key], known[key] + len(own_weights)])
    return Stencils(np.reshape(runs, (-1, 4)), np.concatenate(offsets), np.concatenate(weights))


def _rows(parts: Sequence[KroneckerTerm], points: Array) -> sparse.csr_array:
    """(point, place in the memory), without forming the whole of a Kronecker product."""
    size = math.prod(parts[0].shape)
    total = sparse.csr_array((len(points), (max(part.slot for part in parts) + 1) * size))
    for part in parts:
        rows, columns, values = np.arange(len(points)), np.full(len(points), part.slot), np.ones(len(points))
        for factor, indices in zip(part.factors, np.unravel_index(points, part.shape)):
            entries = factor[indices[rows]].tocoo()  # a row for each entry so far
            rows, values = rows[entries.row], values[entries.row] * entries.data
            columns = columns[entries.row] * factor.shape[0] + entries.col
        total = total + sparse.csr_array((values, (rows, columns)), total.shape)
    total.sort_indices()
    return total


def _run_starts(matrix: sparse.csr_array, points: Array) -> Array:
    """The rows that are not the row above, moved on by one point."""
    matrix = matrix.sorted_indices()
    counts = np.diff(matrix.indptr)
    rows = np.repeat(np.arange(len(counts)), counts)
    above = np.maximum(np.arange(matrix.nnz) - counts[rows], 0)  # the same entry of the row above
    differs = (matrix.indices != matrix.indices[above] + 1) | (matrix.data != matrix.data[above])
    starts = (np.diff(counts, prepend=-1) != 0) | (np.diff(points, prepend=-2) != 1)
    starts[rows[differs]] = True
    return np.flatnonzero(starts)
