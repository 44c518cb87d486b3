"""A set of files: whether each is a time step or a run, what a step holds, and how runs are joined."""

import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from ..core.axes import axes_among
from ..core.errors import InputError
from ..core.grids import Array
from ..core.snapshots import Periodic
from .aligning import stacked
from .entries import MESH, NODE, SOLUTION, TIME, Entry, check_size, decode
from .formats import delimited, mesh, text
from .formats.detection import entries_of, reader_for
from .names import SPACE, is_time
from .notes import Doubt, Notes
from .parameters import Parameters, attributes, of_runs
from .series import clock, is_fixed, opened, times_in

Axes = str | Sequence[str] | None

MOST_COLUMNS = 20  # a wider table has a column a time, not a column a field
MOST_BARE_COLUMNS = 4
_POINT = re.compile(r"Points[:_]([012])")  # as ParaView names its coordinates


def step_entries(file: Path, stack: ExitStack, notes: Notes) -> list[Entry]:
    """A file's entries, among them the time that it gives as an attribute."""
    if reader_for(file) is text.read and (columns := _step_in_columns(file, notes)):
        return columns
    entries = entries_of(file, stack, notes)
    if clock(entries) is None:
        stated = [Entry.of(name, np.array(value)) for name, value in attributes(file).items()]
        return [*entries, *(entry for entry in stated if is_time(entry.leaf))]
    return entries


def _step_in_columns(file: Path, notes: Notes) -> list[Entry] | None:
    """A table with a row a node, and a column for each coordinate and field; None for any other."""
    try:
        columns = {entry.name: entry.load() for entry in text.columns(file, notes)}
    except InputError:
        return _single_column(file)
    outside = columns.get(mesh.VALID, 1) == 0
    columns = {name: values for name, values in columns.items() if not mesh.is_bookkeeping(name)}
    columns = _with_names(columns, file)
    places = _axes_of(list(columns))
    if not places or len(columns) > MOST_COLUMNS or any(not n[0].isalpha() or "=" in n for n in columns):
        return None
    nodes = np.column_stack([columns[name].real for name in places])
    has_a_row_a_node = "tau" in columns and len(np.unique(nodes, axis=0)) == len(nodes)
    entries = []
    for name, values in columns.items():
        if name in places:
            entries.append(Entry.of(places[name], values, (NODE,)))
        elif name == "T" or not is_time(name) or (name == "tau" and has_a_row_a_node and np.ptp(values) > 0):
            values = np.where(outside, np.nan, values)
            entries.append(Entry.of(name.replace(":", "_"), values, (NODE,), {SOLUTION: True}))
        elif np.ptp(values) == 0:
            entries.append(Entry.of(TIME, values[:1]))
        else:
            return None  # a row a value, of a whole run
    return entries


def _with_names(columns: dict[str, Array], file: Path) -> dict[str, Array]:
    """A few columns with no header are x and the fields, if the first runs one way.

    OpenFOAM's samples along a line (.xy) may have more columns, and may begin with x, y and z.
    """
    is_sampled, values = file.suffix == ".xy", list(columns.values())
    is_wide = len(columns) > MOST_BARE_COLUMNS and not is_sampled
    if is_wide or not all(name.startswith("column ") for name in columns):
        return columns
    if is_sampled and _begins_with_points(values, file):
        places = {f"Points:{k}": values[k] for k in range(3)}
    elif np.all(np.diff(values[0]) > 0) or np.all(np.diff(values[0]) < 0):
        places = {"x": values[0]}
    else:
        return columns
    others = values[len(places) :]
    return places | {f"u{k}" if len(others) > 1 else "u": column for k, column in enumerate(others)}


def _begins_with_points(columns: list[Array], file: Path) -> bool:
    """Whether three columns form a straight line, and are not the fields in a name such as line_T_U."""
    named = sum(3 if field.startswith("U") else 1 for field in file.stem.split("_")[1:])
    if len(columns) <= 3 or len(columns) == 1 + named:
        return False
    points = np.column_stack(columns[:3])
    return np.count_nonzero(np.ptp(points, axis=0)) == 1 or mesh.distance_along_line(points) is not None


def _axes_of(names: list[str]) -> dict[str, str]:
    """The axis of each column that is a coordinate."""
    axes = {name: f"{MESH}/{'xyz'[int(match[1])]}" for name in names if (match := _POINT.fullmatch(name))}
    if not axes and names[0] in ("r", "s", "z", "distance") and not {"x", "y"} & set(names):
        names = [name for name in names if name.islower()]  # beside these, X, Y and Z are fields
    axes = axes or {name: name for name in names if name.lower() in ("x", "y", "z")}
    return axes or {name: "x" for name in names[:1] if name.lower() in (*SPACE, "distance")}


def _single_column(file: Path) -> list[Entry] | None:
    """Bare values, one a line; None for anything else, such as a solver's own layout."""
    if file.stat().st_size > delimited.MAX_BYTES:
        return None
    try:
        values = [float(line) for line in decode(file.read_bytes()).splitlines() if line.strip()]
    except ValueError:
        return None
    return [Entry.of("u", np.array(values))]


def with_time_first(axes: Axes) -> tuple[int | None, Axes]:
    """The options `time_axis` and `axes` for joined files, given the `axes` of one."""
    if axes is None:
        return 0, None
    return None, [TIME, *(name for name in _names(axes) if name != TIME)]


