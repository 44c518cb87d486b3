"""The options of a reduced model and of its solves."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypedDict

from pydantic import Field, model_validator

from ..core.errors import InputError
from ..core.settings import Count, Formula, Number, Positive, Settings

PhaseName = Literal["residual", "freeze", "reduced_freeze", "guided"]
IntegratorName = Literal["auto", "trapezoidal", "rk23", "rk45", "stiff"]
EvaluatorName = Literal["auto", "tensors", "tables", "sampled", "comoving", "grid", "plain"]


class Solver(Settings):
    """How the reduced equation is closed and integrated."""

    phase: PhaseName = "residual"
    regularisation: Annotated[Number, Field(ge=0)] = 1e-4
    integrator: IntegratorName = "auto"
    rtol: Positive = 1e-6
    atol: Positive | None = (
        None  # by default rtol / 10 times the size of the amplitudes, or of a mode's width
    )
    max_step: Positive | None = None
    max_steps: Count = 50_000
    bound: bool = True
    residuals: Literal["all", "few"] = "all"  # with few, and no bound, `residual` is interpolated in time


class Output(Settings):
    """A field's value at a `point`, or else its integral, times a `weight` in space."""

    field: str | None = None
    point: Number | list[Number] | None = None
    weight: Formula | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        if self.point is not None and self.weight is not None:
            raise InputError("give either point or weight")
        return self


class Reduction(Solver):
    """What is fixed when a model is built, and the defaults of its solves."""

    evaluator: EvaluatorName = "auto"
    derivative: Literal["exact", "stencil"] = "exact"
    outputs: dict[str, Output | Literal["integral"]] = Field(default_factory=dict)
    start: Number | None = None
    points: Annotated[Count, Field(ge=8, le=2**16)] | None = None  # of the sampled evaluator, a frame


class SolverKeys(TypedDict, total=False):
    """The keys of `Solver`, for type checkers."""

    phase: PhaseName
    regularisation: float
    integrator: IntegratorName
    rtol: float
    atol: float | None
    max_step: float | None
    max_steps: int
    bound: bool
    residuals: Literal["all", "few"]


class ReductionKeys(SolverKeys, total=False):
    """The keys of `Reduction`, likewise."""

    evaluator: EvaluatorName
    derivative: Literal["exact", "stencil"]
    outputs: Mapping[str, Any]
    start: float | None
    points: int | None
