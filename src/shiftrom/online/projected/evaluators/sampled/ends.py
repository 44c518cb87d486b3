"""The ends of a bounded axis. Grid points stand there, and take the full model's own stencils."""

import numpy as np
from scipy import sparse

from .....compiled.expressions import Expr, number, substitute, symbol
from .....core import stencils
from .....core.grids import Array
from .....problem.differences import AxisOperator
from .....problem.model import Problem
from ...ansatz import Ansatz
from ...evaluator import Unsuitable
from ...sweep.record import BATCH
from .pointwise import derivative_order

END = BATCH // 2  # grid points that are kept at each end
END_POINTS = np.r_[:END, -END:0]
LEAST_RAMP = 2  # cells over which the moving points take over from them


def end_data(problem: Problem) -> list[Expr]:
    """What each boundary condition gives, as a function of time and the parameters."""
    data = []
    for condition in problem.conditions:
        if condition.expr.has_field:
            raise Unsuitable("a boundary condition depends on the fields")
        if any(node.op == "table" and not node.value.in_time for node in condition.expr.walk()):
            raise Unsuitable("a boundary condition reads an input in space")
        place = problem.grid.axes[0].nodes[-condition.end]
        data.append(substitute(condition.expr, {symbol("x"): number(place)}))
    return data


def end_closures(ansatz: Ansatz, nodes: list[Expr]) -> tuple[int, Array]:
    """How many rows at each end have stencils or weights of their own; and what makes up those rows.

    For each node, that is a matrix (field * lane + datum, lane) from the fields at the ends and the
    `end_data`, and a last row that is one where the table's value stands.
    """
    problem = ansatz.problem
    if len(problem.grid.axes) > 1:
        raise Unsuitable("the plane has a boundary")
    if problem.grid.size < 4 * END:
        raise Unsuitable("the grid is small")
    first_datum = len(problem.fields) * BATCH
    closures = np.zeros((len(nodes), first_datum + len(end_data(problem)) + 1, BATCH))

    uneven_weights = ~np.isclose(problem.norm_weights, problem.grid.axes[0].step, 1e-12, 0)
    longest_moves = [_own_rows(problem, node) for node in nodes]
    reach = max(_depth(np.flatnonzero(uneven_weights), problem), *longest_moves)
    if reach > END - LEAST_RAMP:
        raise Unsuitable("the stencils at the ends are too wide")

    for closure, node, own_rows in zip(closures, nodes, longest_moves):
        name, operator = node.value[0], _operator(problem, node)
        lanes = np.r_[:own_rows, -own_rows:0]  # as indices of the grid, they are the same points
        rows = operator.matrix[lanes]
        if rows[:, END:-END].count_nonzero():
            raise Unsuitable("the stencils at the ends are too wide")
        of_field = closure[problem.fields.index(name) * BATCH :][:BATCH]
        of_field[:, lanes] = rows[:, END_POINTS].toarray().T
        for datum, condition in enumerate(problem.conditions, first_datum):
            if condition.field == name and condition.kind == "value":
                closure[datum] = of_field[-condition.end]
                of_field[-condition.end] = 0
            elif condition.field == name:
                closure[datum, lanes] = operator.slopes[condition.end, lanes]
        closure[-1] = 1
        closure[-1, lanes] = 0
    return reach, closures


def _operator(problem: Problem, node: Expr) -> AxisOperator:
    points = problem.grid.size
    identity = AxisOperator(sparse.eye_array(points, format="csr"), np.zeros((2, points)))
    factors = problem.operator(node).factors
    assert factors is not None  # only Fourier multipliers have none
    return factors[0] or identity


def _own_rows(problem: Problem, node: Expr) -> int:
    """The rows at each end that read the end's point or slope, or differ from the interior stencil."""
    kind, (axis,) = node.value[1][0], problem.grid.axes
    if not kind:
        return 1
    operator = _operator(problem, node)
    offsets, weights = stencils.interior(kind, int(problem.settings.derivatives))
    weights = np.asarray(weights) / axis.step ** derivative_order(kind)
    interior = sparse.diags_array(list(weights), offsets=list(offsets), shape=operator.matrix.shape)
    differs = abs(operator.matrix - interior).sum(axis=1) > 1e-10 * abs(weights).max()
    special = np.flatnonzero(differs | operator.slopes.any(axis=0))
    return max(1 + int(np.abs(offsets).max()), _depth(special, problem))


def _depth(points: Array, problem: Problem) -> int:
    """So many points at each end include all `points`."""
    return 1 + int(np.minimum(points, problem.grid.size - 1 - points).max(initial=0))
