"""Hyper-reduction: inner products by quadrature at points that move with the frames.

Each frame carries its own points, so a front is sampled wherever it goes. Modes and their stencil
derivatives are read from cubic splines, since a stencil commutes with a shift. The number of points
is raised until the rate agrees with the plain evaluator's on the training states.
"""

import math
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from .....compiled.expressions import Expr, symbol
from .....compiled.records import Packed, whole_lanes, zeros
from .....core.grids import Array
from .....core.transforms.base import Identity
from .....core.transforms.shift import Shift
from .....problem.expressions import UNDIFFERENTIATED
from .....problem.native.cost import CALL, SCALAR, formula_cost
from ....settings import Solver
from ....transformations.frames import CUBIC
from ...ansatz import Ansatz
from ...engine import Engine
from ...evaluator import Binding, Evaluator, Plan, Unsuitable, Work, Workspace, normal_equations_cost
from ...phase.plain import Phase
from ...sweep.record import BATCH
from .. import plain
from . import densities
from .ends import END, END_POINTS, end_closures, end_data
from .mode_tables import mode_table, monitor_functions, sampled_frames
from .pointwise import right_sides
from .record import ModeTable, Samples

COUNTS = {1: (24, 32, 48, 64, 96, 128, 192, 256, 384, 512), 2: (12, 16, 24, 32, 48, 64)}  # a frame and axis
SHARE, LEAST = 0.01, 1e-5  # the rate may be off by these shares of the residual, plus of the right-hand side
CHECKED_STATES = 24
Check = tuple[Array, float, Array, Array, Array]


class SampledEvaluator(Evaluator):
    name = "sampled"

    @classmethod
    def plans(cls, ansatz: Ansatz, points: int | None) -> list[Plan]:
        """One for each number of points. Unless the user gave it, a plan checks that the points suffice."""
        _check_suitable(ansatz)
        dimensions = len(ansatz.problem.grid.axes)
        monitors, checks = cache(lambda: monitor_functions(ansatz)), cache(lambda: _checks(ansatz))

        def precompute(count: int) -> dict[str, xr.Dataset]:
            stored = _point_densities(ansatz, monitors(), count)
            if not points and not (error := _disagreement(cls(ansatz, stored), checks())) <= 1:
                raise Unsuitable(
                    f"{count} points a frame and axis miss the rate by {error:.2g} times the allowance"
                )
            return stored

        counts = [round(points ** (1 / dimensions))] if points else COUNTS[dimensions]
        frames, sizes = sampled_frames(ansatz), cls(ansatz, {})
        point_sets = sum(frame.path.size > 0 for frame in frames) + any(not f.path.size for f in frames)
        return [
            Plan(cls, ansatz, sizes._work_at(point_sets * count**dimensions), partial(precompute, count))
            for count in counts
        ]

    @classmethod
    def has_exact_residual(cls, ansatz: Ansatz) -> bool:
        return False

    @cached_property
    def work(self) -> Work:
        return self._work_at(len(self._points(np.zeros(0, int))[0]))

    def _work_at(self, points: int) -> Work:
        """For so many points beside those at the ends. The precomputation is mostly the check of the rate."""
        ansatz, grid, size = self.ansatz, self.ansatz.problem.grid, self.ansatz.size
        fields, axes = len(ansatz.problem.fields), len(grid.axes)
        points += 0 if grid.periodic else len(END_POINTS)
        look_ups = 6 * CALL * len(sampled_frames(ansatz))
        reading = look_ups + (CUBIC**axes + 1) * self._columns * ansatz.rank * (1 + axes) / 2
        residual = points * (reading + 3 * SCALAR * fields * size + self._formula_cost)
        rate = residual + points * (fields + 1) * size**2 / 2 + normal_equations_cost(ansatz)
        checking = CHECKED_STATES * plain.Plain.count_work(ansatz).rate
        return Work(rate, residual, checking + 100 * SCALAR * self._columns * ansatz.rank * grid.size)

    @cached_property
    def _formula_cost(self) -> float:
        return formula_cost(right_sides(self.ansatz))

    @cached_property
    def _nodes(self) -> list[Expr]:
        return _nodes(self.ansatz)

    @cached_property
    def _columns(self) -> int:
        """Of one mode in a mode table: the nodes, the slopes, and a spare one for the density."""
        problem = self.ansatz.problem
        return whole_lanes(len(self._nodes) + len(problem.grid.axes) * len(problem.fields) + 1)

    def _densities(self, index: int) -> list[Array]:
        return [column.values for column in self.stored.get(f"points_{index}", {}).values()]

    @cached_property
    def _mode_tables(self) -> list[ModeTable]:
        return [
            mode_table(self.ansatz, index, frame, self._nodes, self._densities(index), self._columns)
            for index, frame in enumerate(sampled_frames(self.ansatz))
        ]

    def _points(self, ends: Array) -> tuple[Array, list[int]]:
        """All points (point, axis), and the frame that each moves with."""
        grid = self.ansatz.problem.grid
        points, owners = [grid.mesh.reshape(len(grid.axes), -1).T[ends]], [-1] * len(ends)
        for index, frame in enumerate(sampled_frames(self.ansatz)):
            lines = list(map(densities.positions, self._densities(index), frame.transform.mode_grid.axes))
            if lines:
                points.append(np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, len(lines)))
                owners += [index] * len(points[-1])
        return np.concatenate(points), owners

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        from . import kernels

        ansatz, problem, grid = self.ansatz, self.ansatz.problem, self.ansatz.problem.grid
        fields, axes, step = len(problem.fields), len(grid.axes), grid.axes[0].step
        ends = np.zeros(0, int) if grid.periodic else END_POINTS
        points, owners = self._points(ends)
        scales = np.ones((2, fields, BATCH)) / ansatz.scales[:, None]
        scales[1, :, : len(ends)] = ansatz.root[:, ends] / math.sqrt(step)
        reach, closures = (0, zeros(0, 0, 0)) if grid.periodic else end_closures(ansatz, self._nodes)
        inputs = [*self._nodes, *map(symbol, grid.names)]
        width = max(frame.table.shape[1] for frame in self._mode_tables)
        samples = Samples(
            symbols=space.symbols(end_data(problem)),
            formula=problem.scope.formula(inputs, right_sides(ansatz)),
            phase=space.phase,
            waiting=space.points,
            mode_tables=self._mode_tables,
            nodes=len(self._nodes),
            points=points,
            owners=owners,
            starts=[axis.start for axis in grid.axes],
            lengths=[axis.length for axis in grid.axes],
            scales=scales,
            cell=step,
            margin=reach * step,
            ramp=0.0 if grid.periodic else (END - reach) * step,
            closures=closures,
            place=zeros(axes),
            spline=zeros(axes, 4),
            lines=zeros(4, width),
            row=zeros(width),
            sums=zeros(self._columns),
            inputs=zeros(len(inputs), BATCH),
            results=zeros(fields, BATCH),
            tangents=zeros(ansatz.size + 1, fields * BATCH),
            weights=zeros(BATCH),
            scratch=zeros(BATCH),
            end_values=zeros(fields * BATCH + len(problem.conditions)),
            state=zeros(ansatz.size),
            speed=zeros(ansatz.size),
        )
        packed = Packed(samples)
        return Binding(kernels.rate.on(packed), kernels.residuals.on(packed), samples.symbols)


