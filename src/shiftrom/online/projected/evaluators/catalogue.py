"""The evaluators by name, and the choice among them by counted work."""

import math
import warnings
from typing import NamedTuple

from ....core.errors import InputError, SolveWarning
from ...settings import Reduction
from ..ansatz import Ansatz
from ..evaluator import Evaluator, Plan, Unsuitable
from .comoving.evaluator import ComovingEvaluator
from .grid.evaluator import GridEvaluator
from .plain import Plain
from .sampled.evaluator import SampledEvaluator
from .tables.evaluator import TableEvaluator
from .tensors.evaluator import TensorEvaluator

# From the most special to the most general.
COMPILED = (TensorEvaluator, TableEvaluator, SampledEvaluator, ComovingEvaluator, GridEvaluator)
EVALUATORS: dict[str, type[Evaluator]] = {kind.name: kind for kind in (*COMPILED, Plain)}

LARGE_GRID = 5000  # beyond so many unknowns, a flawed evaluator with a warning serves better than the grid


class EvaluatorChoice(NamedTuple):
    evaluator: Evaluator
    notes: list[str]  # why the others were not taken
    warning: str | None = None


def choose_evaluator(
    ansatz: Ansatz, settings: Reduction, expected_rates: float = math.inf
) -> EvaluatorChoice:
    """The evaluator that `settings` name, or else the cheapest that is valid and accurate.

    The cheapest takes the least work for its precomputation and `expected_rates` evaluations.
    """
    if settings.evaluator != "auto":
        return EvaluatorChoice(_named(EVALUATORS[settings.evaluator], ansatz, settings.points), [])

    refusals: dict[str, str] = {}
    plans = []
    for kind in COMPILED:
        try:
            plans += kind.plans(ansatz, settings.points)
        except Unsuitable as reason:
            refusals[kind.name] = str(reason)
    if settings.points is None:  # else the user wants sampling wherever there are no exact operators
        plans.sort(key=lambda plan: plan.work.rate + plan.work.precomputation / expected_rates)

    # A linear model keeps its error bound, unless no precomputed operators can give one.
    has_operators = any(plan.kind in (TensorEvaluator, TableEvaluator) for plan in plans)
    keep_bound = settings.bound and ansatz.problem.linear and has_operators
    if evaluator := _first_accurate(plans, keep_bound, refusals):
        notes = _notes(evaluator, refusals)
        if evaluator.flaw is None:
            return EvaluatorChoice(evaluator, notes)
        warning = f"{evaluator.flaw}; `evaluator: grid` is exact, but slow"
        return EvaluatorChoice(evaluator, [*notes, evaluator.flaw], warning)
    evaluator = Plain(ansatz, {})
    obstacle = refusals[GridEvaluator.name]
    slow = f"this model will be slow: {obstacle}, so it runs in NumPy on the grid"
    slow += "; `evaluator: plain` accepts that"
    return EvaluatorChoice(evaluator, [*_notes(evaluator, refusals), slow], slow)


def _first_accurate(plans: list[Plan], keep_bound: bool, refusals: dict[str, str]) -> Evaluator | None:
    """Carry out plans until one serves. Add the reasons against the others to `refusals`.

    With `keep_bound`, one whose residual is not exact serves only if no other does.
    """
    if keep_bound:
        exact = [plan for plan in plans if plan.kind.has_exact_residual(plan.ansatz)]
        if evaluator := _first_accurate(exact, False, refusals):
            losing = {plan.kind.name for plan in plans} - {plan.kind.name for plan in exact}
            refusals |= dict.fromkeys(losing, "the model would lose its error bound")
            return evaluator
        plans = [plan for plan in plans if plan not in exact]
    for plan in plans:
        try:
            evaluator = plan.carry_out()
        except Unsuitable as reason:
            refusals[plan.kind.name] = str(reason)
            continue
        if evaluator.flaw is None or plan.ansatz.root.size > LARGE_GRID:
            return evaluator
        refusals[plan.kind.name] = evaluator.flaw
    return None


def _notes(chosen: Evaluator, refusals: dict[str, str]) -> list[str]:
    """Why each evaluator that is more special than the chosen one was not taken."""
    names = list(EVALUATORS)
    costlier = f"it would take more work than {chosen.name}"
    return [f"not {name}: {refusals.get(name, costlier)}" for name in names[: names.index(chosen.name)]]


def _named(kind: type[Evaluator], ansatz: Ansatz, points: int | None) -> Evaluator:
    """The evaluator that a user asks for. It is refused if invalid, and warns if inaccurate."""
    try:
        evaluator = kind.precomputed(ansatz, points)
    except Unsuitable as reason:
        raise InputError(f"not {kind.name}: {reason}; choose another, or auto", ("evaluator",)) from None
    if evaluator.flaw is not None:
        warnings.warn(f"{evaluator.flaw}; choose another evaluator, or auto", SolveWarning, stacklevel=5)
    return evaluator
