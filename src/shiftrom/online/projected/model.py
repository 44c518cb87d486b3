"""The projected model, as users meet it."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from ...core.cache import Cache
from ...core.errors import InputError, SolveWarning
from ...core.grids import Array
from ...core.storage import netcdf
from ...core.storage.migrations import OLDER_ENDS, OUTDATED
from ...core.times import first_from, slack
from ...core.transforms.base import Transform
from ...offline.basis import Basis
from ...problem.model import Problem
from ..inputs import driven_problem
from ..model import Model
from ..request import Request, initial_values
from ..results import Columns
from ..settings import Reduction, Solver
from .ansatz import Ansatz
from .engine import Batch, Engine
from .estimates import bounds, self_check
from .estimates.bounds import Distance
from .estimates.expected import CalibratedEstimator, ErrorIndicators, KnownErrors
from .estimates.growth import Growth
from .estimates.sensitivity import CAUTION, Sensitivity
from .evaluator import Evaluator, Unsuitable
from .evaluators.catalogue import EVALUATORS, choose_evaluator
from .initial_state.starts import GROWTH_RATE, INITIAL_ERROR, InitialStates
from .statuses import failure_causes, statuses
from .stored import check_projection
from .sweep.record import SUMMARY_COLUMNS

KEPT_ENGINES = 4  # so that a loop over tolerances does not pile up copies of the operators
CHANGED_ENDS = (
    "this model was stored by a release that treated the ends of its equation differently. Its operators "
    "are computed anew, but its modes and its validation come from the old runs; build it again"
)


class ReducedModel(Model):
    """Integrates amplitudes and paths so that the residual of a problem is least. `reduce` makes one.

    This is the method of Black, Schulze and Unger (2020). `evaluator` names the way in which the reduced
    equation is evaluated, and `notes` says why no faster one applies. `richer` is a second model that
    every solve runs too, to estimate the error of this one from their distance.
    """

    problem: Problem
    _FILE_KIND = "reduced_model"
    _KEEP = (*Model._KEEP, "steps")

    def __init__(
        self,
        evaluator: Evaluator,
        settings: Reduction,
        notes: Sequence[str] = (),
        richer: "ReducedModel | None" = None,
        ranges: Array | None = None,
    ) -> None:
        self.ansatz = ansatz = evaluator.ansatz
        times = _times_from(settings.start, ansatz.problem.times)
        super().__init__(ansatz.basis, ansatz.problem, times, settings.outputs, notes)
        self.settings = settings
        self.richer = richer
        self.evaluator = evaluator.name
        self.method = "shifted_pod" if ansatz.size > ansatz.rank else "pod"
        self._evaluator = evaluator
        self._starts = InitialStates(ansatz, times[0])
        if self.outputs:
            self._output_reader()  # a mistake in them shows now, and not at the first solve
        self._why_no_bound = bounds.why_no_bound(evaluator)
        self._growth = None if self._why_no_bound else Growth(ansatz, ranges)
        self._estimator = CalibratedEstimator(KnownErrors.empty(len(self.problem.parameters)))
        self._sensitivity = Sensitivity(ansatz, times)
        self._engines: Cache[Engine] = Cache(KEPT_ENGINES)

    @property
    def online_basis(self) -> Basis:
        return self.ansatz.online_basis

    def _check_itself(self) -> None:
        """Solve at the training points. That calibrates the expected error, and may give a warning."""
        checks = self_check.examine(self._engine({}), self._starts)
        names = list(self.problem.parameters)
        self._estimator = CalibratedEstimator(self_check.calibration(checks, len(names)))
        if warning := self_check.warning_for(checks, names, self.accuracy):
            warnings.warn(warning, SolveWarning, stacklevel=3)

    def _calibrate(self, table: Array, errors: Array, trained: Array) -> None:
        _, observed = self_check.trial(self._engine({}), self._starts, table, self.times[-1:])
        self._estimator = CalibratedEstimator(KnownErrors(table, *observed, errors))

    def _operations(self, table: Array, columns: Columns) -> Array:
        engine = self._engine({})
        operations = engine.operations(columns["summary"], len(self.times))
        operations += self._starts.cost(engine.solver.phase == "guided")
        if self.outputs:
            operations += len(self.times) * self._output_reader().cost
        if self.richer is not None:
            operations += self.richer.solve_counted(dict(zip(self.parameter_names, table.T)))[1]
        return operations

    def _points(self, parameters: Mapping[str, Any] | None) -> tuple[Array, bool]:
        return self.problem.points(parameters)

    def _completed(self, request: Request, initial: Any, inputs: Mapping[str, Any] | None) -> Request:
        problem = driven_problem(self.problem, inputs, request.times[-1])
        values = initial_values(initial, problem, self.basis.layout.grid.names)
        _warn_if_later(initial, self.times)
        if inputs and initial is None:
            self._starts.warn_if_inputs_differ(problem)
        return request._replace(problem=problem, initial=values)

    def _numbers_a_solve(self, request: Request) -> int:
        """Each time also has a residual and two bounds."""
        numbers = super()._numbers_a_solve(request) + 3 * len(request.times) + SUMMARY_COLUMNS
        if request.keep == "steps":
            numbers += self._engine(request.solver, request.problem).solver.max_steps
        return numbers

    def _trajectories(self, table: Array, request: Request) -> Columns:
        engine = self._engine(request.solver, request.problem)
        starts = self._starts(table, request.initial, engine.solver.phase == "guided")
        unresolved = self._starts.limit_steps(starts, table, request.times[-1])
        growth = self._growth_for(request, engine.solver)
        if growth is not None:
            starts[:, GROWTH_RATE] = np.nan_to_num(growth(table), nan=np.inf, posinf=np.inf)
        bounded = growth is not None
        log_steps = request.keep == "steps"
        times = self._sensitivity.with_own_times(request.times)
        batch = engine.run(table, starts, times, bounded, request.threads, log_steps)
        causes = failure_causes(engine, table, starts, times, batch)
        amplification = self._sensitivity(times, batch.amplitude)
        if len(times) > len(request.times):
            batch = _at_rows(batch, np.searchsorted(times, request.times))

        expected, possible = self._estimator(
            table, ErrorIndicators.of(batch.summary, starts[:, INITIAL_ERROR])
        )
        expected, possible = amplification * expected, amplification**CAUTION * possible
        expected[unresolved] = np.inf
        columns = {"summary": batch.summary, "unresolved": unresolved, "expected_error": expected}
        columns["cause"] = causes
        columns["doubtful"] = ~(possible <= self.accuracy) | unresolved
        columns |= {"amplitude": batch.amplitude, "path": batch.path}
        if request.keep == "outputs":
            return columns
        columns["residual"] = batch.residual
        if log_steps:
            columns["step_time"] = batch.step_times
        if bounded:
            columns |= bounds.of_batch(self.ansatz, batch, starts[:, GROWTH_RATE], unresolved)
        if self.richer is not None:
            richer_columns = self.richer._trajectories(table, request._replace(keep="all"))
            columns |= bounds.against_richer(self._distance, columns, richer_columns)
        return columns

    def _growth_for(self, request: Request, solver: Solver) -> Growth | None:
        """The growth rates, if this solve is to bound its error and can."""
        wanted = solver.bound and request.keep != "outputs"
        initial_error_known = request.initial is not None or not self._starts.late
        if wanted and initial_error_known:
            return self._growth
        return None

    def _conclude(self, columns: Columns, request: Request) -> dict[str, str]:
        columns |= statuses(columns.pop("summary"))
        if "step_time" in columns:  # it has room for max_steps
            columns["step_time"] = columns["step_time"][:, : columns["steps"].max()].copy()
        no_bound = self._why_unbounded(request, columns.pop("unresolved"), columns.get("growth_rate"))
        return {"no_bound": no_bound} if no_bound else {}

    def _why_unbounded(self, request: Request, unresolved: Array, growth_rates: Array | None) -> str | None:
        """Why there can be no bound, or only an infinite one at some points."""
        if self._why_no_bound:
            return self._why_no_bound
        if self._starts.late and request.initial is None:
            return bounds.LATE_START
        if unresolved.any():
            return bounds.BRIEF_FORCING
        if growth_rates is not None and np.isinf(growth_rates).any():
            return bounds.UNKNOWN_GROWTH
        return None

    def _why_doubtful(self, point: Array, expected_error: float, request: Request) -> str:
        cause = super()._why_doubtful(point, expected_error, request)
        if expected_error <= self.accuracy:
            cause += ", but it is so unusual or so sensitive that the error may well be larger"
        return cause

    def _engine(self, overrides: dict[str, Any], problem: Problem | None = None) -> Engine:
        """The engine for the model's solver settings, with `overrides`, and the inputs of `problem`."""
        driven = problem or self.problem

        def make() -> Engine:
            defaults = self.settings.model_dump(include=set(Solver.model_fields))
            return Engine(self._evaluator, Solver.parse(defaults | overrides), self.times, driven)

        return self._engines.get((repr(overrides), *driven.scope.tables), make)

    @cached_property
    def _distance(self) -> Distance:
        assert self.richer is not None
        return Distance(self.ansatz, self.richer.ansatz)

    def _own_groups(self) -> dict[str, xr.Dataset]:
        """The root holds the settings. `richer` holds a richer model in the same way as this one."""
        root = xr.Dataset(
            attrs={
                "evaluator": self.evaluator,
                "notes": netcdf.to_attribute(self.notes),
                "reduction": self.settings.model_dump_json(),
            }
        )
        if self._growth is not None and self._growth.ranges is not None:
            root["growth_range"] = (("coefficient", "end"), self._growth.ranges)
        known_errors = self._estimator.calibration._asdict()
        return {
            "": root,
            **netcdf.nest("problem", self.problem.to_groups()),
            **netcdf.nest("operators", self._evaluator.stored),
            **netcdf.nest("richer", self.richer.to_groups() if self.richer else {}),
            "calibration": xr.Dataset(
                {
                    name: (("point", "parameter")[: values.ndim], values)
                    for name, values in known_errors.items()
                }
            ),
        }

    @classmethod
    def from_groups(
        cls,
        groups: Mapping[str, xr.Dataset],
        transforms: Sequence[Transform] = (),
        problem: Problem | None = None,
    ) -> Self:
        """The inverse of `to_groups`. `transforms` and `problem` give a user's code, which no file holds."""
        model = cls._unchecked(groups, transforms, problem)
        if _ends_have_changed(groups, model.problem):
            warnings.warn(CHANGED_ENDS, SolveWarning, stacklevel=3)
            model._check_itself()
        elif "calibration" in groups:
            known_errors = (groups["calibration"][name].values for name in KnownErrors._fields)
            model._estimator = CalibratedEstimator(KnownErrors(*known_errors))
        else:
            model._check_itself()
        return model

    @classmethod
    def _unchecked(
        cls, groups: Mapping[str, xr.Dataset], transforms: Sequence[Transform], problem: Problem | None
    ) -> Self:
        root = groups[""]
        settings = Reduction.parse(netcdf.from_attribute(root.attrs["reduction"]))
        problem = problem or Problem.from_groups(netcdf.unnest("problem", groups))
        basis = Basis.from_groups(netcdf.unnest("basis", groups), transforms)
        ansatz = Ansatz(problem, basis, settings.derivative == "stencil")
        evaluator, notes = _stored_evaluator(groups, ansatz, settings)
        check_projection(evaluator, groups)
        richer_groups = netcdf.unnest("richer", groups)
        richer = cls._unchecked(richer_groups, transforms, problem) if richer_groups else None
        has_ranges = "growth_range" in root and not _ends_have_changed(groups, problem)
        ranges = root["growth_range"].values if has_ranges else None
        model = cls(evaluator, settings, notes, richer, ranges)
        model._restore(groups)
        return model

    def __repr__(self) -> str:
        return f"ReducedModel(ranks={self.basis.ranks}, evaluator={self.evaluator!r})"


