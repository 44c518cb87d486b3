"""Which runs a model can rest on. One that broke off, blew up or repeats another is named and left out."""

import warnings

import numpy as np
import xarray as xr

from ...core.errors import InputError, SolveWarning
from ...core.grids import Array
from ...core.interpolation import SAME
from ...core.snapshots import as_numbers
from ...readers.formats.columns import is_counter

BLOW_UP = 100  # a run that is still growing has blown up if it is so many times as large as all sound ones
OVERFLOW = 1e12  # the same, for a run that has stopped growing
LONG_GAP = 0.25  # of the whole interval: so much of a run is not bridged
ABRUPT = 0.25  # of its peak: a run that drops from more than this to exactly zero has not decayed
REPEATED = 1e-5  # how far two copies of a run may differ, relative to a field's range


def sound_runs(data: xr.DataArray, are_solved: bool) -> tuple[xr.DataArray, list[str]]:
    """The runs and times to use, and a note on all else. A problem vouches for runs that `are_solved`."""
    is_set = isinstance(data, xr.DataArray) and {"sample", "time"} <= set(data.dims)
    if not is_set or data.sizes["sample"] < 2 or data.dtype.kind != "f" or not data.size:
        return data, []  # any mistake is named later
    data, notes = (data, []) if are_solved else _without_counters(data)
    times = as_numbers(data["time"].values, "time")
    order = np.argsort(times)
    ordered = data if "field" in data.dims else data.expand_dims("field")
    runs = ordered.transpose("sample", "time", "field", ...).values  # (run, time, field, *grid)
    space = tuple(range(3, runs.ndim))
    low, high = (extreme.reduce(runs, axis=space)[:, order] for extreme in (np.fmin, np.fmax))
    names = [_described(data, run) for run in range(len(runs))]

    faults = _blown_up(low, high, are_solved)
    present = ~np.isnan(high)  # (run, time, field)
    present = (present | ~present.any(axis=0)).all(axis=2) & present.any(axis=2)
    if not are_solved:
        present &= ~_never_written(np.fmax(abs(low), abs(high)))
    short, last = _broken_off(present, times[order], faults)
    faults |= short
    doubts = [f"left out {names[run]}, which {fault}" for run, fault in sorted(faults.items())]
    if len(faults) == len(runs):
        raise InputError(f"no run is sound: {'; '.join(doubts)}")
    if last < len(times) - 1:
        doubts.append(f"the runs differ in length, so the model ends at t = {times[order[last]]:g}")
        data, runs = data.isel(time=np.sort(order[: last + 1])), runs[:, np.sort(order[: last + 1])]

    kept = [run for run in range(len(runs)) if run not in faults]
    copies = _copies(runs, _points(data), kept, names)
    notes += [f"left out {names[run]}, which repeats run {other}" for run, other in copies.items()]
    kept = [run for run in kept if run not in copies]
    doubts += [] if are_solved else _twins(runs, high, kept, names)
    for doubt in doubts:
        warnings.warn(doubt, SolveWarning, stacklevel=5)
    return data if len(kept) == len(runs) else data.isel(sample=kept), [*notes, *doubts]


def _parameters(data: xr.DataArray) -> dict[str, Array]:
    along_runs = {str(name): coord.values for name, coord in data.coords.items() if coord.dims == ("sample",)}
    return {name: own for name, own in along_runs.items() if name != "sample" and own.dtype.kind in "fi"}


def _points(data: xr.DataArray) -> Array:
    """(run, parameter)."""
    return np.array(list(_parameters(data).values()), float).reshape(-1, data.sizes["sample"]).T


