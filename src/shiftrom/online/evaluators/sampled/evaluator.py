"""Hyper-reduction: inner products by quadrature at points that move with the frames.

Each frame carries its own points, so a front is sampled wherever it goes. Modes and their stencil
derivatives are read from cubic splines, since a stencil commutes with a shift. The number of points
is raised until the rate agrees with the plain evaluator's on the training states.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

from ....grids import Array
from ....problem.expressions import Expr
from ....transforms.base import Identity
from ....transforms.shift import Shift
from ...ansatz import Ansatz
from ...engine import Engine
from ...layout import BATCH, LANES, Packed, Samples
from ...phase import Phase
from ...program import LOCAL, Program
from ...settings import Solver
from .. import plain
from ..base import Binding, Evaluator, Unsuitable
from . import densities
from .carriers import carrier_record, carrying_frames, point_wishes
from .pointwise import end_closures, right_sides

COUNTS = {1: (24, 32, 48, 64, 96, 128, 192, 256, 384, 512), 2: (12, 16, 24, 32, 48, 64)}  # a frame and axis
SHARE, LEAST = 0.01, 1e-5  # the rate may be off by these shares of the residual, plus of the right-hand side
END = BATCH // 2  # grid points that are kept at each end of a bounded axis
Check = tuple[Array, float, Array, Array, Array]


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
        right_sides(ansatz)
        frames, wishes = carrying_frames(ansatz), point_wishes(ansatz)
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
        from ...kernels import sampled

        ansatz, problem, grid = self.ansatz, self.ansatz.problem, self.ansatz.problem.grid
        sides = right_sides(ansatz)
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
        for index, frame in enumerate(carrying_frames(ansatz)):
            own = [column.values for column in self.stored.get(f"points_{index}", {}).values()]
            lines = [
                densities.positions(values, axis) for values, axis in zip(own, frame.transform.mode_grid.axes)
            ]
            if lines:
                points.append(np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, len(lines)))
                owners += [index] * len(points[-1])
            carriers.append(carrier_record(ansatz, index, frame, nodes, own, columns))
        scales = np.repeat(1 / ansatz.scales[:, None, None], BATCH, 2).repeat(2, 1)
        scales[:, 1, : len(ends)] = ansatz.root[:, ends] / math.sqrt(grid.axes[0].step)
        reach, closures = (0, np.zeros(0)) if grid.periodic else end_closures(ansatz, nodes, ends)
        step = grid.axes[0].step
        record = Samples(
            carriers=[carrier.address for carrier in carriers],
            carrier_count=len(carriers),
            axes=len(grid.axes),
            fields=len(problem.fields),
            nodes=len(nodes),
            columns=columns,
            points=np.concatenate(points),
            owners=owners,
            point_count=len(owners),
            domain=[(axis.start, axis.length) for axis in grid.axes],
            scales=scales,
            first_node=first_node,
            first_axis=first_axis,
            results=results,
            local=local,
            local_count=len(local),
            shared=shared,
            shared_count=len(shared),
            cell=step,
            margin=reach * step,
            ramp=0.0 if grid.periodic else (END - reach) * step,
            closures=closures,
            data=data,
            data_count=len(data),
        )
        n, fields = ansatz.size, len(problem.fields)
        space = (
            5 * (n + 1) ** 2
            + BATCH * (program.count + (n + 2) * fields + 4)
            + len(data)
            + columns * (5 * n + 6)
        )
        return Binding(sampled.rate.address, sampled.residuals.address, Packed(record, carriers), space)


def _checks(ansatz: Ansatz) -> list[Check]:
    """At some training states: the parameters, the time, the state, and the plain tangents and force."""
    times, checks = ansatz.basis.layout.times, []
    for row in np.unique(np.linspace(0, len(ansatz.training) - 1, 24).round().astype(int)):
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
