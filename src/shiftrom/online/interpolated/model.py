"""The interpolated model, as users meet it."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr

from ...compiled.threads import thread_count
from ...core.display import Summarised
from ...core.errors import InputError, SolveWarning, unknown
from ...core.grids import Array
from ...core.interpolation import Interpolant, combine
from ...core.storage import netcdf
from ...core.transforms.base import Transform
from ...offline.basis import Basis
from ...offline.frames import chunks
from ...problem.model import Problem
from ...problem.points import parameter_table
from ..dirichlet import dirichlet_sides
from ..facts import model_facts
from ..outputs import Outputs
from ..request import output_times
from ..settings import Output, Reduction
from . import results
from .expectation import Expectation
from .histories import Histories
from .runs import nodes_of

KEEP = ("all", "final", "outputs")


class InterpolatedModel(Summarised):
    """Interpolates the amplitudes and paths of a basis between its runs. `interpolate` makes one.

    `validation` has each run's error when it is left out, and `notes` says which frames were tried.
    """

    method = "interpolated"
    evaluator = "interpolated"

    def __init__(
        self,
        basis: Basis,
        expectation: Expectation,
        validation: xr.Dataset,
        accuracy: float,
        outputs: Mapping[str, Output | str],
        problem: Problem | None = None,
    ) -> None:
        self.basis, self.problem = basis, problem
        self.validation, self.accuracy = validation, accuracy
        self.outputs = dict(outputs)
        self.times = basis.layout.times
        self.notes = basis.notes
        self._expectation = expectation
        self._histories = Histories(basis)
        self._labels: dict[tuple, xr.Dataset] = {}

    def adopt(self, validation: xr.Dataset, accuracy: float) -> None:
        """Take over errors that were measured against full runs, and the accuracy that is asked for.

        `validation` runs along `sample`, with the parameters as coordinates and `error` (sample, field).
        Its points that are not `trained` correct the expected error.
        """
        names = [name for name in self.basis.layout.parameters if name in validation.coords]
        table, _ = self._points({name: validation[name].values for name in names})
        errors = validation["error"].max("field").values
        new = ~validation["trained"].values
        table = np.broadcast_to(table, (len(errors), table.shape[1]))
        self._expectation = self._expectation.corrected(table[new], errors[new])
        self.validation, self.accuracy = validation, accuracy

    def solve(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        times: Any = None,
        keep: Literal["all", "final", "outputs"] = "all",
        threads: int | None = None,
        **others: Any,
    ) -> xr.Dataset:
        """Interpolate at one point or, if parameters are arrays, at many along `sample`.

        The result holds `amplitude` (time, mode), `path` (time, frame, axis), any `output`, the
        `expected_error`, and `doubtful`: true outside the runs, and where the accuracy may be missed.
        `times` must lie within those of the runs. `keep` is as for a projected model. One thread does all.
        """
        table, many = self._points(parameters)
        thread_count(threads, many)
        self._check(keep, others)
        times = output_times(times, self.times, keep)
        amplitudes, paths, error_in_time = self._histories.at(times)

        interpolant = self._expectation.interpolant
        weights = interpolant(table)
        expected = np.hypot(self._expectation(table, weights), error_in_time)
        outside = interpolant.outside(table)
        doubtful = outside | ~(expected <= self.accuracy)
        points = dict(zip(self.basis.layout.parameters, table.T))
        if doubtful.any():
            warnings.warn(self._doubt(points, expected, doubtful, outside), SolveWarning, stacklevel=2)

        columns = {"expected_error": expected, "doubtful": doubtful}
        if keep != "outputs":
            columns |= {"amplitude": combine(weights, amplitudes), "path": combine(weights, paths)}
        if self.outputs:
            columns["output"] = self._output(table, weights, amplitudes, paths, times)
        return results.label(columns, self._labels_for(times, keep), points, many)

    def _labels_for(self, times: Array, keep: str) -> xr.Dataset:
        """The result's coordinates and attributes. Making them takes long, so the last are kept."""
        key = (times.tobytes(), keep == "outputs")
        labels = self._labels.get(key)
        if labels is None:
            coords = results.coordinates(self.basis, times, list(self.outputs), keep)
            labels = xr.Dataset(coords=coords, attrs={"evaluator": self.evaluator})
            self._labels = {key: labels}
        return labels

    def _points(self, parameters: Mapping[str, Any] | None) -> tuple[Array, bool]:
        """As `Problem.points`. A parameter that all runs share has that value by default."""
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

    def _check(self, keep: str, others: Mapping[str, Any]) -> None:
        if keep not in KEEP:
            raise InputError(unknown("choice", keep, KEEP), ("keep",))
        if keep == "outputs" and not self.outputs:
            raise InputError(
                "this model has no outputs; name them in interpolate(..., outputs=...)", ("keep",)
            )
        for name, value in others.items():
            if value is not None:
                raise InputError(
                    "an interpolated model solves no equation, and takes only times and keep; a projected "
                    "one takes initial values, inputs and a solver's settings",
                    (name,),
                )

    def _doubt(self, points: Mapping[str, Array], expected: Array, doubtful: Array, outside: Array) -> str:
        first = int(np.argmax(doubtful))
        text = "the solve is doubtful"
        if len(doubtful) > 1:
            text = f"{doubtful.sum()} of {len(doubtful)} solves are doubtful; the first"
        if points:
            text += f" ({', '.join(f'{name} = {column[first]:g}' for name, column in points.items())})"
        if outside[first]:
            return f"{text}: it lies outside the runs, and an interpolated model holds only between them"
        return f"{text}: its expected error is {expected[first]:.2g}, and the accuracy {self.accuracy:g}"

    def _output(self, table: Array, weights: Array, amplitudes: Array, paths: Array, times: Array) -> Array:
        """(sample, time, quantity), a few samples at a time so that their amplitudes need little memory."""
        parts = []
        for rows in chunks(len(table), amplitudes[0].size // 8):
            amplitude, path = combine(weights[rows], amplitudes), combine(weights[rows], paths)
            parts.append(self._outputs(amplitude, path, times, table[rows], self.problem))
        return np.concatenate(parts)

    @cached_property
    def _outputs(self) -> Outputs:
        return Outputs(self.basis, self.outputs, self.problem)

    def reconstruct(self, run: xr.Dataset) -> xr.DataArray:
        """The fields of a result of `solve`, labelled like the runs; along `sample` if it has that."""
        return results.reconstruct(self.basis, self.problem, run)

    def to_groups(self) -> dict[str, xr.Dataset]:
        outputs = Reduction.parse({"outputs": self.outputs}).model_dump_json(include={"outputs"})
        validation = self.validation.assign_attrs(met=int(self.validation.attrs.get("met", False)))
        groups = {
            "": xr.Dataset(attrs={"accuracy": self.accuracy, "outputs": outputs}),
            "validation": validation,
            "expectation": self._expectation.record,
            **netcdf.nest("basis", self.basis.to_groups()),
        }
        if self.problem is not None and (self.problem.function is None or dirichlet_sides(self.problem)):
            groups |= netcdf.nest("problem", self.problem.to_groups())
        return groups

    @classmethod
    def from_groups(
        cls, groups: Mapping[str, xr.Dataset], transforms: Sequence[Transform] = ()
    ) -> "InterpolatedModel":
        root = groups[""]
        basis = Basis.from_groups(netcdf.unnest("basis", groups), transforms)
        problem = Problem.from_groups(netcdf.unnest("problem", groups)) if "problem" in groups else None
        expectation = Expectation(Interpolant(nodes_of(basis.layout)), groups["expectation"])
        validation = groups["validation"].assign_attrs(met=bool(groups["validation"].attrs["met"]))
        outputs = Reduction.parse(json.loads(root.attrs["outputs"])).outputs
        return cls(basis, expectation, validation, float(root.attrs["accuracy"]), outputs, problem)

    def save(self, path: netcdf.PathLike) -> None:
        netcdf.write(path, "interpolated_model", self.to_groups())

    def plot(self, run: xr.Dataset) -> Any:
        """A Matplotlib figure of the fields of a result of `solve` at one point."""
        from ..figure import run_figure

        return run_figure(self, run)

    def _states(self, run: xr.Dataset) -> Array:
        """The fields of one point as (time, field, *grid), however the data were labelled."""
        layout = self.basis.layout
        plain = replace(layout, dims=("time", "field", *layout.grid.names), labels=None)
        fields = results.reconstruct(replace(self.basis, layout=plain), self.problem, run)
        return fields.values.reshape(-1, len(layout.fields), *layout.grid.shape)

    def _facts(self) -> list[tuple[str, str]]:
        return model_facts(self.basis, self.evaluator, self.accuracy, self.validation, self.notes)

    def __repr__(self) -> str:
        return f"InterpolatedModel(ranks={self.basis.ranks}, runs={self.basis.layout.runs})"
