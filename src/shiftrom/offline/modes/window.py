"""One shifted frame on a bounded domain or with gaps, where each snapshot sees a window of the modes.

Moved back onto the modes' grid, the snapshots form a matrix with missing entries, whose low-rank fit is
much cheaper than the general one. It is the gappy POD of Everson and Sirovich (1995), by alternating least
squares.
"""

import math

import numpy as np
from scipy.linalg import solveh_banded

from ...core.grids import Array
from ...core.timing import NEVER, Deadline
from ...core.transforms.base import Transform
from ...core.transforms.shift import Shift
from ..frames import Frame, chunks, orthonormal
from ..linalg import LEAST_DIAGONAL, RIDGE, TINY, solve_near
from ..training import Training
from .alternation import alternate
from .continuation import continued
from .direct import MovedBack
from .general import GeneralFit, GeneralMethod
from .least_squares import LeastSquares
from .method import Task, polynomials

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
STEADY = 0.3  # a hidden change over this share of the interval counts like the frame's own energy
LEAST_WEIGHT = 1e-9  # of the largest weight; it keeps the equations of a missing snapshot regular


class WindowMethod(GeneralMethod):
    """Fits the snapshots moved back. If that is not yet the best frame, the general fit goes on from it."""

    def applies(self, task: Task) -> bool:
        return task.one_plain_shift

    def frames(self, task: Task) -> list[Frame]:
        data = self.data
        if task.modes is not None:
            return super().frames(task)
        start = task.start
        if start is None and not task.paths[0].size:  # a POD that takes the gaps for zeros
            svd = MovedBack(data, task.transforms[0], task.paths[0]).svd
            start = svd.to_rank(task.ranks[0]).amplitudes(task.ranks[0])
        elif start is None:
            start = polynomials(data.layout, task.ranks)
        frame = fit_window(data, task.transforms[0], task.paths[0], start, task.effort, task.deadline)
        if not task.refine and self._by_whole_cells(frame.path):
            return [orthonormal(frame, data.weights)]
        fit = GeneralFit(data, task.transforms, task.ranks)
        iterations = REFINING_ITERATIONS if task.refine else POLISHING_ITERATIONS
        return self.finish(fit, self.iterate(task, fit, frame.amplitudes, iterations, [frame.modes]))

    def _by_whole_cells(self, path: Array) -> bool:
        cells = [shifts / axis.step for shifts, axis in zip(path.T, self.data.grid.axes)]
        return bool(np.all(abs(cells - np.rint(cells)) <= WHOLE_CELL))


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
        start = _coarse_amplitudes(values, seen, data.layout.times, start, stride, deadline)
        iterations = ITERATIONS_AFTER_COARSE
    fit = MaskedFit(values, seen, data.weights, np.tile(data.layout.times, data.layout.runs), rank)
    solution = alternate(fit, start, np.zeros((count, 0)), iterations, GAIN, deadline=deadline)
    regularisation = fit.regularisation_at(solution.cost)

    # The modes are fitted twice: the second time, what is seldom seen leans on the first's continuation.
    modes = np.zeros((rank, visible.size))
    modes[:, visible] = fit.modes_near(None, solution.amplitudes, regularisation)
    modes = continued(modes.reshape(shape), transform, path).reshape(rank, -1)
    modes[:, visible] = fit.modes_near(modes[:, visible], solution.amplitudes, regularisation)
    return Frame(transform, modes.reshape(shape), solution.amplitudes, path)


def _coarse_stride(data: Training, entries: int, rank: int) -> int:
    """One in how many snapshots and points a first iteration keeps; one if there should be none."""
    stride = round(math.sqrt(entries / COARSE_ENTRIES))
    one_whole_run = data.layout.runs == 1 and data.weights.all()
    if stride > 1 and one_whole_run and len(data.values) // stride >= COARSE_SNAPSHOTS_PER_MODE * rank:
        return stride
    return 1


def _coarse_amplitudes(
    values: Array, seen: Array, times: Array, start: Array, stride: int, deadline: Deadline
) -> Array:
    """The amplitudes of the thinned matrix's fit, interpolated to all snapshots."""
    count, rank = start.shape
    rows = np.unique(np.append(np.arange(0, count, stride), count - 1))
    fit = MaskedFit(values[rows, ::stride], seen[rows, ::stride], np.gradient(times[rows]), times[rows], rank)
    solution = alternate(
        fit, start[rows], np.zeros((len(rows), 0)), ITERATIONS, COARSE_GAIN, deadline=deadline
    )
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