def _names(axes: str | Sequence[str]) -> list[str]:
    names = axes.replace(",", " ").split() if isinstance(axes, str) else axes
    return [TIME if is_time(name) else name for name in names]


def are_runs(files: Sequence[Path], time_axis: int | str | None, axes: Axes, notes: Notes) -> bool:
    """Whether each file is a whole run. Otherwise they follow one another in time."""
    with opened(files[0], step_entries) as entries:
        timer = clock(entries)
        times = times_in(entries, timer)
        arrays = [entry for entry in entries if not is_fixed(entry)]
        largest = max(arrays, key=lambda entry: len(entry.lengths), default=None)
        space = {entry.leaf for entry in entries if is_fixed(entry) and entry.lengths}
    if times is not None and len(times) > 1:
        with opened(files[1], step_entries) as entries:
            next_times = times_in(entries, timer)
        return next_times is None or bool(abs(next_times[0] - times[0]) < abs(times[1] - times[0]))
    if time_axis is not None or axes is not None:
        return axes is None or TIME in _names(axes)
    return _is_shaped_like_a_run(largest, space, times is not None, notes)


def _is_shaped_like_a_run(largest: Entry | None, space: set[str], has_clock: bool, notes: Notes) -> bool:
    """`largest` is a file's array with the most axes, and `space` names its coordinates."""
    if largest is None or len(largest.lengths) < 2:
        return False
    if any(is_time(dim) and length > 1 for dim, length in zip(largest.dims or (), largest.shape)):
        return True
    if has_clock or NODE in (largest.dims or ()):
        return False
    long_axes = sum(length >= MOST_BARE_COLUMNS for length in largest.lengths)
    if long_axes == 2 and not space:
        notes.append(
            Doubt(
                "each file holds a bare matrix, which was taken as one time step in a plane; "
                "`axes` settles it, as 'x y' for a step or 'time x' for a run"
            )
        )
    return long_axes > (len(space) or 2)


ReadRun = Callable[[list[Path], Periodic, Notes], xr.DataArray]


def with_parameters(
    files: Sequence[Path], read: ReadRun, periodic: Periodic, given: Parameters, notes: Notes
) -> xr.DataArray:
    """The runs with a coordinate for each parameter. A lone file may hold all of them."""
    if len(files) > 1:
        columns = of_runs(files, given, notes)
        data = _joined(files, read, periodic, notes)
    else:
        data = read([files[0]], periodic, notes)
        data = data if "sample" in data.dims else data.expand_dims("sample")
        if isinstance(given, list | tuple):
            given = [name for name in given if name not in data.coords]
        columns = of_runs([files[0]] * data.sizes["sample"], given, notes)
    return data.assign_coords({name: ("sample", column) for name, column in columns.items()})


def _joined(files: Sequence[Path], read: ReadRun, periodic: Periodic, notes: Notes) -> xr.DataArray:
    """The runs (sample, time, field, x[, y]). An axis is periodic only if it seems so in every run."""
    first, first_notes = _single(files[0], read, periodic)
    check_size(f"the set of {len(files)} files", len(files) * first.size)
    runs, remarks = list[xr.DataArray](), Notes()
    for index, file in enumerate(files):
        run, own_notes = (first, first_notes) if index == 0 else _single(file, read, periodic)
        if periodic is None and run.ndim == first.ndim and _wraps(run) != _wraps(first):
            agreed = [own and other for own, other in zip(_wraps(run), _wraps(first))]
            if agreed != _wraps(first):
                del runs, first, run
                notes.append(f"periodic: the runs differ, so followed {file.name}, which is not periodic")
                return _joined(files, read, agreed, notes)
            run, own_notes = _single(file, read, agreed)
        _check_match(run, first, file, files[0])
        runs.append(run)
        remarks += own_notes
    notes += [f"took each of the {len(files)} files as a run", *dict.fromkeys(remarks)]
    alike = len({file.name for file in files}) < len(files)
    return stacked(runs, [str(file) if alike else file.name for file in files], notes)


def until_overflow(data: xr.DataArray, source: str, notes: Notes) -> xr.DataArray:
    """A run among others, with all missing from its first infinite value on."""
    infinite = (abs(data) == np.inf).any([dim for dim in data.dims if dim not in ("sample", TIME)])
    if not infinite.any():
        return data
    start = data[TIME].where(infinite).min(TIME).fillna(np.inf)  # of each run
    notes.append(
        Doubt(f"{source} blew up: it has infinite values, so all from t = {start.min():g} on is missing")
    )
    return data.where(data[TIME] < start)


def _single(file: Path, read: ReadRun, periodic: Periodic) -> tuple[xr.DataArray, Notes]:
    """The one run in a file, and the notes on it."""
    notes: Notes = []
    run = read([file], periodic, notes)
    if run.sizes.get("sample", 1) > 1:
        raise InputError("it holds several runs, so it has to be read alone", source=str(file))
    return run.isel(sample=0, missing_dims="ignore"), notes


def _wraps(run: xr.DataArray) -> list[bool]:
    return [bool(run[name].attrs["periodic"]) for name in axes_among(run.dims)]


def _check_match(run: xr.DataArray, first: xr.DataArray, file: Path, first_file: Path) -> None:
    if run.dims != first.dims:
        raise InputError(f"its axes are {run.dims}, but {first.dims} in {first_file.name}", source=str(file))
    own, wanted = (sorted(map(str, array["field"].values)) for array in (run, first))
    if own != wanted:
        raise InputError(f"its fields are {own}, but {wanted} in {first_file.name}", source=str(file))
