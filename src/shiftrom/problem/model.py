"""A problem: an equation on a grid, with its parameters, boundary conditions and initial value."""

import json
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..compiled.expressions import Expr, evaluate
from ..compiled.threads import thread_count
from ..core.axes import AXES
from ..core.display import Summarised
from ..core.errors import InputError, SolveWarning, within
from ..core.grids import Array
from ..core.snapshots import Layout, Snapshots
from ..core.storage import netcdf
from . import custom, resolution
from .boundaries.settings import periodicity
from .discretisation import Discretisation
from .full_model import parameter_table
from .inputs import Table, check_cover, with_replacements
from .integrate import integrate, integrate_each
from .settings import FullSolver, ProblemSettings


class Problem(Discretisation, Summarised):
    """du/dt = F(t, u; parameters) for each field u, discretised in space.

    The keywords are the keys under `problem:` in a study file. An initial value may also be an array
    on the grid. With `snapshots`, the domain, times and initial value default to those of that array.

    `rhs` stands in for `equations`, on the fields that `initial` names. It is a function
    rhs(t, u, parameters) of an array (field, *grid); or a sparse matrix on the fields in a row; or a
    mapping from coefficients to such matrices, like {"mu": laplacian, "-c": gradient}.
    """

    def __init__(self, *, snapshots: xr.DataArray | None = None, rhs: Any = None, **keys: Any) -> None:
        if rhs is not None:
            if keys.get("equations"):
                raise InputError("give either equations or rhs")
            keys["equations"] = dict.fromkeys(keys.get("initial") or ["u"], "0")
        if snapshots is not None:
            keys = _with_defaults(keys, snapshots)
        arrays = {}
        if isinstance(keys.get("initial"), Mapping):
            arrays = {name: value for name, value in keys["initial"].items() if np.ndim(value) > 0}
            keys["initial"] = {**keys["initial"], **dict.fromkeys(arrays, "0")}
        if isinstance(keys.get("time"), np.ndarray):
            keys["time"] = keys["time"].tolist()
        settings = ProblemSettings.parse(keys)
        for key in ("domain", "boundary", "time", "initial"):
            if getattr(settings, key) is None:
                raise InputError("this key is required", (key,))
        self._set_up(settings, rhs, arrays)
        for unused in self.unused_conditions:
            place = f"boundary.{unused.field}.{unused.side}.slope"
            cause = "no term of the equations can use it, so it has no effect; give a value, or write 'open'"
            warnings.warn(f"{place}: {cause}", SolveWarning, stacklevel=2)

    def _set_up(
        self,
        settings: ProblemSettings,
        rhs: Any,
        arrays: Mapping[str, Any],
        tables: Mapping[str, Table] | None = None,
    ) -> None:
        """`arrays` has the initial values that are no formulas, and `tables` the inputs, if they are read."""
        super().__init__(settings, rhs, tables)
        self._initial = {name: self._initial_value(name, arrays.get(name)) for name in self.fields}
        self.initial_state(self.parameters)

    def _initial_value(self, field: str, array: Any) -> Expr | Array:
        if field not in (self.settings.initial or {}):
            raise InputError(f"the field '{field}' needs an initial value", ("initial",))
        if array is None:
            return self.language.initial_value(field, (self.settings.initial or {})[field])
        if np.shape(array) != self.grid.shape or np.asarray(array).dtype.kind not in "fiu":
            raise InputError(
                f"should be real numbers of the grid's shape {self.grid.shape}", ("initial", field)
            )
        return np.array(array, float).ravel()

    @property
    def _initial_arrays(self) -> dict[str, Array]:
        arrays = {name: value for name, value in self._initial.items() if not isinstance(value, Expr)}
        return {name: value.reshape(self.grid.shape) for name, value in arrays.items()}

    def _variant(self, settings: ProblemSettings, tables: Mapping[str, Table]) -> "Problem":
        check_cover(tables, settings.grid, settings.times)
        variant = object.__new__(type(self))
        rhs = self.matrices or self.function
        variant._set_up(settings, rhs, self._initial_arrays, tables)
        return variant

    def with_times(self, times: Array) -> "Problem":
        """A copy with other snapshot times."""
        keys = self.settings.model_dump(exclude_none=True) | {"time": times.tolist()}
        return self._variant(ProblemSettings.parse(keys), self.inputs)

    def with_inputs(self, inputs: Mapping[str, Any] | None) -> "Problem":
        """This problem, with other tables for some of its inputs in time."""
        if inputs is None:
            return self
        return self._variant(self.settings, with_replacements(self.inputs, inputs))

    def with_points(self, points: Sequence[int]) -> "Problem":
        """This problem on another grid, which has these numbers of points along the axes."""
        if self.function is not None or self.matrices or self._initial_arrays:
            raise InputError("a problem that is given by rhs or by arrays has only its own grid")
        keys = self.settings.model_dump(exclude_none=True)
        for name, count in zip(self.grid.names, points, strict=True):
            keys["domain"][name]["points"] = count
        return self._variant(ProblemSettings.parse(keys), self.inputs)

    @cached_property
    def initial_parameters(self) -> list[str]:
        """The parameters that the initial value depends on."""
        used = [value.symbols for value in self._initial.values() if isinstance(value, Expr)]
        return [name for name in self.parameters if any(name in symbols for symbols in used)]

    def initial_state(self, parameters: Mapping[str, float]) -> Array:
        """The initial value (field, point)."""
        state = self.initial_states(parameters, 1)[0]
        for row, name in zip(state, self._initial):
            if not np.isfinite(row).all():
                raise InputError("the initial value is not finite everywhere", ("initial", name))
        return state

    def initial_states(self, parameters: Mapping[str, Any], count: int) -> Array:
        """(sample, field, point), unchecked, for parameters that may be columns (sample, 1)."""
        states = np.empty((count, len(self.fields), self.grid.size))
        symbols = {**parameters, **self.coordinates}
        with np.errstate(all="ignore"):
            for index, value in enumerate(self._initial.values()):
                states[:, index] = evaluate(value, symbols) if isinstance(value, Expr) else value
        return states

    def points(self, parameters: Mapping[str, Any] | None) -> tuple[Array, bool]:
        """A table (sample, parameter) with the defaults filled in, and whether arrays were given."""
        return parameter_table(self.parameters, parameters)

    def simulate(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        threads: int | None = None,
        **solver: Any,
    ) -> xr.DataArray:
        """The snapshots (time, field, x[, y]); along `sample` too if a parameter is an array.

        `solver` takes `integrator` (auto, trapezoidal, rk23, rk45, dop853, stiff), `rtol`, `atol`,
        `max_step` and `max_steps`. A solve that fails raises SolveError, and one that the grid does
        not resolve warns. `inputs` replaces inputs in time, by name. Several runs share all cores, or
        so many `threads`.
        """
        if inputs is not None:
            return self.with_inputs(inputs).simulate(parameters, threads=threads, **solver)
        table, many = self.points(parameters)
        count = thread_count(threads, many)
        runs = integrate_each(self, table, self.initial_state, FullSolver.parse(solver), count)
        for doubt in self.doubts(list(runs), table):
            warnings.warn(doubt, SolveWarning, stacklevel=2)
        dims = ("sample",) * many + ("time", "field", *self.grid.names)
        layout = Layout(
            self.grid, self.fields, self.times, len(runs), dims, dict(zip(self.parameters, table.T))
        )
        return layout.wrap(runs.reshape(-1, *runs.shape[2:])).rename("snapshots")

    def doubts(self, runs: Sequence[Array], table: Array) -> list[str]:
        """What is wrong with the first run that the grid does not resolve. `table` has the runs' points."""
        for run, point in zip(runs, table):
            if found := resolution.warnings_for(self, run, dict(zip(self.parameters, point))):
                where = ", ".join(f"{name} = {value:g}" for name, value in zip(self.parameters, point))
                return [f"at {where}: {doubt}" if where else doubt for doubt in found]
        return []

    def trajectory(self, parameters: Mapping[str, float], **solver: Any) -> tuple[Array, Array]:
        """One run as a plain array (time, field, *grid), and the times of the integrator's steps."""
        states = np.empty((len(self.times), len(self.fields), *self.grid.shape))
        steps = integrate(self, parameters, self.initial_state(parameters), FullSolver.parse(solver), states)
        return states, steps

    def to_groups(self) -> dict[str, xr.Dataset]:
        if self.function is not None:
            raise InputError(
                "the problem is a Python function, and a file holds no code; save the basis instead"
            )
        matrices = {f"matrix_{k}": custom.to_dataset(*item) for k, item in enumerate(self.matrices.items())}
        tables = {
            f"input_{k}": table.to_array().to_dataset(name="value").assign_attrs(name=table.name)
            for k, table in enumerate(self.inputs.values())
        }
        arrays = {f"initial_{name}": (self.grid.names, value) for name, value in self._initial_arrays.items()}
        keys = self.settings.model_dump_json(exclude_none=True, exclude={"inputs"})
        return {**matrices, **tables, "": xr.Dataset(arrays, attrs={"problem": keys})}

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset]) -> "Problem":
        keys = json.loads(groups[""].attrs["problem"])
        keys["initial"] |= {
            str(name).removeprefix("initial_"): array.values for name, array in groups[""].items()
        }
        keys["inputs"] = {
            group.attrs["name"]: group["value"] for name, group in groups.items() if name.startswith("input_")
        }
        if matrices := [
            custom.from_dataset(group) for name, group in groups.items() if name.startswith("matrix_")
        ]:
            keys |= {
                "rhs": dict(matrices),
                "initial": {name: keys["initial"][name] for name in keys.pop("equations")},
            }
        return cls(**keys)

    def save(self, path: netcdf.PathLike) -> None:
        netcdf.write(path, "problem", self.to_groups())

    def _facts(self) -> list[tuple[str, str]]:
        given_by_rhs = self.function is not None or bool(self.matrices)
        equations = self.settings.equations or {}
        facts = [
            (f"d{name}/dt", "given by rhs" if given_by_rhs else str(equations[name])) for name in self.fields
        ]
        facts += [
            ("grid", str(self.grid)),
            ("times", f"{len(self.times)} on [{self.times[0]:g}, {self.times[-1]:g}]"),
        ]
        return facts + [(name, f"{value:g}") for name, value in self.parameters.items()]

    def __repr__(self) -> str:
        return f"Problem({self.settings.equations} on {self.grid})"


