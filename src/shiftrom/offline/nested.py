"""Ladders of bases: for one choice of paths, ever more modes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg
import xarray as xr

from ..core.grids import Array
from ..core.norms import field_variations
from ..core.snapshots import Snapshots
from ..core.timing import Deadline
from ..core.transforms.base import Identity, Transform
from ..core.transforms.shift import Shift
from .basis import Basis
from .frames import Frame
from .modes.splitting import split
from .normal_form import signed
from .pod import Pod
from .training import Training

HIGHEST_RANK = 300  # of all frames together
FIRST, LAST, RATIO = 2.0, 2e-4, 0.55  # the rungs' offline errors, as shares of the accuracy
HEADROOM = 0.1  # a fit aims this far below the rung that asks for it, and so serves the next few too
LARGE_HEADROOM = 0.28  # the same for large data, where each further mode is costly
SMALL = 4e6  # values in the data, up to which an exact decomposition is quick


def scaled_by_variation(runs: xr.DataArray) -> Training:
    """The training data, with each field divided by its usual distance from its mean."""
    snapshots = Snapshots.of(runs)
    layout = snapshots.layout
    weights = layout.time_weights[: len(layout.times)]
    variations = [
        field_variations(run, layout.grid, weights) for run in np.split(snapshots.values, layout.runs)
    ]
    scales = np.mean(variations, axis=0) / np.sqrt(weights.sum() * layout.grid.weights.sum())
    return Training.of(runs, None, dict(zip(layout.fields, np.where(scales > 0, scales, 1.0))))


class NestedBases:
    """With `shared`, every field has the same modes and amplitudes of its own.

    That takes more modes. But a projection then keeps the couplings between fields in balance, as
    waves need, whatever their scales are.
    """

    def __init__(
        self, data: Training, paths: Sequence[Array], deadline: Deadline, shared: bool = False
    ) -> None:
        self.data, self.paths, self.deadline, self.shared = data, paths, deadline, shared
        # A field's squared variation, since the data is scaled.
        self.unit = float(data.weights.sum() * data.grid.weights.sum())
        self._fits: list[tuple[float, list[Frame]]] = []

    def sharing(self) -> "NestedBases":
        other = NestedBases(self.data, self.paths, self.deadline, shared=True)
        other._fits = self._fits
        return other

    @property
    def moves(self) -> bool:
        return any(path.size for path in self.paths)

    @property
    def is_costly(self) -> bool:
        """Whether a fit takes so long that a faster model is not worth seeking, once there is one."""
        return self.moves and self.data.values.size > SMALL

    def __str__(self) -> str:
        moving = sum(bool(path.size) for path in self.paths)
        parts = [f"{moving} moving frame(s)"] * bool(moving) + ["one at rest"] * (moving < len(self.paths))
        return (" and ".join(parts) if moving else "POD") + ", with modes that the fields share" * self.shared

    def levels(self, accuracy: float) -> Iterator[tuple[float, list[Frame]]]:
        """Offline errors, relative to the fields' variation, each with larger frames than the last."""
        error, rank = FIRST * accuracy, 0
        while error > LAST * accuracy and rank < HIGHEST_RANK:
            frames = self._truncated(self._fit(error), error)
            if sum(frame.rank for frame in frames) > rank:
                rank = sum(frame.rank for frame in frames)
                yield error, frames
            error *= RATIO

    def basis(self, frames: Sequence[Frame], error: float | None = None) -> Basis:
        """Measuring the errors takes a pass over the data. A trial may give its rung's `error` instead."""
        if error is None:
            return self.data.basis(frames)
        scales = self.data.scales.reshape(-1, *(1,) * len(self.data.grid.axes))
        frames = [replace(frame, modes=frame.modes * scales) for frame in frames]
        errors = dict.fromkeys(self.data.layout.fields, error)
        return Basis(tuple(frames), self.data.layout, self.data.scales, error, errors)

    def _fit(self, error: float) -> list[Frame]:
        for reached, frames in self._fits:
            if reached <= error:
                return frames
        data, path = self.data, self.paths[0]
        if not self.moves or (len(self.paths) == 1 and data.grid.periodic):
            transform = Shift(data.grid) if self.moves else Identity(data.grid)
            self._fits.append((0.0, [_single_frame(data, transform, path)]))
        else:
            aim = error * (HEADROOM if data.values.size <= SMALL else LARGE_HEADROOM)
            tolerance = aim * np.sqrt(self.unit / data.energies.sum())
            self._fits.append((aim, split(data, self.paths, tolerance, self.deadline.part(0.3).seconds)))
        return self._fits[-1][1]

    def _truncated(self, frames: list[Frame], error: float) -> list[Frame]:
        """Drop the weakest modes of all frames, for as long as their energy stays within the error."""
        group = len(self.data.layout.fields) if self.shared else 1
        if self.shared:
            frames = [_with_shared_modes(frame, self.data.weights) for frame in frames]
        energies = [
            (self.data.weights @ np.square(f.amplitudes)).reshape(-1, group).sum(axis=1) for f in frames
        ]
        ascending = np.sort(np.concatenate(energies))
        dropped = int(np.searchsorted(np.cumsum(ascending), error**2 * self.unit))
        weakest = ascending[min(max(dropped, len(ascending) - HIGHEST_RANK // group), len(ascending) - 1)]
        ranks = [group * int(np.count_nonzero(own >= weakest)) for own in energies]
        if self.moves and not any(rank for rank, frame in zip(ranks, frames) if frame.path.size):
            ranks = [max(rank, group) for rank in ranks]
        return [
            replace(frame, modes=frame.modes[:rank], amplitudes=frame.amplitudes[:, :rank])
            for frame, rank in zip(frames, ranks)
            if rank
        ]


def _single_frame(data: Training, transform: Transform, path: Array) -> Frame:
    """POD of the data moved back. If that is large, it is taken from the snapshots' Gram matrix."""
    rank = min(HIGHEST_RANK, data.highest_rank)
    if data.values.size <= SMALL:
        return Pod(data, transform, path).frame(rank)
    matrix = transform.adjoint_each(path, data.values).reshape(len(data.values), -1)
    in_time = np.sqrt(data.weights)
    in_space = np.sqrt(np.broadcast_to(data.grid.weights, data.values.shape[1:])).ravel()
    gram = np.zeros((len(matrix), len(matrix)))
    for first in range(0, matrix.shape[1], 4096):
        block = matrix[:, first : first + 4096] * in_space[first : first + 4096]
        gram += block @ block.T
    squares, vectors = scipy.linalg.eigh(gram * np.outer(in_time, in_time))
    kept = np.flatnonzero(squares > 1e-13 * squares[-1])[::-1][:rank]  # the rest is rounding
    sizes, vectors = np.sqrt(squares[kept]), vectors[:, kept]
    modes = ((vectors * in_time[:, None] / sizes).T @ matrix).reshape(-1, *data.values.shape[1:])
    return signed(Frame(transform, modes, vectors * sizes / in_time[:, None], path))


def _with_shared_modes(frame: Frame, weights: Array) -> Frame:
    """The same approximation. Each function that the modes' fields span gives one mode a field."""
    fields, grid = frame.modes.shape[1], frame.transform.mode_grid
    parts = (frame.modes * np.sqrt(grid.weights)).reshape(frame.rank, fields, -1)
    sizes = np.sqrt(weights @ np.square(frame.amplitudes))
    weighted = (parts * sizes[:, None, None]).reshape(-1, grid.size)
    functions = scipy.linalg.svd(weighted, full_matrices=False)[2][: HIGHEST_RANK // fields]
    modes = np.einsum("kp,fg->kfgp", functions, np.eye(fields)).reshape(-1, fields, *grid.shape)
    amplitudes = frame.amplitudes @ (parts @ functions.T).swapaxes(1, 2).reshape(frame.rank, -1)
    return replace(frame, modes=modes / np.sqrt(grid.weights), amplitudes=amplitudes)
