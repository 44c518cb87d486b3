"""The keys of a study file."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...core.errors import InputError, unknown, within
from ...core.grids import Array
from ...core.settings import Count, Formula, Number, Positive, Settings
from ...problem.expressions import parse
from ...problem.settings import FullSolver, ProblemSettings
from .models import BuiltSettings, FullSettings, ModelSettings, ReducedSettings, members

MAX_SAMPLES = 10**7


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

    file: str | list[str] | None = None
    parameters: dict[str, list[Number]] | list[str] | str | None = None
    points: Count | list[Count] | None = None
    variable: str | list[str] | None = None
    time_axis: int | str | None = None
    axes: list[str] | str | None = None
    periodic: bool | list[bool] | None = None
    exact: dict[str, Formula] | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.file is None) == (self.exact is None):
            raise InputError("give either file or exact")
        return self


class Greedy(Settings):
    """Add the sweep's worst point to the training, until `model` expects errors within `tolerance`."""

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


class Sensor(Settings):
    """Where a column of measurements was taken, and of which `field` if there are several."""

    x: Number
    y: Number | None = None
    field: str | None = None


class CalibrationSettings(Settings):
    """Find the parameters that explain the measurements in `file`, relative to the study file."""

    file: str
    sensors: Annotated[dict[str, Sensor], BeforeValidator(_text_keys)] = Field(default_factory=dict)
    model: Annotated[str, BeforeValidator(str)] | None = None
    ranges: dict[str, Annotated[list[Number], Field(min_length=2, max_length=2)]] | None = None
    noise: Positive | dict[str, Positive] | None = None
    points: Annotated[Count, Field(ge=8, le=MAX_SAMPLES)] | None = None

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        for name, (low, high) in (self.ranges or {}).items():
            if low >= high:
                raise InputError("should be two numbers, the lower first", ("ranges", name))
        return self


