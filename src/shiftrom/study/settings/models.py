"""The keys of an entry under a study's `models`."""

import math
from itertools import product
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from ...core.errors import InputError, unknown
from ...core.settings import Count, Formula, Positive, respelt
from ...offline.settings import Fitting
from ...online.settings import Reduction
from ...problem.settings import FullSolver

MAX_MEMBERS = 200

Method = Literal["auto", "pod", "shifted_pod", "interpolated", "full"]


class ReducedSettings(Fitting, Reduction):
    """One reduced model: its offline keys, then its online ones."""

    method: Literal["pod", "shifted_pod"]
    rank: Count | None = None
    paths: Literal["align"] | list[Formula | list[Formula] | None] | None = None
    path_per_mode: bool = False
    weights: Literal["l2", "uniform"] = "l2"
    richer: Count | list[Count] | None = None

    @model_validator(mode="after")
    def _fits_method(self) -> Self:
        if self.rank is not None and self.ranks is not None:
            raise InputError("give either rank or ranks", ("rank",))
        if self.method == "pod":
            for key in self.model_fields_set & {*Fitting.model_fields, "paths", "path_per_mode"} - {
                "ranks",
                "tolerance",
                "scale",
            }:
                raise InputError("applies to the method shifted_pod only", (key,))
            if len(self.sizes or [1]) > 1:
                raise InputError("POD has one frame, and so one rank", ("ranks",))
        elif self.weights != "l2":
            raise InputError("applies to the method pod only", ("weights",))
        if (self.sizes is None) == (self.tolerance is None):
            raise InputError(f"give either {'rank' if self.method == 'pod' else 'ranks'} or tolerance")
        return self

    @property
    def sizes(self) -> list[int] | None:
        return self.ranks if self.rank is None else [self.rank]


class BuiltSettings(Reduction):
    """A model that chooses its own frames and ranks: for an `accuracy`, or to interpolate the training."""

    method: Literal["auto", "shifted_pod", "pod", "interpolated"] = "auto"
    accuracy: Annotated[Positive, Field(lt=1)] | None = None
    seconds: Positive | None = None

    @model_validator(mode="after")
    def _fits_method(self) -> Self:
        if self.method == "interpolated":
            for key in sorted(self.model_fields_set & set(Reduction.model_fields) - {"outputs"}):
                raise InputError("does not apply to an interpolated model, which solves no equation", (key,))
        elif self.accuracy is None:
            raise InputError("this key is required", ("accuracy",))
        return self


class FullSettings(FullSolver):
    """The full model as a competitor of the reduced ones."""

    method: Literal["full"]


ModelSettings = ReducedSettings | BuiltSettings | FullSettings


def _parse(keys: dict[str, Any]) -> ModelSettings:
    """The kind of model follows from its method, and from whether it asks for an accuracy."""
    method = respelt(keys.get("method", "auto"), Method)
    if method not in get_args(Method):
        raise InputError(unknown("method", method, get_args(Method)), ("method",))
    if method == "full":
        return FullSettings.parse(keys)
    by_hand = [
        key for key in keys if key in ReducedSettings.model_fields and key not in BuiltSettings.model_fields
    ]
    if "accuracy" in keys or method == "interpolated":
        for key in by_hand:
            raise InputError("a model that is interpolated or has an accuracy chooses this itself", (key,))
        return BuiltSettings.parse(keys)
    if method == "auto" and ("method" in keys or not by_hand):
        return BuiltSettings.parse(keys)
    return ReducedSettings.parse(keys)


def members(name: str, keys: dict[str, Any]) -> dict[str, ModelSettings]:
    """The models of one entry under `models`: itself, or one for each combination under `vary`."""
    keys = dict(keys)
    vary = keys.pop("vary", None) or {}
    if not isinstance(vary, dict) or not all(isinstance(values, list) and values for values in vary.values()):
        raise InputError("should map keys of the model to lists of values", ("vary",))
    if "method" in vary or math.prod(map(len, vary.values())) > MAX_MEMBERS:
        raise InputError(f"may give up to {MAX_MEMBERS} models, all of one method", ("vary",))
    found: dict[str, ModelSettings] = {}
    for values in product(*vary.values()):
        changes = dict(zip(vary, values))
        label = " ".join(
            f"{key}={str(value).replace(', ', '+').strip('[]')}" for key, value in changes.items()
        )
        try:
            found[f"{name} {label}" if label else name] = _parse(keys | changes)
        except InputError as error:
            raise InputError(
                error.cause, ("vary",) * bool(error.place and error.place[0] in vary) + error.place
            ) from None
    return found
