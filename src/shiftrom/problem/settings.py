"""The keys that define a problem, and the checks that need no grid."""

import keyword
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..compiled.expressions import Expr
from ..errors import InputError, unknown, within
from ..grids import Array, Axis, Grid
from ..settings import Count, Number, Positive, Settings
from .expressions import is_reserved, parse
from .terms import Term, expand

MAX_POINTS = 2**22
MAX_VALUES = 2**29  # in the snapshots of one run: 4 GiB

# Results use these as variables, dimensions or columns, beside the parameters.
_TAKEN = {
    *("amplitude", "path", "residual", "status", "reason", "steps", "seconds", "model", "set", "output"),
    *("time", "field", "sample", "mode", "frame", "axis", "step", "rank", "snapshots", "evaluator"),
    *(
        "offline_error",
        "online_error",
        "regularised",
        "dropped",
        "growth_rate",
        "step_time",
        "value",
        "quantity",
        "picture",
        "norm",
        "final_error",
    ),
}


def _as_text(value: Any) -> Any:
    if value is None:
        raise ValueError("should be an expression, in quotes if it holds a comma")
    return repr(float(value)) if isinstance(value, int | float) and not isinstance(value, bool) else value


Formula = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float)]


class Interval(Settings):
    """One axis of the domain. On a periodic domain `stop` is not a grid point."""

    start: Number = 0.0
    stop: Number
    points: Annotated[Count, Field(ge=4)]

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.stop <= self.start:
            raise InputError(
                f"should be greater than start ({self.start:g}), but is {self.stop:g}", ("stop",)
            )
        return self


class Time(Settings):
    """The times of the snapshots."""

    start: Number = 0.0
    stop: Number
    step: Positive

    @model_validator(mode="after")
    def _whole_steps(self) -> Self:
        if self.stop <= self.start:
            raise InputError(
                f"should be greater than start ({self.start:g}), but is {self.stop:g}", ("stop",)
            )
        steps = (self.stop - self.start) / self.step
        if steps > MAX_POINTS:
            raise InputError(f"gives {steps:.3g} snapshots; the limit is {MAX_POINTS}", ("step",))
        if round(steps) < 1 or abs(steps - round(steps)) > 1e-2:
            raise InputError(f"should divide the time interval, but fits {steps:.6g} times", ("step",))
        return self

    @property
    def values(self) -> Array:
        return np.linspace(self.start, self.stop, round((self.stop - self.start) / self.step) + 1)


class Condition(Settings):
    """A Dirichlet `value` or a Neumann `slope` (the derivative in x), in time and the parameters."""

    value: Formula | None = None
    slope: Formula | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.value is None) == (self.slope is None):
            raise InputError("give either value or slope")
        return self


