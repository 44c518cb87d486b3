"""The times at which the formulas of a problem switch from one branch to another. Steps must end there.

An integrator sees the rate only at its stages, and so may step over a pulse such as (t > a)*(t < b). Each
switch has a *branch*: a piecewise constant formula that tells which case holds. Its jumps are found by
bisection with interval arithmetic (Moore, Interval Analysis, 1966), which misses none, however brief.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from ..compiled.expressions import OPERATIONS, ZERO, Expr, combine, evaluate, negative, number
from ..core.cache import Cache
from ..core.errors import SolveError
from ..core.grids import Array
from .discretisation import Discretisation

DEPTH = 46  # halvings of the interval; with its margins, a last cell is shorter than any step
LINE_DEPTH = 40  # to which the zero of a line is trusted
MARGIN = 1e-14  # of the times' size, on both sides of a jump, for the rounding in formulas
FEW_CELLS, MANY_CELLS = 2**9, 2**18  # that are worth a call of NumPy, and that are held at once
MOST_OPEN_CELLS = 2**14  # beyond so many, as for t - t < 0, only the values at a cell's ends count
MOST_SWITCHES = 10**6
PLACES = 16  # at which a switch is examined whose time differs from point to point
KEPT = 64  # results

_JUMPS = ("<", "sign", "floor")
_SMOOTH = ("exp", "tanh", "cosh", "erf", "erfc", "arctan")  # they switch as their argument goes from -1 to 1

Interval = tuple[Any, Any]


class Switches:
    """Those of an equation and its boundary data. A switch that depends on a field is not among them.

    With `only_jumps_in_space`, a kink that travels through the domain is left out. With `smooth`, a smooth
    pulse or ramp counts too, if it is briefer than the problem's longest step.
    """

    def __init__(
        self, problem: Discretisation, only_jumps_in_space: bool = False, smooth: bool = False
    ) -> None:
        parts = [condition.expr for condition in problem.conditions]
        parts += [part for term in problem.terms for part in (term.coefficient, term.body)]
        self.branches: dict[Expr, float] = {}  # each with the gap below which its jumps count
        for node in dict.fromkeys(node for part in parts for node in part.walk() if _is_known_in_time(node)):
            travels = not node.symbols.isdisjoint(problem.coordinates)
            if smooth and node.op in _SMOOTH and not travels:
                branch = combine("<", combine("abs", node.args[0]), number(1))
                self.branches.setdefault(branch, problem.longest_step)
            elif node.op in _JUMPS or not (travels and only_jumps_in_space):
                self.branches |= dict.fromkeys(_branches(node), np.inf)
        used = {name for branch in self.branches for name in branch.symbols}
        self.columns = {name: column for column, name in enumerate(problem.parameters) if name in used}
        shares = np.arange(PLACES - 1) * (np.sqrt(5) - 1) / 2 % 1  # the golden ratio spreads them
        points = np.append(shares * problem.grid.size, -1).astype(int)
        self.places = {name: values[points] for name, values in problem.coordinates.items()}
        self._known: Cache[Array] = Cache(KEPT)

    def added_to(self, knots: Array, table: Array) -> Array:
        """`knots`, and two times around each switch between them, for the points `table` (sample, parameter).

        The result (sample, knot) ascends, and is padded with the last knot. It may have one row for all.
        """
        if not self.branches:
            return knots[None]
        start, stop = knots[0], knots[-1]
        values = table[:, list(self.columns.values())]
        if (values == values[0]).all():
            found = self._known.get((*values[0], start, stop), lambda: self._times(values[:1], start, stop))
        else:
            found = self._times(values, start, stop)
        return np.sort(np.hstack([np.tile(knots, (len(found), 1)), found]))

    def _times(self, values: Array, start: float, stop: float) -> Array:
        """(sample, time), in no order, for `values` (sample, parameter) of the parameters that matter."""
        margin = MARGIN * max(stop - start, abs(stop))
        found = []
        for branch, gap in self.branches.items():
            used = branch.symbols
            samples = 1 if used.isdisjoint(self.columns) else len(values)
            places = 1 if used.isdisjoint(self.places) else PLACES
            symbols = {
                name: np.repeat(column[:samples], places) for name, column in zip(self.columns, values.T)
            }
            symbols |= {name: np.tile(column[:places], samples) for name, column in self.places.items()}
            search = _Search(branch, {name: symbols[name] for name in used - {"t"}}, start, stop)
            with np.errstate(all="ignore"):
                rows, cells = search.jumps(*search.first_cells(samples * places))
            before, after = search.ends(cells, DEPTH)
            if gap < np.inf:
                close = (np.diff(before) < gap) & (np.diff(rows) == 0)
                kept = np.union1d(np.flatnonzero(close), np.flatnonzero(close) + 1)
                rows, before, after = rows[kept], before[kept], after[kept]
            for times in (before - margin, after + margin):
                padded = _in_rows(rows // places, np.clip(times, start, stop), samples, stop)
                found.append(np.broadcast_to(padded, (len(values), padded.shape[1])))
        return np.hstack(found)


def _is_known_in_time(node: Expr) -> bool:
    """Whether the node is a function of time that no field enters, other than a sum or a product."""
    if node.op in ("+", "*") or "t" not in node.symbols:
        return False
    return all(part.op in OPERATIONS or part.op in ("number", "symbol", "table") for part in node.walk())


def _branches(node: Expr) -> Iterator[Expr]:
    """The node's branch, if it has one. The condition of `where` holds a switch of its own."""
    if node.op in _JUMPS:
        yield node
    elif node.op in ("min", "max"):
        yield combine("<", *node.args)
    elif node.op in ("abs", "arctan2"):
        yield combine("<", node.args[0], ZERO)
    elif node.op == "mod":
        yield combine("floor", combine("*", node.args[0], combine("**", node.args[1], number(-1))))


