"""Where each solve of a sweep begins."""

import warnings
from functools import cached_property

import numpy as np

from ...core.errors import InputError, SolveWarning
from ...core.grids import Array
from ...core.times import slack
from ...offline.frames import chunks
from ...problem.model import Problem
from ...problem.native.cost import FUNCTION, SCALAR, streaming_cost
from ..transformations.movers import gram_cost, tangents_cost
from .ansatz import Ansatz
from .free_starts import ROUNDING, FreeStarts
from .guided_starts import GuidedStarts
from .pace import Forcing

# A row of starts is the initial state, followed by these columns. The last two are filled in later.
EXTRA_COLUMNS = 3
INITIAL_ERROR, GROWTH_RATE, FORCING_STEP = range(-EXTRA_COLUMNS, 0)

OUTSIDE = 1e-6  # of the training range: a point that is no further out still counts as inside
FLAT = 1e-9  # training runs that spread less than this in a direction, relatively, do not span it
USUAL_FITS = 12  # of the amplitudes, until Gauss-Newton has found the initial paths
TINY = 1e-100  # the extent of a parameter that was zero in all runs


class Starts:
    """The initial state and its error, for each row of parameters.

    A model that starts later than its problem has no initial value to project. Its state comes from
    those of the training runs at that time, by interpolation in the parameters, and its error is unknown.
    """

    def __init__(self, ansatz: Ansatz, start: float) -> None:
        self.ansatz = ansatz
        self.problem = ansatz.problem
        self.start = start
        self.forcing = Forcing(self.problem)
        self.late = start > self.problem.times[0]

        snapshot_times = ansatz.basis.layout.times
        nearest = int(np.argmin(abs(snapshot_times - start)))
        if self.late and abs(snapshot_times[nearest] - start) > slack(self.problem.times):
            raise InputError(f"the basis has no snapshot at t = {start:g} to start from", ("start",))
        self.trained_states = ansatz.training[nearest :: len(snapshot_times)]  # (run, entry)

        names = list(self.problem.parameters)
        self.initial_columns = [names.index(name) for name in self.problem.initial_parameters]

    def __call__(self, table: Array, initial: Array | None = None, guided: bool = False) -> Array:
        """The starts (sample, entry + 3) for `table` (sample, parameter). Their growth rates are NaN.

        `initial` (field, point) replaces the problem's initial value. `guided` paths are not sought.
        """
        starts = np.empty((len(table), self.ansatz.size + EXTRA_COLUMNS))
        if guided and (initial is not None or not self.late):
            starts[:, :INITIAL_ERROR], errors = self._guided(table, initial)
            starts[:, INITIAL_ERROR] = errors + ROUNDING * np.linalg.norm(
                starts[:, : self.ansatz.rank], axis=1
            )
            starts[:, GROWTH_RATE:] = np.nan
        elif initial is not None:
            starts[:] = self._project(initial)
        elif self.late:
            _warn_if_outside(self.ansatz.trained_at, table)
            starts[:, :INITIAL_ERROR] = _interpolate(self.ansatz.trained_at, self.trained_states, table)
            starts[:, INITIAL_ERROR:] = np.nan
        elif self.initial_columns:
            starts[:] = self._project_each(table)
        else:
            starts[:] = self._usual
        return starts

    def cost(self, guided: bool) -> float:
        """The operations for each point of a sweep. A state that all points share costs nothing."""
        ansatz, unknowns = self.ansatz, self.ansatz.root.size
        if self.late:
            return SCALAR * self.trained_states.size
        initial_value = 10 * FUNCTION * unknowns if self.initial_columns else 0.0
        if guided and self._guided.together:
            return initial_value + 4 * streaming_cost(2 * ansatz.rank * unknowns) * bool(self.initial_columns)
        fit = 2 * tangents_cost(ansatz.frames) + gram_cost(ansatz.size, unknowns) + 10 * SCALAR * unknowns
        if guided:
            return initial_value + fit
        fits = USUAL_FITS if ansatz.size > ansatz.rank else 1
        return (initial_value + fits * fit) * bool(self.initial_columns)

    @cached_property
    def _guided(self) -> GuidedStarts:
        return GuidedStarts(self.ansatz, self.start)

    def limit_steps(self, starts: Array, table: Array, stop: float) -> Array:
        """Write the forcing's steps into `starts`. Return where (sample,) no step resolves it."""
        steps = self.forcing.longest_steps(table, self.start, max(stop, self.problem.times[-1]))
        starts[:, FORCING_STEP] = np.fmax(steps, 0.0)  # zero asks for the least pace
        return np.isnan(steps)

    def warn_if_inputs_differ(self, driven: Problem) -> None:
        """Warn if a late start ignores what the inputs of `driven` did before it."""
        if not self.late:
            return
        first = self.problem.times[0]
        for own, other in zip(self.problem.scope.tables, driven.scope.tables):
            earlier = np.clip(np.union1d(own.times, other.times), first, self.start)
            if not np.allclose(other(earlier), own(earlier), 0, ROUNDING * abs(own.values).max()):
                message = f"the initial state comes from training runs with another '{own.name}'"
                warnings.warn(
                    f"{message} before t = {self.start:g}; give `initial`", SolveWarning, stacklevel=3
                )

    @cached_property
    def _free(self) -> FreeStarts:
        return FreeStarts(self.ansatz, self.trained_states)

    def _project(self, values: Array) -> Array:
        """The row for one initial value (field, point). That is not worth compiling a kernel."""
        states, errors = self._free(values[None], compiled=False)
        return np.append(states[0], [errors[0], np.nan, np.nan])

    @cached_property
    def _usual(self) -> Array:
        """The row at the problem's own parameters."""
        return self._project(self.problem.initial_state(self.problem.parameters))

    def _project_each(self, table: Array) -> Array:
        """The rows for an initial value that depends on parameters. Equal values are projected once."""
        relevant = table[:, self.initial_columns]
        _, firsts, which = np.unique(relevant, axis=0, return_index=True, return_inverse=True)
        distinct = np.full((len(firsts), self.ansatz.size + EXTRA_COLUMNS), np.nan)
        for rows in chunks(len(firsts), self.ansatz.root.size):
            points, part = table[firsts[rows]], distinct[rows]
            columns = dict(zip(self.problem.parameters, points.T[:, :, None]))
            values = self.problem.initial_states(columns, len(points))
            finite = np.isfinite(values).all(axis=(1, 2))  # any other point fails, and the rest go on
            part[finite, :INITIAL_ERROR], part[finite, INITIAL_ERROR] = self._free(
                values[finite], compiled=True
            )
        return distinct[which.ravel()]


