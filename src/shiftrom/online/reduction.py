"""From a problem and a basis to a reduced model, with the fastest evaluator that is valid."""

from typing import Any

from ..errors import InputError, within
from ..offline.basis import Basis
from ..problem.model import Problem
from .ansatz import Ansatz
from .evaluators.base import Unsuitable
from .model import EVALUATORS, ReducedModel
from .settings import Reduction


def reduce(problem: Problem, basis: Basis, *, richer: Basis | None = None, **options: Any) -> ReducedModel:
    """Project `problem` onto `basis`, once for all values of its parameters.

    `options` are the keys of `Reduction`: `evaluator`, `derivative`, `outputs`, `start` and `points`,
    and the defaults of `solve`, such as `phase` and `integrator`. With a `richer` basis, each solve
    also reports its distance to that model: as a bound if the problem is linear, else as an estimate.
    """
    if not isinstance(problem, Problem) or not isinstance(basis, Basis):
        raise InputError(
            f"reduce takes a Problem and a Basis, not {type(problem).__name__} and {type(basis).__name__}"
        )
    settings, notes = Reduction.parse(options), list[str]()
    ansatz = Ansatz(problem, basis, settings.derivative == "stencil")
    finer = None
    if richer is not None:
        with within("richer"):
            if not isinstance(richer, Basis) or sum(richer.ranks) <= sum(basis.ranks):
                raise InputError(f"should be a basis with more than the model's {sum(basis.ranks)} modes")
            finer = reduce(problem, richer, **{**options, "outputs": {}})
    for kind in EVALUATORS.values() if settings.evaluator == "auto" else [EVALUATORS[settings.evaluator]]:
        try:
            return ReducedModel(
                kind(ansatz, kind.precompute(ansatz, points=settings.points)), settings, notes, finer
            )
        except Unsuitable as reason:
            notes.append(f"not {kind.name}: {reason}")
    raise InputError(f"{notes[0]}; choose another, or auto", ("evaluator",))
