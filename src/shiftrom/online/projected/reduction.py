"""From a problem and a basis to a reduced model, with the cheapest evaluator that is valid."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, Unpack

from ...core.errors import InputError, SolveWarning, within
from ...offline.basis import Basis
from ...problem.model import Problem
from ..settings import Reduction, ReductionKeys
from .ansatz import Ansatz
from .evaluators.catalogue import choose_evaluator
from .model import ReducedModel


def reduce(
    problem: Problem, basis: Basis, *, richer: Basis | None = None, **options: Unpack[ReductionKeys]
) -> ReducedModel:
    """Project `problem` onto `basis`, once for all values of its parameters.

    `options` are the keys of `Reduction`: `evaluator`, `derivative`, `outputs`, `start` and `points`,
    and the defaults of `solve`, such as `phase` and `integrator`. With a `richer` basis, each solve
    also reports its distance to that model: as a bound if the problem is linear, else as an estimate.

    The model then solves at its training points, and warns if it is far worse there than its basis.
    """
    model, warning = _assemble(problem, basis, richer, math.inf, options)
    if warning:
        warnings.warn(warning, SolveWarning, stacklevel=2)
    model._check_itself()
    return model


def assemble(
    problem: Problem,
    basis: Basis,
    *,
    richer: Basis | None = None,
    expected_rates: float = math.inf,
    **options: Any,
) -> ReducedModel:
    """The model of `reduce`, without its check: for a caller that validates the model by full runs.

    `evaluator: auto` takes the least work for the precomputation and `expected_rates` evaluations.
    """
    return _assemble(problem, basis, richer, expected_rates, options)[0]


def _assemble(
    problem: Problem, basis: Basis, richer: Basis | None, expected_rates: float, options: Mapping[str, Any]
) -> tuple[ReducedModel, str | None]:
    """The model, and a warning if it will be slow or inaccurate."""
    if not isinstance(problem, Problem) or not isinstance(basis, Basis):
        raise InputError(
            f"reduce takes a Problem and a Basis, not {type(problem).__name__} and {type(basis).__name__}"
        )
    settings = Reduction.parse(options)
    ansatz = Ansatz(problem, basis, settings.derivative == "stencil")
    richer_model = None
    if richer is not None:
        richer_model = _reduce_richer(problem, basis, richer, options)
    evaluator, notes, warning = choose_evaluator(ansatz, settings, expected_rates)
    return ReducedModel(evaluator, settings, notes, richer_model), warning


def _reduce_richer(problem: Problem, basis: Basis, richer: Basis, options: Mapping[str, Any]) -> ReducedModel:
    """The model that the one on `basis` is compared with. It needs no outputs."""
    with within("richer"):
        if not isinstance(richer, Basis) or sum(richer.ranks) <= sum(basis.ranks):
            raise InputError(f"should be a basis with more than the model's {sum(basis.ranks)} modes")
        return assemble(problem, richer, **{**options, "outputs": {}})
