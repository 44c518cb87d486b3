"""The base of every validated group of settings."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from .errors import InputError, Place, unknown


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


Number = Annotated[float, BeforeValidator(_plain_number), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, BeforeValidator(_plain_number), Field(ge=1)]


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, Mapping) else ():
            if key not in cls.model_fields:
                raise InputError(unknown("key", key, cls.model_fields), (key,))
        return data

    @classmethod
    def parse(cls, data: Any) -> Self:
        """Validate `data`, raising an InputError that names the place of the first mistake."""
        try:
            return cls.model_validate(data)
        except ValidationError as failure:
            mistakes = [_describe(error, data) for error in failure.errors()]
        # Each alternative of a union complains; the one that got furthest is the one meant.
        first = mistakes[0][0].place
        rivals = [mistake for mistake in mistakes if mistake[0].place[: len(first)] == first]
        raise max(rivals, key=lambda rival: (len(rival[0].place), rival[1]))[0]


def _describe(error: Any, data: Any) -> tuple[InputError, bool]:
    """One of pydantic's errors as an InputError, and whether it says more than 'wrong type'."""
    place: Place = ()
    for key in error["loc"]:  # keeps the keys of the data, and drops the names of union members
        if (isinstance(data, Mapping) and key in data) or (
            isinstance(data, list | tuple) and isinstance(key, int)
        ):
            place, data = (*place, key), data[key]  # type: ignore[index]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.cause, place + cause.place), True
    if error["type"] == "missing":
        return InputError("this key is required", (*place, error["loc"][-1])), True
    message = str(cause or error["msg"]).removeprefix("Input ")
    if error["type"] in ("model_type", "dict_type"):
        message = "should be a mapping of keys to values"
    telling = not error["type"].endswith("_type")
    return InputError(f"{message}, but is {_brief(error['input'])}", place), telling


def _brief(value: Any) -> str:
    text = "empty" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
