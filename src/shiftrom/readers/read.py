"""From a user's file to snapshots, with a note for every guess on the way."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from ..core.axes import axes_among
from ..core.snapshots import Periodic, Snapshots, for_each_axis
from . import resampling, runs, series
from .entries import Entry, reading
from .formats.detection import entries_of
from .formats.mesh import TRIANGLES
from .guesses.coordinates import ascending, drop_restarts, join_longitudes, settle_periodicity
from .labelling import chosen_arrays, labelled
from .listing import Files, files_in
from .notes import Notes, report, said_once
from .parameters import Parameters
from .values import as_real, blank_marks, count_missing, states_marks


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
    files, notes = files_in(path, parameters), Notes()
    source = files[0].name + (f" and {len(files) - 1} more" if len(files) > 1 else "")

    def read(parts: list[Path], periodic: Periodic, notes: Notes) -> xr.DataArray:
        """One file, or several that follow one another in time."""
        with reading(parts[0] if len(parts) == 1 else source), ExitStack() as stack:
            if len(parts) == 1:
                entries = entries_of(parts[0], stack, notes)
            else:
                entries = series.joined_in_time(parts, runs.step_entries, notes)
            chosen = chosen_arrays(entries, variable, fields, notes)
            time, names = (time_axis, axes) if len(parts) == 1 else runs.with_time_first(axes)
            data = _on_grid(entries, chosen, time, names, points, notes)
            del entries, chosen  # some formats hold their values in these
            if are_runs:
                data = runs.until_overflow(data, parts[0].name, notes)
            return _on_even_grid(data, periodic, points, notes)

    are_runs = parameters is not None or (len(files) > 1 and runs.are_runs(files, time_axis, axes, notes))
    if are_runs:
        data = runs.with_parameters(files, read, periodic, parameters, notes)
    else:
        data = read(files, periodic, notes)
    notes = said_once(notes)
    report(notes, source, quiet)
    return data.assign_attrs(notes="\n".join(map(str, notes))).rename("snapshots")


def _on_grid(
    entries: Sequence[Entry],
    chosen: Sequence[Entry],
    time_axis: int | str | None,
    axes: str | Sequence[str] | None,
    points: resampling.Points,
    notes: Notes,
) -> xr.DataArray:
    """Real values ([sample,] time, field, x[, y]), whose axes may still be unsorted and uneven."""
    data, nodes = labelled(entries, chosen, time_axis, axes, notes)
    data = as_real(data, notes)
    if not any(states_marks(entry.attrs or {}) for entry in chosen):
        blank_marks(data, notes)
    if nodes is None:
        return data
    triangles = next((entry.load() for entry in entries if entry.name == TRIANGLES), None)
    return resampling.from_nodes(data, nodes, points, notes, triangles)


def _on_even_grid(
    data: xr.DataArray, periodic: Periodic, points: resampling.Points, notes: Notes
) -> xr.DataArray:
    """`data` at ascending times, on an even grid whose periodicity is settled."""
    data = drop_restarts(ascending(data, "time", notes), notes)
    space = axes_among(data.dims)
    for name in space:
        data = ascending(join_longitudes(data, name, notes), name, notes)
    wraps = dict(zip(space, for_each_axis(periodic, len(space))))
    # An even axis is settled first, so that other `points` keep its period.
    early = [name for name in space if points is not None and resampling.is_even(name, data[name].values)]
    for name in early:
        data = settle_periodicity(data, name, wraps.pop(name), notes)
    data = resampling.onto_even_axes(data, points, notes)
    for name in wraps:
        data = settle_periodicity(data, name, wraps[name], notes)
    Snapshots.of(data)  # refuses what no method could take
    count_missing(data, notes)
    return data
