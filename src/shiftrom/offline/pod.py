"""Proper orthogonal decomposition in the L2 inner products of space and time."""

import numpy as np
import scipy.linalg
import xarray as xr

from ..errors import InputError
from ..grids import Array
from ..snapshots import Periodic
from ..transforms.base import Identity, Transform
from .basis import Basis, Frame
from .fits.window import fit_window
from .training import Scale, Training, orthonormal, signed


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
    return Pod(Training.of(data, periodic, scale)).basis(rank, tolerance)


def check_tolerance(tolerance: float) -> float:
    if isinstance(tolerance, bool) or not isinstance(tolerance, int | float) or not 0 < tolerance < 1:
        raise InputError(f"should be a number between 0 and 1, but is {tolerance!r}", ("tolerance",))
    return tolerance


def leading(matrix: Array, count: int) -> Array:
    """The first left singular vectors times their singular values, by a seeded randomised method."""
    columns = matrix @ np.random.default_rng(0).standard_normal((matrix.shape[1], count + 8))
    for _ in range(2):
        columns = matrix @ np.linalg.qr(matrix.T @ np.linalg.qr(columns)[0])[0]
    left, values, _ = np.linalg.svd(columns, full_matrices=False)
    return (left * values)[:, :count]


class Pod:
    """One singular value decomposition, for any number of ranks.

    With a `transform` and its `path` it is that of the data moved back, which gives the best single
    frame if the transformation is an isometry.
    """

    def __init__(self, data: Training, transform: Transform | None = None, path: Array | None = None) -> None:
        self.data, self.transform = data, transform or Identity(data.grid)
        self.path = np.zeros((len(data.values), 0)) if path is None else path
        values = self.transform.adjoint_each(self.path, data.values)
        self.root = np.sqrt(self.transform.mode_grid.weights)
        self.shape, self.matrix = values.shape[1:], (values * self.root).reshape(len(values), -1)
        weighted = self.matrix * np.sqrt(data.weights)[:, None]
        left, self.singular_values, _ = scipy.linalg.svd(
            weighted.T, False, overwrite_a=True, check_finite=False
        )
        self.vectors = left.T

    @property
    def errors(self) -> Array:
        """The relative error at the ranks 0, 1, 2, ..., with gaps counted as zeros."""
        tails = np.append(np.cumsum(self.singular_values[::-1] ** 2)[::-1], 0)
        return np.sqrt(tails / tails[0])

    def rank_for(self, tolerance: float) -> int:
        return min(int(np.argmax(self.errors <= tolerance)), self.data.highest_rank)

    def frame(self, rank: int) -> Frame:
        vectors = self.vectors[:rank]
        modes = vectors.reshape(rank, *self.shape) / self.root
        frame = Frame(self.transform, modes, self.matrix @ vectors.T, self.path)
        mask = self.data.mask
        if mask is not None and np.ptp(mask[self.data.weights > 0] * 1, axis=0).any():
            return orthonormal(
                fit_window(self.data, self.transform, self.path, frame.amplitudes), self.data.weights
            )
        return signed(frame)

    def basis(self, rank: int | None, tolerance: float | None = None) -> Basis:
        if (rank is None) == (tolerance is None):
            raise InputError("give either a rank or a tolerance")
        rank = self.data.check_rank(
            rank if tolerance is None else self.rank_for(check_tolerance(tolerance)), "rank"
        )
        return self.data.basis([self.frame(rank)])


class UniformPod(Pod):
    """The paper's POD: the singular vectors of the bare matrix of a solver's unknowns.

    `unknowns` (field, *grid) is false where a boundary condition gives the value. There the modes
    follow from the amplitudes, by least squares.
    """

    def __init__(self, data: Training, unknowns: Array) -> None:
        if data.mask is not None:
            raise InputError("uniform weights need snapshots without gaps", ("weights",))
        self.data, self.matrix = data, data.values.reshape(len(data.values), -1)
        self.vectors, self.singular_values, _ = scipy.linalg.svd(
            self.matrix * unknowns.ravel(), False, overwrite_a=True
        )

    def frame(self, rank: int) -> Frame:
        data, amplitudes = self.data, self.vectors[:, :rank]
        modes = (amplitudes.T @ self.matrix).reshape(rank, *data.values.shape[1:])
        return orthonormal(
            Frame(Identity(data.grid), modes, amplitudes, np.zeros((len(amplitudes), 0))), data.weights
        )
