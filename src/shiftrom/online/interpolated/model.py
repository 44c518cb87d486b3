"""The interpolated model, as users meet it."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.grids import Array
from ...core.interpolation import Interpolant, combine
from ...core.storage import netcdf
from ...core.transforms.base import Transform
from ...offline.basis import Basis
from ...problem.full_model import parameter_table
from ...problem.model import Problem
from ...problem.native.cost import NUMPY_CALL, UNCACHED
from ..inputs import dirichlet_sides
from ..model import Model
from ..request import Request
from ..results import Columns
from ..settings import Output, Reduction
from .error_estimator import ErrorEstimator
from .histories import Histories
from .runs import nodes_of


class InterpolatedModel(Model):
    """Interpolates the amplitudes and paths of a basis between its runs. `interpolate` makes one.

    `validation` has each run's error when it is left out, and `notes` says which frames were tried.
    A solve is doubtful outside the runs' ranges. Its times must lie within those of the runs.
    """

    method = evaluator = "interpolated"
    _FILE_KIND = "interpolated_model"

    def __init__(
        self,
        basis: Basis,
        expectation: ErrorEstimator,
        validation: xr.Dataset | None,
        accuracy: float,
        outputs: Mapping[str, Output | str],
        problem: Problem | None = None,
    ) -> None:
        super().__init__(basis, problem, basis.layout.times, outputs, basis.notes)
        self.validation, self.accuracy = validation, accuracy
        self._expectation = expectation
        self._histories = Histories(basis, problem)

    def _points(self, parameters: Mapping[str, Any] | None) -> tuple[Array, bool]:
        """A parameter that all runs share has that value by default."""
        defaults = {}
        for name, values in self.basis.layout.parameters.items():
            if np.ptp(values) == 0:
                defaults[name] = float(values[0])
            else:
                defaults[name] = self.problem.parameters[name] if self.problem else np.nan
        table, many = parameter_table(defaults, parameters)
        for name, value in zip(defaults, table[0]):
            if np.isnan(value):
                raise InputError(f"give the parameter '{name}': the runs differ in it, and it has no default")
        return table, many

    def _completed(self, request: Request, initial: Any, inputs: Mapping[str, Any] | None) -> Request:
        for name, value in {"initial": initial, "inputs": inputs, **request.solver}.items():
            if value is not None:
                raise InputError(
                    "an interpolated model solves no equation, and takes only times and keep; a projected "
                    "one takes initial values, inputs and a solver's settings",
                    (name,),
                )
        return request

    def _trajectories(self, table: Array, request: Request) -> Columns:
        amplitudes, paths, error_in_time = self._histories.at(request.times)
        interpolant = self._expectation.interpolant
        weights = interpolant(table)
        expected = np.hypot(self._expectation(table, weights), error_in_time)
        return {
            "expected_error": expected,
            "doubtful": interpolant.out_of_range(table) | ~(expected <= self.accuracy),
            "amplitude": combine(weights, amplitudes),
            "path": combine(weights, paths),
        }

    def _why_doubtful(self, point: Array, expected_error: float, request: Request) -> str:
        if self._expectation.interpolant.out_of_range(point[None])[0]:
            return "it lies outside the runs, and an interpolated model holds only between them"
        cause = super()._why_doubtful(point, expected_error, request)
        if self._histories.at(request.times)[2] > self.accuracy:
            cause += ", as the snapshots are too far apart to tell what happens at these times"
        return cause

    def _calibrate(self, table: Array, errors: Array, trained: Array) -> None:
        self._expectation = self._expectation.corrected(table[~trained], errors[~trained])

    def _operations(self, table: Array, columns: Columns) -> Array:
        """One product with the weights, which reads each amplitude and path of each run just once."""
        numbers = self._histories.amplitudes.size + self._histories.paths.size
        return np.full(len(table), float(NUMPY_CALL + UNCACHED * numbers))

    def _own_groups(self) -> dict[str, xr.Dataset]:
        outputs = Reduction.parse({"outputs": self.outputs}).model_dump_json(include={"outputs"})
        groups = {"": xr.Dataset(attrs={"outputs": outputs}), "expectation": self._expectation.record}
        if self.problem is not None and (self.problem.function is None or dirichlet_sides(self.problem)):
            groups |= netcdf.nest("problem", self.problem.to_groups())
        return groups

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset], transforms: Sequence[Transform] = ()) -> Self:
        """The inverse of `to_groups`. `transforms` are a user's own, whose code no file holds."""
        root = groups[""]
        basis = Basis.from_groups(netcdf.unnest("basis", groups), transforms)
        problem = Problem.from_groups(netcdf.unnest("problem", groups)) if "problem" in groups else None
        interpolant, record = Interpolant(nodes_of(basis.layout)), groups["expectation"]
        if "gram" in record:
            expectation = ErrorEstimator(interpolant, record)
        else:  # format 2 has the errors alone
            errors = record["fitted"].values, record["omitted"].values
            expectation = ErrorEstimator.of(interpolant, Histories(basis).gram(), *errors)
        outputs = Reduction.parse(netcdf.from_attribute(root.attrs["outputs"])).outputs
        model = cls(basis, expectation, None, root.attrs["accuracy"], outputs, problem)
        model._restore(groups)
        return model

    def __repr__(self) -> str:
        return f"InterpolatedModel(ranks={self.basis.ranks}, runs={self.basis.layout.runs})"
