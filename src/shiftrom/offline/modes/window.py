"""One shifted frame on a bounded domain or with gaps, where each snapshot sees a window of the modes.

Moved back onto the modes' grid, the snapshots form a matrix with missing entries, whose low-rank fit is
much cheaper than the general one.
"""

import math

import numpy as np

from ...core.grids import Array
from ...core.timing import NEVER, Deadline
from ...core.transforms.base import Transform
from ...core.transforms.shift import Shift
from ..frames import Frame, chunks
from ..normal_form import orthonormal
from ..training import Training
from .alternation import alternate
from .continuation import continued
from .general import GeneralFit, GeneralMethod
from .masked import MaskedFit
from .method import Task
from .starts import polynomials

WHOLE_CELL = 1e-6  # a shift this close to a whole number of cells needs no interpolation
ITERATIONS = 600
GAIN = 1e-4  # the iteration ends once a few steps gain less than this share of the cost
COARSE_ENTRIES = 120_000  # a larger matrix is thinned to about this size for a first, long iteration
COARSE_SNAPSHOTS_PER_MODE = 20  # fewer would not resolve the amplitudes in time
COARSE_GAIN = 1e-5
ITERATIONS_AFTER_COARSE = 8
# Steps of the general fit, at full effort, that take out the error of interpolation or refine the path.
POLISHING_ITERATIONS = 10
REFINING_ITERATIONS = 30


class WindowMethod(GeneralMethod):
    """Fits the snapshots moved back. If that is not yet the best frame, the general fit goes on from it."""

    def applies(self, task: Task) -> bool:
        return task.one_plain_shift

    def frames(self, task: Task) -> list[Frame]:
        data = self.data
        if task.modes is not None:
            return super().frames(task)
        start = task.start
        if start is None:
            start = polynomials(data.layout, task.ranks)
        frame = fit_window(data, task.transforms[0], task.paths[0], start, task.effort, task.deadline)
        if not task.refine and self._by_whole_cells(frame.path):
            return [orthonormal(frame, data.weights)]
        fit = GeneralFit(data, task.transforms, task.ranks)
        iterations = REFINING_ITERATIONS if task.refine else POLISHING_ITERATIONS
        return self.finish(fit, self.iterate(task, fit, frame.amplitudes, iterations, [frame.modes]))

    def _by_whole_cells(self, path: Array) -> bool:
        cells = path / [axis.step for axis in self.data.grid.axes]
        return abs(cells - np.rint(cells)).max() <= WHOLE_CELL


def fit_window(
    data: Training,
    transform: Transform,
    path: Array,
    start: Array,
    effort: float = 1.0,
    deadline: Deadline = NEVER,
) -> Frame:
    """The frame that fits the snapshots, moved back, from the amplitudes `start` (snapshot, mode)."""
    moved, weights = move_back(data, transform, path)
    count, rank = start.shape
    shape = (rank, *moved.shape[1:])
    visible = weights.reshape(count, -1).any(axis=0)  # the points that some snapshot sees
    values = moved.reshape(count, -1).compress(visible, axis=1)
    seen = weights.reshape(count, -1).compress(visible, axis=1)

    iterations = round(ITERATIONS * effort)
    stride = _coarse_stride(data, values.size, rank)
    if stride > 1:
        start = _coarse_amplitudes(values, seen, data.layout.times, start, stride)
        iterations = ITERATIONS_AFTER_COARSE
    fit = MaskedFit(values, seen, data.weights, np.tile(data.layout.times, data.layout.runs), rank)
    solution = alternate(fit, start, np.zeros((count, 0)), iterations, GAIN, deadline=deadline)
    restraint = fit.restraint_at(solution.cost)

    # The modes are fitted twice: the second time, what is seldom seen leans on the first's continuation.
    modes = np.zeros((rank, visible.size))
    modes[:, visible] = fit.modes_near(None, solution.amplitudes, restraint)
    modes = continued(modes.reshape(shape), transform, path).reshape(rank, -1)
    modes[:, visible] = fit.modes_near(modes[:, visible], solution.amplitudes, restraint)
    return Frame(transform, modes.reshape(shape), solution.amplitudes, path)


def _coarse_stride(data: Training, entries: int, rank: int) -> int:
    """One in how many snapshots and points a first iteration keeps; one if there should be none."""
    stride = round(math.sqrt(entries / COARSE_ENTRIES))
    one_whole_run = data.layout.runs == 1 and data.weights.all()
    if stride > 1 and one_whole_run and len(data.values) // stride >= COARSE_SNAPSHOTS_PER_MODE * rank:
        return stride
    return 1


def _coarse_amplitudes(values: Array, seen: Array, times: Array, start: Array, stride: int) -> Array:
    """The amplitudes of the thinned matrix's fit, interpolated to all snapshots."""
    count, rank = start.shape
    rows = np.unique(np.append(np.arange(0, count, stride), count - 1))
    fit = MaskedFit(values[rows, ::stride], seen[rows, ::stride], np.gradient(times[rows]), times[rows], rank)
    solution = alternate(fit, start[rows], np.zeros((len(rows), 0)), ITERATIONS, COARSE_GAIN)
    return np.stack([np.interp(np.arange(count), rows, column) for column in solution.amplitudes.T], axis=1)


def move_back(data: Training, transform: Transform, path: Array) -> tuple[Array, Array]:
    """The snapshots on the modes' grid, and the quadrature weight with which each point is seen.

    Both are (snapshot, field, *mode grid). A snapshot is interpolated by its shift's fraction of a cell,
    and is then put in its place by whole cells.
    """
    grid = data.grid
    seen = np.broadcast_to(data.without_gaps(grid.weights), data.values.shape)
    if not isinstance(transform, Shift):
        return data.values, seen
    steps = np.array([axis.step for axis in grid.axes])
    cells = np.rint(path / steps).astype(int)
    fractions = path - cells * steps
    small_shift = Shift(grid)
    moved, weights = np.zeros((2, len(path), data.values.shape[1], *transform.mode_grid.shape))
    for rows in chunks(len(path), data.values[0].size):
        values = data.values[rows]
        if abs(fractions[rows] / steps).max() > WHOLE_CELL:
            values = small_shift.apply_each(-fractions[rows], _padded(values, small_shift))
        for row, snapshot in enumerate(values, rows.start):
            window = (slice(None), *_window(transform, cells[row]))
            moved[row][window] = snapshot
            weights[row][window] = seen[row]
    return moved, weights


def _padded(values: Array, shift: Shift) -> Array:
    """`values` (snapshot, field, *grid) on the shift's mode grid, continued with their slope at the ends."""
    margins = [(wide - points) // 2 for points, wide in zip(shift.grid.shape, shift.mode_grid.shape)]
    widths = [(margin, margin) for margin in (0, 0, *margins)]
    return np.pad(values, widths, "reflect", reflect_type="odd")


def _window(transform: Shift, cells: Array) -> tuple[Array, ...]:
    """The index of the points of the mode grid that a shift by `cells` (axis,) brings into the domain."""
    lines = []
    for axis, virtual, shift in zip(transform.grid.axes, transform.mode_grid.axes, cells):
        first = round((axis.start - virtual.start) / axis.step) - shift
        lines.append((first + np.arange(axis.points)) % virtual.points)
    return np.ix_(*lines)
