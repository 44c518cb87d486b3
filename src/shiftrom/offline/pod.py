"""Proper orthogonal decomposition in the L2 inner products of space and time."""

import numpy as np
import scipy.linalg
import xarray as xr

from ..core.errors import InputError
from ..core.grids import Array
from ..core.snapshots import Periodic
from ..core.transforms.base import Identity, Transform
from . import offsets
from .basis import Basis
from .frames import Frame
from .modes.window import fit_window
from .normal_form import orthonormal, signed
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
    """One singular value decomposition, for any number of ranks.

    With a `transform` and its `path` it is that of the data moved back, which gives the best single
    frame if the transformation is an isometry. The matrix (snapshot, value) is scaled by the roots of the
    quadrature weights in space and time, so that its Euclidean norms are those of L2.
    """

    def __init__(self, data: Training, transform: Transform | None = None, path: Array | None = None) -> None:
        self.data = data
        self.transform = transform or Identity(data.grid)
        self.path = data.resting_path if path is None else path
        moved_back = self.transform.adjoint_each(self.path, data.values)
        self.mode_shape = moved_back.shape[1:]
        self.root_weights = np.sqrt(self.transform.mode_grid.weights)
        self.matrix = (moved_back * self.root_weights).reshape(len(moved_back), -1)  # weighted in space only
        weighted = self.matrix * np.sqrt(data.weights)[:, None]
        # The transpose is in LAPACK's order, so it is decomposed without a copy.
        in_space, self.singular_values, _ = scipy.linalg.svd(
            weighted.T, full_matrices=False, overwrite_a=True, check_finite=False
        )
        self.vectors = in_space.T  # (mode, value)

    @property
    def errors(self) -> Array:
        """The relative error at the ranks 0, 1, 2, ..., with gaps counted as zeros."""
        tails = np.append(np.cumsum(self.singular_values[::-1] ** 2)[::-1], 0)
        return np.sqrt(tails / tails[0])

    def rank_for(self, tolerance: float) -> int:
        """The smallest rank whose relative error is within the tolerance."""
        return min(int(np.argmax(self.errors <= tolerance)), self.data.highest_rank)

    def frame(self, rank: int) -> Frame:
        """The first `rank` modes with their amplitudes, for the scaled data."""
        vectors = self.vectors[:rank]
        amplitudes = self.matrix @ vectors.T
        if self.data.gaps_vary:  # the decomposition took them for zeros, so it is only a start
            frame = fit_window(self.data, self.transform, self.path, amplitudes)
            return orthonormal(frame, self.data.weights)
        modes = vectors.reshape(rank, *self.mode_shape) / self.root_weights
        return signed(Frame(self.transform, modes, amplitudes, self.path))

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
        self.in_time, self.singular_values, _ = scipy.linalg.svd(
            self.matrix * unknowns.ravel(), full_matrices=False, overwrite_a=True
        )

    def frame(self, rank: int) -> Frame:
        data = self.data
        amplitudes = self.in_time[:, :rank]  # (snapshot, mode), with orthonormal columns
        modes = (amplitudes.T @ self.matrix).reshape(rank, *data.values.shape[1:])
        return orthonormal(Frame(Identity(data.grid), modes, amplitudes, data.resting_path), data.weights)
