"""The keys of one input."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from ...core.errors import InputError
from ...core.settings import Number, Settings
from ...readers.tables import keys_of_array

COORDINATES = ("time", "x", "y")


class Input(Settings):
    """A table: `value` along `time`, or along `x`, `y` or both; or a `file` that holds one.

    In a file, `variable` picks one of several columns or arrays, and `along` says what a coordinate is
    whose name does not tell.
    """

    time: list[Number] | None = None
    x: list[Number] | None = None
    y: list[Number] | None = None
    value: list[Number] | list[list[Number]] | None = None
    file: str | None = None
    variable: str | None = None
    along: Literal["time", "x", "y"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        return super()._known_keys(_plain(data))  # type: ignore[operator]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None:
            if self.coordinates or self.value is not None:
                raise InputError("give either a file or a list of values")
        elif self.value is None or not self.coordinates:
            raise InputError("give a file, or value with time, x or y, such as {time: [0, 1], value: [0, 2]}")
        elif self.variable or self.along:
            raise InputError("applies to a file only", ("variable" if self.variable else "along",))
        return self

    @property
    def coordinates(self) -> dict[str, list[float]]:
        """Those of time, x and y that are listed."""
        return {key: getattr(self, key) for key in COORDINATES if getattr(self, key) is not None}


def _plain(data: Any) -> Any:
    """What Python users pass, as the plain data of a study file."""
    if hasattr(data, "to_xarray"):  # a series of pandas
        data = data.to_xarray()
        if "index" in data.dims:  # it has no name
            data = data.rename(index="time")
    if isinstance(data, xr.DataArray):
        data = keys_of_array(data)
    if not isinstance(data, Mapping):
        return data
    plain = dict(data)
    for key, value in data.items():
        if isinstance(value, PathLike):
            plain[key] = fspath(value)
        elif hasattr(value, "__array__"):
            plain[key] = np.asarray(value).tolist()
    return plain
