"""The options of shifted POD that a study file can give."""

from typing import Annotated, Literal

from pydantic import Field

from ..core.settings import Count, Number, Positive, Settings

Name = Literal["shift", "identity", "shift_stretch", "rotation"]
Weight = Annotated[Number, Field(ge=0)]


class Fitting(Settings):
    """The keywords of `shifted_pod`."""

    ranks: Annotated[list[Count], Field(min_length=1)] | None = None
    tolerance: Annotated[Positive, Field(lt=1)] | None = None
    transform: Name | list[Name] = "shift"
    centre: list[Number] | None = None
    interpolation: Literal["exact", "lagrange"] = "exact"
    refine: bool | None = None
    penalty: tuple[Weight, Weight] = (0.0, 0.0)
    scale: Literal["norm"] | dict[str, Positive] | None = None
    robust: bool = False
    seconds: Positive | None = None
