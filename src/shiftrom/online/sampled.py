"""Hyper-reduction: inner products by quadrature at points that move with the frames.

Each frame carries its own points, so a front is sampled wherever it goes. Modes and their stencil
derivatives are read from cubic splines, since a stencil commutes with a shift. The number of points
is raised until the rate agrees with the plain evaluator's on the training states.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .. import stencils
from ..grids import Array, Grid
from ..offline.basis import Frame
from ..problem.expressions import Expr, combine, evaluate, number
from ..problem.operators import Derivative
from ..transforms.base import Identity
from ..transforms.cubics import spline_coefficients
from ..transforms.shift import Shift
from . import densities, plain
from .ansatz import Ansatz
from .engine import Engine
from .evaluator import Binding, Evaluator, Unsuitable
from .layout import BATCH, LANES, Carrier, Packed, Samples, padded
from .phase import Phase
from .program import LOCAL, Program
from .settings import Solver

COUNTS = {1: (24, 32, 48, 64, 96, 128, 192, 256, 384, 512), 2: (12, 16, 24, 32, 48, 64)}  # a frame and axis
SHARE, LEAST = 0.01, 1e-5  # the rate may be off by these shares of the residual, plus of the right-hand side
END, PAD = BATCH // 2, 24  # grid points that are kept at each end of a bounded axis, and added beyond it


class SampledEvaluator(Evaluator):
    name, exact_residual = "sampled", False

    @classmethod
    def precompute(cls, ansatz: Ansatz, points: int | None = None, **options: Any) -> dict[str, xr.Dataset]:
        grid = ansatz.problem.grid
        for transform in (frame.transform for frame in ansatz.frames):
            if type(transform) is not Identity and (
                type(transform) is not Shift or transform.lagrange or transform.stencil
            ):
                raise Unsuitable("points move with shifts alone, and use their exact derivative")
        if not grid.periodic and grid.size < 4 * END:
            raise Unsuitable("the grid is small")
        _right_sides(ansatz)
        frames, wishes = _carriers(ansatz), _wishes(ansatz)
        checks, error = [] if points else _checks(ansatz), math.nan
        for count in [round(points ** (1 / len(grid.axes)))] if points else COUNTS[len(grid.axes)]:
            stored = {}
            for index, wish in wishes.items():
                axes, walls = (
                    frames[index].transform.mode_grid.axes,
                    not grid.periodic and not frames[index].path.size,
                )
                columns = {
                    f"density_{k}": (f"node_{k}", densities.density(w, axis, count, walls))
                    for k, (w, axis) in enumerate(zip(wish, axes))
                }
                stored[f"points_{index}"] = xr.Dataset(columns)
            if points or (error := _disagreement(cls(ansatz, stored), checks)) <= 1:
                return stored
        raise Unsuitable(
            f"even {count} points a frame and axis miss the rate by {error:.2g} times the allowance"
        )

    def bind(self, phase: Phase, program: Program) -> Binding:
        from .kernels import sampled

        ansatz, problem, grid = self.ansatz, self.ansatz.problem, self.ansatz.problem.grid
        sides = _right_sides(ansatz)
        nodes = [Expr("field", value=(name, (0, 0))) for name in problem.fields]
        nodes = list(
            dict.fromkeys(nodes + [node for side in sides for node in side.walk() if node.op == "field"])
        )
        first_node, first_axis = (
            program.reserve(len(nodes), level=LOCAL),
            program.reserve(len(grid.axes), level=LOCAL),
        )
        program.known |= {node: first_node + k for k, node in enumerate(nodes)}
        program.known |= {Expr("symbol", value=name): first_axis + k for k, name in enumerate(grid.names)}
        results, data = (
            list(map(program.register, sides)),
            list(map(program.register, problem.boundary_data.values())),
        )
        local = program.instructions[LOCAL]
        shared = sorted(
            {
                r
                for r in [*results, *data, *(s for line in local for s in line[2:])]
                if program.levels.get(r) != LOCAL
            }
        )
        ends = np.zeros(0, int) if grid.periodic else np.r_[:END, -END:0]
        carriers, points, owners = [], [grid.mesh.reshape(len(grid.axes), -1).T[ends]], [-1] * len(ends)
        columns = -(-(len(nodes) + len(grid.axes) * len(problem.fields) + 1) // LANES) * LANES
        for index, frame in enumerate(_carriers(ansatz)):
            own = [column.values for column in self.stored.get(f"points_{index}", {}).values()]
            lines = [
                densities.positions(values, axis) for values, axis in zip(own, frame.transform.mode_grid.axes)
            ]
            if lines:
                points.append(np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, len(lines)))
                owners += [index] * len(points[-1])
            carriers.append(_carrier(ansatz, index, frame, nodes, own, columns))
        scales = np.repeat(1 / ansatz.scales[:, None, None], BATCH, 2).repeat(2, 1)
        scales[:, 1, : len(ends)] = ansatz.root[:, ends] / math.sqrt(grid.axes[0].step)
        reach, closures = (0, np.zeros(0)) if grid.periodic else _closures(ansatz, nodes, ends)
        step = grid.axes[0].step
        record = Samples(
            *(
                [carrier.address for carrier in carriers],
                len(carriers),
                len(grid.axes),
                len(problem.fields),
                len(nodes),
                columns,
            ),
            *(
                np.concatenate(points),
                owners,
                len(owners),
                [(axis.start, axis.length) for axis in grid.axes],
                scales,
            ),
            *(first_node, first_axis, results, local, len(local), shared, len(shared)),
            *(step, reach * step, 0.0 if grid.periodic else (END - reach) * step, closures, data, len(data)),
        )
        n, fields = ansatz.size, len(problem.fields)
        space = (
            5 * (n + 1) ** 2
            + BATCH * (program.count + (n + 2) * fields + 4)
            + len(data)
            + columns * (5 * n + 6)
        )
        return Binding(sampled.rate.address, sampled.residuals.address, Packed(record, carriers), space)


def _right_sides(ansatz: Ansatz) -> list[Expr]:
    """Each field's rate as a function of one point. A derivative of a product becomes its stencil's sum."""
    problem, grid, accuracy = ansatz.problem, ansatz.problem.grid, ansatz.problem.settings.derivatives

    def local(expr: Expr, cells: tuple[int, ...]) -> Expr:
        if expr.op in ("matrix", "call"):
            raise Unsuitable("a matrix or a function of your own needs the whole grid")
        if expr.op == "field":
            return Expr("field", value=(*expr.value, cells)) if any(cells) else expr
        if expr.op == "symbol" and expr.value in grid.names and any(cells):
            axis, offset = grid.axes[index := grid.names.index(expr.value)], cells[index]
            moved = combine("+", expr, number(offset * axis.step - axis.start))
            return combine("+", combine("mod", moved, number(axis.length)), number(axis.start))
        if expr.op != "d":
            return Expr(expr.op, tuple(local(arg, cells) for arg in expr.args), expr.value)
        if (
            isinstance(accuracy, str)
            or not grid.periodic
            or any(node.op == "d" for node in expr.args[0].walk())
        ):
            raise Unsuitable(
                "the derivative of a compound expression has no short stencil here; expand it by the chain rule"
            )
        terms = [(1.0, cells)]
        for index, (axis, order) in enumerate(zip(grid.axes, expr.value)):
            offsets = stencils.central_offsets(order, accuracy) if order else range(1)
            pairs = list(zip(stencils.weights(offsets, order) / axis.step**order, offsets))
            terms = [
                (w * v, (*at[:index], at[index] + k, *at[index + 1 :]))
                for w, at in terms
                for v, k in pairs
                if v
            ]
        return combine("+", *(combine("*", number(weight), local(expr.args[0], at)) for weight, at in terms))

    still = (0,) * len(grid.axes)
    return [
        combine(
            "+",
            *(
                combine("*", number(t.factor), t.coefficient, local(t.body, still))
                for t in problem.terms
                if t.field == name
            ),
        )
        for name in problem.fields
    ]


def _carriers(ansatz: Ansatz) -> list[Frame]:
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


def _wishes(ansatz: Ansatz) -> dict[int, list[Array]]:
    """For each carrier with points of its own, how finely it asks to be sampled. Those at rest share one set."""
    problem, grid, frames = ansatz.problem, ansatz.problem.grid, _carriers(ansatz)

    def functions(frame: Frame) -> Array:
        sizes = np.sqrt(np.square(frame.amplitudes).mean(axis=0))
        sizes = np.maximum(sizes, 0.03 * sizes.max(initial=0))  # weak modes must be told apart too
        return (frame.modes.T * sizes / ansatz.scales[:, None]).T.reshape(
            -1, *frame.transform.mode_grid.shape
        )

    wishes = {
        i: densities.need(functions(f), f.transform.mode_grid.axes)
        for i, f in enumerate(frames)
        if f.path.size
    }
    if resting := [index for index in range(len(frames)) if index not in wishes]:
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
        needs = [densities.need(part, grid.axes) for part in parts]
        wishes[resting[0]] = [np.mean(along, axis=0) for along in zip(*needs)]
    return wishes


def _carrier(
    ansatz: Ansatz, index: int, frame: Frame, nodes: list[Expr], own: list[Array], columns: int
) -> Packed:
    """A periodic table. For each mode it has the nodes, then the slopes; the density is in the last column."""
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
    table, flat = (
        np.zeros((max(len(modes), 1), columns, *grid.shape)),
        modes.reshape(*modes.shape[:2], grid.size),
    )
    axes, table[0, -1] = tuple(range(-len(grid.axes), 0)), density
    if len(modes):
        for k, (name, orders, *cells) in enumerate(node.value for node in nodes):
            values = Derivative(grid, orders, problem.settings.derivatives, {})(
                flat[:, problem.fields.index(name)]
            )
            table[:, k] = np.roll(
                values.reshape(-1, *grid.shape), np.negative(cells[0]) if cells else 0, axes
            )
        for k, orders in enumerate([(1, 0), (0, 1)][: len(axes)]):
            slopes = Derivative(grid, orders, "spectral" if problem.grid.periodic else 6, {})(flat).reshape(
                modes.shape
            )
            table[:, len(nodes) + k * modes.shape[1] :][:, : modes.shape[1]] = -slopes
    fine = int(np.clip(2**14 // grid.size, 1, 4)) if problem.grid.periodic and len(axes) == 1 else 1
    if fine > 1:  # brings the spline close to the Fourier series
        table = np.fft.irfft(np.fft.rfft(table), fine * grid.size) * fine
    for axis_index in axes:
        table = spline_coefficients(table, axis_index, True)
    table = np.moveaxis(table.reshape(-1, *table.shape[2:]), 0, -1)
    table = padded(np.pad(table, [(1, 2)] * len(axes) + [(0, 0)], "wrap"))
    first, path = (ansatz.spans[index].start, ansatz.courses[index].start) if len(modes) else (0, 0)
    return Packed(
        Carrier(
            *(table, table.shape[-1], len(modes), first, path if frame.path.size else -1, columns - 1),
            *(
                [a.start for a in grid.axes],
                [fine / a.step for a in grid.axes],
                [fine * a.points for a in grid.axes],
            ),
        )
    )


def _closures(ansatz: Ansatz, nodes: list[Expr], ends: Array) -> tuple[int, Array]:
    """How many rows at each end have stencils of their own; and for each node, what makes up those rows.

    That is a matrix from the fields at the ends and the boundary data, and a last row that is one
    where the table's value stands.
    """
    problem = ansatz.problem
    data, fields = [key[:2] for key in problem.boundary_data], len(problem.fields)
    reach = 1 + max(
        stencils.central_offsets(node.value[1][0], int(problem.settings.derivatives))[-1] for node in nodes
    )
    special = np.minimum(np.arange(BATCH), np.arange(BATCH)[::-1]) < reach
    closures = np.zeros((len(nodes), fields * BATCH + len(data) + 1, BATCH))
    for closure, node in zip(closures, nodes):
        operator, name = problem.operator(node), node.value[0]
        closure[problem.fields.index(name) * BATCH :][:BATCH] = (
            operator.matrix[ends][:, ends].toarray().T * special
        )
        for side, column in operator.lift.items():
            closure[fields * BATCH + data.index((name, side))] = column[ends] * special
        closure[-1] = ~special
    return reach, closures


def _checks(ansatz: Ansatz) -> list[tuple[Array, float, Array, Array, Array]]:
    """At some training states: the parameters, the time, the state, and the plain tangents and force."""
    times, checks = ansatz.basis.layout.times, []
    for row in np.unique(np.linspace(0, len(ansatz.training) - 1, 24).round().astype(int)):
        point, t, state = ansatz.trained_at[row // len(times)], times[row % len(times)], ansatz.training[row]
        with np.errstate(all="ignore"):
            tangents, force = plain.project(ansatz, dict(zip(ansatz.problem.parameters, point)), t, state)
        if np.isfinite(force).all():
            factor = np.linalg.qr(np.vstack([tangents, force]).T, "r")  # keeps all inner products
            checks.append((point, t, state, factor[:, :-1].T, factor[:, -1]))
    return checks


def _disagreement(
    evaluator: SampledEvaluator, checks: list[tuple[Array, float, Array, Array, Array]]
) -> float:
    """How far the sampled rate is from the plain one, in units of the allowance."""
    ansatz, gaps = evaluator.ansatz, []
    engine = Engine(evaluator, Solver(), ansatz.problem.times)
    for point, t, state, tangents, force in checks:
        exact = (
            plain.velocity(engine.phase, state[: ansatz.rank], tangents @ tangents.T, tangents @ force)[0]
            @ tangents
        )
        gaps.append(
            [
                np.linalg.norm(vector)
                for vector in (engine.rate(point, t, state) @ tangents - exact, exact - force, force)
            ]
        )
    gap, residual, size = np.linalg.norm(gaps, axis=0) if gaps else (math.inf, 0, 1)
    return float(gap / (SHARE * residual + LEAST * size + 1e-300))
