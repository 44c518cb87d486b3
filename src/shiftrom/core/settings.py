"""The base of every validated group of settings."""

from collections.abc import Mapping
from types import UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from .errors import InputError, Place, unknown


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


Number = Annotated[float, BeforeValidator(_plain_number), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, BeforeValidator(_plain_number), Field(ge=1)]


def _as_text(value: Any) -> Any:
    if value is None:
        raise ValueError("should be an expression, in quotes if it holds a comma")
    return repr(float(value)) if isinstance(value, int | float) and not isinstance(value, bool) else value


Formula = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float)]


def respelt(value: Any, annotation: Any) -> Any:
    """`value`, with the keywords in it spelt as the type `annotation` spells them."""
    origin, args = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return respelt(value, args[0])
    if origin in (Union, UnionType):
        for alternative in args:
            value = respelt(value, alternative)
        return value
    if origin is Literal and isinstance(value, str):
        return {str(option).casefold(): option for option in args}.get(value.strip().casefold(), value)
    if origin is list and isinstance(value, list):
        return [respelt(item, args[0]) for item in value]
    if origin is dict and isinstance(value, Mapping):
        return {key: respelt(item, args[1]) for key, item in value.items()}
    return value


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys, and take keywords in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise InputError(unknown("key", key, cls.model_fields), (key,))
        return {key: respelt(value, cls.model_fields[key].annotation) for key, value in data.items()}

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
