"""A file a run, joined along the axis `sample`."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.grids import Array
from ...core.snapshots import Periodic
from ...core.times import same_times
from ..entries import check_size
from .parameters import Parameters, of_runs
from .series import same_values

ReadRun = Callable[[list[Path], Periodic, list[str]], xr.DataArray]


def with_parameters(
    files: Sequence[Path], read: ReadRun, periodic: Periodic, given: Parameters, notes: list[str]
) -> xr.DataArray:
    """The runs with a coordinate for each parameter. A lone file may hold all of them."""
    if len(files) > 1:
        columns = of_runs(files, given, notes)
        data = joined(files, read, periodic, notes)
    else:
        data = read([files[0]], periodic, notes)
        data = data if "sample" in data.dims else data.expand_dims("sample")
        if isinstance(given, list | tuple):
            given = [name for name in given if name not in data.coords]
        columns = of_runs([files[0]] * data.sizes["sample"], given, notes)
    return data.assign_coords({name: ("sample", column) for name, column in columns.items()})


def joined(files: Sequence[Path], read: ReadRun, periodic: Periodic, notes: list[str]) -> xr.DataArray:
    """The runs (sample, time, field, x[, y]). An axis is periodic only if it seems so in every run."""
    first = _single(files[0], read, periodic)
    check_size(f"the set of {len(files)} files", len(files) * first.size)
    values = np.empty((len(files), *first.shape))
    remarks, errors = dict[str, None](), []
    for index, file in enumerate(files):
        run = first if index == 0 else _single(file, read, periodic)
        if periodic is None and run.ndim == first.ndim and _wraps(run) != _wraps(first):
            agreed = [own and other for own, other in zip(_wraps(run), _wraps(first))]
            if agreed != _wraps(first):
                del values, first, run
                notes.append(f"periodic: the runs differ, so followed {file.name}, which is not periodic")
                return joined(files, read, agreed, notes)
            run = _single(file, read, agreed)
        _check_match(run, first, file, files[0])
        values[index] = run.sel(field=first["field"].values).values
        remarks |= dict.fromkeys(run.attrs["notes"].splitlines())
        errors += [run.attrs["resampling_error"]] if "resampling_error" in run.attrs else []
    notes += [f"took each of the {len(files)} files as a run", *remarks]
    coords = {name: coord.variable for name, coord in first.coords.items() if coord.dims}
    attrs = first.attrs | ({"resampling_error": max(errors)} if errors else {})
    return xr.DataArray(values, coords, ("sample", *first.dims), attrs=attrs)


def _single(file: Path, read: ReadRun, periodic: Periodic) -> xr.DataArray:
    notes: list[str] = []
    run = read([file], periodic, notes)
    run.attrs["notes"] = "\n".join(notes)
    if run.sizes.get("sample", 1) > 1:
        raise InputError("it holds several runs, so it has to be read alone", source=str(file))
    return run.isel(sample=0, missing_dims="ignore")


def _wraps(run: xr.DataArray) -> list[bool]:
    return [bool(run[name].attrs["periodic"]) for name in "xy" if name in run.dims]


def _check_match(run: xr.DataArray, first: xr.DataArray, file: Path, first_file: Path) -> None:
    if run.dims != first.dims:
        raise InputError(f"its axes are {run.dims}, but {first.dims} in {first_file.name}", source=str(file))
    for dim in first.dims:
        own, wanted = run[dim].values, first[dim].values
        if dim == "field":
            same = set(own) == set(wanted)
        elif dim == "time" and own.dtype.kind == wanted.dtype.kind == "f":
            same = same_times(wanted, own)
        else:
            same = same_values(wanted, own)
        if not same:
            cause = f"its {dim} has {_described(own)}, unlike {first_file.name} with {_described(wanted)}"
            raise InputError(cause, source=str(file))


def _described(labels: Array) -> str:
    return f"{len(labels)} value(s) from {labels[0]} to {labels[-1]}"
