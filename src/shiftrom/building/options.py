"""What a user asks of `build`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypedDict

from pydantic import Field

from ..core.settings import Positive, Settings

Method = Literal["auto", "shifted_pod", "pod", "interpolated"]

MARGIN = 0.65  # the share of the accuracy that is aimed at, since other points may be worse than those tried


class BuildOptions(Settings):
    accuracy: Annotated[Positive, Field(lt=1)]
    method: Method
    seconds: Positive | None

    @property
    def goal(self) -> float:
        """The error that a model may have at the points that select it."""
        return MARGIN * self.accuracy


class ReductionKeys(TypedDict, total=False):
    """The keys of `Reduction`, for type checkers."""

    phase: Literal["residual", "freeze", "reduced_freeze", "guided"]
    regularisation: float
    integrator: Literal["auto", "trapezoidal", "rk23", "rk45", "stiff"]
    rtol: float
    atol: float | None
    max_step: float | None
    max_steps: int
    bound: bool
    residuals: Literal["all", "few"]
    evaluator: Literal["auto", "tensors", "tables", "sampled", "comoving", "grid", "plain"]
    derivative: Literal["exact", "stencil"]
    outputs: Mapping[str, Any]
    start: float | None
    points: int | None
