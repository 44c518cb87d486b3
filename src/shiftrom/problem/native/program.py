"""An equation as a sequence of passes over the grid.

A pass can differentiate only what lies in a slot. So the argument of `dx(u*v)` is stored by one pass,
and differentiated by the next. The *level* of a slot is the pass after which it is ready.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...compiled.callbacks import PythonCalls
from ...compiled.expressions import OPERATIONS, Expr, combine, evaluate, number, substitute
from ...compiled.records import LANES, Callback, Packed, Vector, whole_lanes, zeros
from ...core.grids import Array
from ..discretisation import Discretisation
from ..expressions import differentiates
from . import stencils
from .record import BoundaryData, Pass, Rate

OPERATORS = ("d", "matrix", "poisson")


class FourierStep(NamedTuple):
    """Multiplies the spectrum of one slot by `symbol`, and stores the result in another."""

    source: int
    target: int
    symbol: Array


class Program:
    """What all threads share of a problem's right-hand side. `bind` adds one thread's workspace."""

    def __init__(self, problem: Discretisation) -> None:
        self.scope, self.shape = problem.scope, problem.grid.shape
        self.fields, self.points = len(problem.fields), problem.grid.size
        self.parameters = len(problem.parameters)
        self.fixed = np.flatnonzero(problem.free == 0)

        plan = _Plan(problem)
        rates = [plan.lower(side) for side in right_sides(problem)]
        self.sides = plan.sides()
        self.setup = [plan.finish(plan.static)] if plan.static else []
        levels = sorted({*plan.stored, *plan.transforms})
        self.passes = [plan.finish(plan.stored[level]) for level in levels]
        self.passes.append(plan.finish(dict(enumerate(rates))))
        self.transforms = [*(plan.transforms[level] for level in levels), []]
        self.slots, self.constants = len(plan.levels), plan.constants
        self.spectral = any(self.transforms)

    def bind(self, symbols: Any, python: PythonCalls) -> Callback:
        """The kernel (t, y, out), which takes the parameters from the packed `symbols`."""
        from .kernels import right_side

        memory = zeros(self.slots, self.points)
        for slot, values in self.constants.items():
            memory[slot] = values
        grids = memory.reshape(self.slots, *self.shape)
        passes = []
        for step, transforms in zip(self.passes, self.transforms):
            calls = [python.callback(partial(_transform, grids, transforms), Vector)] if transforms else []
            passes.append(step._replace(transforms=calls))
        steps = [*self.setup, *passes]
        formulas = [step.formula for step in steps] + [side.formula for side in self.sides]
        width = whole_lanes(
            max([len(step.rim) for step in steps] + [len(side.points) for side in self.sides])
        )
        rate = Rate(
            symbols=symbols,
            fields=self.fields,
            points=self.points,
            setup=self.setup,
            sides=self.sides,
            passes=passes,
            fixed=self.fixed,
            memory=memory.reshape(-1),
            rows=zeros(max(formula.inputs for formula in formulas), width),
            results=zeros(max(formula.outputs for formula in formulas), width),
            set_up_for=zeros(1 + self.parameters),
        )
        return right_side.on(Packed(rate))


def _transform(grids: Array, transforms: Sequence[FourierStep], _: Array) -> None:
    import scipy.fft

    spectra: dict[int, Array] = {}
    for source, target, symbol in transforms:
        if source not in spectra:
            spectra[source] = scipy.fft.rfftn(grids[source])
        grids[target] = scipy.fft.irfftn(spectra[source] * symbol, grids.shape[1:], overwrite_x=True)


def right_sides(problem: Discretisation) -> list[Expr]:
    """Each field's rate. Derivatives of products are joined, as in dx(f) + c dx(g) = dx(f + c g)."""
    sides = []
    for field in problem.fields:
        plain, fluxes = [], defaultdict(list)
        for term in (term for term in problem.terms if term.field == field):
            weight = combine("*", number(term.factor), term.coefficient)
            if term.body.op == "d":
                fluxes[term.body.value].append(combine("*", weight, term.body.args[0]))
            else:
                plain.append(combine("*", weight, term.body))
        derivatives = [Expr("d", (combine("+", *parts),), orders) for orders, parts in fluxes.items()]
        sides.append(combine("+", *plain, *derivatives))
    return sides


