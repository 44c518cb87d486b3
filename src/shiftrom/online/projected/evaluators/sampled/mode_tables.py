"""The frames as the sampled evaluator reads them: splines of their modes, and their need for points."""

import math
from dataclasses import replace

import numpy as np

from .....compiled.expressions import Expr, evaluate
from .....compiled.records import padded
from .....core import stencils
from .....core.grids import Array, Grid
from .....core.transforms.base import Identity
from .....core.transforms.cubics import spline_coefficients
from .....offline.frames import Frame
from ...ansatz import Ansatz
from . import densities
from .pointwise import derivative_order
from .record import ModeTable

PAD = 24  # points added beyond each end of a bounded axis, so that its table can be periodic


def sampled_frames(ansatz: Ansatz) -> list[Frame]:
    """The frames; and an empty one at rest, if none is and the equation needs points that stay."""
    problem = ansatz.problem
    if (problem.grid.periodic and all(t.uniform for t in problem.terms)) or not all(
        f.path.size for f in ansatz.frames
    ):
        return ansatz.frames
    none = np.zeros((len(ansatz.training), 0))
    return [
        *ansatz.frames,
        Frame(Identity(problem.grid), np.zeros((0, len(problem.fields), *problem.grid.shape)), none, none),
    ]


def monitor_functions(ansatz: Ansatz) -> dict[int, list[Array]]:
    """How finely each frame with points asks to be sampled. Those at rest share one set."""
    problem, grid, frames = ansatz.problem, ansatz.problem.grid, sampled_frames(ansatz)

    def functions(frame: Frame) -> Array:
        sizes = np.sqrt(np.square(frame.amplitudes).mean(axis=0))
        sizes = np.maximum(sizes, 0.03 * sizes.max(initial=0))  # weak modes must be told apart too
        return (frame.modes.T * sizes / ansatz.scales[:, None]).T.reshape(
            -1, *frame.transform.mode_grid.shape
        )

    monitors = {
        i: densities.monitor_function(functions(f), f.transform.mode_grid.axes)
        for i, f in enumerate(frames)
        if f.path.size
    }
    if resting := [index for index in range(len(frames)) if index not in monitors]:
        parts = [np.concatenate([functions(frames[index]) for index in resting])]
        times = problem.times[:: max(1, len(problem.times) // 16), None]
        for node in {
            node for term in problem.terms for node in term.body.walk() if node.symbols & set(grid.names)
        }:
            if all(part.op not in ("field", "d") for part in node.walk()) and node.op not in (
                "symbol",
                "+",
                "*",
            ):
                with np.errstate(all="ignore"):
                    values = evaluate(node, {**problem.parameters, **problem.coordinates, "t": times})
                parts.append(np.nan_to_num(values, posinf=0, neginf=0).reshape(-1, *grid.shape))
        needs = [densities.monitor_function(part, grid.axes) for part in parts]
        monitors[resting[0]] = [np.mean(along, axis=0) for along in zip(*needs)]
    return monitors


def _differentiate(values: Array, grid: Grid, kinds: tuple[int | str, ...], accuracy: int | str) -> Array:
    """A derivative of `values` (..., *grid) on a periodic grid."""
    for index, (axis, kind) in enumerate(zip(grid.axes, kinds), -len(grid.axes)):
        if kind:
            angles = 2 * np.pi * np.fft.rfftfreq(axis.points)
            multiplier = stencils.symbol(angles, kind, accuracy) / axis.step ** derivative_order(kind)
            spectrum = np.fft.rfft(values.swapaxes(index, -1))
            values = np.fft.irfft(spectrum * multiplier, axis.points).swapaxes(index, -1)
    return values


def mode_table(
    ansatz: Ansatz, index: int, frame: Frame, nodes: list[Expr], own: list[Array], columns: int
) -> ModeTable:
    """A periodic table: for each mode the nodes, then the slopes. A spare column holds the density."""
    problem, grid, modes = ansatz.problem, frame.transform.mode_grid, frame.modes
    density = math.prod(np.ix_(*own)) * np.ones(grid.shape) if own else np.zeros(grid.shape)
    if not grid.periodic:
        modes, density = (
            np.pad(modes, [(0, 0), (0, 0), (PAD, PAD)], "reflect", reflect_type="odd"),
            np.pad(density, PAD, "edge"),
        )
        (axis,) = grid.axes
        grid = Grid(
            (replace(axis, start=axis.start - PAD * axis.step, points=axis.points + 2 * PAD, periodic=True),)
        )
    table = np.zeros((max(len(modes), 1), columns, *grid.shape))
    axes, table[0, -1] = tuple(range(-len(grid.axes), 0)), density
    if len(modes):
        for k, (name, kinds, *cells) in enumerate(node.value for node in nodes):
            values = _differentiate(
                modes[:, problem.fields.index(name)], grid, kinds, problem.settings.derivatives
            )
            table[:, k] = np.roll(values, np.negative(cells[0]) if cells else 0, axes)
        for k, kinds in enumerate([(1, 0), (0, 1)][: len(axes)]):
            slopes = _differentiate(modes, grid, kinds, "spectral" if problem.grid.periodic else 6)
            table[:, len(nodes) + k * modes.shape[1] :][:, : modes.shape[1]] = -slopes
    fine = int(np.clip(2**14 // grid.size, 1, 4)) if problem.grid.periodic and len(axes) == 1 else 1
    if fine > 1:  # brings the spline close to the Fourier series
        table = np.fft.irfft(np.fft.rfft(table), fine * grid.size) * fine
    for axis_index in axes:
        table = spline_coefficients(table, axis_index, True)
    table = np.moveaxis(table.reshape(-1, *table.shape[2:]), 0, -1)
    table = padded(np.pad(table, [(1, 2)] * len(axes) + [(0, 0)], "wrap"))
    first, path = (ansatz.spans[index].start, ansatz.path_spans[index].start) if len(modes) else (0, 0)
    return ModeTable(
        table=table.reshape(-1, table.shape[-1]),
        modes=len(modes),
        first=first,
        path=path if frame.path.size else -1,
        density=columns - 1,
        starts=[axis.start for axis in grid.axes],
        rates=[fine / axis.step for axis in grid.axes],
        nodes=[fine * axis.points for axis in grid.axes],
    )
