"""What all kinds of model share."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Unpack

import numpy as np
import xarray as xr

from ..compiled.threads import thread_count
from ..core.cache import Cache
from ..core.display import Summarised
from ..core.errors import InputError, SolveWarning, unknown
from ..core.grids import Array
from ..core.storage import netcdf
from ..offline.basis import Basis
from ..problem.model import Problem
from . import results
from .inputs import input_values
from .outputs import Outputs
from .reconstruction import field_values, reconstruct
from .request import Request, output_times
from .results import Columns
from .settings import Output, SolverKeys

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_ACCURACY = 1e-2
CHUNK = 2**21  # numbers of the amplitudes' history that are held at once, where they are not kept


class Model(Summarised, ABC):
    """The approximation  z(t; mu) = sum_k T(p_k(t; mu)) sum_j a_kj(t; mu) phi_kj.

    `basis` holds the modes phi and the transformations T. The kinds of model differ in how they get
    the amplitudes a and the paths p at the parameters mu, and `method` names the kind.

    A solve that may well miss `accuracy` is doubtful. `validation` holds the errors that were measured
    against full runs, if any were. `problem` is None for a model that was made from runs alone.
    """

    method: str
    evaluator: str
    _FILE_KIND: ClassVar[str]
    _KEEP: ClassVar[tuple[str, ...]] = ("all", "final", "outputs")

    def __init__(
        self,
        basis: Basis,
        problem: Problem | None,
        times: Array,
        outputs: Mapping[str, Output | str],
        notes: Sequence[str],
    ) -> None:
        self.basis, self.problem, self.times = basis, problem, times
        self.outputs, self.notes = dict(outputs), tuple(notes)
        self.accuracy = DEFAULT_ACCURACY
        self.validation: xr.Dataset | None = None
        self._labels: Cache[xr.Dataset] = Cache()
        self._readers: Cache[Outputs] = Cache()

    # What a kind of model adds.

    @abstractmethod
    def _points(self, parameters: Mapping[str, Any] | None) -> tuple[Array, bool]:
        """A table (sample, parameter) with the defaults filled in, and whether arrays were given."""

    @abstractmethod
    def _completed(self, request: Request, initial: Any, inputs: Mapping[str, Any] | None) -> Request:
        """The request with a user's initial value and inputs. It refuses what this kind cannot do."""

    @abstractmethod
    def _trajectories(self, table: Array, request: Request) -> Columns:
        """At least `amplitude`, `path`, `expected_error` and `doubtful`, at each row of `table`."""

    @abstractmethod
    def _calibrate(self, table: Array, errors: Array, trained: Array) -> None:
        """Fit the expected error to `errors` (sample,) that were measured at the rows of `table`."""

    @abstractmethod
    def _operations(self, table: Array, columns: Columns) -> Array:
        """(sample,): the arithmetic operations of the solves at the rows of `table`, which gave `columns`."""

    @abstractmethod
    def _own_groups(self) -> dict[str, xr.Dataset]:
        """The groups of a file beside the basis and the validation. The key "" is the root."""

    def _conclude(self, columns: Columns, request: Request) -> dict[str, str]:
        """Complete the `columns` of a whole sweep with `status` and `reason`. Return further attributes."""
        count = len(columns["doubtful"])
        columns["status"], columns["reason"] = np.full(count, "ok"), np.full(count, "", object)
        return {}

    def _why_doubtful(self, point: Array, expected_error: float, request: Request) -> str:
        if np.isinf(expected_error):
            return "its error cannot be estimated"
        return f"its expected error is {expected_error:.2g}, against an accuracy of {self.accuracy:g}"

    def _numbers_a_solve(self, request: Request) -> int:
        """About how many numbers `_trajectories` gives for one point."""
        return len(request.times) * (
            sum(self.basis.ranks) + len(self.basis.frames) * len(self.basis.coordinates)
        )

    @property
    def online_basis(self) -> Basis:
        """The basis that the results of solves refer to."""
        return self.basis

    # What all kinds share.

    @property
    def parameter_names(self) -> list[str]:
        return list(self.problem.parameters if self.problem else self.basis.layout.parameters)

    def solve(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        times: Any = None,
        keep: Literal["all", "final", "outputs", "steps"] = "all",
        initial: Any = None,
        inputs: Mapping[str, Any] | None = None,
        threads: int | None = None,
        **solver: Unpack[SolverKeys],
    ) -> xr.Dataset:
        """Solve at one point or, if parameters are arrays, at many along `sample`.

        The result holds `amplitude` (time, mode), `path` (time, frame, axis), any `output` (time,
        quantity), a `status`, the `expected_error`, and whether the solve is `doubtful`. `reconstruct`
        gives the fields. `times` are those of the result. `keep="final"` keeps the last time alone, and
        "outputs" the outputs alone.

        A projected model takes more. `initial` (field, *grid) is the state at the first of `self.times`.
        `inputs` replaces inputs in time, as in `Problem.simulate`. `solver` overrides the keys of `Solver`.
        `keep="steps"` adds the integrator's own times as `step_time`. The result also has the norm of the
        `residual` (time), and `error_bound` (time) or the attribute `no_bound` that says why not.

        A point that fails gets a status, a reason, and NaN from then on. It is doubtful too. Doubtful points
        give one SolveWarning.
        """
        table, many = self._points(parameters)
        self._check_keep(keep)
        times = output_times(times, self.times, keep)
        request = Request(self.problem, times, keep, None, thread_count(threads, many), dict(solver))
        request = self._completed(request, initial, inputs)

        return self._result(table, many, request, self._sweep(table, request))

    def solve_counted(self, parameters: Mapping[str, Any] | None = None) -> tuple[xr.Dataset, Array]:
        """The result of `solve`, and the arithmetic operations (sample,) of each point.

        They are counted and not timed, so a busy machine changes nothing. `build` compares models by them.
        """
        table, many = self._points(parameters)
        request = Request(self.problem, self.times, "all", None, thread_count(None, many), {})
        columns = self._sweep(table, request)
        operations = self._operations(table, columns)
        return self._result(table, many, request, columns), operations

    def _result(self, table: Array, many: bool, request: Request, columns: Columns) -> xr.Dataset:
        """Label the `columns` of a whole sweep, and warn of its doubtful points."""
        attributes = self._conclude(columns, request)
        points = dict(zip(self.parameter_names, table.T))
        if columns["doubtful"].any():

            def why_doubtful(sample: int) -> str:
                return self._why_doubtful(table[sample], columns["expected_error"][sample], request)

            warnings.warn(
                results.warning_for(columns, points, many, why_doubtful), SolveWarning, stacklevel=3
            )
        columns.pop("cause", None)  # only some points have one, so it is no part of the result
        run = results.labelled(columns, points, self._labels_for(request), many)
        run.attrs.update(attributes)
        return run

    def _check_keep(self, keep: str) -> None:
        if keep not in self._KEEP:
            raise InputError(unknown("choice", keep, self._KEEP), ("keep",))
        if keep == "outputs" and not self.outputs:
            raise InputError("this model has no outputs; name them in `outputs` when you make it", ("keep",))

    def _sweep(self, table: Array, request: Request) -> Columns:
        """Unless all is kept, it solves a few points at a time, so that the rest never fills the memory."""
        length = len(table) if request.keep == "all" else max(1, CHUNK // self._numbers_a_solve(request))
        first_chunk = self._chunk(table[:length], request)
        if len(table) <= length:
            return first_chunk
        columns = {name: np.resize(part, (len(table), *part.shape[1:])) for name, part in first_chunk.items()}
        for first in range(length, len(table), length):
            rows = slice(first, first + length)
            for name, part in self._chunk(table[rows], request).items():
                columns[name][rows] = part
        return columns

    def _chunk(self, table: Array, request: Request) -> Columns:
        columns = self._trajectories(table, request)
        if self.outputs:
            read = self._output_reader()
            columns["output"] = read(
                columns["amplitude"], columns["path"], request.times, table, request.problem
            )
        if request.keep == "outputs":
            del columns["amplitude"], columns["path"]
        return columns

    def _output_reader(self) -> Outputs:
        return self._readers.get(None, lambda: Outputs(self.online_basis, self.outputs, self.problem))

    def _labels_for(self, request: Request) -> xr.Dataset:
        """The result's coordinates and attributes. They take longer to make than a solve, so are kept."""
        problem, times = request.problem, request.times

        def make() -> xr.Dataset:
            inputs = input_values(problem, times) if problem else {}
            coords = results.coordinates(self.basis, times, inputs, list(self.outputs), request.keep)
            return xr.Dataset(coords=coords, attrs={"evaluator": self.evaluator})

        tables = problem.scope.tables if problem else ()
        return self._labels.get((times.tobytes(), request.keep == "outputs", *tables), make)

    def reconstruct(self, run: xr.Dataset) -> xr.DataArray:
        """The fields of a result of `solve` on the grid; along `sample` too if the result has that."""
        return reconstruct(self.online_basis, self.problem, run)

    def adopt(self, validation: xr.Dataset, accuracy: float) -> None:
        """Take over errors that were measured against full runs, and the accuracy that is asked for.

        `validation` runs along `sample`, with the parameters as coordinates, `error` (sample, field),
        and `trained`. The expected error is calibrated on it.
        """
        count = validation.sizes["sample"]
        if count:
            given = {
                name: validation[name].values for name in self.parameter_names if name in validation.coords
            }
            table = self._points(given)[0]
            errors = validation["error"].transpose("sample", ...).values.reshape(count, -1).max(axis=1)
            trained = validation["trained"].values if "trained" in validation else np.zeros(count, bool)
            table = np.resize(table, (count, table.shape[1]))
            self._calibrate(table, np.where(np.isnan(errors), np.inf, errors), trained)
        self.validation, self.accuracy = validation, accuracy

    def to_groups(self) -> dict[str, xr.Dataset]:
        """The groups of a NetCDF file, by name."""
        groups = self._own_groups() | netcdf.nest("basis", self.basis.to_groups())
        groups[""] = groups[""].assign_attrs(accuracy=self.accuracy)
        if self.validation is not None:  # NetCDF has no attributes that are true or false
            groups["validation"] = self.validation.copy()
            groups["validation"].attrs = {"labels": netcdf.to_attribute(self.validation.attrs)}
        return groups

    def _restore(self, groups: Mapping[str, xr.Dataset]) -> None:
        """Take the accuracy and the validation from the groups of a file."""
        self.accuracy = float(groups[""].attrs.get("accuracy", DEFAULT_ACCURACY))
        if "validation" in groups:
            self.validation = groups["validation"].copy()
            self.validation.attrs = netcdf.from_attribute(self.validation.attrs["labels"])

    def save(self, path: netcdf.PathLike) -> None:
        """Write a NetCDF file, which `load` opens."""
        netcdf.write(path, self._FILE_KIND, self.to_groups())

    def plot(self, run: xr.Dataset) -> "Figure":
        """A Matplotlib figure of the fields of a result of `solve` at one point."""
        from .figure import run_figure  # Matplotlib is slow to import

        if not isinstance(run, xr.Dataset):
            raise InputError("should be a result of solve", ("run",))
        if run.sizes.get("sample", 1) != 1:
            raise InputError("a figure shows one point; choose it with run.isel(sample=0)", ("run",))
        run = run.isel(sample=0, missing_dims="ignore")
        basis = self.online_basis
        return run_figure(basis.layout, run, field_values(basis, self.problem, run)[0])

    def _facts(self) -> list[tuple[str, str]]:
        layout = self.basis.layout
        measured = "not measured against full runs"
        if self.validation is not None and self.validation["error"].size:
            errors = self.validation["error"]
            measured = f"{errors.values.max():.3g} at the worst of {errors.sizes['sample']} points"
        facts = [("ranks", str(self.basis.ranks)), ("evaluator", self.evaluator), ("grid", str(layout.grid))]
        for name, values in layout.parameters.items():
            low, high = values.min(), values.max()
            facts.append((f"trained on {name}", f"{low:g}" if low == high else f"{low:g} to {high:g}"))
        facts += [("accuracy asked", f"{self.accuracy:g}"), ("error", measured)]
        return facts + [("note", note) for note in self.notes]
