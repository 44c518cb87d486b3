"""The reduced model, as users meet it."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr

from ...compiled.threads import thread_count
from ...core.display import Summarised
from ...core.errors import InputError, SolveWarning
from ...core.grids import Array
from ...core.storage import netcdf
from ...core.times import first_from
from ...core.transforms.base import Transform
from ...problem.model import Problem
from .. import results
from ..facts import model_facts
from ..inputs import driven_problem
from ..outputs import Outputs
from ..request import Request, check_keep, initial_values, output_times
from ..settings import Reduction, Solver
from . import storing
from .chunks import solve_in_chunks
from .engine import Engine
from .estimates import self_check, statements, trials
from .estimates.distance import Distance
from .estimates.expected import DEFAULT_ACCURACY, Calibration, Expectation, Signs
from .estimates.growth import Growth
from .evaluators.base import Evaluator
from .starts import GROWTH_RATE, INITIAL_ERROR, Starts

KEPT_ENGINES = 4  # so that a loop over tolerances does not pile up copies of the operators


class ReducedModel(Summarised):
    """Integrates amplitudes and paths so that the residual of a problem is least. `reduce` makes one.

    `evaluator` names the way in which the reduced equation is evaluated, and `notes` says why no
    faster one applies. `richer` is a second model that every solve runs too, to estimate the error of
    this one from their distance. A solve that may well miss `accuracy` is doubtful. `validation` holds the
    errors that `build` measured.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        settings: Reduction,
        notes: Sequence[str] = (),
        richer: "ReducedModel | None" = None,
        ranges: Array | None = None,
    ) -> None:
        self.settings = settings
        self.notes = tuple(notes)
        self.richer = richer
        self.evaluator = evaluator.name
        self.ansatz = evaluator.ansatz
        self.problem = self.ansatz.problem
        self.basis = self.ansatz.basis
        self.times = _times_from(settings.start, self.problem.times)
        self.method = "shifted_pod" if self.ansatz.size > self.ansatz.rank else "pod"
        self.accuracy = DEFAULT_ACCURACY
        self.validation: xr.Dataset | None = None

        self._evaluator = evaluator
        self._starts = Starts(self.ansatz, self.times[0])
        self._outputs: Outputs | None = None
        if settings.outputs:
            self._ready_outputs()  # a mistake in them shows now, and not at the first solve
        self._why_no_bound = statements.why_no_bound(evaluator)
        self._growth = None if self._why_no_bound else Growth(self.ansatz, ranges)
        # None while the self-check is due.
        self._expectation: Expectation | None = Expectation(Calibration.empty(len(self.problem.parameters)))
        self._engines: dict[tuple, Engine] = {}
        self._labels: dict[tuple, xr.Dataset] = {}

    def adopt(self, validation: xr.Dataset, accuracy: float) -> None:
        """Take over errors that were measured against full runs, and the accuracy that is asked for.

        `validation` runs along `sample`, with the parameters as coordinates and `error` (sample, field).
        """
        self._expectation = Expectation(trials.from_validation(self._engine({}), self._starts, validation))
        self.validation, self.accuracy = validation, accuracy

    def _check_itself(self) -> None:
        """Solve at the training points, now or, if that is slow, on first use."""
        self._expectation = None
        if self_check.is_quick(self._evaluator):
            self._calibrated(stacklevel=4)

    def _calibrated(self, stacklevel: int = 3) -> Expectation:
        """What gives the expected errors. A check that is still due happens here."""
        if self._expectation is None:
            findings = self_check.examine(self._engine({}), self._starts)
            names = list(self.problem.parameters)
            self._expectation = Expectation(self_check.calibration(findings, len(names)))
            if complaint := self_check.complaint(findings, names, self.accuracy):
                warnings.warn(complaint, SolveWarning, stacklevel=stacklevel)
        return self._expectation

    def solve(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        times: Any = None,
        keep: Literal["all", "final", "outputs", "steps"] = "all",
        initial: Any = None,
        inputs: Mapping[str, Any] | None = None,
        threads: int | None = None,
        **solver: Any,
    ) -> xr.Dataset:
        """Solve at one point or, if parameters are arrays, at many along `sample`.

        The result holds `amplitude` (time, mode), `path` (time, frame, axis), the norm of the `residual`
        (time), a `status`, the `expected_error` and whether the solve is `doubtful`. For a linear problem it
        holds `error_bound` (time), or the attribute `no_bound` says why not. `reconstruct` gives the fields.

        `times` are those of the result; the solve always starts at the first of `self.times`, from the field
        `initial` (field, *grid) if that is given. `keep="final"` keeps the last time alone, "outputs" the
        outputs alone, and "steps" adds the integrator's own times as `step_time`. `inputs` replaces inputs in
        time, as in `Problem.simulate`. `solver` overrides the keys of `Solver`.

        A point that fails gets a status, a reason, and NaN from then on. It is doubtful too. Doubtful points
        give one SolveWarning.
        """
        table, many = self.problem.points(parameters)
        check_keep(keep, has_outputs=bool(self.settings.outputs))
        times = output_times(times, self.times, keep)
        request = Request(
            problem=driven_problem(self.problem, inputs, times[-1]),
            threads=thread_count(threads, many),
            times=times,
            keep=keep,
            initial=initial_values(initial, self.ansatz),
            solver=solver,
        )
        if inputs and initial is None:
            self._starts.warn_if_inputs_differ(request.problem)

        max_steps = self._engine(solver, request.problem).solver.max_steps
        self._calibrated()
        arrays = solve_in_chunks(self._solve, table, request, self.ansatz.size, max_steps)

        points = dict(zip(self.problem.parameters, table.T))
        no_bound = self._why_unbounded(request, arrays.pop("unresolved"), arrays.get("growth_rate"))
        run = results.label(arrays, self._labels_for(request), points, many, self.accuracy)
        if no_bound:
            run.attrs["no_bound"] = no_bound
        return run

    def _why_unbounded(self, request: Request, unresolved: Array, growth_rates: Array | None) -> str | None:
        """Why there can be no bound, or only an infinite one at some points."""
        if self._why_no_bound:
            return self._why_no_bound
        if self._starts.late and request.initial is None:
            return statements.LATE_START
        if unresolved.any():
            return statements.BRIEF_FORCING
        if growth_rates is not None and np.isinf(growth_rates).any():
            return statements.UNKNOWN_GROWTH
        return None

    def _solve(self, table: Array, request: Request) -> dict[str, Array]:
        """The arrays of the result and their `summary`, by sample, for `table` (sample, parameter)."""
        engine = self._engine(request.solver, request.problem)
        starts = self._starts(table, request.initial, engine.solver.phase == "guided")
        unresolved = self._starts.limit_steps(starts, table, request.times[-1])
        growth = self._growth_for(request, engine.solver)
        if growth is not None:
            starts[:, GROWTH_RATE] = np.nan_to_num(growth(table), nan=np.inf, posinf=np.inf)

        bounded = growth is not None
        log_steps = request.keep == "steps"
        batch = engine.run(table, starts, request.times, bounded, request.threads, log_steps)

        signs = Signs.of(batch.summary, starts[:, INITIAL_ERROR])
        expectation = self._calibrated()
        expected, possible = expectation(table, signs)
        expected[unresolved] = np.inf
        arrays = {"summary": batch.summary, "unresolved": unresolved, "expected_error": expected}
        arrays["doubtful"] = ~(possible <= self.accuracy) | unresolved
        if self.settings.outputs:
            outputs = self._ready_outputs()
            arrays["output"] = outputs(batch.amplitude, batch.path, request.times, table, request.problem)
        if request.keep == "outputs":
            return arrays
        arrays |= {"amplitude": batch.amplitude, "path": batch.path, "residual": batch.residual}
        if log_steps:
            arrays["step_time"] = batch.step_times
        if bounded:
            arrays |= statements.bounds(self.ansatz, batch, starts[:, GROWTH_RATE], unresolved)
        if self.richer is not None:
            richer_arrays = self.richer._solve(table, request._replace(keep="all"))
            arrays |= statements.against_richer(self._distance, arrays, richer_arrays)
        return arrays

    def _growth_for(self, request: Request, solver: Solver) -> Growth | None:
        """The growth rates, if this solve is to bound its error and can."""
        wanted = solver.bound and request.keep != "outputs"
        initial_error_known = request.initial is not None or not self._starts.late
        if wanted and initial_error_known:
            return self._growth
        return None

    # What follows is made on first use, and kept: making it takes longer than a solve.

    def _engine(self, overrides: dict[str, Any], problem: Problem | None = None) -> Engine:
        """The engine for the model's solver settings, with `overrides`, and the inputs of `problem`."""
        problem = problem or self.problem
        key = (repr(overrides), *problem.scope.tables)
        engine = self._engines.get(key)
        if engine is None:
            defaults = self.settings.model_dump(include=set(Solver.model_fields))
            engine = Engine(self._evaluator, Solver.parse(defaults | overrides), self.times, problem)
            # A new dict, since another thread may be reading the old one.
            engines = [*self._engines.items(), (key, engine)]
            self._engines = dict(engines[-KEPT_ENGINES:])
        return engine

    def _ready_outputs(self) -> Outputs:
        if self._outputs is None:
            self._outputs = Outputs.of(self.ansatz, self.settings.outputs)
        return self._outputs

    @cached_property
    def _distance(self) -> Distance:
        assert self.richer is not None
        return Distance(self.ansatz, self.richer.ansatz)

    def _labels_for(self, request: Request) -> xr.Dataset:
        """The result's coordinates and attributes. Those of the last solve are kept."""
        key = (request.times.tobytes(), request.keep == "outputs", *request.problem.scope.tables)
        labels = self._labels.get(key)
        if labels is None:
            coords = results.coordinates(self.ansatz, request, list(self.settings.outputs))
            labels = xr.Dataset(coords=coords, attrs={"evaluator": self.evaluator})
            self._labels = {key: labels}
        return labels

    def __getstate__(self) -> dict[str, Any]:
        """Engines and outputs hold addresses in this process's memory, so a copy makes its own."""
        return self.__dict__ | {"_engines": {}, "_outputs": None, "_labels": {}}

    def reconstruct(self, run: xr.Dataset) -> xr.DataArray:
        """The fields (time, field, x[, y]) of a result of `solve`; along `sample` too if it has that."""
        return results.reconstruct(self.ansatz, run)

    def to_groups(self) -> dict[str, xr.Dataset]:
        contents = storing.Contents(
            evaluator=self._evaluator,
            settings=self.settings,
            notes=self.notes,
            growth_ranges=self._growth.ranges if self._growth else None,
            richer=self.richer.to_groups() if self.richer else {},
            accuracy=self.accuracy,
            validation=self.validation,
            calibration=self._calibrated().calibration,
        )
        return storing.to_groups(contents)

    @classmethod
    def from_groups(
        cls,
        groups: Mapping[str, xr.Dataset],
        transforms: Sequence[Transform] = (),
        problem: Problem | None = None,
    ) -> "ReducedModel":
        contents = storing.from_groups(groups, transforms, problem)
        richer = None
        if contents.richer:
            richer = cls.from_groups(contents.richer, transforms, contents.evaluator.ansatz.problem)
            richer._expectation = Expectation(Calibration.empty(len(richer.problem.parameters)))  # no check
        model = cls(contents.evaluator, contents.settings, contents.notes, richer, contents.growth_ranges)
        model.accuracy, model.validation = contents.accuracy, contents.validation
        model._expectation = None
        if contents.calibration is not None:
            model._expectation = Expectation(contents.calibration)
        return model

    def save(self, path: netcdf.PathLike) -> None:
        netcdf.write(path, "reduced_model", self.to_groups())

    def plot(self, run: xr.Dataset) -> Any:
        """A Matplotlib figure of the fields of a result of `solve` at one point."""
        from ..figure import run_figure

        return run_figure(self, run)

    def _states(self, run: xr.Dataset) -> Array:
        """The fields of one point as (time, field, *grid), however the data were labelled."""
        return self.reconstruct(run).values.reshape(-1, len(self.problem.fields), *self.problem.grid.shape)

    def _facts(self) -> list[tuple[str, str]]:
        return model_facts(self.basis, self.evaluator, self.accuracy, self.validation, self.notes)

    def __repr__(self) -> str:
        return f"ReducedModel(ranks={self.basis.ranks}, evaluator={self.evaluator!r})"


def _times_from(start: float | None, times: Array) -> Array:
    """Those of the problem's `times` that a model covers."""
    if start is None:
        return times
    later = times[first_from(times, start) :]
    if len(later) < 2:
        raise InputError("should lie before the problem's last time", ("start",))
    return later
