"""Linear outputs <w, z> of the reduced state, with no reconstruction."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ...compiled.expressions import evaluate
from ...compiled.records import Packed, padded, whole_lanes, zeros
from ...core.errors import InputError, unknown, within
from ...core.grids import Array, Axis
from ...core.snapshots import Layout
from ...core.transforms.shift import Shift
from ...offline.basis import Basis
from ...offline.frames import Frame, spans, superpose
from ...problem.expressions import parse
from ...problem.model import Problem
from ...problem.native.cost import CALL, SCALAR, streaming_cost
from ..inputs import DirichletSide, dirichlet_sides, input_values
from ..settings import Output
from ..transformations.frames import TransformationKernels, have_kernels, tangents_cost
from ..transformations.interpolation import BEFORE, REACH, polynomials
from .record import GridReading, OutputTable, Reading


class Outputs:
    """For a shifted frame, <w, T(p) phi> is tabulated in p. Other moving frames use the grid.

    A `problem`, which has the basis's fields in the same order, supplies the values on Dirichlet sides.
    """

    def __init__(self, basis: Basis, outputs: Mapping[str, Output | str], problem: Problem | None) -> None:
        self.basis, self.problem, self.names = basis, problem, list(outputs)
        self.spans = spans(basis.ranks)
        self.rows = functionals(basis.layout, outputs)
        self.inner = self.rows
        if problem is not None:
            self.inner = self.rows * problem.free.reshape(self.rows.shape[1:])

    @property
    def cost(self) -> float:
        """The operations of all outputs at one time."""
        total = 0.0
        if self._needs_fields:
            total += tangents_cost(self.basis.frames) + streaming_cost(self.rows.size)
        for frame in self.basis.frames:
            numbers, axes = frame.rank * len(self.names), len(frame.transform.grid.axes)
            if type(frame.transform) is Shift:
                total += 3 * CALL * axes + REACH**axes * whole_lanes(numbers) + SCALAR * numbers
            elif frame.path.size:
                total += tangents_cost([frame]) + streaming_cost(self.rows.size)
            else:
                total += CALL + SCALAR * numbers
        return total

    @cached_property
    def _flat(self) -> Array:
        return self.inner.reshape(len(self.inner), -1)

    @cached_property
    def _tables(self) -> dict[int, OutputTable]:
        """For each shifted frame. The kernel reads tables in one or two coordinates."""
        return {
            index: _tabulate(frame, self.inner, self.spans[index].start, index)
            for index, frame in enumerate(self.basis.frames)
            if type(frame.transform) is Shift and frame.path.shape[1] <= 2
        }

    @cached_property
    def _warps(self) -> dict[int, TransformationKernels]:
        """For each frame that another built-in transformation moves."""
        return {
            index: TransformationKernels([frame])
            for index, frame in enumerate(self.basis.frames)
            if frame.path.size and type(frame.transform) is not Shift and have_kernels([frame])
        }

    @cached_property
    def _at_rest(self) -> dict[int, Array]:
        """For each frame at rest, its modes' outputs (mode, output)."""
        return {
            index: frame.modes.reshape(len(frame.modes), -1) @ self._flat.T
            for index, frame in enumerate(self.basis.frames)
            if not frame.path.size
        }

    @cached_property
    def _sides(self) -> list[tuple[DirichletSide, Array]]:
        """The Dirichlet sides that some output reads, each with its weights (point, output)."""
        if self.problem is None:
            return []
        rows = self.rows.reshape(*self.rows.shape[:2], -1)
        weighted = [(side, rows[:, side.field, side.points].T) for side in dirichlet_sides(self.problem)]
        return [(side, weights) for side, weights in weighted if weights.any()]

    @cached_property
    def _needs_fields(self) -> bool:
        """Whether an output reads a side whose values come from other fields."""
        return any(side.reads for side, _ in self._sides)

    def _add_sides_from_fields(
        self, amplitude: Array, path: Array, symbols: dict[str, Any], out: Array
    ) -> None:
        """Add the sides' part to one solve's `out` (time, output). That takes its whole fields."""
        assert self.problem is not None
        amplitudes = [np.nan_to_num(amplitude[:, span]) for span in self.spans]
        paths = [np.nan_to_num(path[:, index, slots]) for index, slots in enumerate(self.basis.slots)]
        fields = superpose(self.basis.frames, amplitudes, paths).reshape(len(out), *self.problem.free.shape)
        for side in dirichlet_sides(self.problem):
            fields[:, side.field, side.points] = side.values(symbols, fields)
        for side, weights in self._sides:
            out += fields[:, side.field, side.points] @ weights

    def _add_frame(self, index: int, amplitude: Array, path: Array, out: Array) -> None:
        """Add one frame's part to `out` (state, output). `path` is (state, frame, axis)."""
        span, slots = self.spans[index], self.basis.slots[index]
        if index in self._tables:
            _read_table(self._tables[index], amplitude, path, out)
        elif index in self._at_rest:  # unlike BLAS, einsum rounds a row alike in any batch
            out += np.einsum("sm,mo->so", amplitude[:, span], self._at_rest[index])
        elif index in self._warps:
            states = np.hstack([amplitude[:, span], path[:, index, slots]])
            out += _read_on_grid(self._warps[index], self._flat, states)
        else:  # a user's own transformation, or a shift along more axes
            for state, own in enumerate(np.nan_to_num(path[:, index, slots])):
                values = self.basis.frames[index].values(amplitude[state, None, span], own[None])
                out[state] += self._flat @ values.ravel()

    def __call__(
        self, amplitude: Array, path: Array, times: Array, table: Array, problem: Problem | None
    ) -> Array:
        """(sample, time, output), from the arrays of a batch. `problem` holds the solve's inputs."""
        amplitude = amplitude.reshape(-1, sum(self.basis.ranks))
        path = path.reshape(-1, *path.shape[2:])
        out = np.zeros((len(amplitude), len(self.names)))
        for index in range(len(self.basis.frames)):
            self._add_frame(index, amplitude, path, out)
        series = out.reshape(len(table), len(times), -1)
        if problem is None:
            return series
        if self._needs_fields:
            in_time = {**input_values(problem, times), "t": times}
            solves = zip(table, np.split(amplitude, len(table)), np.split(path, len(table)), series)
            for point, own_amplitude, own_path, own_series in solves:
                symbols = dict(zip(problem.parameters, point)) | in_time
                self._add_sides_from_fields(own_amplitude, own_path, symbols, own_series)
            return series
        for side, weights in self._sides:
            parameters = dict(zip(problem.parameters, table.T[..., None]))
            series += side.values({**parameters, **input_values(problem, times), "t": times}) @ weights
        return series