def _check_suitable(ansatz: Ansatz) -> None:
    """Refuse transformations, terms and ends that cannot be read at single points."""
    for transform in (frame.transform for frame in ansatz.frames):
        is_exact_shift = type(transform) is Shift and not (transform.lagrange or transform.stencil)
        if type(transform) is not Identity and not is_exact_shift:
            raise Unsuitable("points move with shifts alone, and use their exact derivative")
    nodes = _nodes(ansatz)
    if not ansatz.problem.grid.periodic:
        end_closures(ansatz, nodes)


def _point_densities(ansatz: Ansatz, monitors: dict[int, list[Array]], count: int) -> dict[str, xr.Dataset]:
    """What is stored of each frame's points, for `count` of them along each axis."""
    frames, stored = sampled_frames(ansatz), {}
    for index, monitor in monitors.items():
        axes = frames[index].transform.mode_grid.axes
        has_walls = not ansatz.problem.grid.periodic and not frames[index].path.size
        columns = {
            f"density_{k}": (f"node_{k}", densities.density(along, axis, count, has_walls))
            for k, (along, axis) in enumerate(zip(monitor, axes))
        }
        stored[f"points_{index}"] = xr.Dataset(columns)
    return stored


def _nodes(ansatz: Ansatz) -> list[Expr]:
    """What the equation reads of the fields: first their values, and then their derivatives."""
    values = [Expr("field", value=(name, UNDIFFERENTIATED)) for name in ansatz.problem.fields]
    read = [node for side in right_sides(ansatz) for node in side.walk() if node.op == "field"]
    return list(dict.fromkeys(values + read))


def _checks(ansatz: Ansatz) -> list[Check]:
    """At some training states: the parameters, the time, the state, and the plain tangents and force."""
    times, checks = ansatz.basis.layout.times, []
    for row in np.unique(np.linspace(0, len(ansatz.training) - 1, CHECKED_STATES).round().astype(int)):
        point, t, state = ansatz.trained_at[row // len(times)], times[row % len(times)], ansatz.training[row]
        with np.errstate(all="ignore"):
            tangents, force = plain.project(ansatz, dict(zip(ansatz.problem.parameters, point)), t, state)
        if np.isfinite(force).all():
            factor: Any = np.linalg.qr(np.vstack([tangents, force]).T, "r")  # keeps all inner products
            checks.append((point, t, state, factor[:, :-1].T, factor[:, -1]))
    return checks


def _disagreement(evaluator: SampledEvaluator, checks: list[Check]) -> float:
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