class _Plan:
    """Assigns the slots. A lowered expression holds "read" nodes, whose value is (slot, operator's node)."""

    def __init__(self, problem: Discretisation) -> None:
        self.problem = problem
        self.levels = [0] * len(problem.fields)  # by slot
        self.constants: dict[int, Array] = {}  # by slot: functions of space alone
        self.static: dict[int, Expr] = {}  # by slot: functions of space and the parameters
        self.stored: dict[int, dict[int, Expr]] = defaultdict(dict)  # by level and slot
        self.transforms: dict[int, list[FourierStep]] = defaultdict(list)  # by level
        self.slopes: dict[tuple[int, int], int] = {}  # the slot of the given slopes, by field and axis
        self._lowered: dict[Expr, Expr] = {}
        self._slots: dict[Expr, int] = {}
        for condition in problem.conditions:
            key = problem.fields.index(condition.field), condition.axis
            if condition.kind == "slope" and key not in self.slopes:
                self.slopes[key] = self._new_slot(0)

    def _new_slot(self, level: int) -> int:
        self.levels.append(level)
        return len(self.levels) - 1

    def lower(self, expr: Expr) -> Expr:
        if expr not in self._lowered:
            self._lowered[expr] = self._lower(expr)
        return self._lowered[expr]

    def _lower(self, expr: Expr) -> Expr:
        problem = self.problem
        if expr.op == "field":
            slot = problem.fields.index(expr.value[0])
            return self._applied(expr, slot) if differentiates(expr) else _read(slot)
        if expr.op in OPERATORS:
            return self._applied(expr, self._stored(self.lower(expr.args[0])))
        if expr.holds("field", *OPERATORS) or "t" in expr.symbols:
            return expr._replace(args=tuple(map(self.lower, expr.args)))
        if expr.symbols.isdisjoint(problem.coordinates):
            return expr
        slot = self._new_slot(0)
        if expr.symbols <= set(problem.coordinates):
            with np.errstate(all="ignore"):
                self.constants[slot] = evaluate(expr, problem.coordinates)
        else:
            self.static[slot] = self._from_constants(expr)
        return _read(slot)

    def _from_constants(self, expr: Expr) -> Expr:
        """Lower a function of space and the parameters, for one pass."""
        if expr.op in OPERATIONS and not expr.symbols <= set(self.problem.coordinates):
            return expr._replace(args=tuple(map(self._from_constants, expr.args)))
        return self.lower(expr)

    def _stored(self, expr: Expr) -> int:
        """The slot that holds a lowered expression."""
        if expr.op == "read" and expr.value[1] is None:
            return expr.value[0]
        if expr not in self._slots:
            level = 1 + max((self.levels[read.value[0]] for read in _reads([expr])), default=0)
            self._slots[expr] = self._new_slot(level)
            self.stored[level][self._slots[expr]] = expr
        return self._slots[expr]

    def _applied(self, node: Expr, slot: int) -> Expr:
        """The operator of `node`, applied to a slot."""
        symbol = self.problem.operator(node).symbol
        if symbol is None:
            return _read(slot, node)
        target = self._new_slot(self.levels[slot])
        self.transforms[self.levels[slot]].append(FourierStep(slot, target, symbol))
        return _read(target)

    def finish(self, results: dict[int, Expr]) -> Pass:
        """The pass that stores lowered expressions, given by their targets."""
        scope, size = self.problem.scope, self.problem.grid.size
        exprs = list(results.values())
        operators = {read: self._parts(*read.value) for read in _reads(exprs)}
        mains = {read: stencils.main_stencil(parts) for read, parts in operators.items()}
        inner = np.all([np.ones(size, bool), *(mask for _, _, mask in mains.values())], axis=0)
        if inner.sum() < LANES:
            inner = np.zeros(size, bool)
            whole = scope.formula([], [])
            first = count = 0
        else:
            first, last = np.flatnonzero(inner)[[0, -1]].tolist()
            count = last + 1 - first
            sums = {
                read: _weighted_sum(first + offsets, weights) for read, (offsets, weights, _) in mains.items()
            }
            placed = {target * size + first: substitute(expr, sums) for target, expr in results.items()}
            whole = scope.formula_at_places(placed)
        rim = np.flatnonzero(~inner)
        reads = [stencils.at_points(parts, rim) for parts in operators.values()]
        return Pass(whole, count, rim, reads, scope.formula(list(operators), exprs), list(results), [])

    def _parts(self, slot: int, node: Expr | None) -> list[stencils.KroneckerTerm]:
        """An operator on a slot, and on the given slopes that it holds."""
        units = [sparse.eye_array(points, format="csr") for points in self.problem.grid.shape]
        if node is None:
            return [stencils.KroneckerTerm(slot, units)]
        operator = self.problem.operator(node)
        if operator.factors is None:
            return [stencils.KroneckerTerm(slot, [operator.matrix])]
        matrices = [
            unit if factor is None else factor.matrix for unit, factor in zip(units, operator.factors)
        ]
        parts = [stencils.KroneckerTerm(slot, matrices)]
        for axis, factor in enumerate(operator.factors):
            if factor is not None and factor.slopes.any():
                lift = sparse.csr_array(factor.slopes.T) @ units[axis][[0, -1]]
                parts.append(
                    stencils.KroneckerTerm(self.slopes[slot, axis], [*units[:axis], lift, *units[axis + 1 :]])
                )
        return parts

    def sides(self) -> list[BoundaryData]:
        """All values before the slopes, which may read them."""
        problem, sides = self.problem, []
        for condition in sorted(problem.conditions, key=lambda condition: condition.kind == "slope"):
            field, expr = problem.fields.index(condition.field), self.lower(condition.expr)
            reads = _reads([expr])
            side = BoundaryData(
                points=condition.points,
                sources=[read.value[0] for read in reads],
                formula=problem.scope.formula(reads, [expr]),
                target=field if condition.kind == "value" else self.slopes[field, condition.axis],
            )
            sides.append(side)
        return sides


def _read(slot: int, node: Expr | None = None) -> Expr:
    return Expr("read", value=(slot, node))


def _reads(exprs: Sequence[Expr]) -> list[Expr]:
    return list(dict.fromkeys(node for expr in exprs for node in expr.walk() if node.op == "read"))


def _weighted_sum(places: Array, weights: Array) -> Expr:
    terms = [
        combine("*", number(weight), Expr("place", value=int(at))) for at, weight in zip(places, weights)
    ]
    return combine("+", *terms)
