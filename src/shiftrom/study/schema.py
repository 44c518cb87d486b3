"""The keys of a study file and of the workflow's configuration."""

import math
from itertools import product
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..errors import InputError, unknown, within
from ..grids import Array
from ..offline.settings import Fitting
from ..online.settings import Reduction
from ..problem.expressions import parse
from ..problem.settings import FullSolver, ProblemSettings
from ..settings import Count, Formula, Number, Positive, Settings, respelt

MAX_SAMPLES, MAX_MEMBERS = 10**7, 200

Method = Literal["pod", "shifted_pod", "full"]


def _text_keys(data: Any) -> Any:
    return {str(key): value for key, value in data.items()} if isinstance(data, dict) else data


class Range(Settings):
    """`count` values from `start` to `stop`, both included. A Latin hypercube needs no count."""

    start: Number
    stop: Number
    count: Annotated[Count, Field(le=MAX_SAMPLES)] | None = None


Values = Range | Annotated[list[Number], Field(min_length=1)] | Number


class Source(Settings):
    """Snapshots from a `file`, relative to the study file, or from an `exact` solution in x, y and t."""

    file: str | None = None
    variable: str | list[str] | None = None
    time_axis: int | str | None = None
    periodic: bool | list[bool] | None = None
    exact: dict[str, Formula] | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.file is None) == (self.exact is None):
            raise InputError("give either file or exact")
        return self


class Greedy(Settings):
    """Add the sweep's worst point to the training, until `model` states errors within `tolerance`."""

    model: str
    tolerance: Positive
    max_runs: Count = 10


class Sampling(Settings):
    """How the sweep's points are drawn, solved and compared."""

    latin_hypercube: Annotated[Count, Field(le=MAX_SAMPLES)] | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    compare: Annotated[int, Field(ge=0)] | None = None
    chunk: Count | None = None
    keep: Literal["all", "final", "outputs", "steps"] = "all"
    timed: bool = False


class Model(Fitting, Reduction):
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


class FullModel(FullSolver):
    """The full model as a competitor of the reduced ones."""

    method: Literal["full"]


def members(name: str, keys: dict[str, Any]) -> dict[str, Model | FullModel]:
    """The models of one entry under `models`: itself, or one for each combination under `vary`."""
    keys = dict(keys)
    vary = keys.pop("vary", None) or {}
    if not isinstance(vary, dict) or not all(isinstance(values, list) and values for values in vary.values()):
        raise InputError("should map keys of the model to lists of values", ("vary",))
    if "method" in vary or math.prod(map(len, vary.values())) > MAX_MEMBERS:
        raise InputError(f"may give up to {MAX_MEMBERS} models, all of one method", ("vary",))
    method = respelt(keys.get("method", "pod"), Method)
    if method not in get_args(Method):
        raise InputError(unknown("method", method, get_args(Method)), ("method",))
    found: dict[str, Model | FullModel] = {}
    for values in product(*vary.values()):
        changes = dict(zip(vary, values))
        label = " ".join(
            f"{key}={str(value).replace(', ', '+').strip('[]')}" for key, value in changes.items()
        )
        try:
            kind = FullModel if method == "full" else Model
            found[f"{name} {label}" if label else name] = kind.parse(keys | changes)
        except InputError as error:
            raise InputError(
                error.cause, ("vary",) * bool(error.place and error.place[0] in vary) + error.place
            ) from None
    return found


