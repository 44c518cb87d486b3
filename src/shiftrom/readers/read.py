"""From a user's file to snapshots, with a note for every guess on the way."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from ..core.errors import GuessWarning, InputError
from ..core.snapshots import Periodic, Snapshots, for_each_axis
from ..core.storage.netcdf import PathLike
from . import formats, resampling
from .entries import Entry
from .formats.mesh import TRIANGLES
from .guesses import DOUBT, order, periodicity, values
from .guesses.variable import choose
from .labelling import labelled
from .many import runs, series, steps
from .many.listing import Files, files_in
from .many.parameters import Parameters
from .packing import states_marks
from .resampling.axes import is_even


def read_snapshots(
    path: Files,
    variable: str | Sequence[str] | None = None,
    time_axis: int | str | None = None,
    periodic: Periodic = None,
    *,
    axes: str | Sequence[str] | None = None,
    points: resampling.Points = None,
    parameters: Parameters = None,
    fields: Sequence[str] = (),
    quiet: bool = False,
) -> xr.DataArray:
    """The snapshots (time, field, x[, y]) in a NetCDF, MATLAB, HDF5, NumPy, XDMF, VTK or text file.

    `path` may be a list, a pattern or a folder, with a file a time step or a file a run. The runs'
    `parameters` are a mapping, the path of a table, or a list of the files' attributes. Uneven grids
    and meshes are resampled, onto so many `points`.

    What is not given is guessed. Each guess is printed to standard error unless `quiet`, and is kept
    in the attribute `notes`; a doubtful one is a warning. `axes` names all axes in the file's order,
    such as ("time", "y", "x"). A list as `variable` reads several fields; without one, arrays named
    like `fields` are preferred. Missing values are NaN. The attribute `numbered` lists the axes that
    had no coordinate.
    """
    files, notes = files_in(path, parameters), list[str]()
    source = files[0].name + (f" and {len(files) - 1} more" if len(files) > 1 else "")

    def read(parts: list[Path], periodic: Periodic, notes: list[str]) -> xr.DataArray:
        """One file, or several that follow one another in time."""
        with reading(parts[0] if len(parts) == 1 else source), noting(notes), ExitStack() as stack:
            if len(parts) == 1:
                entries = formats.entries(parts[0], stack)
            else:
                entries = series.joined(parts, steps.step_entries, notes)
            chosen = choose(entries, variable, fields, notes)
            time, names = (time_axis, axes) if len(parts) == 1 else steps.with_time_first(axes)
            data = gridded(entries, chosen, time, names, points, notes)
            del entries, chosen  # some formats hold their values in these
            return tidied(data, periodic, points, notes)

    if parameters is not None or (len(files) > 1 and steps.are_runs(files, time_axis, axes, notes)):
        data = runs.with_parameters(files, read, periodic, parameters, notes)
    else:
        data = read(files, periodic, notes)
    return reported(data, source, notes, quiet)


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Make whatever goes wrong an InputError that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.place, error.source or str(path)) from None
    except (Warning, MemoryError):
        raise
    except Exception as error:  # each format's library has its own kinds
        cause = f"cannot read the file; it may be truncated or damaged ({error})"
        raise InputError(cause, (), str(path)) from error


@contextmanager
def noting(notes: list[str]) -> Iterator[None]:
    """Make a format's GuessWarning a doubtful note, which commands print and files keep."""
    show_as_usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **keys: Any) -> None:
        if not issubclass(category, GuessWarning):
            show_as_usual(message, category, *place, **keys)
        elif (note := f"{DOUBT}{message}") not in notes:
            notes.append(note)

    with warnings.catch_warnings(action="always", category=GuessWarning):
        warnings.showwarning = show
        yield


def gridded(
    entries: Sequence[Entry],
    chosen: Sequence[Entry],
    time_axis: int | str | None,
    axes: str | Sequence[str] | None,
    points: resampling.Points,
    notes: list[str],
) -> xr.DataArray:
    """Real values ([sample,] time, field, x[, y]), whose axes may still be unsorted and uneven."""
    data, nodes = labelled(entries, chosen, time_axis, axes, notes)
    data = values.as_real(data, notes)
    if not any(states_marks(entry.attrs or {}) for entry in chosen):
        values.blank_marks(data, notes)
    if nodes is None:
        return data
    triangles = next((entry.load() for entry in entries if entry.name == TRIANGLES), None)
    return resampling.from_nodes(data, nodes, points, notes, triangles)


def tidied(
    data: xr.DataArray, periodic: Periodic, points: resampling.Points, notes: list[str]
) -> xr.DataArray:
    """`data` at ascending times, on an even grid whose periodicity is settled."""
    data = order.drop_restarts(order.ascending(data, "time", notes), notes)
    space = [name for name in "xy" if name in data.dims]
    for name in space:
        data = order.ascending(order.join_longitudes(data, name, notes), name, notes)
    wraps = dict(zip(space, for_each_axis(periodic, len(space))))
    # An even axis is settled first, so that other `points` keep its period.
    early = [name for name in space if points is not None and is_even(name, data[name].values)]
    for name in early:
        data = periodicity.settle(data, name, wraps.pop(name), notes)
    data = resampling.onto_even_axes(data, points, notes)
    for name in wraps:
        data = periodicity.settle(data, name, wraps[name], notes)
    Snapshots.of(data)  # refuses what no method could take
    values.count_missing(data, notes)
    return data


def reported(data: xr.DataArray, source: str, notes: list[str], quiet: bool) -> xr.DataArray:
    for note in notes:
        if not quiet:
            print(f"{source}: {note}", file=sys.stderr)
    if doubts := [note.removeprefix(DOUBT) for note in notes if note.startswith(DOUBT)]:
        warnings.warn(f"{source} is ambiguous: {'. '.join(doubts)}", GuessWarning, stacklevel=3)
    return data.assign_attrs(notes="\n".join(notes)).rename("snapshots")