def _warn_if_later(initial: Any, times: Array) -> None:
    """A state that is labelled with a later time may be meant to continue from there."""
    if not isinstance(initial, xr.DataArray) or "time" not in initial.coords:
        return
    label = initial["time"].values
    if label.size == 1 and label.dtype.kind in "fiu" and label.item() > times[0] + slack(times):
        warnings.warn(
            f"`initial` is a state at t = {label.item():g}, but is taken for that at t = {times[0]:g}, where "
            "this model starts. If you mean that, give it as initial.drop_vars('time')",
            SolveWarning,
            stacklevel=4,
        )


def _at_rows(batch: Batch, rows: Array) -> Batch:
    """The results at some of their times."""
    in_time = {
        name: getattr(batch, name) for name in ("amplitude", "path", "residual", "bound", "paper_bound")
    }
    return batch._replace(**{name: part.take(rows, axis=1) for name, part in in_time.items() if part.size})


def _ends_have_changed(groups: Mapping[str, xr.Dataset], problem: Problem) -> bool:
    return OLDER_ENDS in groups[""].attrs and problem.rewritten


def _stored_evaluator(
    groups: Mapping[str, xr.Dataset], ansatz: Ansatz, settings: Reduction
) -> tuple[Evaluator, list[str]]:
    """A file's evaluator and notes. Operators of an older format are computed anew."""
    attrs = groups[""].attrs
    kind, notes = EVALUATORS[attrs["evaluator"]], netcdf.from_attribute(attrs["notes"])
    if OUTDATED not in attrs and not _ends_have_changed(groups, ansatz.problem):
        return kind(ansatz, netcdf.unnest("operators", groups)), notes
    try:
        return kind.precomputed(ansatz), notes
    except Unsuitable:
        return choose_evaluator(ansatz, settings.model_copy(update={"evaluator": "auto"}))[:2]


def _times_from(start: float | None, times: Array) -> Array:
    """Those of the problem's `times` that a model covers."""
    if start is None:
        return times
    later = times[first_from(times, start) :]
    if len(later) < 2:
        raise InputError("should lie before the problem's last time", ("start",))
    return later