class Study(Settings):
    """A study file."""

    title: str | None = None
    problem: ProblemSettings | None = None
    snapshots: Source | None = None
    simulation: FullSolver = Field(default_factory=FullSolver)
    grid_error: Literal["auto", "finer", "coarser", "none"] = "auto"
    training: dict[str, Values] | None = None
    greedy: Greedy | None = None
    models: Annotated[dict[str, dict[str, Any]], BeforeValidator(_text_keys)] = Field(default_factory=dict)
    sweep: dict[str, Values] | None = None
    sampling: Sampling = Field(default_factory=Sampling)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        from_file = self.snapshots is not None and self.snapshots.file is not None
        if self.problem is None and (not from_file or self.sweep or self.training or self.greedy):
            raise InputError("this key is required, unless the study only decomposes a file", ("problem",))
        for key in () if from_file else ("domain", "boundary", "time", "initial"):
            if getattr(self.problem, key) is None:
                raise InputError("this key is required", ("problem", key))
        if from_file and (self.training or self.greedy):
            raise InputError(
                "a file holds the training snapshots already", ("training" if self.training else "greedy",)
            )
        if self.problem is not None and not self.models:
            raise InputError("name at least one model", ("models",))
        for key in ("training", "sweep"):
            with within(key):
                self._check_points(
                    getattr(self, key) or {}, key == "sweep" and bool(self.sampling.latin_hypercube)
                )
        if self.snapshots is not None and self.snapshots.exact is not None:
            self._check_exact(self.snapshots.exact)
        for name, family in self.families().items():
            with within("models", name):
                for model in family.values():
                    self._check_model(model, from_file)
        if self.greedy is not None:
            if self.greedy.model not in self.models:
                raise InputError(unknown("model", self.greedy.model, self.models), ("greedy", "model"))
            if not self.sweep or respelt(self.models[self.greedy.model].get("method"), Method) == "full":
                raise InputError("needs a sweep to choose from, and a reduced model", ("greedy",))
        return self

    def _check_points(self, given: dict[str, Values], drawn: bool) -> None:
        size = 1
        for name, values in given.items():
            if name not in self.parameters:
                raise InputError(unknown("parameter", name, self.parameters), (name,))
            if isinstance(values, Range) and values.count is None and not drawn:
                raise InputError("this key is required", (name, "count"))
            size *= 1 if drawn else len(_listed(values))
        if size > MAX_SAMPLES:
            raise InputError(f"has {size} points; the limit is {MAX_SAMPLES}")

    def _check_exact(self, exact: dict[str, str]) -> None:
        assert self.problem is not None
        if set(exact) != set(self.problem.equations):
            raise InputError(f"should give the fields {list(self.problem.equations)}", ("snapshots", "exact"))
        for field, text in exact.items():
            with within("snapshots", "exact", field):
                self.problem.language().known_function(text)

    def _check_model(self, model: Model | FullModel, from_file: bool) -> None:
        if isinstance(model, FullModel):
            if self.problem is None:
                raise InputError("the full model needs a problem", ("method",))
            return
        for index, path in enumerate(model.paths if isinstance(model.paths, list) else ()):
            with within("paths", index):
                for text in [path] if isinstance(path, str) else path or ():
                    parse(text, [*self.parameters, "t"])
        if self.sampling.keep == "outputs" and not model.outputs:
            raise InputError("this key is required where sampling keeps outputs alone", ("outputs",))
        if self.problem is not None and not from_file and self.greedy is None:
            snapshots = len(self.problem.times) * len(self.points("training"))
            most = min(snapshots, self.problem.grid.size * len(self.problem.equations))
            if max(model.sizes or [0]) > most:
                cause = f"the rank {max(model.sizes or [0])} is above the data's, which is at most {most}"
                raise InputError(cause, ("rank" if model.rank else "ranks",))

    @property
    def parameters(self) -> dict[str, float]:
        return self.problem.parameters if self.problem else {}

    def families(self) -> dict[str, dict[str, Model | FullModel]]:
        families = {}
        for name, keys in (self.models or {"shifted": {"method": "shifted_pod", "tolerance": 1e-2}}).items():
            with within("models", name):
                families[name] = members(name, keys)
        return families

    def points(self, key: Literal["training", "sweep"]) -> Array:
        given = getattr(self, key) or {}
        return draw(self.parameters, given, self.sampling if key == "sweep" else Sampling())


def _listed(values: Values) -> Array:
    return (
        np.linspace(values.start, values.stop, values.count or 2)
        if isinstance(values, Range)
        else np.atleast_1d(values)
    )


def draw(defaults: dict[str, float], given: dict[str, Values], sampling: Sampling) -> Array:
    """The table (sample, parameter): all combinations, or a Latin hypercube over the values' extents."""
    if count := sampling.latin_hypercube:
        random, extents = np.random.default_rng(sampling.seed), [_listed(values) for values in given.values()]
        columns = [
            v.min() + np.ptp(v) * (random.permutation(count) + random.random(count)) / count for v in extents
        ]
    else:
        columns = [column.ravel() for column in np.meshgrid(*map(_listed, given.values()), indexing="ij")]
    table = np.tile(list(defaults.values()), (len(columns[0]) if columns else 1, 1))
    for name, column in zip(given, columns):
        table[:, list(defaults).index(name)] = column
    return table


class Configuration(Settings):
    """The workflow's configuration. `overrides` changes keys of studies, by their names."""

    studies: list[str]
    output: str
    overrides: dict[str, dict[str, Any]] = Field(default_factory=dict)
