"""The L2 distance between the solutions of two reduced models."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....core.grids import Array, Grid
from ....core.norms import squared_norms
from ....core.transforms.base import Identity
from ....core.transforms.shift import Shift
from ....offline.frames import Frame, superpose
from ..ansatz import Ansatz

TAIL = 1e-9  # the share of the training solution that the coarse grid may miss


class Distance:
    """On a periodic grid it is taken on the coarsest grid that holds the modes, plus what that misses."""

    def __init__(self, first: Ansatz, second: Ansatz) -> None:
        self.pair, self.grid = (first, second), first.problem.grid
        self.frames = [*first.frames, *(replace(frame, modes=-frame.modes) for frame in second.frames)]
        self.free, self.tails = (
            first.problem.free.reshape(-1, *self.grid.shape),
            np.zeros(first.rank + second.rank),
        )
        transforms = [frame.transform for frame in self.frames]
        if self.grid.periodic and all(
            type(t) is Identity or (type(t) is Shift and not t.lagrange) for t in transforms
        ):
            self._coarsen()

    def _coarsen(self) -> None:
        grid, axes = self.grid, tuple(range(2, 2 + len(self.grid.axes)))
        spectra = np.fft.fftn(
            np.concatenate([frame.modes for frame in self.frames]), axes=axes, norm="forward"
        )
        energy = np.square(abs(spectra)).sum(axis=1) * grid.weights.sum()
        sizes = np.concatenate([np.square(frame.amplitudes).mean(axis=0) for frame in self.frames])
        kept = []
        for index, points in enumerate(grid.shape):
            waves = abs(np.fft.fftfreq(points, 1 / points)).round().astype(int)
            by_wave = np.bincount(
                waves, np.moveaxis(np.tensordot(sizes, energy, 1), index, 0).reshape(points, -1).sum(axis=1)
            )
            reach = max(2, int((np.cumsum(by_wave[::-1]) > TAIL**2 * by_wave.sum()).sum()))
            kept.append(np.r_[0 : reach + 1, -reach:0] if 2 * reach + 1 < points else np.arange(points))
        window: Any = (..., *np.ix_(*kept))
        energy[window] = 0
        self.tails, self.free = np.sqrt(energy.reshape(len(energy), -1).sum(axis=1)), np.ones(1)
        self.grid = Grid(
            tuple(replace(a, step=a.length / len(k), points=len(k)) for a, k in zip(grid.axes, kept))
        )
        modes = np.fft.ifftn(spectra[window], axes=axes, norm="forward").real
        stacks = np.split(modes, np.cumsum([len(frame.modes) for frame in self.frames])[:-1])
        self.frames = [
            Frame(type(f.transform)(self.grid), m, f.amplitudes, f.path) for f, m in zip(self.frames, stacks)
        ]

    def __call__(self, first: Array, second: Array) -> Array:
        """The distance between each pair of states."""
        failed = np.isnan(first[:, 0] + second[:, 0])
        pairs = list(zip(self.pair, map(np.nan_to_num, (first, second))))
        amplitudes = [states[:, span] for ansatz, states in pairs for span in ansatz.spans]
        paths = [states[:, course] for ansatz, states in pairs for course in ansatz.courses]
        squares = squared_norms(superpose(self.frames, amplitudes, paths) * self.free, self.grid).sum(axis=1)
        return np.where(failed, np.nan, np.sqrt(squares) + abs(np.hstack(amplitudes)) @ self.tails)
