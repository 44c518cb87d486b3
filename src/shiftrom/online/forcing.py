"""How a problem depends on the time, and whether snapshots resolve that."""

import numpy as np

from ..compiled.expressions import OPERATIONS, Expr, evaluate
from ..core.grids import Array
from ..core.norms import LEAST_VARIATION
from ..core.snapshots import Layout
from ..problem.model import Problem

EXAMINED = 8  # times between two snapshots; and the fewest places
LOST = 0.5  # snapshots do not resolve a forcing if they miss this share of its variation


def irregular_shares(count: int) -> Array:
    """Numbers between zero and one that keep step with no period: the multiples of the golden ratio."""
    return np.arange(1, count + 1) * (np.sqrt(5) - 1) / 2 % 1


def is_autonomous(problem: Problem) -> bool:
    return not problem.scope.tables and not nodes_in_time(problem)


def is_resolved(problem: Problem, layout: Layout) -> bool:
    """Whether splines through the times of the runs follow each formula in time, and each input.

    Daily snapshots of a daily cycle are smooth, so the runs themselves cannot show this.
    """
    from scipy.interpolate import CubicSpline

    times = layout.times
    between = (times[:-1] + irregular_shares(EXAMINED)[:, None] * np.diff(times)).ravel()
    for values in _forcings(problem, layout, np.append(times, between)):
        seen, unseen = np.split(np.nan_to_num(values, posinf=0, neginf=0), [len(times)], axis=-1)
        missed = np.linalg.norm(CubicSpline(times, seen, axis=-1)(between) - unseen, axis=-1)
        variation = np.linalg.norm(unseen - unseen.mean(axis=-1, keepdims=True), axis=-1)
        if np.any(missed > LOST * variation + LEAST_VARIATION * np.linalg.norm(unseen, axis=-1)):
            return False
    return True


def _forcings(problem: Problem, layout: Layout, times: Array) -> list[Array]:
    """Each is ([row, ]time). A row has the parameters of a run, and a place of its own."""
    rows = max(layout.runs, EXAMINED)
    points = (irregular_shares(rows) * problem.grid.size).astype(int)
    symbols = {name: np.resize(values, (rows, 1)) for name, values in layout.parameters.items()}
    symbols |= {name: values[points, None] for name, values in problem.coordinates.items()}
    formulas = filter(_is_formula, nodes_in_time(problem))
    with np.errstate(all="ignore"):
        values = [evaluate(formula, symbols | {"t": times}) for formula in formulas]
    return values + [table(times) for table in problem.scope.tables]


def nodes_in_time(problem: Problem) -> list[Expr]:
    """All parts of the equations and the boundary conditions that depend on the time."""
    parts = [condition.expr for condition in problem.conditions]
    parts += [part for term in problem.terms for part in (term.coefficient, term.body)]
    return [node for part in parts for node in part.walk() if "t" in node.symbols]


def _is_formula(node: Expr) -> bool:
    """Whether it holds only arithmetic on numbers and symbols."""
    return all(part.op in OPERATIONS or part.op in ("number", "symbol") for part in node.walk())
