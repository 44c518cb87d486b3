"""The reduced model, as users meet it."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr

from ..errors import InputError, unknown
from ..grids import Array
from ..offline.basis import Basis
from ..problem.model import Problem
from ..storage import netcdf
from ..transforms.base import Transform
from ..transforms.shift import Shift
from . import results
from .ansatz import Ansatz
from .engine import Engine, default_threads
from .estimates.distance import Distance
from .estimates.growth import Growth
from .evaluators.base import Evaluator
from .evaluators.plain import Plain
from .evaluators.sampled.evaluator import SampledEvaluator
from .evaluators.tables.evaluator import TableEvaluator
from .evaluators.tensors.evaluator import TensorEvaluator
from .outputs import Outputs
from .settings import Reduction, Solver
from .starts import Starts

EVALUATORS: dict[str, type[Evaluator]] = {
    kind.name: kind for kind in (TensorEvaluator, TableEvaluator, SampledEvaluator, Plain)
}
KEEP = ("all", "final", "outputs", "steps")
CHUNK = 2**21  # numbers of the state's history that are held at once, where they are not kept


class ReducedModel:
    """Integrates amplitudes and paths so that the residual of a problem is least. `reduce` makes one.

    `evaluator` names the way in which the reduced equation is evaluated, and `notes` says why no
    faster one applies.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        settings: Reduction,
        notes: Sequence[str] = (),
        richer: "ReducedModel | None" = None,
        ranges: Array | None = None,
    ) -> None:
        self._evaluator, self.settings, self.notes, self.richer = evaluator, settings, tuple(notes), richer
        self.ansatz = ansatz = evaluator.ansatz
        self.problem, self.basis, self.evaluator = ansatz.problem, ansatz.basis, evaluator.name
        self.times = self.problem.times
        if settings.start is not None:
            self.times = self.times[self.times > settings.start - 1e-3 * np.diff(self.times).min()]
            if len(self.times) < 2:
                raise InputError("should lie before the problem's last time", ("start",))
        self._starts = Starts(ansatz, self.times[0])
        self._outputs = Outputs(ansatz, settings.outputs) if settings.outputs else None
        stencil = any(
            isinstance(frame.transform, Shift) and frame.transform.stencil for frame in ansatz.frames
        )
        self._growth = (
            Growth(ansatz, ranges)
            if self.problem.linear and evaluator.exact_residual and not stencil
            else None
        )
        self._engines: dict[Any, Engine] = {}
        self._labels: dict[Any, xr.Dataset] = {}

    def solve(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        times: Any = None,
        keep: Literal["all", "final", "outputs", "steps"] = "all",
        initial: Any = None,
        threads: int | None = None,
        **solver: Any,
    ) -> xr.Dataset:
        """Solve at one point or, if parameters are arrays, at many along `sample`.

        The result holds `amplitude`, `path`, `residual` and `status`, and `error_bound` where one
        holds. `keep="final"` keeps the last time alone, "outputs" the outputs alone, and "steps" adds
        the integrator's own times. `initial` replaces the initial value. `solver` overrides the keys
        of `Solver`. A point that fails gets a status, a reason and NaN, and raises a SolveWarning.
        """
        table, many = self.problem.points(parameters)
        if keep not in KEEP:
            raise InputError(unknown("choice", keep, KEEP), ("keep",))
        if keep == "outputs" and self._outputs is None:
            raise InputError("this model has no outputs; name them in reduce(..., outputs=...)", ("keep",))
        if threads is not None and not (isinstance(threads, int | np.integer) and threads >= 1):
            raise InputError(f"should be a whole number of at least 1, but is {threads!r}", ("threads",))
        times = self._output_times(times)[-1 if keep == "final" else 0 :]
        options = (
            times,
            keep,
            self._initial_values(initial),
            threads or (default_threads() if many else 1),
            solver,
        )
        logged = self._engine(solver).solver.max_steps * (keep == "steps")
        piece = (
            len(table)
            if keep == "all"
            else max(1, CHUNK // (len(times) * (self.ansatz.size + 4) + 8 + logged))
        )
        arrays = self._solve(table[:piece], *options)
        if piece < len(table):
            arrays = {name: np.resize(part, (len(table), *part.shape[1:])) for name, part in arrays.items()}
            for first in range(piece, len(table), piece):
                for name, part in self._solve(table[first : first + piece], *options).items():
                    arrays[name][first : first + piece] = part
        summary = arrays.pop("summary")
        if keep == "steps":
            arrays["step_time"] = arrays["step_time"][:, : int(summary[:, 1].max())].copy()
        points = dict(zip(self.problem.parameters, table.T))
        return results.label(arrays, summary, self._labels_for(times, keep == "outputs"), points, many)

    def _solve(
        self,
        table: Array,
        times: Array,
        keep: str,
        initial: Array | None,
        threads: int,
        solver: dict[str, Any],
    ) -> dict[str, Array]:
        engine, starts = self._engine(solver), np.full((len(table), self.ansatz.size + 2), np.nan)
        starts[:, :-1] = self._starts(table) if initial is None else self._starts.project(initial)
        known = initial is not None or not self._starts.late
        growth = self._growth if known and engine.solver.bound and keep != "outputs" else None
        if growth is not None:
            starts[:, -1] = np.nan_to_num(growth(table), nan=np.inf, posinf=np.inf)
        batch = engine.run(table, starts, times, growth is not None, threads, keep == "steps")
        arrays = {"summary": batch.summary}
        if self._outputs is not None:
            arrays["output"] = self._outputs(batch.amplitude, batch.path, times, table)
        if keep == "outputs":
            return arrays
        arrays |= {"amplitude": batch.amplitude, "path": batch.path, "residual": batch.residual}
        if keep == "steps":
            arrays["step_time"] = batch.step_times
        if growth is not None:
            arrays |= {
                "error_bound": batch.bound,
                "error_bound_paper": batch.paper_bound,
                "growth_rate": starts[:, -1],
            }
            if (scale := self.ansatz.scales.max()) != 1:  # from the scaled fields' norm to the plain one
                arrays |= {name: arrays[name] * scale for name in ("error_bound", "error_bound_paper")}
        if self.richer is not None:
            finer = self.richer._solve(table, times, "all", initial, threads, solver)
            distance = np.array(
                [
                    self._distance(*pair)
                    for pair in zip(
                        self.ansatz.states(*batch[:2]),
                        self.richer.ansatz.states(finer["amplitude"], finer["path"]),
                    )
                ]
            )
            if "error_bound" in finer:
                arrays["error_bound_two_level"] = distance + finer["error_bound"]
            else:
                arrays["error_estimate"] = distance
        return arrays

    @cached_property
    def _distance(self) -> Distance:
        assert self.richer is not None
        return Distance(self.ansatz, self.richer.ansatz)

    def _engine(self, overrides: dict[str, Any]) -> Engine:
        key = repr(overrides)
        if key not in self._engines:
            solver = Solver.parse(self.settings.model_dump(include=set(Solver.model_fields)) | overrides)
            self._engines = {
                **dict(list(self._engines.items())[-3:]),
                key: Engine(self._evaluator, solver, self.times),
            }
        return self._engines[key]

    def _output_times(self, times: Any) -> Array:
        if times is None:
            return self.times
        times = np.atleast_1d(times)
        valid = times.dtype.kind in "fiu" and times.ndim == 1 and times.size and np.isfinite(times).all()
        if not valid or np.any(np.diff(times) <= 0) or times[0] < self.times[0]:
            raise InputError(f"should be ascending numbers from {self.times[0]:g} on", ("times",))
        return times.astype(float)

    def _initial_values(self, initial: Any) -> Array | None:
        if initial is None:
            return None
        if isinstance(initial, xr.DataArray):  # labels count, not positions
            if "field" in initial.dims and set(initial["field"].values) == set(self.problem.fields):
                initial = initial.sel(field=list(self.problem.fields))
            initial = initial.transpose("field", ..., *self.basis.layout.grid.names, missing_dims="ignore")
        values, shape = np.asarray(initial), (len(self.problem.fields), *self.problem.grid.shape)
        if (
            shape not in (values.shape, (1, *values.shape))
            or values.dtype.kind not in "fiu"
            or not np.isfinite(values).all()
        ):
            raise InputError(f"should be finite numbers of the shape (field, *grid) = {shape}", ("initial",))
        return values.reshape(shape[0], -1).astype(float)

    def _labels_for(self, times: Array, outputs_only: bool) -> xr.Dataset:
        key = (times.tobytes(), outputs_only)
        if key not in self._labels:
            coords: dict[str, Any] = {
                "time": times.copy(),
                **({"quantity": self._outputs.names} if self._outputs else {}),
            }
            if not outputs_only:
                coords |= {"mode": np.arange(self.ansatz.rank), "frame": np.arange(len(self.basis.frames))}
                coords["axis"] = self.basis.coordinates
            self._labels = {key: xr.Dataset(coords=coords, attrs={"evaluator": self.evaluator})}
        return self._labels[key]

    def reconstruct(self, run: xr.Dataset) -> xr.DataArray:
        """The fields (time, field, x[, y]) of a result of `solve`; along `sample` too if it has that."""
        return results.reconstruct(self.ansatz, run)

    def to_groups(self) -> dict[str, xr.Dataset]:
        attrs = {"evaluator": self.evaluator, "notes": netcdf.to_attribute(self.notes)}
        root = xr.Dataset(attrs={**attrs, "reduction": self.settings.model_dump_json()})
        if self._growth is not None:
            root["growth_range"] = (("coefficient", "end"), self._growth.ranges)
        return {
            "": root,
            **netcdf.nest("problem", self.problem.to_groups()),
            **netcdf.nest("basis", self.basis.to_groups()),
            **netcdf.nest("operators", self._evaluator.stored),
            **netcdf.nest("richer", self.richer.to_groups() if self.richer else {}),
        }

    @classmethod
    def from_groups(
        cls,
        groups: Mapping[str, xr.Dataset],
        transforms: Sequence[Transform] = (),
        problem: Problem | None = None,
    ) -> "ReducedModel":
        root, richer = groups[""], netcdf.unnest("richer", groups)
        settings = Reduction.parse(json.loads(root.attrs["reduction"]))
        problem = problem or Problem.from_groups(netcdf.unnest("problem", groups))
        ansatz = Ansatz(
            problem,
            Basis.from_groups(netcdf.unnest("basis", groups), transforms),
            settings.derivative == "stencil",
        )
        return cls(
            EVALUATORS[root.attrs["evaluator"]](ansatz, netcdf.unnest("operators", groups)),
            settings,
            json.loads(root.attrs["notes"]),
            cls.from_groups(richer, transforms, problem) if richer else None,
            root["growth_range"].values if "growth_range" in root else None,
        )

    def save(self, path: netcdf.PathLike) -> None:
        netcdf.write(path, "reduced_model", self.to_groups())

    def __repr__(self) -> str:
        return f"ReducedModel(ranks={self.basis.ranks}, evaluator={self.evaluator!r})"
