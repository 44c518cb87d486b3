"""Runs with times, lengths or grids of their own, brought to common ones. No run is extended."""

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.interpolate import Akima1DInterpolator, CubicSpline

from ..core.axes import axes_among
from ..core.errors import InputError, SolveWarning
from ..core.grids import Array
from ..core.times import slack
from .entries import FEWEST_POINTS, TIME, check_size
from .notes import Doubt, Notes
from .resampling import LARGE_ERROR
from .series import same_values


def stacked(runs: list[xr.DataArray], names: Sequence[str], notes: Notes) -> xr.DataArray:
    """(sample, time, field, x[, y]), with NaN at the times that a run does not reach. Empties `runs`."""
    first = runs[0]
    lines = {TIME: _common_times([run[TIME].values for run in runs])}
    lines |= {
        axis: _common_nodes([run[axis] for run in runs], names, notes) for axis in axes_among(first.dims)
    }
    shape = [len(lines.get(str(dim), first[dim])) for dim in first.dims]
    check_size(f"the set of {len(runs)} files", len(runs) * np.prod(shape, dtype=float))
    values = np.empty((len(runs), *shape))
    own_errors = [run.attrs["resampling_error"] for run in runs if "resampling_error" in run.attrs]
    errors: dict[str, dict[str, float]] = {dim: {} for dim in lines}
    for index, name in enumerate(names):
        run = runs.pop(0)
        moved = run.sel(field=first["field"].values).values
        for dim, line in lines.items():
            if not _same(dim, line, run[dim].values):
                moved, errors[dim][name] = _moved(moved, first.dims.index(dim), run[dim], line)
        values[index] = moved
        own = run[TIME].values
        if own[0] > lines[TIME][0] + slack(own) or own[-1] < lines[TIME][-1] - slack(own):
            notes.append(f"{name} covers only t = {own[0]:g} to {own[-1]:g}; its other times are missing")

    changed = [dim for dim in lines if not _same(dim, lines[dim], first[dim].values)]
    coords = {name: c.variable for name, c in first.coords.items() if c.dims and not {*c.dims} & {*changed}}
    coords |= {dim: xr.Variable(dim, lines[dim], first[dim].attrs) for dim in changed}
    added = [_stated(dim, lines[dim], by_run, notes) for dim, by_run in errors.items() if by_run]
    if errors[TIME] and TIME in first.attrs.get("numbered", "").split():
        notes.append(Doubt("the runs state no times and differ in length; all were given the same step"))
    attrs = dict(first.attrs)
    if own_errors or any(added):
        attrs["resampling_error"] = max(own_errors, default=0) + sum(added)
    return xr.DataArray(values, coords, ("sample", *first.dims), attrs=attrs)


def _same(dim: str, line: Array, own: Array) -> bool:
    if dim != TIME:
        return same_values(line, own)
    return len(line) == len(own) and np.allclose(own, line, rtol=1e-12, atol=slack(line))


def _stated(dim: str, line: Array, errors: dict[str, float], notes: Notes) -> float:
    """The largest of the runs' errors along one axis, once it is noted."""
    worst = max(errors, key=errors.__getitem__)
    common = f"{len(line)} values from {line[0]:g} to {line[-1]:g}"
    note = f"the runs differ in {dim}, so all were brought to {common}"
    if errors[worst]:
        note += f", with an error of about {errors[worst]:.1e} relative to the variation in {worst}"
    notes.append(note)
    if errors[worst] > LARGE_ERROR:
        warnings.warn(f"{note}; save the runs more densely, or alike", SolveWarning, stacklevel=2)
    return errors[worst]


def _common_times(clocks: list[Array]) -> Array:
    """Those of the sparsest run that covers the whole interval, since dense runs interpolate best."""
    start, stop = min(own[0] for own in clocks), max(own[-1] for own in clocks)
    long = [own for own in clocks if len(own) > 1]
    if not long:
        return np.unique(np.concatenate(clocks))
    whole = [own for own in long if _reaches(own, start, stop)]
    if not whole:
        step = np.median([np.ptp(own) / (len(own) - 1) for own in long])
        check_size("the common times", (stop - start) / step)
        return np.linspace(start, stop, round((stop - start) / step) + 1)
    usual = np.median(list(map(len, whole)))
    times = min((own for own in whole if len(own) >= usual / 2), key=len)
    low, high = max(own[0] for own in whole), min(own[-1] for own in whole)
    inside = (times >= low - slack(times)) & (times <= high + slack(times))
    return times[inside] if inside.sum() > 1 else np.array([low, high])