class Study(Settings):
    """A study file.

    `may_fail` names entries of `models` that are poor on purpose, so that their warnings go to the logs
    alone. If it is true, that holds for all of them, and for the full runs too.
    """

    title: str | None = None
    problem: ProblemSettings | None = None
    snapshots: Source | None = None
    simulation: FullSolver = Field(default_factory=FullSolver)
    grid_error: Literal["auto", "finer", "coarser", "none"] = "auto"
    training: dict[str, Values] | None = None
    greedy: Greedy | None = None
    models: Annotated[dict[str, dict[str, Any]], BeforeValidator(_text_keys)] = Field(default_factory=dict)
    may_fail: bool | list[Annotated[str, BeforeValidator(str)]] = False
    sweep: dict[str, Values] | None = None
    sampling: Sampling = Field(default_factory=Sampling)
    speed_up: bool = True
    calibration: CalibrationSettings | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        from_file = self.snapshots is not None and self.snapshots.file is not None
        self._check_source(from_file)
        with within("training"):
            self._check_points(self.training or {}, drawn=False)
        with within("sweep"):
            self._check_points(self.sweep or {}, drawn=bool(self.sampling.latin_hypercube))
        if self.snapshots is not None and self.snapshots.exact is not None:
            self._check_exact(self.snapshots.exact)
        self._check_models(from_file)
        if self.greedy is not None:
            self._check_greedy(self.greedy)
        if self.calibration is not None:
            with within("calibration"):
                self._check_calibration(self.calibration)
        return self

    def _check_source(self, from_file: bool) -> None:
        """The snapshots come from a file, or from a problem that is complete."""
        chooses_runs = self.training or self.greedy
        if self.problem is None and (not from_file or chooses_runs):
            cause = "this key is required, unless the study has only a file of snapshots"
            raise InputError(cause, ("problem",))
        for key in () if from_file else ("domain", "boundary", "time", "initial"):
            if getattr(self.problem, key) is None:
                raise InputError("this key is required", ("problem", key))
        if from_file and chooses_runs:
            key = "training" if self.training else "greedy"
            raise InputError("a file holds the training snapshots already", (key,))

    def _check_models(self, from_file: bool) -> None:
        if self.problem is not None and not self.models:
            raise InputError("name at least one model", ("models",))
        for name, family in self.families().items():
            with within("models", name):
                for model in family.values():
                    self._check_model(model, from_file)
        for index, name in enumerate(self.models_that_may_fail):
            if name not in self.families():
                raise InputError(unknown("model", name, self.families()), ("may_fail", index))
        if self.problem is None and self.sweep and not self.solvable():
            raise InputError("needs a problem, or else a model with the method interpolated", ("sweep",))

    def _check_greedy(self, greedy: Greedy) -> None:
        if greedy.model not in self.models:
            raise InputError(unknown("model", greedy.model, self.models), ("greedy", "model"))
        guide, *_ = self.families()[greedy.model].values()
        if not self.sweep or not isinstance(guide, ReducedSettings):
            cause = "needs a sweep to choose from, and a reduced model with ranks or a tolerance"
            raise InputError(cause, ("greedy",))

    def _check_calibration(self, calibration: CalibrationSettings) -> None:
        solvable = self.solvable()
        if not solvable:
            raise InputError("needs a reduced model of a problem, or else one with the method interpolated")
        if calibration.model is not None and calibration.model not in solvable:
            raise InputError(unknown("reduced model", calibration.model, solvable), ("model",))
        if self.problem is None:  # the runs name the parameters, and give their ranges
            return
        for name in calibration.ranges or ():
            if name not in self.parameters:
                raise InputError(unknown("parameter", name, self.parameters), ("ranges", name))
        if not self.calibrated_ranges:
            raise InputError("this key is required, unless the sweep varies a parameter", ("ranges",))

    def _check_points(self, given: dict[str, Values], drawn: bool) -> None:
        size = 1
        for name, values in given.items():
            if self.problem is not None and name not in self.parameters:  # else the runs name them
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

    def _check_model(self, model: ModelSettings, from_file: bool) -> None:
        if isinstance(model, FullSettings):
            if self.problem is None:
                raise InputError("the full model needs a problem", ("method",))
            return
        if self.sampling.keep == "outputs" and not model.outputs:
            raise InputError("this key is required where sampling keeps outputs alone", ("outputs",))
        if isinstance(model, BuiltSettings):
            self._check_built(model, from_file)
            return
        for index, path in enumerate(model.paths if isinstance(model.paths, list) else ()):
            with within("paths", index):
                for text in [path] if isinstance(path, str) else path or ():
                    parse(text, [*self.parameters, "t"])
        if self.problem is not None and not from_file and self.greedy is None:
            snapshots = len(self.problem.times) * len(self.points("training"))
            most = min(snapshots, self.problem.grid.size * len(self.problem.equations))
            if max(model.sizes or [0]) > most:
                cause = f"the rank {max(model.sizes or [0])} is above the data's, which is at most {most}"
                raise InputError(cause, ("rank" if model.rank else "ranks",))

    def _check_built(self, model: BuiltSettings, from_file: bool) -> None:
        if model.accuracy is not None:
            if self.problem is None and model.method != "interpolated":
                raise InputError("needs a problem, or else the method interpolated", ("accuracy",))
        elif not from_file and self.greedy is None and len(self.points("training")) < 2:
            cause = "interpolation needs several points under `training`, or an accuracy to choose them by"
            raise InputError(cause, ("method",))

    @property
    def models_that_may_fail(self) -> list[str]:
        if isinstance(self.may_fail, bool):
            return list(self.families()) if self.may_fail else []
        return self.may_fail

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The extremes of the parameters that the models are solved at."""
        given = self.sweep or self.training or {}
        listed = {name: _listed(values) for name, values in given.items()}
        for name, ends in (self.calibration.ranges or {}).items() if self.calibration else ():
            listed[name] = np.append(listed.get(name, []), ends)
        return {name: (float(values.min()), float(values.max())) for name, values in listed.items()}

    @property
    def calibrated_ranges(self) -> dict[str, tuple[float, float]]:
        """Those that a calibration searches."""
        if self.calibration and self.calibration.ranges:
            return {name: (low, high) for name, (low, high) in self.calibration.ranges.items()}
        return {name: (low, high) for name, (low, high) in self.ranges.items() if low < high}

    @property
    def calibrated_model(self) -> str:
        assert self.calibration is not None
        return self.calibration.model or next(iter(self.solvable()))

    def solvable(self) -> dict[str, ReducedSettings | BuiltSettings]:
        """The reduced models that can be solved at new parameters, by name."""
        return {
            name: model
            for family in self.families().values()
            for name, model in family.items()
            if not isinstance(model, FullSettings) and (self.problem or model.method == "interpolated")
        }

    @property
    def parameters(self) -> dict[str, float]:
        return self.problem.parameters if self.problem else {}

    def families(self) -> dict[str, dict[str, ModelSettings]]:
        families = {}
        for name, keys in (self.models or self._default_models()).items():
            with within("models", name):
                families[name] = members(name, keys)
        return families

    def _default_models(self) -> dict[str, dict[str, Any]]:
        """A study of snapshots alone predicts if it speaks of parameters, and otherwise decomposes."""
        if self.sweep or self.calibration or (self.snapshots and self.snapshots.parameters):
            return {"interpolated": {"method": "interpolated"}}
        return {"shifted": {"method": "shifted_pod", "tolerance": 1e-2}}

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