def _check_dimension(data: xr.DataArray) -> None:
    """Snapshots may have more axes of space than a problem can."""
    space = [str(dim) for dim in getattr(data, "dims", ()) if dim not in ("sample", "time", "field")]
    if len(space) > len(AXES) and "time" in data.dims:
        raise InputError(
            f"a problem has at most {len(AXES)} axes of space, but these have {len(space)}: "
            f"{', '.join(space)}; select a slice"
        )


def _with_defaults(keys: dict[str, Any], data: xr.DataArray) -> dict[str, Any]:
    """`keys`, completed from snapshots."""
    boundary = keys.get("boundary")
    periodic = periodicity(boundary)
    with within("snapshots"):
        _check_dimension(data)
        snapshots = Snapshots.of(data, periodic)
    layout, first = snapshots.layout, snapshots.values[0]
    if boundary is None and not layout.grid.periodic:
        raise InputError("the snapshots do not look periodic, so this key is required", ("boundary",))
    for axis in data.attrs.get("numbered", "").split():
        if keys.get(key := "time" if axis == "time" else "domain") is None:
            raise InputError(f"the snapshots have no coordinate for {axis}, so this key is required", (key,))
    fields = list(keys.get("equations") or ())
    names = layout.fields if set(fields) == set(layout.fields) else fields
    if len(names) != len(first) or (len(names) > 1 and names is fields and layout.named):
        raise InputError(
            f"has the fields {fields}, but the snapshots have {list(layout.fields)}", ("equations",)
        )
    domain = {
        name: {"start": axis.start, "stop": axis.start + axis.length, "points": axis.points}
        for name, axis in zip(AXES, layout.grid.axes)
    }
    defaults = {"domain": domain, "boundary": "periodic", "time": layout.times}
    given = {key: value for key, value in keys.items() if value is not None}
    return {**defaults, **given, "initial": {**dict(zip(names, first)), **given.get("initial", {})}}