def _warn_if_outside(trained_at: Array, table: Array) -> None:
    """Warn of points of `table` that the runs at `trained_at` (run, parameter) say nothing about."""
    low, high = trained_at.min(axis=0), trained_at.max(axis=0)
    extent = np.where(high > low, high - low, OUTSIDE * abs(low) + TINY)
    beyond_range = (table < low - OUTSIDE * extent) | (table > high + OUTSIDE * extent)

    # The runs may lie on a line or a plane, and a point within their ranges may still be off it.
    directions = (trained_at - trained_at[0]) / extent
    offsets = (table - trained_at[0]) / extent
    projected = offsets @ np.linalg.pinv(directions, FLAT) @ directions
    off_plane = abs(offsets - projected) > OUTSIDE

    if np.any(beyond_range | off_plane):
        message = "the initial state comes from the training runs, and a point lies outside their parameters"
        warnings.warn(f"{message}; give `initial`, or train around it", SolveWarning, stacklevel=6)


def _interpolate(trained_at: Array, states: Array, table: Array) -> Array:
    """`states` (run, entry) at the points of `table`, with each parameter scaled to [0, 1].

    The interpolant is s(x) = sum_k w_k |x - x_k|^3 + b + c . x, where the weights w are orthogonal to
    all planes. In one dimension that is the natural cubic spline.
    """
    low, high = trained_at.min(axis=0), trained_at.max(axis=0)
    varied = high > low
    extent = (high - low)[varied]
    nodes = (trained_at - low)[:, varied] / extent
    wanted = (table - low)[:, varied] / extent

    def functions(points: Array) -> Array:
        """(point, function): the radial functions, then those of the plane."""
        radii = np.linalg.norm(points[:, None] - nodes, axis=2)
        return np.column_stack([radii**3, np.ones(len(points)), points])

    at_nodes = functions(nodes)
    planes = at_nodes[:, len(nodes) :].T
    orthogonality = np.pad(planes, [(0, 0), (0, len(planes))])
    right_side = np.pad(states, [(0, len(planes)), (0, 0)])
    weights = np.linalg.lstsq(np.vstack([at_nodes, orthogonality]), right_side)[0]
    return np.einsum("sf,fe->se", functions(wanted), weights)  # unlike BLAS, alike in any batch