def _is_affine(expr: Expr) -> bool:
    """In t."""
    in_time = [arg for arg in expr.args if "t" in arg.symbols]
    if expr.op == "+" or (expr.op == "*" and len(in_time) == 1):
        return all(map(_is_affine, in_time))
    return not in_time


def _in_rows(rows: Array, values: Array, count: int, padding: float) -> Array:
    """(count, column): each of `values` in its row. `rows` ascends."""
    columns = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table = np.full((count, columns.max(initial=-1) + 1), padding)
    table[rows, columns] = values
    return table


class _Search:
    """For the jumps of a branch, in several rows at once. `symbols` holds each name's values (row,).

    At depth d, cell k is the k-th of 2^d equal parts of the interval.
    """

    def __init__(self, branch: Expr, symbols: dict[str, Array], start: float, stop: float) -> None:
        self.branch, self.symbols, self.start, self.stop = branch, symbols, start, stop

    def ends(self, cells: Array, depth: int) -> Interval:
        width = (self.stop - self.start) / 2**depth
        return self.start + width * cells, self.start + width * (cells + 1)

    def first_cells(self, count: int) -> tuple[Array, Array, int]:
        """The rows, cells and depth to begin with: the whole interval, unless a line shows the one jump."""
        rows, args = np.arange(count), self.branch.args
        if self.branch.op == "floor" or not all(map(_is_affine, args)):
            return rows, np.zeros(count), 0
        line = combine("+", args[0], *map(negative, args[1:]))

        def at(t: Any) -> Array:
            return np.broadcast_to(evaluate(line, self.symbols | {"t": t}), count)

        first, last = at(self.start), at(self.stop)
        crosses = np.sign(first) != np.sign(last)
        cells = np.floor(first / (first - last) * 2**LINE_DEPTH)
        before, after = at(self.ends(cells - 1, LINE_DEPTH)[0]), at(self.ends(cells + 1, LINE_DEPTH)[1])
        if not (np.sign(before) * np.sign(after) < 0)[crosses].all():  # rounding has misplaced it
            return rows, np.zeros(count), 0
        return np.repeat(rows[crosses], 3), (cells[crosses, None] + [-1, 0, 1]).ravel(), LINE_DEPTH

    def jumps(self, rows: Array, cells: Array, depth: int) -> tuple[Array, Array]:
        """The rows and cells at DEPTH that hold a jump, within the given ones."""
        while depth < DEPTH and len(rows):
            if len(rows) > MANY_CELLS and rows[0] < rows[-1]:
                lower = rows <= (rows[0] + rows[-1]) // 2
                halves = [self.jumps(rows[half], cells[half], depth) for half in (lower, ~lower)]
                return np.hstack([half[0] for half in halves]), np.hstack([half[1] for half in halves])
            if len(rows) > MOST_SWITCHES:
                raise SolveError(f"a formula in t switches more than {MOST_SWITCHES} times")
            halvings = min(max((FEW_CELLS // len(rows)).bit_length() - 1, 1), DEPTH - depth)
            depth, parts = depth + halvings, 2**halvings
            rows, cells = np.repeat(rows, parts), (parts * cells[:, None] + np.arange(parts)).ravel()
            may_jump = self._may_jump(rows, cells, depth)
            rows, cells = rows[may_jump], cells[may_jump]
        return rows, cells

    def _may_jump(self, rows: Array, cells: Array, depth: int) -> Array:
        symbols = {name: values[rows] for name, values in self.symbols.items()}
        ends = self.ends(cells, depth)
        low, high = _enclosure(self.branch, symbols, ends)
        is_open = np.broadcast_to(low != high, rows.shape)
        if depth < DEPTH and np.count_nonzero(is_open) <= MOST_OPEN_CELLS:
            return is_open
        crowded = np.bincount(rows, is_open)[rows] > MOST_OPEN_CELLS
        first, last = (evaluate(self.branch, symbols | {"t": end}) for end in ends)
        return np.where(crowded | (depth == DEPTH), abs(last - first) > 0, is_open)


def _enclosure(expr: Expr, symbols: dict[str, Array], times: Interval) -> Interval:
    """Bounds of `expr` for t between `times`."""
    if not expr.args:
        if expr.value == "t":
            return times
        value = evaluate(expr, symbols)
        return value, value
    args = [_enclosure(arg, symbols, times) for arg in expr.args]
    if expr.op in ("+", "*"):
        return reduce(lambda left, right: _image(expr, [left, right]), args)
    return _image(expr, args)


def _image(node: Expr, args: list[Interval]) -> Interval:
    """Bounds of one operation: its values at the arguments' ends and turning points, unless it has a pole.

    A table counts as monotone, since steps end at its entries anyway.
    """
    function = node.value if node.op == "table" else OPERATIONS[node.op]
    candidates = [[low] if low is high else [low, high] for low, high in args]
    low, high = args[0]
    if low is not high and node.op in ("abs", "cosh", "**", "where"):
        candidates[0].append(np.clip(0.0, low, high))
    elif low is not high and node.op in ("sin", "cos"):
        phase = np.pi / 2 * (node.op == "sin")
        turn = phase + np.pi * np.ceil((low - phase) / np.pi)
        candidates[0] += [np.minimum(turn, high), np.minimum(turn + np.pi, high)]
    values = [function(*corner) for corner in product(*candidates)]
    least, most = reduce(np.minimum, values), reduce(np.maximum, values)
    if len(values) == 1:
        return least, most
    if node.op == "<":  # an argument that is undefined at one end leaves it open
        undefined = np.isnan(low - args[1][0]) | np.isnan(high - args[1][1])
        return least * ~undefined, np.maximum(most, undefined)
    if node.op == "mod":
        quotients = [np.floor(np.divide(*corner)) for corner in product(*candidates)]
        wraps = reduce(np.minimum, quotients) != reduce(np.maximum, quotients)
        return np.where(wraps, np.minimum(args[1][0], 0), least), np.where(
            wraps, np.maximum(args[1][1], 0), most
        )
    if node.op == "tan":
        has_pole = np.floor(low / np.pi + 0.5) != np.floor(high / np.pi + 0.5)
    elif node.op in ("**", "arctan2"):
        has_pole = (low < 0) & (high >= 0) & (args[1][0] < 0)
    else:
        return least, most
    return np.where(has_pole, -np.inf, least), np.where(has_pole, np.inf, most)