def _without_counters(data: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    parameters = _parameters(data)
    counters = [name for name, values in parameters.items() if is_counter(name, values)]
    if not any(np.ptp(values) for name, values in parameters.items() if name not in counters):
        return data, []
    return data.drop_vars(counters), [f"'{name}' numbers the runs, and is no parameter" for name in counters]


def _described(data: xr.DataArray, run: int) -> str:
    point = ", ".join(f"{name} = {values[run]:g}" for name, values in _parameters(data).items())
    return f"run {run} ({point})" if point else f"run {run}"


def _blown_up(low: Array, high: Array, are_solved: bool) -> dict[int, str]:
    """The runs that overflowed, or outgrew all others. `low` and `high` are (run, time, field)."""
    infinite = (np.isinf(low) | np.isinf(high)).any(axis=(1, 2))
    faults = dict.fromkeys(np.flatnonzero(infinite).tolist(), "blew up: it holds infinite values")
    for field in () if are_solved else range(low.shape[2]):
        sizes = {}  # of each run over time, without the offset that it starts with
        for run in np.flatnonzero(~infinite).tolist():
            extremes = np.array([low[run, :, field], high[run, :, field]], float)
            extremes = extremes[:, ~np.isnan(extremes[0])]
            if extremes.shape[1] > 1:
                sizes[run] = abs(extremes - extremes[:, 0].mean()).max(axis=0)
        ranked = sorted(sizes, key=lambda run: sizes[run].max())
        for rank in range(max(len(ranked) // 2, 1) + 1, len(ranked)):
            sound = sizes[ranked[rank - 1]].max()
            if sound > 0 and all(_outgrows(sizes[run], sound) for run in ranked[rank:]):
                faults |= {run: f"blew up: it grows to {sizes[run].max():.2g}" for run in ranked[rank:]}
                break
    return faults


def _outgrows(sizes: Array, sound: float) -> bool:
    """A run that is merely scaled up, or that ignites and settles, does not grow so steeply at its end."""
    if sizes[0] > BLOW_UP * sound:
        return False
    is_steep = sizes[-1] > BLOW_UP * sizes[len(sizes) // 2 - 1] and sizes[-1] > 1.1 * sizes[-2]
    return bool(sizes.max() > OVERFLOW * sound or (is_steep and sizes[-1] > BLOW_UP * sound))


def _never_written(sizes: Array) -> Array:
    """(run, time): the zeros that a few runs drop to at once, as in an array that was only partly filled."""
    is_zero = (sizes == 0).all(axis=2)
    tails = np.logical_and.accumulate(is_zero[:, ::-1], axis=1)[:, ::-1]
    if tails[:, -1].mean() >= 0.5:
        return np.zeros_like(tails)
    last = sizes[np.arange(len(sizes)), (~tails).sum(axis=1) - 1]  # (run, field)
    is_abrupt = (last > ABRUPT * np.fmax.reduce(sizes, axis=1)).any(axis=1)
    return tails & is_abrupt[:, None]


def _broken_off(present: Array, times: Array, faults: dict[int, str]) -> tuple[dict[int, str], int]:
    """The runs that lack a stretch of time, and the index of the last time to keep.

    If most runs reach the end, the others are left out. Otherwise the end is chosen that keeps most data.
    """
    runs = [run for run in range(len(present)) if run not in faults]
    short = {run: "has no values" for run in runs if not present[run].any()}
    own = {run: times[present[run]] for run in runs if run not in short}
    if not own or len(times) < 2:
        return short, len(times) - 1
    covered = times[present[list(own)].any(axis=0)]
    # Runs with times of their own may each lack less than a step at either end.
    steps = {run: 0.99 * np.median(np.diff(line)) if len(line) > 1 else 0 for run, line in own.items()}

    def reaching(stop: float) -> list[int]:
        return [run for run, line in own.items() if stop - line[-1] <= steps[run]]

    stop = covered[-1]
    if len(reaching(stop)) <= len(own) / 2:
        ends = sorted((line[-1] for line in own.values()), reverse=True)
        stop = max(ends, key=lambda end: (len(reaching(end)) - 1) * (end - covered[0]))
    complete = reaching(stop)
    for run, line in own.items():
        gaps = np.diff(line[line <= stop], prepend=line[0])
        widest = int(gaps.argmax()) if gaps.size else 0
        if run not in complete:
            short[run] = f"broke off after t = {line[-1]:g}"
        elif line[0] - covered[0] > steps[run] or not gaps.size:
            short[run] = f"begins only at t = {line[0]:g}"
        elif gaps[widest] > max(
            LONG_GAP * (stop - covered[0]), 4 * steps[run], np.diff(covered, prepend=covered[0]).max()
        ):
            short[run] = f"has no values between t = {line[widest - 1]:g} and {line[widest]:g}"
    return short, int(np.searchsorted(times, stop))


def _copies(runs: Array, points: Array, kept: list[int], names: list[str]) -> dict[int, int]:
    """For each run at the point of an earlier one, that one. They must agree."""
    copies: dict[int, int] = {}
    for place, run in enumerate(kept if points.size else ()):
        earlier = np.flatnonzero(np.isclose(points[kept[:place]], points[run], SAME, 0).all(axis=1))
        if not earlier.size:
            continue
        copies[run] = other = kept[earlier[0]]
        for own, others in zip(runs[run].swapaxes(0, 1), runs[other].swapaxes(0, 1)):
            extent = np.fmax.reduce(own, axis=None) - np.fmin.reduce(own, axis=None)
            if np.any(abs(own - others) > REPEATED * extent):
                raise InputError(
                    f"{names[other]} and run {run} have the same parameters, but differ; "
                    "leave one out, or add the parameter that tells them apart"
                )
    return copies


def _twins(runs: Array, high: Array, kept: list[int], names: list[str]) -> list[str]:
    """Equal runs at different points: a copied file, unless so many are equal that a parameter is idle."""
    seen: dict[bytes, int] = {}
    pairs = [(seen.setdefault(high[run].tobytes(), run), run) for run in kept]
    pairs = [(a, b) for a, b in pairs if a != b and np.array_equal(runs[a], runs[b], equal_nan=True)]
    if len(pairs) >= len(kept) / 2:
        return []
    return [f"{names[b]} repeats the values of {names[a]}; if it is a copy, leave it out" for a, b in pairs]
