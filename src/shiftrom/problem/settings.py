"""The keys that define a problem, and the checks that need no grid."""

import keyword
import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..compiled.expressions import Expr
from ..core.axes import AXES, ENDS, RESERVED_AXES, UPWIND_SIDES, axes_among
from ..core.errors import InputError, unknown, within
from ..core.grids import Array, Axis, Grid
from ..core.settings import Count, Formula, Number, Positive, Settings
from .boundaries.settings import Boundary, Ends, check_sides, periodic_axes
from .expressions import is_reserved, kinds_of
from .inputs import Input, Table
from .language import Language
from .terms import Term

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


class ProblemSettings(Settings):
    """The keys under `problem:`. Snapshots from a file can stand in for those that default to None."""

    domain: dict[Literal[AXES], Interval] | None = None  # type: ignore[valid-type]
    boundary: Boundary | None = None
    time: Time | list[Number] | None = None
    derivatives: Literal[2, 4, 6, 8, "spectral"] = 6
    closures: Literal["by_parts", "one_sided"] = "by_parts"
    parameters: dict[str, Number] = Field(default_factory=dict)
    define: dict[str, Formula] = Field(default_factory=dict)
    inputs: dict[str, Input] = Field(default_factory=dict)
    equations: Annotated[dict[str, Formula], Field(min_length=1)]
    initial: dict[str, Formula] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_names()
        if self.domain is not None and set(self.domain) != set(AXES[: len(self.domain) or 1]):
            further = " and then ".join(AXES[1:])
            raise InputError(f"should have the axis {AXES[0]}, and optionally {further}", ("domain",))
        if isinstance(self.time, list) and (len(self.time) < 2 or np.any(np.diff(self.time) <= 0)):
            raise InputError("a list of times should ascend, and hold at least two", ("time",))
        if isinstance(self.boundary, dict):
            with within("boundary"):
                check_sides(self.boundary, self.axes if self.domain else None)
        self._check_expressions()
        if self.domain is not None:
            self._check_size(math.prod(interval.points for interval in self.domain.values()))
        return self

    def _check_names(self) -> None:
        seen: set[str] = set()
        for key in ("equations", "parameters", "inputs", "define"):
            for name in getattr(self, key):
                if (
                    not name.isidentifier()
                    or name.startswith("_")
                    or (keyword.iskeyword(name) and name != "lambda")
                ):
                    raise InputError(
                        "should be a name of letters, digits and _ that starts with a letter", (key, name)
                    )
                in_results = name in _TAKEN or name.startswith(("error", "output_"))
                if is_reserved(name, self.axes) or name in seen or (key == "parameters" and in_results):
                    raise InputError(f"the name '{name}' is taken; choose another", (key, name))
                seen.add(name)
        for key, given in (("initial", self.initial), ("boundary", self.boundary)):
            for name in given if isinstance(given, dict) else ():
                if name not in self.equations:
                    raise InputError(unknown("field", name, self.equations), (key, name))

    def _check_expressions(self) -> None:
        language = self.language()
        self.check_terms(language.terms(self.equations))
        for field, text in (self.initial or {}).items():
            language.initial_value(field, text)
        for field, ends in self.ends.items():
            for side, kind, text in ends.data():
                language.boundary_datum(field, side, kind, text)
        if self.derivatives == "spectral" and self._bounded_axes:
            raise InputError("spectral derivatives need a periodic boundary", ("derivatives",))

    def check_terms(self, terms: list[Term]) -> None:
        """Refuse derivatives that these stencils and ends cannot give."""
        for term in terms:
            for node in term.body.walk():
                self._check_operator(node, term.field)
                if node.op == "d":
                    self._check_slopes_are_kept(node, term.field)

    def _check_operator(self, node: Expr, equation: str) -> None:
        kinds = dict(zip(AXES, kinds_of(node)))
        if node.op == "poisson" and self._bounded_axes:
            raise InputError(
                "poisson needs a boundary that is periodic along all axes", ("equations", equation)
            )
        if self.derivatives == "spectral" and any(isinstance(kind, str) for kind in kinds.values()):
            raise InputError("upwind differences need stencils: choose 2, 4, 6 or 8", ("derivatives",))
        reaches_an_end = any(kinds[axis] for axis in self._bounded_axes)
        if node.op == "field" and reaches_an_end and node.value[0] not in self.ends:
            raise InputError(f"the field '{node.value[0]}' needs conditions at its ends", ("boundary",))

    def _check_slopes_are_kept(self, outer: Expr, equation: str) -> None:
        """An upwind difference takes no slope from its outflow end, which a second derivative would need."""
        for inner in outer.walk():
            if inner.op != "field" or inner.value[0] not in self.ends:
                continue
            sloped = [side for side, kind, _ in self.ends[inner.value[0]].data() if kind == "slope"]
            for axis, again, kind in zip(AXES, kinds_of(outer), kinds_of(inner)):
                outflow = dict(zip(UPWIND_SIDES, reversed(ENDS[axis]))).get(kind)
                if again and outflow in sloped:
                    raise InputError(
                        f"a derivative of d{axis}_{kind}({inner.value[0]}) would ignore the slope at the end "
                        f"'{outflow}'; write d{axis} for the inner derivative",
                        ("equations", equation),
                    )

    @property
    def _bounded_axes(self) -> list[str]:
        """The axes that are known to have ends."""
        if self.boundary is None:
            return []
        known = self.axes if self.domain else AXES[:1]
        return [axis for axis in known if axis not in periodic_axes(self.boundary)]

    def _check_size(self, points: int) -> None:
        if points > MAX_POINTS:
            raise InputError(f"has {points} points; the limit is {MAX_POINTS}", ("domain",))
        values = points * len(self.equations) * (len(self.times) if self.time else 1)
        if values > MAX_VALUES:
            raise InputError(
                f"the snapshots would hold {values:.3g} values; the limit is {MAX_VALUES}", ("time",)
            )

    @property
    def axes(self) -> tuple[str, ...]:
        """Those of the domain. If snapshots are to give it, all that may be axes."""
        if self.domain:
            return axes_among(self.domain)
        names = {*self.equations, *self.parameters, *self.inputs, *self.define}
        return tuple(axis for axis in AXES if axis in RESERVED_AXES or axis not in names)

    @property
    def times(self) -> Array:
        return self.time.values if isinstance(self.time, Time) else np.array(self.time)

    @property
    def ends(self) -> dict[str, Ends]:
        """The boundary conditions by field."""
        return self.boundary if isinstance(self.boundary, dict) else {}

    @property
    def grid(self) -> Grid:
        axes, domain = [], self.domain or {}
        for name in axes_among(domain):
            span = domain[name]
            periodic = name in periodic_axes(self.boundary)
            cells = span.points if periodic else span.points - 1
            axes.append(Axis(name, span.start, (span.stop - span.start) / cells, span.points, periodic))
        return Grid(tuple(axes))

    def language(self, tables: Mapping[str, Table] | None = None) -> Language:
        """What the expressions mean. Without the `tables` of the inputs, it serves for checks alone."""
        inputs = dict.fromkeys(self.inputs) | dict(tables or {})
        return Language(self.parameters, self.equations, self.axes, self.define, inputs)


class FullSolver(Settings):
    """How the full model is integrated. The defaults make the error in time negligible."""

    integrator: Literal["auto", "trapezoidal", "rk23", "rk45", "dop853", "stiff"] = "auto"
    rtol: Positive = 1e-10
    atol: Positive | None = None  # by default rtol / 100 times the size of each field's data
    max_step: Positive | None = None
    max_steps: Count = 1_000_000
