"""A sweep's arrays as a labelled dataset, with the reason for each failure; and the fields from it."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError, SolveWarning
from ..grids import Array
from ..snapshots import Layout
from .ansatz import Ansatz
from .sweep.record import DIVERGED, ILL_POSED, LEFT_RANGE, STALLED, STATUSES

_REASONS = {
    DIVERGED: "the state stopped being finite, or grew a millionfold",
    STALLED: "the steps became too small or too many (see max_steps)",
    LEFT_RANGE: "a path left the range that the modes cover",
    ILL_POSED: "the reduced freezing condition does not determine the path, as N a nearly vanishes",
}
DIMS = {
    "amplitude": ("time", "mode"),
    "path": ("time", "frame", "axis"),
    "output": ("time", "quantity"),
    "step_time": ("step",),
}
_NAMES = np.array(STATUSES)


def label(
    arrays: Mapping[str, Array], summary: Array, labels: xr.Dataset, points: Mapping[str, Array], many: bool
) -> xr.Dataset:
    """`arrays` and `points` are by sample; `labels` holds the other coordinates and the attributes."""
    codes = summary[:, 0].astype(int)
    failed, reasons = np.flatnonzero(codes), np.array([""], object).repeat(len(codes))
    for sample in failed:
        reasons[sample] = f"at t = {summary[sample, 2]:.6g} {_REASONS[codes[sample]]}"
    if len(failed):
        where = ", ".join(f"{name} = {column[failed[0]]:g}" for name, column in points.items())
        text = f"{len(failed)} of {len(codes)} solves failed; the first" if many else "the solve failed"
        text += f" ({where})" if where else ""
        warnings.warn(f"{text}: {reasons[failed[0]]}. Later values are NaN.", SolveWarning, stacklevel=3)
    flags = {"regularised": summary[:, 3] > 0, "dropped": summary[:, 4] > 0}
    columns = {
        **arrays,
        "status": _NAMES[codes],
        "reason": reasons,
        "steps": summary[:, 1].astype(int),
        **flags,
        **points,
    }
    variables: dict[Any, Any] = dict(labels.variables)
    for name, values in columns.items():
        dims = ("sample",) * many + (DIMS.get(name, ("time",)) if values.ndim > 1 else ())
        variables[name] = xr.Variable(dims, values if many else values[0, ...], fastpath=True)
    # Dataset() would align and merge, which takes longer than a solve.
    return labels._replace_with_new_dims(variables, {*labels.coords, *points})


def reconstruct(ansatz: Ansatz, run: xr.Dataset) -> xr.DataArray:
    problem, sizes = ansatz.problem, getattr(run, "sizes", {})
    if sizes.get("mode") != ansatz.rank or sizes.get("frame") != len(ansatz.basis.frames):
        raise InputError(
            f"this is not a result of a model of ranks {ansatz.basis.ranks} with its amplitudes kept"
        )
    if (
        set(run["amplitude"].dims) - {"sample", "time", "mode"}
        or 0 in run["amplitude"].shape
        or "time" not in run
    ):
        raise InputError("the run should keep its times and the dimension 'sample', and not be empty")
    needed = {name for expr in problem.boundary_data.values() for name in expr.symbols} - {
        "t",
        *map(str, run.variables),
    }
    if needed:
        raise InputError(f"the run lacks the parameters {sorted(needed)}, which the boundary values need")
    full = run[["amplitude", "path"]].expand_dims([dim for dim in ("sample", "time") if dim not in sizes])
    full = full.transpose("sample", "time", "mode", "frame", "axis")
    states, times = (
        ansatz.states(full["amplitude"].values, full["path"].values),
        full["time"].values,
    )
    points = {
        name: np.broadcast_to(run[name].values, len(states)) for name in problem.parameters if name in run
    }
    values = ansatz.values(np.nan_to_num(states.reshape(-1, ansatz.size)))
    for sample, part in enumerate(np.split(values, len(states))):
        problem.impose(part, times, {name: column[sample] for name, column in points.items()})
        part[np.isnan(states[sample, :, 0])] = np.nan
    dims = ("sample",) * ("sample" in sizes) + ("time", "field", *problem.grid.names)
    fields = Layout(problem.grid, problem.fields, times, len(states), dims, points).wrap(values)
    return fields if "time" in sizes else fields.isel(time=0)
