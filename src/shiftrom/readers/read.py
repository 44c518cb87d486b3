"""From a user's file to snapshots, with a note for every guess on the way."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import xarray as xr

from ..errors import GuessWarning, InputError
from ..snapshots import Periodic, Snapshots, for_each_axis
from ..storage.netcdf import PathLike
from . import formats, resampling
from .entries import Entry
from .guesses import DOUBT, order, periodicity, values
from .guesses.variable import choose
from .labelling import labelled
from .packing import states_marks


def read_snapshots(
    path: PathLike,
    variable: str | Sequence[str] | None = None,
    time_axis: int | str | None = None,
    periodic: Periodic = None,
    *,
    axes: str | Sequence[str] | None = None,
    points: resampling.Points = None,
    fields: Sequence[str] = (),
    quiet: bool = False,
) -> xr.DataArray:
    """The snapshots (time, field, x[, y]) in a NetCDF, MATLAB, HDF5, NumPy or text file.

    What is not given is guessed. Each guess is printed to standard error unless `quiet`, and is kept
    in the attribute `notes`; a doubtful one is a warning. `axes` names all axes in the file's order,
    such as ("time", "y", "x"). A list as `variable` reads several fields; without one, arrays named
    like `fields` are preferred. Missing values are NaN. The attribute `numbered` lists the axes that
    had no coordinate.
    """
    notes: list[str] = []
    with reading(path), ExitStack() as stack:
        if not Path(path).is_file():
            raise InputError("there is no such file")
        entries = formats.entries(Path(path), stack)
        chosen = choose(entries, variable, fields, notes)
        data = gridded(entries, chosen, time_axis, axes, points, notes)
        del entries, chosen  # some formats hold their values in these
        data = tidied(data, periodic, points, notes)
    return reported(data, Path(path).name, notes, quiet)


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
    return data if nodes is None else resampling.from_nodes(data, nodes, points, notes)


def tidied(
    data: xr.DataArray, periodic: Periodic, points: resampling.Points, notes: list[str]
) -> xr.DataArray:
    """`data` at ascending times, on an even grid whose periodicity is settled."""
    data = order.drop_restarts(order.ascending(data, "time", notes), notes)
    space = [name for name in "xy" if name in data.dims]
    for name in space:
        data = order.ascending(order.join_longitudes(data, name, notes), name, notes)
    data = resampling.onto_even_axes(data, points, notes)
    for name, wraps in zip(space, for_each_axis(periodic, len(space))):
        data = periodicity.settle(data, name, wraps, notes)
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
