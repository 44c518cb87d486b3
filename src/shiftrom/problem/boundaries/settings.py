"""The keys under `boundary:`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from ...core.errors import InputError
from ...core.settings import Formula, Settings

SIDES = {"x": ("left", "right"), "y": ("bottom", "top")}  # the low and the high end of each axis


class Datum(Settings):
    """A `value`, or a `slope`: the derivative along the axis, which may depend on the fields there."""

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


class Ends(Settings):
    """The boundary conditions of one field: `left` and `right` end x, and `bottom` and `top` end y.

    An `open` end imposes none.
    """

    left: End
    right: End
    bottom: End | None = None
    top: End | None = None

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        for low, high in SIDES.values():
            for side, opposite in ((low, high), (high, low)):
                if getattr(self, side) is None and getattr(self, opposite) is not None:
                    raise InputError("this key is required", (side,))
                if getattr(self, side) != "periodic" and getattr(self, opposite) == "periodic":
                    raise InputError(f"should be periodic, since {opposite} is", (side,))
        return self

    def wraps(self, axis: str) -> bool:
        return bool(getattr(self, SIDES[axis][0]) == "periodic")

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
    """What a user's `boundary` tells a reader of snapshots: for all axes, for x and y, or nothing."""
    boundary = _BoundaryAlone.parse({"boundary": given}).boundary
    if not isinstance(boundary, dict):
        return None if boundary is None else True
    periodic = [axis in periodic_axes(boundary) for axis in "xy"]
    is_planar = any(ends.bottom is not None for ends in boundary.values())
    return periodic if is_planar else periodic[0]


def periodic_axes(boundary: Boundary | None) -> list[str]:
    if not isinstance(boundary, dict):
        return list(SIDES) if boundary == "periodic" else []
    return [axis for axis in SIDES if any(ends.wraps(axis) for ends in boundary.values())]


def check_sides(boundary: dict[str, Ends], axes: str | None) -> None:
    """All fields share one grid, whose `axes` may not be known yet."""
    for field, ends in boundary.items():
        if axes == "xy" and ends.bottom is None:
            raise InputError("this key is required, since the domain has the axis y", (field, "bottom"))
        if axes == "x" and ends.bottom is not None:
            raise InputError("the domain has no axis y for this side to end", (field, "bottom"))
        for axis in periodic_axes(boundary):
            if not ends.wraps(axis):
                cause = f"should be periodic, since another field is periodic in {axis}"
                raise InputError(cause, (field, SIDES[axis][0]))
