"""The statements that a solve makes about its own error, as arrays of its result.

For a linear problem with the growth rate omega, the error is at most

    exp(omega t) ||initial error|| + integral from 0 to t of exp(omega (t - s)) ||residual(s)|| ds.

The time loop integrates that. With a richer model, the error is at most the distance to that
model plus that model's bound. Where there is no such bound, the distance alone is an estimate.
"""

from collections.abc import Mapping

import numpy as np

from ....core.grids import Array
from ....core.transforms.shift import Shift
from ..ansatz import Ansatz
from ..engine import Batch
from ..evaluators.base import Evaluator
from .distance import Distance

LATE_START = "the error of a late start is unknown; give `initial`"
BRIEF_FORCING = "the forcing changes too fast to be sampled"
UNKNOWN_GROWTH = "the growth rate is unknown, since the operator is too large or not finite"


def why_no_bound(evaluator: Evaluator) -> str | None:
    """None if the problem is linear, and the residual that the evaluator reports is the true one."""
    ansatz = evaluator.ansatz
    if not ansatz.problem.linear:
        return "the problem is not linear with a constant operator"
    if evaluator.flaw is not None:
        return evaluator.flaw
    if not evaluator.has_exact_residual(ansatz):
        return f"the {evaluator.name} evaluator only estimates the residual"
    if any(isinstance(frame.transform, Shift) and frame.transform.stencil for frame in ansatz.frames):
        return "with `derivative: stencil` the residual is not that of the computed curve"
    return None


def bounds(ansatz: Ansatz, batch: Batch, growth_rates: Array, unresolved: Array) -> dict[str, Array]:
    """The bounds (sample, time) in the plain L2 norm, and the rates (sample,) that they rest on.

    They are infinite where the rate is, and where the forcing is `unresolved` (sample,).
    """
    bound = batch.bound
    paper_bound = batch.paper_bound
    scale = ansatz.norm_ratio
    if scale != 1:  # the time loop works in the norm of the projection
        bound = bound * scale
        paper_bound = paper_bound * scale
    unbounded = np.isinf(growth_rates) | unresolved
    bound[unbounded] = paper_bound[unbounded] = np.where(np.isnan(batch.residual[unbounded]), np.nan, np.inf)
    return {"error_bound": bound, "error_bound_paper": paper_bound, "growth_rate": growth_rates}


def against_richer(
    distance: Distance, own: Mapping[str, Array], richer: Mapping[str, Array]
) -> dict[str, Array]:
    """The two-level bound or estimate (sample, time), from the arrays of both models' solves."""
    own_ansatz, richer_ansatz = distance.pair
    own_states = own_ansatz.states(own["amplitude"], own["path"])
    richer_states = richer_ansatz.states(richer["amplitude"], richer["path"])
    distances = np.array([distance(*pair) for pair in zip(own_states, richer_states)])
    if "error_bound" in richer:
        return {"error_bound_two_level": distances + richer["error_bound"]}
    return {"error_estimate": distances}
