"""How long a step may be, lest it jump over something that its error estimate never sees.

That can be a narrow feature which the modes travel past, or a brief change of the forcing.
"""

import numpy as np

from ...compiled.expressions import OPERATIONS, Expr, evaluate
from ...core.cache import Cache
from ...core.grids import Array
from ...problem.model import Problem
from ..forcing import nodes_in_time
from .ansatz import Ansatz

WIDTHS_A_STEP = 2.0  # stages are at most half a step apart, so one of them meets whatever a pulse meets

SCAN_TIMES, SCAN_PLACES = 2**14, 12  # at which a forcing is examined
SEEN = 0.8  # samples resolve a function if they keep this share of its total variation
SAMPLES_A_STEP = 2
LEVELS = 4  # a parameter is rounded to so many values an octave, so that a sweep needs few scans
KEPT_SCANS = 4096


def longest_moves(ansatz: Ansatz) -> Array:
    """How far each coordinate of the paths may move in one step."""
    problem = ansatz.problem
    uniform = problem.grid.periodic and all(term.uniform for term in problem.terms)
    if uniform and len(ansatz.frames) == 1:  # there is nothing to meet
        return np.full(ansatz.size - ansatz.rank, np.inf)
    return WIDTHS_A_STEP * ansatz.measures.widths


class Forcing:
    """The formulas in time of a problem. Inputs from tables are none: steps end at their kinks anyway."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.formulas = list(dict.fromkeys(filter(_is_formula_in_time, nodes_in_time(problem))))
        used = {name for formula in self.formulas for name in formula.symbols}
        self.names = [name for name in problem.parameters if name in used]
        self.columns = [list(problem.parameters).index(name) for name in self.names]
        self._scans: Cache[float] = Cache(KEPT_SCANS)

    def longest_steps(self, table: Array, start: float, stop: float) -> Array:
        """The step (sample,) that resolves the forcing; NaN where that is too brief to be resolved."""
        if not self.formulas:
            return np.full(len(table), np.inf)
        values = table[:, self.columns]
        with np.errstate(divide="ignore"):
            levels = LEVELS * np.log2(abs(values))
        steps = []
        for rounded in (np.floor(levels), np.ceil(levels)):
            points = list(map(tuple, (np.sign(values) * 2 ** (rounded / LEVELS)).tolist()))
            found = {point: self._known_step(point, start, stop) for point in set(points)}
            steps.append([found[point] for point in points])
        return np.min(steps, axis=0)

    def _known_step(self, point: tuple[float, ...], start: float, stop: float) -> float:
        return self._scans.get((point, start, stop), lambda: self._scan(point, start, stop))

    def _scan(self, point: tuple[float, ...], start: float, stop: float) -> float:
        symbols = {**dict(zip(self.names, point)), **self._places()}
        symbols["t"] = np.linspace(start, stop, SCAN_TIMES + 1)
        with np.errstate(all="ignore"):
            stride = min(_resolving_stride(evaluate(formula, symbols)) for formula in self.formulas)
        return SAMPLES_A_STEP * stride * (stop - start) / SCAN_TIMES if stride > 1 else np.nan

    def _places(self) -> dict[str, Array]:
        """The coordinates (place, 1) of some points, spread over the grid by the golden ratio."""
        shares = np.arange(SCAN_PLACES) * (np.sqrt(5) - 1) / 2 % 1
        points = (shares * self.problem.grid.size).astype(int)
        return {name: values[points, None] for name, values in self.problem.coordinates.items()}


def _is_formula_in_time(node: Expr) -> bool:
    """Sums and products are judged by their parts, so that a large slow part hides no small brief one."""
    if node.op in ("+", "*", "symbol") or "t" not in node.symbols:
        return False
    return all(part.op in OPERATIONS or _is_known(part) for part in node.walk())


def _is_known(node: Expr) -> bool:
    return node.op in ("number", "symbol") or (node.op == "table" and not node.value.in_time)


def _resolving_stride(values: Array) -> float:
    """The longest stride, a power of two, at which samples resolve each row of `values` ([place, ]time).

    The total variation is averaged over all offsets of the samples. A single jump keeps it at any stride,
    and rightly so: the control of the step's length finds a jump by itself.
    """
    values = np.nan_to_num(np.atleast_2d(values), posinf=0, neginf=0)
    whole = abs(np.diff(values)).sum(axis=1)
    varies = whole > 1e-9 * abs(values).max(axis=1)
    values, whole = values[varies], whole[varies]
    stride = 1
    while stride < SCAN_TIMES // 16:
        longer = 2 * stride
        padded = np.pad(values, [(0, 0), (longer, longer)], mode="edge")
        seen = abs(padded[:, longer:] - padded[:, :-longer]).sum(axis=1) / longer
        if np.any(seen < SEEN * whole):
            return stride
        stride = longer
    return np.inf
