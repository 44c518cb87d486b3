"""Proper orthogonal decomposition in the L2 inner products of space and time."""

import numpy as np
import xarray as xr

from ..core.errors import InputError
from ..core.grids import Array
from ..core.snapshots import Periodic
from ..core.timing import NEVER, Deadline
from ..core.transforms.base import Identity
from . import offsets
from .basis import Basis
from .frames import Frame, orthonormal
from .linalg import WeightedSvd
from .modes.direct import MovedBack
from .modes.fitting import FrameFitter
from .training import Scale, Training


def pod(
    data: xr.DataArray,
    rank: int | None = None,
    *,
    tolerance: float | None = None,
    periodic: Periodic = None,
    scale: Scale = None,
) -> Basis:
    """The `rank` modes that minimise  int ||z(t) - sum_j a_j(t) phi_j||^2 dt,  as one frame at rest.

    With `tolerance` the rank is the smallest whose relative error is within it. Missing values (NaN)
    are left out. `scale` divides each field by a given number, or with "norm" by its mean size.
    """
    training = Training.of(data, periodic, scale)
    return offsets.noted(Pod(training).basis(rank, tolerance), training, tolerance)


def check_tolerance(tolerance: float) -> float:
    if isinstance(tolerance, bool) or not isinstance(tolerance, int | float) or not 0 < tolerance < 1:
        raise InputError(f"should be a number between 0 and 1, but is {tolerance!r}", ("tolerance",))
    return tolerance


class Pod:
    """The POD of one set of snapshots, for any number of ranks.

    It is exact, unless `most` limits the rank. Then large data gets only so many modes, or those that
    the `deadline` leaves time for, and they are nearly the best.
    """

    def __init__(self, data: Training, most: int | None = None, deadline: Deadline = NEVER) -> None:
        self.data, self.deadline = data, deadline
        self._at_rest = MovedBack(data, Identity(data.grid), data.resting_path)
        self.svd = (
            self._at_rest.svd.complete() if most is None else self._at_rest.svd.extend(most, 0, deadline)
        )

    @property
    def errors(self) -> Array:
        """The relative error at the ranks 0, 1, 2, ..., with gaps counted as zeros."""
        return np.sqrt(self.svd.tails / self.svd.tails[0])

    def rank_for(self, tolerance: float) -> int:
        """The smallest rank whose relative error is within the tolerance, or else the highest found."""
        return min(self.svd.rank_for(tolerance**2 * self.svd.tails[0]), self.data.highest_rank)

    def frame(self, rank: int) -> Frame:
        """The first `rank` modes with their amplitudes, for the scaled data."""
        self.svd.to_rank(rank)
        frame = self._at_rest.frame(rank)
        if not self.data.gaps_vary:
            return frame
        # The decomposition took the gaps for zeros, so it is only a start.
        fitter = FrameFitter(self.data, deadline=self.deadline)
        return fitter.fit([frame.transform], [frame.path], [rank], start=frame.amplitudes)[0]

    def basis(self, rank: int | None, tolerance: float | None = None) -> Basis:
        if (rank is None) == (tolerance is None):
            raise InputError("give either a rank or a tolerance")
        if tolerance is not None:
            rank = self.rank_for(self.data.aim(check_tolerance(tolerance)))
        return self.data.basis([self.frame(self.data.check_rank(rank, "rank"))])


class UniformPod(Pod):
    """The paper's POD: the singular vectors of the bare matrix of a solver's unknowns.

    `unknowns` (field, *grid) is false where a boundary condition gives the value. There the modes
    follow from the amplitudes, by least squares.
    """

    def __init__(self, data: Training, unknowns: Array) -> None:
        if data.mask is not None:
            raise InputError("uniform weights need snapshots without gaps", ("weights",))
        self.data = data
        self.matrix = data.values.reshape(len(data.values), -1)
        self.svd = WeightedSvd(self.matrix * unknowns.ravel()).complete()

    def frame(self, rank: int) -> Frame:
        data = self.data
        amplitudes = self.svd.in_time[:, :rank]  # (snapshot, mode), with orthonormal columns
        modes = (amplitudes.T @ self.matrix).reshape(rank, *data.values.shape[1:])
        return orthonormal(Frame(Identity(data.grid), modes, amplitudes, data.resting_path), data.weights)
