"""Counted work: the unit in which all models are compared, and the cost of the full model in it.

One *operation* is a multiply-add on one vector lane, with its operands in the cache. Slower things are
weighted, so that a count is proportional to the time within a factor of about two. Unlike a time, it is the
same on a busy machine. A present-day core does 1e10 to 2e10 operations a second.
"""

import math
from collections.abc import Iterable

from ...compiled.expressions import OPERATIONS, Expr
from ..discretisation import Discretisation
from ..operators import Operator
from .program import right_sides

SCALAR = 8  # an operation that takes no vector lanes
FUNCTION = 15  # exp and its like, or a division, of one number on a lane
CALL = 100  # calling a kernel, or starting a short loop that waits for the one before
NUMPY_CALL = 15_000  # a call of NumPy or SciPy, without the work on its arrays
CACHED_NUMBERS = 2**20  # 8 MiB, a core's usual share of the last cache; reading on from there is still quick
UNCACHED = 3  # an operation on a number that must be fetched from beyond that cache

_SINGLE_INSTRUCTIONS = ("+", "*", "<", "where", "min", "max", "abs", "sign", "floor")


def streaming_cost(numbers: float) -> float:
    """Of one multiply-add with each of so many stored numbers, as in a matrix times a vector."""
    return numbers * (1 if numbers <= CACHED_NUMBERS else UNCACHED)


def fft_cost(points: int) -> float:
    """Of one real transform by SciPy."""
    return 8 * NUMPY_CALL + 3 * points * math.log2(points)


def formula_cost(exprs: Iterable[Expr]) -> float:
    """Of compiled expressions at one point, once their fields and derivatives are known."""
    nodes = {node for expr in exprs for node in expr.walk() if node.op in OPERATIONS}
    return sum(_node_cost(node) for node in nodes if node.has_field or "t" in node.symbols)


def _node_cost(node: Expr) -> float:
    if node.op == "**" and node.args[1].op == "number" and node.args[1].value in range(8):
        return float(node.args[1].value)
    return len(node.args) / 2 if node.op in _SINGLE_INSTRUCTIONS else FUNCTION


def rate_cost(problem: Discretisation) -> float:
    """Of one evaluation of the right-hand side on the grid."""
    points, fields = problem.grid.size, len(problem.fields)
    if problem.function is not None:  # nothing is known about it, so it is taken for twenty calls of NumPy
        return 20 * (NUMPY_CALL + SCALAR / 2 * fields * points)
    sides = right_sides(problem)
    nodes = {node for side in sides for node in side.walk()}
    derivatives = [node for node in nodes if _is_operator(node)]
    stored = sum(node.op != "field" for node in derivatives)  # their arguments take a pass of their own
    passing = streaming_cost(3 * (fields + stored) * points)
    operators = sum(_operator_cost(problem.operator(node), problem) for node in derivatives)
    return CALL * (3 + len(problem.conditions)) + passing + operators + points * formula_cost(sides)


def _is_operator(node: Expr) -> bool:
    return node.op in ("d", "matrix", "poisson") or (node.op == "field" and any(node.value[1]))


def _operator_cost(operator: Operator, problem: Discretisation) -> float:
    """Points near an end have stencils of their own, which take no vector lanes."""
    grid = problem.grid
    if operator.symbol is not None:
        return 2 * fft_cost(grid.size)
    if operator.factors is None:
        return operator.matrix.nnz * SCALAR / 2
    widths = [1 if part is None else part.matrix.nnz / part.matrix.shape[0] for part in operator.factors]
    near_ends = sum(width / axis.points for width, axis in zip(widths, grid.axes))
    return CALL + grid.size * math.prod(widths) * (1 + 2 * SCALAR * near_ends)


def stage_cost(unknowns: int) -> float:
    """Of the time loop's own work on vectors, for each evaluation of the rate."""
    return 2 * CALL + 10 * SCALAR + streaming_cost(12 * unknowns)


def banded_solve_cost(unknowns: int, reach: int) -> float:
    """Of one solve with the factors of a band matrix. Each row waits for the one before."""
    return unknowns * (2 * CALL + 3 * min(reach, unknowns / 3) * SCALAR / 2)


def banded_factorisation_cost(unknowns: int, reach: int) -> float:
    rows = min(reach, unknowns / 2)
    return unknowns * (3 * CALL + rows * (CALL + 2 * rows))


def krylov_iteration_cost(unknowns: int) -> float:
    """Of BiCGStab's work on vectors, for each evaluation of the rate."""
    return 4 * SCALAR * unknowns + streaming_cost(12 * unknowns)
