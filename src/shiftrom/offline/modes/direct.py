"""One frame whose modes are a POD of the snapshots moved back, so that no iteration is needed."""

from dataclasses import replace

import numpy as np

from ...core.grids import Array
from ...core.transforms.base import Transform
from ...core.transforms.shift import PreparedShift
from ..frames import Frame, chunks, signed
from ..linalg import WeightedSvd
from ..training import Training
from .method import Method, Task

RANGE_SHARE = 0.1  # of the energy that a POD may miss, for the range finder; truncation takes the rest
FINEST_CONTINUED = 1e-5  # the relative error that a continued frame can reach in single precision


class MovedBack:
    """The snapshots T(p)* z, and their POD in the L2 inner products of space and time.

    That gives the best single frame if the transformation is an isometry.
    """

    def __init__(self, data: Training, transform: Transform, path: Array) -> None:
        self.transform, self.path = transform, path
        values = data.values
        if path.size:
            values = np.empty((len(path), data.values.shape[1], *transform.mode_grid.shape))
            for rows in chunks(len(path), values[0].size):
                values[rows] = transform.adjoint_each(path[rows], data.values[rows])
        self.shape = values.shape[1:]
        in_space = np.broadcast_to(transform.mode_grid.weights, self.shape).ravel()
        self.svd = WeightedSvd(values.reshape(len(values), -1), data.weights, in_space)

    def frame(self, rank: int) -> Frame:
        """The first `rank` modes, which `svd` must have found."""
        modes = self.svd.modes(rank).reshape(rank, *self.shape)
        return signed(Frame(self.transform, modes, self.svd.amplitudes(rank), self.path))


class DirectMethod(Method):
    """For a frame at rest whose gaps do not vary, or with a fixed path on a periodic grid without gaps."""

    _last: MovedBack | None = None  # a further task along the same path goes on from its modes

    def applies(self, task: Task) -> bool:
        if not task.one_plain_shift or task.refine or task.sweeps is not None:
            return False
        return self.data.periodic_without_gaps if task.paths[0].size else not self.data.gaps_vary

    def frames(self, task: Task) -> list[Frame]:
        moved_back = self._moved_back(task.transforms[0], task.paths[0])
        if task.tolerance is None:
            moved_back.svd.to_rank(task.ranks[0])
            return [moved_back.frame(task.ranks[0])]
        most = min(task.ranks[0], self.data.highest_rank)
        allowed = task.tolerance**2 * float(self.data.energies.sum())
        svd = moved_back.svd.extend(most, RANGE_SHARE * allowed, task.deadline)
        frame = moved_back.frame(min(svd.rank_for(allowed), most))
        return [replace(frame, amplitudes=self.data.bridge(frame.amplitudes))]

    def _moved_back(self, transform: Transform, path: Array) -> MovedBack:
        last = self._last
        if (
            last is None
            or last.transform.to_json() != transform.to_json()
            or not np.array_equal(last.path, path)
        ):
            last = self._last = MovedBack(self.data, transform, path)
        return last


class ContinuedMethod(Method):
    """One frame that holds all of the snapshots, each levelled off beyond the ends of the grid.

    That takes more modes than a fit to what is seen. But it treats all runs alike, so it interpolates well.
    """

    def applies(self, task: Task) -> bool:
        return task.continued

    def frames(self, task: Task) -> list[Frame]:
        data, (transform,), (path,) = self.data, task.transforms, task.paths
        shift = PreparedShift(transform, path, np.float32)
        moved = np.empty((len(path), data.values.shape[1], *transform.mode_grid.shape), np.float32)
        for rows in chunks(len(path), moved[0].size):
            moved[rows] = shift.continued(data.values[rows].astype(np.float32), rows)

        allowed = max(task.tolerance or 0, FINEST_CONTINUED) ** 2 * float(np.vdot(data.values, data.values))
        svd = WeightedSvd(moved.reshape(len(path), -1))
        svd.extend(task.ranks[0], RANGE_SHARE * allowed, task.deadline)
        rank = min(svd.rank_for(allowed), task.ranks[0])
        root_of_cell = np.sqrt(transform.mode_grid.weights.max())  # it gives the modes about the norm one
        coefficients = svd.modes(rank).reshape(rank, *moved.shape[1:])
        modes = np.empty(coefficients.shape)
        for rows in chunks(rank, moved[0].size):
            modes[rows] = shift.at_nodes(coefficients[rows].astype(float)) / root_of_cell
        return [Frame(transform, modes, svd.amplitudes(rank) * root_of_cell, path)]
