"""Why a run of the full model failed: the field, the place, and the operation."""

from collections.abc import Mapping

import numpy as np

from ..compiled.expressions import OPERATIONS, Expr, combine, number
from ..core.axes import AXES
from ..core.errors import SolveError
from ..core.grids import Array
from .discretisation import Discretisation
from .expressions import kinds_of
from .system import System, _State

TRIAL_STEPS = (1e-12,) * 3 + (1e-9,) * 3  # of Euler's method, as shares of the interval
_INFIX = {"+": " + ", "*": "*", "**": "**", "<": " < "}


class Breakdown(SolveError):
    """A run that cannot go on from its `state` (unknown,)."""

    def __init__(self, message: str, state: Array | None = None) -> None:
        super().__init__(message)
        self.state = state


def breakdown(problem: Discretisation, parameters: Mapping[str, float], t: float, u: Array) -> Breakdown:
    """The error for a run whose last good state is `u` (unknown,), at the time t."""
    system, what = System(problem, parameters), f"the full model diverged or stalled at t = {t:g}"
    with np.errstate(all="ignore"):
        if t == problem.times[0] and not np.isfinite(system.rate(t, u)).all():
            what = "the right-hand side is not finite at the initial value"
        return Breakdown(f"{what}: {_cause(system, t, u)}", u)


def cause_at(problem: Discretisation, parameters: Mapping[str, float], t: float, u: Array) -> str:
    """The field, the place and the operation that are most to blame in the state `u` (unknown,)."""
    with np.errstate(all="ignore"):
        return _cause(System(problem, parameters), t, u)


def _cause(system: System, t: float, u: Array) -> str:
    """A few tiny steps show whether an operation is about to fail. If none does, a field changes too fast."""
    problem = system.problem
    later, trial = t, u
    for share in TRIAL_STEPS:
        rate = system.rate(later, trial)
        if not np.isfinite(rate).all():
            return _undefined(system, later, trial, rate)
        step = share * np.ptp(problem.times)
        if later > t and step * abs(rate).max() > abs(trial).max() > 0 and u.all():
            break  # further steps would only show that Euler's method is unstable
        later, trial = later + step, trial + step * rate

    values, rates = u.reshape(system.shape), system.rate(t, u).reshape(system.shape)
    sizes = abs(values).max(axis=1, keepdims=True)
    field, point = divmod(int(np.argmax(np.nan_to_num(abs(rates) / sizes))), system.shape[1])
    name = problem.fields[field]
    cause = (
        f"the field '{name}' changes fastest at {_place(problem, point)}, where it is "
        f"{values[field, point]:.3g} and its rate {rates[field, point]:.3g}"
    )
    if terms := _terms(system, name):
        state = _state(system, t, u)
        largest = max(terms, key=lambda term: abs(_values(state, term)[point]))
        cause += f". The largest term there is {written(largest)}"
    return cause


def _undefined(system: System, t: float, u: Array, rate: Array) -> str:
    """The operation that makes `rate` other than finite."""
    problem = system.problem
    state = _state(system, t, u)
    for condition in problem.conditions:
        if found := _first_fault(state, condition.expr, condition.points):
            return (
                f"the {condition.kind} of the field '{condition.field}' at the {condition.side} end {found}"
            )
    field, point = divmod(int(np.argmin(np.isfinite(rate))), system.shape[1])
    name = problem.fields[field]
    for term in _terms(system, name):
        if found := _first_fault(state, term, np.array([point])):
            return f"the equation of the field '{name}' {found}"
    return f"the rate of the field '{name}' is not finite at {_place(problem, point)}"


def _first_fault(state: _State, node: Expr, points: Array) -> str | None:
    """The innermost operation that makes a node other than finite at one of `points`, if it is."""
    faulty = points[~np.isfinite(_values(state, node)[points])]
    if not len(faulty):
        return None
    point, args = faulty[0], node.args
    if node.op == "where":
        args = (args[1] if _values(state, args[0])[point] else args[2],)
    reach = faulty[:1] if node.op in OPERATIONS else np.arange(state.problem.grid.size)
    for arg in args:
        if found := _first_fault(state, arg, reach):
            return found
    operands = [float(_values(state, arg)[point]) for arg in node.args]
    return f"{_fault(node.op, operands)} in {written(node)}, at {_place(state.problem, point)}"


def _fault(op: str, operands: list[float]) -> str:
    first = operands[0] if operands else np.nan
    if (op == "**" and first == 0) or (op == "mod" and operands[1] == 0):
        return "divides by zero"
    if op in ("log", "log10") and first == 0:
        return "takes the logarithm of zero"
    if op in ("sqrt", "log", "log10") or (op == "**" and first < 0 and operands[1] % 1):
        name = {"sqrt": "the square root", "**": "a fractional power"}.get(op, "the logarithm")
        return f"takes {name} of a negative number ({first:.3g})"
    if op in ("arcsin", "arccos", "arccosh", "arctanh"):
        return f"takes {op} of a number outside its domain ({first:.17g})"
    return "overflows"


def _state(system: System, t: float, u: Array) -> _State:
    return _State(system.problem, {**system.parameters, "t": t}, u.reshape(system.shape))


def _values(state: _State, node: Expr) -> Array:
    return np.broadcast_to(state.value(node), state.problem.grid.size)


def _terms(system: System, field: str) -> list[Expr]:
    """Those of a field's equation. A user's function has none that could be named."""
    if system.problem.function is not None:
        return []
    terms = [term for term in system.problem.terms if term.field == field]
    return [combine("*", number(term.factor), term.coefficient, term.body) for term in terms]


def _place(problem: Discretisation, point: int) -> str:
    return ", ".join(f"{name} = {values[point]:g}" for name, values in problem.coordinates.items())


def written(node: Expr) -> str:
    """An expression as a user would write it."""
    if node.op == "number":
        return f"{node.value:.4g}"
    if node.op == "symbol":
        return str(node.value)
    if node.op == "table":
        return str(node.value.name)
    if node.op in _INFIX:
        return _INFIX[node.op].join(
            f"({written(arg)})" if arg.op in _INFIX else written(arg) for arg in node.args
        )
    text = node.value[0] if node.op == "field" else ", ".join(map(written, node.args))
    if node.op not in ("field", "d"):
        return f"{node.op}({text})"
    for axis, kind in zip(AXES, kinds_of(node)):
        if kind:
            text = f"d{axis}_{kind}({text})" if isinstance(kind, str) else f"d{axis * kind}({text})"
    return str(text)
