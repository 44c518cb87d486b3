"""The evaluators by name, and the choice among them."""

import warnings

from ....core.errors import InputError, SolveWarning
from ..ansatz import Ansatz
from .base import Evaluator, Unsuitable
from .comoving.evaluator import ComovingEvaluator
from .grid.evaluator import GridEvaluator
from .plain import Plain
from .sampled.evaluator import SampledEvaluator
from .tables.evaluator import TableEvaluator
from .tensors.evaluator import TensorEvaluator

# From the fastest to the most general: `auto` takes the first that suits a model.
EVALUATORS: dict[str, type[Evaluator]] = {
    kind.name: kind
    for kind in (TensorEvaluator, TableEvaluator, SampledEvaluator, ComovingEvaluator, GridEvaluator, Plain)
}
LARGE_GRID = 5000  # beyond so many unknowns, a flawed evaluator with a warning serves better than the grid
SLOW = "this model will be slow"  # begins the note on a model that must use the plain evaluator


def fastest_evaluator(ansatz: Ansatz, points: int | None) -> tuple[Evaluator, list[str]]:
    """The first evaluator that is valid and accurate, and why each faster one is not."""
    *fast_kinds, general_kind = EVALUATORS.values()
    notes = []
    bound_at_stake = False
    obstacle = ""
    for kind in fast_kinds:
        if bound_at_stake and not kind.exact_residual:
            notes.append(f"not {kind.name}: the model would lose its error bound")
            continue
        try:
            evaluator = kind(ansatz, kind.precompute(ansatz, points=points, must_pay=True))
        except Unsuitable as reason:
            obstacle = str(reason)
            notes.append(f"not {kind.name}: {obstacle}")
            continue
        if evaluator.flaw is None:
            return evaluator, notes
        if ansatz.root.size > LARGE_GRID:
            warnings.warn(
                f"{evaluator.flaw}; `evaluator: grid` is exact, but slow", SolveWarning, stacklevel=4
            )
            return evaluator, [*notes, evaluator.flaw]
        notes.append(f"not {kind.name}: {evaluator.flaw}")
        bound_at_stake = ansatz.problem.linear
    notes.append(f"{SLOW}: {obstacle}, so it runs in NumPy on the grid; `evaluator: plain` accepts that")
    return general_kind(ansatz, {}), notes


def named_evaluator(name: str, ansatz: Ansatz, points: int | None) -> Evaluator:
    """The evaluator that a user asks for. It is refused if invalid, and warns if inaccurate."""
    kind = EVALUATORS[name]
    try:
        evaluator = kind(ansatz, kind.precompute(ansatz, points=points))
    except Unsuitable as reason:
        raise InputError(f"not {name}: {reason}; choose another, or auto", ("evaluator",)) from None
    if evaluator.flaw is not None:
        warnings.warn(f"{evaluator.flaw}; choose another evaluator, or auto", SolveWarning, stacklevel=3)
    return evaluator