def _or_mapping(word: str, example: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if value != word and not isinstance(value, Mapping | Settings):
            raise ValueError(f"should be '{word}', or a mapping such as {example}")
        return value

    return BeforeValidator(check)


End = Annotated[Condition | Literal["open"], _or_mapping("open", "{value: 0} or {slope: 0}")]


class Ends(Settings):
    """The boundary conditions of one field. An `open` end imposes none."""

    left: End
    right: End


Boundary = Annotated[
    Literal["periodic"] | dict[str, Ends],
    _or_mapping("periodic", "{u: {left: {value: 0}, right: {slope: 0}}}"),
]


class ProblemSettings(Settings):
    """The keys under `problem:`. Snapshots from a file can stand in for those that default to None."""

    domain: dict[Literal["x", "y"], Interval] | None = None
    boundary: Boundary | None = None
    time: Time | list[Number] | None = None
    derivatives: Literal[2, 4, 6, 8, "spectral"] = 6
    parameters: dict[str, Number] = Field(default_factory=dict)
    equations: Annotated[dict[str, Formula], Field(min_length=1)]
    initial: dict[str, Formula] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_names()
        if self.domain is not None and "x" not in self.domain:
            raise InputError("should have the axis x, and optionally y", ("domain",))
        if isinstance(self.time, list) and (len(self.time) < 2 or np.any(np.diff(self.time) <= 0)):
            raise InputError("a list of times should ascend, and hold at least two", ("time",))
        terms = self.terms()
        self.boundary_data()
        for field in self.initial or {}:
            self.initial_value(field)
        if isinstance(self.boundary, dict):
            self._check_bounded(self.boundary, terms)
        if self.domain is not None:
            self._check_size(math.prod(interval.points for interval in self.domain.values()))
        return self

    def _check_names(self) -> None:
        for key, names in (("equations", self.equations), ("parameters", self.parameters)):
            for name in names:
                if (
                    not name.isidentifier()
                    or name.startswith("_")
                    or (keyword.iskeyword(name) and name != "lambda")
                ):
                    raise InputError(
                        "should be a name of letters, digits and _ that starts with a letter", (key, name)
                    )
                taken = name in _TAKEN or name.startswith(("error", "output_")) or name in self.equations
                if is_reserved(name) or (key == "parameters" and taken):
                    raise InputError(f"the name '{name}' is taken; choose another", (key, name))
        for key, given in (("initial", self.initial), ("boundary", self.boundary)):
            for name in given if isinstance(given, dict) else ():
                if name not in self.equations:
                    raise InputError(unknown("field", name, self.equations), (key, name))

    def _check_bounded(self, boundary: dict[str, Ends], terms: list[Term]) -> None:
        if self.derivatives == "spectral":
            raise InputError("spectral derivatives need a periodic boundary", ("derivatives",))
        if self.domain is not None and len(self.domain) > 1:
            raise InputError("equations in two dimensions need a periodic boundary", ("boundary",))
        for node in (node for term in terms for node in term.body.walk()):
            if node.op == "field" and any(node.value[1]) and node.value[0] not in boundary:
                raise InputError(f"the field '{node.value[0]}' needs conditions at its ends", ("boundary",))

    def _check_size(self, points: int) -> None:
        if points > MAX_POINTS:
            raise InputError(f"has {points} points; the limit is {MAX_POINTS}", ("domain",))
        values = points * len(self.equations) * (len(self.times) if self.time else 1)
        if values > MAX_VALUES:
            raise InputError(
                f"the snapshots would hold {values:.3g} values; the limit is {MAX_VALUES}", ("time",)
            )

    @property
    def axes(self) -> str:
        return "".join(sorted(self.domain or "xy"))

    @property
    def times(self) -> Array:
        return self.time.values if isinstance(self.time, Time) else np.array(self.time)

    @property
    def grid(self) -> Grid:
        periodic = self.boundary == "periodic"
        return Grid(
            tuple(
                Axis(
                    name,
                    span.start,
                    (span.stop - span.start) / (span.points - (not periodic)),
                    span.points,
                    periodic,
                )
                for name, span in sorted((self.domain or {}).items())
            )
        )

    def terms(self) -> list[Term]:
        terms = []
        for field, text in self.equations.items():
            with within("equations", field):
                terms += expand(
                    field, parse(text, [*self.parameters, "t", *self.axes], self.equations, self.axes)
                )
        return terms

    def initial_value(self, field: str) -> Expr:
        with within("initial", field):
            return parse((self.initial or {})[field], [*self.parameters, *self.axes])

    def boundary_data(self) -> dict[tuple[str, str, str], Expr]:
        """The data of each condition, by field, side ("left", "right") and kind ("value", "slope")."""
        data = {}
        for field, ends in self.boundary.items() if isinstance(self.boundary, dict) else ():
            for side, condition in ends:
                for kind, text in condition if condition != "open" else ():
                    if text is not None:
                        with within("boundary", field, side, kind):
                            data[field, side, kind] = parse(text, [*self.parameters, "t"])
        return data


class FullSolver(Settings):
    """How the full model is integrated. The defaults make the error in time negligible."""

    integrator: Literal["auto", "trapezoidal", "rk23", "rk45", "dop853", "stiff"] = "auto"
    rtol: Positive = 1e-10
    atol: Positive | None = None  # by default rtol / 100 times the size of each field's data
    max_step: Positive | None = None
    max_steps: Count = 1_000_000
