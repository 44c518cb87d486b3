"""The keys under `boundary:`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, create_model, model_validator

from ...core.axes import AXES, ENDS
from ...core.errors import InputError
from ...core.settings import Formula, Settings


class Datum(Settings):
    """A `value`, or a `slope`: the derivative along the axis. Both may depend on the fields there."""

    value: Formula | None = None
    slope: Formula | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.value is None) == (self.slope is None):
            raise InputError("give either value or slope")
        return self


def _or_mapping(words: tuple[str, ...], example: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if not isinstance(value, Mapping | Settings) and not (isinstance(value, str) and value in words):
            raise ValueError(f"should be {', '.join(map(repr, words))}, or a mapping such as {example}")
        return value

    return BeforeValidator(check)


End = Annotated[
    Datum | Literal["open", "periodic"], _or_mapping(("open", "periodic"), "{value: 0} or {slope: 0}")
]


# A key for each end. Those of the first axis are required, since every grid has it.
_END_KEYS: dict[str, Any] = {
    side: (End, ...) if axis == AXES[0] else (End | None, None) for axis in AXES for side in ENDS[axis]
}
_EndKeys: Any = create_model("_EndKeys", __base__=Settings, **_END_KEYS)


class Ends(_EndKeys):
    """The boundary conditions of one field: `left` and `right` end x, and `bottom` and `top` end y.

    An `open` end imposes none.
    """

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        for low, high in ENDS.values():
            for side, opposite in ((low, high), (high, low)):
                if getattr(self, side) is None and getattr(self, opposite) is not None:
                    raise InputError("this key is required", (side,))
                if getattr(self, side) != "periodic" and getattr(self, opposite) == "periodic":
                    raise InputError(f"should be periodic, since {opposite} is", (side,))
        return self

    @property
    def axes(self) -> list[str]:
        """The axes whose ends are given."""
        return [axis for axis, (low, _) in ENDS.items() if getattr(self, low) is not None]

    def wraps(self, axis: str) -> bool:
        return bool(getattr(self, ENDS[axis][0]) == "periodic")

    def data(self) -> Iterator[tuple[str, str, str]]:
        """The side, the kind ("value" or "slope") and the expression of each condition."""
        for side, end in self:
            if isinstance(end, Datum):
                yield from ((side, kind, text) for kind, text in end if text is not None)


Boundary = Annotated[
    Literal["periodic"] | dict[str, Ends],
    _or_mapping(("periodic",), "{u: {left: {value: 0}, right: {slope: 0}}}"),
]


class _BoundaryAlone(Settings):
    boundary: Boundary | None = None


def periodicity(given: Any) -> bool | list[bool] | None:
    """What a user's `boundary` tells a reader of snapshots: for all axes, for each, or nothing."""
    boundary = _BoundaryAlone.parse({"boundary": given}).boundary
    if not isinstance(boundary, dict):
        return None if boundary is None else True
    count = max((len(ends.axes) for ends in boundary.values()), default=1)
    periodic = [axis in periodic_axes(boundary) for axis in AXES[:count]]
    return periodic if count > 1 else periodic[0]


def periodic_axes(boundary: Boundary | None) -> list[str]:
    if not isinstance(boundary, dict):
        return list(AXES) if boundary == "periodic" else []
    return [axis for axis in AXES if any(ends.wraps(axis) for ends in boundary.values())]


def check_sides(boundary: dict[str, Ends], axes: Sequence[str] | None) -> None:
    """All fields share one grid, whose `axes` may not be known yet."""
    for field, ends in boundary.items():
        if axes is not None:
            _check_axes_of(field, ends, axes)
        for axis in periodic_axes(boundary):
            if not ends.wraps(axis):
                cause = f"should be periodic, since another field is periodic in {axis}"
                raise InputError(cause, (field, ENDS[axis][0]))


def _check_axes_of(field: str, ends: Ends, axes: Sequence[str]) -> None:
    """A field has conditions at the ends of the domain's `axes`, and at no others."""
    for axis, (low, _) in ENDS.items():
        if axis in axes and axis not in ends.axes:
            raise InputError(f"this key is required, since the domain has the axis {axis}", (field, low))
        if axis in ends.axes and axis not in axes:
            raise InputError(f"the domain has no axis {axis} for this side to end", (field, low))