def _reaches(times: Array, start: float, stop: float) -> bool:
    """Whether less than a step is lacking at either end, as when a solver chooses its own steps."""
    return bool(max(times[0] - start, stop - times[-1]) < np.diff(times).max() - slack(times))


def _common_nodes(axes: list[xr.DataArray], names: Sequence[str], notes: Notes) -> Array:
    """Those of the finest run, as far as all runs reach."""
    lines = [axis.values for axis in axes]
    if all(same_values(lines[0], line) for line in lines):
        return lines[0]
    steps = np.array([np.ptp(line) / (len(line) - 1) for line in lines])
    nodes, name = lines[int(steps.argmin())], axes[0].name
    if axes[0].attrs.get("periodic"):
        periods = steps * list(map(len, lines))
        odd = int(abs(periods - periods[0]).argmax())
        if not np.isclose(periods[odd], periods[0], rtol=1e-3, atol=0):
            cause = f"its {name} has the period {periods[odd]:g}, unlike {names[0]} with {periods[0]:g}"
            raise InputError(f"{cause}; if the runs are not periodic, say so", source=names[odd])
        return nodes
    low, high = max(line[0] for line in lines), min(line[-1] for line in lines)
    nodes = nodes[(nodes >= low - slack(nodes)) & (nodes <= high + slack(nodes))]
    widest = int(np.argmax(list(map(np.ptp, lines))))
    spans = f"{name} from {lines[widest][0]:g} to {lines[widest][-1]:g}"
    if len(nodes) < FEWEST_POINTS or high - low < np.ptp(lines[widest]) / 2:
        raise InputError(f"it has {spans}, and the other runs share too little of that", source=names[widest])
    if np.ptp(lines[widest]) - (high - low) > 2 * steps.max():
        notes.append(
            Doubt(f"{names[widest]} has {spans}; kept only {low:g} to {high:g}, which all runs have")
        )
    return nodes


def _moved(values: Array, axis: int, coordinate: xr.DataArray, targets: Array) -> tuple[Array, float]:
    """`values` (time, field, ...) at `targets` along one axis, NaN beyond its ends; and the likely error.

    A cubic spline gives the values. Its distance from Akima's cubic, which is of lower order, estimates
    the error. Beside missing values, the interpolation is linear.
    """
    nodes, lines = coordinate.values, np.moveaxis(values, axis, 0)
    if coordinate.attrs.get("periodic"):
        period = len(nodes) * np.ptp(nodes) / (len(nodes) - 1)
        turns, places = np.divmod(np.arange(-FEWEST_POINTS, len(nodes) + FEWEST_POINTS), len(nodes))
        targets = nodes[0] + (targets - nodes[0]) % period
        nodes, lines = nodes[places] + period * turns, lines[places]
    positions = np.interp(targets, nodes, np.arange(len(nodes)))
    nearest = positions.round().astype(int)
    on_node = abs(nodes[nearest] - targets) <= slack(nodes)
    between = ~on_node & (targets > nodes[0]) & (targets < nodes[-1])
    result = np.full((len(targets), *lines.shape[1:]), np.nan)
    result[on_node] = lines[nearest[on_node]]
    error = 0.0
    if between.any():
        left, share = positions[between].astype(int), positions[between] % 1
        share = share.reshape(-1, *(1,) * (lines.ndim - 1))
        linear = (1 - share) * lines[left] + share * lines[left + 1]
        whole = np.isfinite(lines).all(axis=0)
        filled = np.where(whole, lines, 0)
        spline = np.where(whole, CubicSpline(nodes, filled)(targets[between]), linear)
        rival = lines[nearest[between]]
        if len(nodes) >= FEWEST_POINTS:
            rival = np.where(whole, Akima1DInterpolator(nodes, filled)(targets[between]), rival)
        result[between] = spline
        error = _relative(np.moveaxis(spline - rival, 0, axis), values)
    return np.moveaxis(result, 0, axis), error


def _relative(misses: Array, values: Array) -> float:
    """For the worst field: the root mean square of `misses`, over the standard deviation of `values`."""
    errors = [0.0]
    for miss, field in zip(np.moveaxis(misses, 1, 0), np.moveaxis(values, 1, 0)):
        miss, field = miss[np.isfinite(miss)], field[np.isfinite(field)]
        if miss.size and np.ptp(field) > 0:
            errors.append(float(np.sqrt(np.mean(miss**2)) / field.std()))
    return max(errors)
