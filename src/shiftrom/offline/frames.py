"""A frame is a transformation, a path and modes. An approximation is a sum of frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.grids import Array
from ..core.transforms.base import Transform

CACHE_SIZE = 2**17  # numbers that a processor's cache holds with ease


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