class MaskedFit(LeastSquares[None, Array]):
    """Minimises  sum_t w_t sum_k seen_tk (values_tk - (a Phi)_tk)^2.  Nothing moves; Phi is (mode, point).

    `values` and `seen` are (snapshot, point). `seen` is a point's quadrature weight, or zero if it is hidden.

    Left alone, amplitudes jump to hide one part of a mode as another comes into view, and no online
    model can follow that. So the regularisation also weighs how fast the hidden part of the frame changes:

        sum_t spring_t sum_k (cell - seen_tk) ((a_t+1 - a_t) Phi)_k^2.
    """

    def __init__(self, values: Array, seen: Array, weights: Array, times: Array, rank: int) -> None:
        self.values = np.ascontiguousarray(values)
        self.seen = np.ascontiguousarray(seen)
        self.seen_values = values * seen
        energy = float(weights @ np.einsum("tk,tk->t", self.seen_values, self.values))
        super().__init__([], [rank], weights, energy)
        self.cell = seen.max()  # the weight of a point in full view
        steps = np.diff(times)  # negative between runs, where there is no spring
        springs = np.where(steps > 0, (STEADY * np.ptp(times)) ** 2 / steps, 0)
        self.springs = np.append(springs, 0)  # (snapshot,): to the next snapshot
        self.pairs = np.triu_indices(rank)  # of modes; a Gram matrix needs each pair once

    def place(self, paths: Array) -> None:
        return None

    def best_modes(
        self, placement: None, amplitudes: Array, regularisation: float, guess: Array | None = None
    ) -> Array:
        return self.modes_near(None, amplitudes, regularisation)

    def modes_near(self, near: Array | None, amplitudes: Array, regularisation: float) -> Array:
        """The best modes, regularised towards `near` or else zero. Each point is fitted alone."""
        weighted = amplitudes * self.weights[:, None]
        changes = _changes(amplitudes)
        tensions = regularisation * self.springs[:, None] * changes
        ridge = self.ridge(amplitudes, regularisation)
        # The springs act on what is hidden: on everything, less what is seen.
        i, j = self.pairs
        where_seen = weighted[:, i] * amplitudes[:, j] - tensions[:, i] * changes[:, j]
        gram = self._symmetric(self.seen.T @ where_seen)  # (point, mode, mode)
        gram += self.cell * (ridge + tensions.T @ changes)
        right = self.seen_values.T @ weighted
        if near is not None:
            right += self.cell * near.T @ ridge
        return solve_near(gram, right[..., None])[..., 0].T

    def _symmetric(self, by_pair: Array) -> Array:
        """(row, mode, mode) from (row, pair)."""
        i, j = self.pairs
        matrices = np.empty((len(by_pair), self.rank, self.rank))
        matrices[:, i, j] = by_pair
        matrices[:, j, i] = by_pair
        return matrices

    def own_gram(self, modes: Array) -> Array:
        return self.cell * modes @ modes.T

    def normal_equations(
        self, placement: None, modes: Array, amplitudes: Array | None = None
    ) -> tuple[Array, Array]:
        i, j = self.pairs
        gram = self._symmetric(self.seen @ (modes[i] * modes[j]).T)
        return gram, self.seen_values @ modes.T

    def best_amplitudes(
        self, gram: Array, right: Array, near: Array, own_gram: Array, regularisation: float
    ) -> tuple[Array, float]:
        """The springs tie each snapshot to the next, so all are solved for together."""
        # `gram` is that of the seen part plus regularisation * own_gram, so this is that of the hidden part.
        hidden = self.springs[:, None, None] * ((1 + regularisation) * own_gram - gram)
        to_next = regularisation * hidden
        to_previous = np.roll(to_next, 1, axis=0)
        weights = (self.weights + LEAST_WEIGHT * self.weights.max())[:, None]
        damping = RIDGE * weights * (own_gram.diagonal() + LEAST_DIAGONAL * own_gram.max() + TINY)
        diagonal = weights[..., None] * gram + to_next + to_previous + damping[..., None] * np.eye(self.rank)
        amplitudes = _solve_block_tridiagonal(diagonal, -to_next, weights * right + damping * near)
        changes = _changes(amplitudes)
        return amplitudes, float(np.einsum("ti,tij,tj->", changes, hidden, changes))

    def misfit(self, placement: None, modes: Array, amplitudes: Array) -> float:
        total = 0.0
        for rows in chunks(*self.values.shape):
            remainder = self.values[rows] - amplitudes[rows] @ modes
            total += self.weights[rows] @ np.einsum("tk,tk,tk->t", remainder, remainder, self.seen[rows])
        return total


def _changes(amplitudes: Array) -> Array:
    """a_t+1 - a_t, and zero for the last snapshot."""
    return np.diff(amplitudes, axis=0, append=amplitudes[-1:])


def _solve_block_tridiagonal(diagonal: Array, below: Array, right: Array) -> Array:
    """Solve a positive definite system with blocks (count, size, size); `right` is (count, size)."""
    count, size = right.shape
    block_columns = np.concatenate([diagonal, below, np.zeros_like(below)], axis=1)
    # LAPACK's band holds in its row d the entries that lie d below the diagonal.
    columns = np.arange(size)
    rows = np.arange(2 * size)[:, None] + columns
    band = block_columns[:, rows, columns].swapaxes(0, 1).reshape(2 * size, -1)
    return solveh_banded(band[: count * size], right.ravel(), lower=True).reshape(count, size)
