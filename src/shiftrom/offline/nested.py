"""Nested bases: for one choice of paths, ever more modes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from ..core.grids import Array
from ..core.norms import own_variations
from ..core.snapshots import Snapshots
from ..core.timing import Deadline
from .basis import Basis
from .frames import Frame
from .linalg import WeightedSvd
from .modes.fitting import FrameFitter
from .training import Training

HIGHEST_RANK = 300  # of all frames together
FIRST, LAST, RATIO = 2.0, 2e-4, 0.55  # the levels' offline errors, as shares of the accuracy
HEADROOM = 0.1  # a fit aims this far below the level that asks for it, and so serves the next few too
LARGE_HEADROOM = 0.28  # the same for large data, where each further mode is costly
TIME_SHARE = 0.3  # of the time that is left, for one fit
SMALL = 4e6  # values in the data, up to which a fit is quick


def scaled_by_variation(runs: xr.DataArray) -> Training:
    """The training data, with each field divided by its usual distance from its mean."""
    snapshots = Snapshots.of(runs)
    layout = snapshots.layout
    weights = layout.time_weights[: len(layout.times)]
    measured = [own_variations(run, layout.grid, weights) for run in np.split(snapshots.values, layout.runs)]
    variations, wholes = map(np.array, zip(*measured))  # (run, field) and (run,)
    # A run in which a field is zero says nothing of its scale.
    counts = np.count_nonzero(variations, axis=0)
    usual = np.where(counts > 0, variations.sum(axis=0) / np.maximum(counts, 1), wholes.mean())
    scales = usual / np.sqrt(weights.sum() * layout.grid.weights.sum())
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
        self._fitter = FrameFitter(data, deadline=deadline)
        self._fits: list[tuple[float, list[Frame]]] = []

    def sharing(self) -> "NestedBases":
        other = NestedBases(self.data, self.paths, self.deadline, shared=True)
        other._fitter, other._fits = self._fitter, self._fits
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
            frames = self.at(error)
            if sum(frame.rank for frame in frames) > rank:
                rank = sum(frame.rank for frame in frames)
                yield error, frames
            elif self.deadline.passed():  # a hurried fit gains no modes, however often it is repeated
                return
            error *= RATIO

    def at(self, error: float) -> list[Frame]:
        """The frames with the fewest modes that have this offline error."""
        return self._truncated(self._fit(error), error)

    def basis(self, frames: Sequence[Frame], error: float | None = None) -> Basis:
        """Measuring the errors takes a pass over the data. A trial may give its level's `error` instead."""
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
        aim = error * (LARGE_HEADROOM if self.is_costly else HEADROOM)
        tolerance = aim * float(np.sqrt(self.unit / self.data.energies.sum()))
        frames = self._fitter.fit_within(self.paths, tolerance, most=HIGHEST_RANK, share=TIME_SHARE)
        self._fits.append((aim, frames))
        return frames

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
        return [frame.truncated(rank) for frame, rank in zip(frames, ranks) if rank]


def _with_shared_modes(frame: Frame, weights: Array) -> Frame:
    """The same approximation. Each function that the modes' fields span gives one mode a field."""
    fields, grid = frame.modes.shape[1], frame.transform.mode_grid
    parts = (frame.modes * np.sqrt(grid.weights)).reshape(frame.rank, fields, -1)
    sizes = np.sqrt(weights @ np.square(frame.amplitudes))
    weighted = (parts * sizes[:, None, None]).reshape(-1, grid.size)
    functions = WeightedSvd(weighted).complete().modes(HIGHEST_RANK // fields)
    modes = np.einsum("kp,fg->kfgp", functions, np.eye(fields)).reshape(-1, fields, *grid.shape)
    amplitudes = frame.amplitudes @ (parts @ functions.T).swapaxes(1, 2).reshape(frame.rank, -1)
    return replace(frame, modes=modes / np.sqrt(grid.weights), amplitudes=amplitudes)
