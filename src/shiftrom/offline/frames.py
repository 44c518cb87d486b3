"""A frame is a transformation, a path and modes. An approximation is a sum of frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.grids import Array
from ..core.transforms.base import Transform

CACHE_SIZE = 2**17  # numbers that a processor's cache holds with ease
LARGE = 0.3  # of a mode's largest amplitude; the sign of a smaller one could be left to rounding


def chunks(count: int, size: int, least: int = 1) -> list[slice]:
    """Slices of `count` items of `size` numbers each, small enough for the cache or else `least` long."""
    step = max(least, CACHE_SIZE // max(size, 1))
    return [slice(start, start + step) for start in range(0, count, step)]


def spans(sizes: Sequence[int]) -> list[slice]:
    """Where parts of these sizes lie when they stand in a row."""
    return [slice(int(end - size), int(end)) for size, end in zip(sizes, np.cumsum(sizes))]


@dataclass(frozen=True, eq=False)
class Frame:
    """The part T(p(t)) sum_j a_j(t) phi_j of an approximation."""

    transform: Transform
    modes: Array  # (mode, field, *mode grid)
    amplitudes: Array  # (snapshot, mode)
    path: Array  # (snapshot, coordinate)

    @property
    def rank(self) -> int:
        return len(self.modes)

    def truncated(self, rank: int) -> "Frame":
        """The frame with its first `rank` modes."""
        return replace(self, modes=self.modes[:rank], amplitudes=self.amplitudes[:, :rank])

    def values(self, amplitudes: Array, path: Array) -> Array:
        """(snapshot, field, *grid) for any amplitudes and path."""
        return self.transform.apply_each(path, np.tensordot(amplitudes, self.modes, 1))


def superpose(frames: Sequence[Frame], amplitudes: Sequence[Array], paths: Sequence[Array]) -> Array:
    """The sum of the frames (snapshot, field, *grid), with one array of each kind a frame."""
    fields = frames[0].modes.shape[1]
    total = np.zeros((len(amplitudes[0]), fields, *frames[0].transform.grid.shape))
    for frame, own_amplitudes, path in zip(frames, amplitudes, paths):
        # Each batch reads all modes, so many modes call for longer batches.
        for rows in chunks(len(total), frame.modes[0].size, least=1 + frame.rank // 8):
            total[rows] += frame.values(own_amplitudes[rows], path[rows])
    return total


def orthonormal(frame: Frame, weights: Array) -> Frame:
    """The same approximation with modes that are orthonormal in L2, in the order of their energy.

    `weights` (snapshot,) are those of the quadrature in time.
    """
    root = np.sqrt(frame.transform.mode_grid.weights)
    columns = (frame.modes * root).reshape(frame.rank, -1).T  # (value, mode)
    q, r = np.linalg.qr(columns)
    amplitudes = frame.amplitudes @ r.T  # those of the columns of q
    _, _, rotation = np.linalg.svd(amplitudes * np.sqrt(weights)[:, None], full_matrices=False)
    modes = (rotation @ q.T).reshape(frame.modes.shape) / root
    return signed(replace(frame, modes=modes, amplitudes=amplitudes @ rotation.T))


def signed(frame: Frame) -> Frame:
    """Fix the free signs: the first large amplitude of each mode is positive."""
    sizes = abs(frame.amplitudes)
    first_large = np.argmax(sizes > LARGE * sizes.max(axis=0), axis=0)  # (mode,): a snapshot
    deciding = frame.amplitudes[first_large, np.arange(frame.rank)]
    signs = np.where(deciding < 0, -1.0, 1.0)
    return replace(frame, modes=(frame.modes.T * signs).T, amplitudes=frame.amplitudes * signs)