def _read_table(tabulated: OutputTable, amplitude: Array, path: Array, out: Array) -> None:
    from .kernels import add_outputs

    width = tabulated.table.shape[1]
    weights = zeros(len(tabulated.nodes), REACH)
    reading = Reading(amplitude, path, out, zeros(REACH), weights, zeros(REACH, width), zeros(width))
    add_outputs(Packed(tabulated), Packed(reading))


def _read_on_grid(transformations: TransformationKernels, rows: Array, states: Array) -> Array:
    """One frame's outputs (state, output), for `rows` (output, unknown)."""
    from .kernels import outputs_on_grid

    (transformation,), rank = transformations.callbacks(), transformations.frames[0].rank
    rows, out = padded(rows), np.empty((len(states), len(rows)))
    reading = GridReading(
        transformation, rank, rows, states, out, transformations.new_tangents(), zeros(rows.shape[1])
    )
    outputs_on_grid(Packed(reading))
    return out


def functionals(layout: Layout, outputs: Mapping[str, Output | str]) -> Array:
    """(output, field, *grid): an output is the sum of its row times the fields."""
    rows = []
    for name, output in outputs.items():
        with within("outputs", name):
            rows.append(_functional(layout, output if isinstance(output, Output) else Output()))
    return np.array(rows)


def _functional(layout: Layout, output: Output) -> Array:
    grid, row = layout.grid, np.zeros((len(layout.fields), *layout.grid.shape))
    if output.field is None and len(layout.fields) > 1:
        raise InputError(f"name one of the fields {list(layout.fields)}", ("field",))
    if output.field is not None and output.field not in layout.fields:
        raise InputError(unknown("field", output.field, layout.fields), ("field",))
    index = layout.fields.index(output.field or layout.fields[0])
    if output.point is None:
        with within("weight"), np.errstate(all="ignore"):
            row[index] = (
                evaluate(parse(output.weight or "1", grid.names), dict(zip(grid.names, grid.mesh)))
                * grid.weights
            )
        if not np.isfinite(row).all():
            raise InputError("the weight is not finite everywhere", ("weight",))
    elif np.size(output.point) != len(grid.axes):
        raise InputError(f"should have {len(grid.axes)} coordinate(s)", ("point",))
    else:
        row[index] = math.prod(np.ix_(*map(_interpolant, grid.axes, np.atleast_1d(output.point))))
    return row


def _interpolant(axis: Axis, x: float) -> Array:
    """The weights that give the value at x: by Fourier series, or by the nearest cubic."""
    position, weights = (x - axis.start) / axis.step, np.zeros(axis.points)
    if axis.periodic:
        return np.fft.irfft(np.exp(-2j * np.pi * np.fft.rfftfreq(axis.points) * position), axis.points)
    if not -1e-9 <= position <= axis.points - 1 + 1e-9:
        raise InputError(f"{x:g} lies outside the domain ({axis})", ("point",))
    near = np.arange(4) + int(np.clip(position - 1, 0, axis.points - 4))
    weights[near] = np.linalg.solve(np.vander(near - position, increasing=True).T, [1, 0, 0, 0])
    return weights


def _tabulate(frame: Frame, rows: Array, first_mode: int, index: int) -> OutputTable:
    """Moves by whole cells are a correlation; one is taken for each of a few offsets within a cell."""
    transform, grid = frame.transform, frame.transform.mode_grid
    fine = int(np.clip((2**16 / grid.size) ** (1 / len(grid.axes)), 1 if len(grid.axes) == 1 else 2, 16))
    steps, axes = np.array([axis.step for axis in grid.axes]), tuple(range(-len(grid.axes), 0))
    home, spectra = np.rint(frame.path[0] / steps).astype(int), np.fft.rfftn(frame.modes, grid.shape, axes)
    table = np.empty((len(frame.modes), len(rows), *(fine * n for n in grid.shape)))
    for offset in product(range(fine), repeat=len(axes)):
        moved = (
            transform.adjoint((home + np.array(offset) / fine) * steps, rows / transform.grid.weights)
            * grid.weights
        )
        cross = np.einsum("of...,mf...->mo...", np.fft.rfftn(moved, grid.shape, axes), spectra.conj())
        place: Any = (..., *(slice(k, None, fine) for k in offset))
        table[place] = np.roll(np.fft.irfftn(cross, grid.shape, axes), home, axes)
    nodes = table.shape[2:]
    table = np.moveaxis(table.reshape(-1, *table.shape[2:]), 0, -1)
    table = padded(np.pad(table, [(BEFORE, REACH - 1 - BEFORE)] * len(axes) + [(0, 0)], "wrap"))
    table = table.reshape(-1, table.shape[-1])
    return OutputTable(table, nodes, steps / fine, polynomials(), first_mode, len(frame.modes), index)
