"""The parameters of runs: from a mapping, from a table, or from what each file says of itself."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.axes import RESERVED_AXES
from ..core.errors import InputError, unknown, within
from ..core.grids import Array
from .formats import netcdf
from .formats.columns import FILE_COLUMNS, Column, blank_marked, check_distinct, is_counter, read_columns
from .formats.detection import entries_of, reader_for
from .listing import Location, numbers_in_names
from .notes import Doubt, Notes
from .series import opened

Parameters = Mapping[str, Any] | Location | Sequence[str] | None
RESERVED = ("sample", "time", "field", *RESERVED_AXES)


def of_runs(files: Sequence[Path], given: Parameters, notes: Notes) -> dict[str, Array]:
    """Each parameter's values, one for each of the `files`."""
    with within("parameters"):
        if isinstance(given, Mapping):
            columns = dict(given)
        elif isinstance(given, str | os.PathLike):
            columns = _from_table(files, Path(given).expanduser(), notes)
        else:
            columns = _from_files(files, given, notes)
        checked = {str(name): _checked(str(name), values, len(files)) for name, values in columns.items()}
    for name, values in checked.items():
        ends = f"{values[0]:g} in {files[0].name} to {values[-1]:g} in {files[-1].name}"
        if _contradicts_names(values, files):
            notes.append(Doubt(f"the files' names hold the values of {name}, but in another order: {ends}"))
        notes.append(f"parameters: {name} goes from {ends}")
    return checked


def _contradicts_names(values: Array, files: Sequence[Path]) -> bool:
    """Signs are not compared, since a dash in a name may be either a sign or a hyphen."""
    sizes = abs(values)
    alike = [abs(own) for own in numbers_in_names(files) if np.array_equal(np.sort(abs(own)), np.sort(sizes))]
    merely_count = np.all(np.diff(np.sort(values)) == 1) and values.min() in (0, 1)
    return bool(alike) and not merely_count and not any(np.array_equal(own, sizes) for own in alike)


def _checked(name: str, values: Any, count: int) -> Array:
    if name in RESERVED:
        raise InputError(f"'{name}' is the name of an axis; call the parameter something else")
    try:
        column = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        raise InputError(f"'{name}' should hold numbers") from None
    if column.shape != (count,) or not np.isfinite(column).all():
        raise InputError(f"'{name}' should hold a finite number for each of the {count} files")
    return column


def _from_files(files: Sequence[Path], names: Sequence[str] | None, notes: Notes) -> dict[str, Any]:
    """The attributes and single numbers with these `names`; or all that differ between the files."""
    stated = [_stated_in(file) for file in files]
    if names is None:
        names = _varying(stated, notes)
    for file, own in zip(files, stated):
        for name in names:
            if name not in own:
                raise InputError(unknown("attribute", name, own), source=str(file))
    return {name: [own[name] for own in stated] for name in names}


def _stated_in(file: Path) -> dict[str, float]:
    """A file's single numbers, and the numbers among its own attributes and those of its arrays."""
    with opened(file, entries_of) as entries:
        singles = {entry.leaf: entry.load() for entry in entries if not entry.lengths}
        for entry in entries:
            if len(entry.lengths) > 1:
                singles = {**(entry.attrs or {}), **singles}
        return _numbers(singles) | attributes(file)


def _varying(stated: list[dict[str, float]], notes: Notes) -> list[str]:
    """The names whose numbers differ between the files. One that counts the runs is taken only if alone."""
    values = {name: {own.get(name) for own in stated} - {None} for own in stated for name in own}
    names = [name for name, seen in values.items() if len(seen) > 1 and name not in RESERVED]
    counters = [n for n in names if is_counter(n, np.array([own.get(n, np.nan) for own in stated]))]
    if len(counters) == len(names):
        return names
    notes += [f"parameters: left out '{name}', which numbers the runs" for name in counters]
    return [name for name in names if name not in counters]


def attributes(file: Path) -> dict[str, float]:
    """The numbers among the global attributes of a NetCDF or HDF5 file."""
    import h5py
    import netCDF4

    if h5py.is_hdf5(file):
        with h5py.File(file, "r") as hdf5:
            return _numbers(hdf5.attrs)
    if reader_for(file) is netcdf.read_classic:
        with netCDF4.Dataset(file) as classic:
            return _numbers(classic.__dict__)
    return {}


def _numbers(attrs: Mapping[str, Any]) -> dict[str, float]:
    arrays = {name: np.ravel(attrs[name]) for name in attrs if not name.startswith(("_", "shiftrom_"))}
    packing = ("scale_factor", "add_offset", "missing_value", "valid_min", "valid_max")
    return {
        name: float(str(array[0]))  # 0.1 in single precision meant 0.1
        for name, array in arrays.items()
        if array.size == 1 and array.dtype.kind in "fiu" and name not in packing
    }


def _from_table(files: Sequence[Path], path: Path, notes: Notes) -> dict[str, Array]:
    """The columns of a table of text that has a row for each run."""
    if not path.is_file():
        raise InputError(f"there is no table '{path}'; to name the files' attributes, give a list")
    remarks: Notes = []
    try:
        columns = read_columns(path, remarks, fewest=1)
        key = _file_column(columns, files)
        columns = [column for column in columns if column is not key]
        kept = _parameter_columns(columns, path, remarks)
        rows = _rows_of(files, key, columns, path, remarks)
        found = {}
        for column in kept:
            name = column.name.replace("/", "_")  # NetCDF would take it for a group
            found[name] = blank_marked(column.numbers(remarks), name, remarks)[rows]
            for file in np.array(files)[np.isnan(found[name])]:
                raise InputError(f"'{name}' is missing for {file.name}")
    except InputError as error:
        raise InputError(f"{path.name}: {error.cause}") from None
    notes += [remark if isinstance(remark, Doubt) else f"{path.name}: {remark}" for remark in remarks]
    return found


def _parameter_columns(columns: list[Column], path: Path, notes: Notes) -> list[Column]:
    numeric = [c for c in columns if c.values is not None and c.name and not c.origin and any(c.cells)]
    kept = [column for column in numeric if not column.counts] or numeric
    for column in columns:
        if column.values is None:
            notes.append(column.left_out(path))
        elif not any(column is other for other in kept):
            cause = "numbers the runs" if column.counts else "is no parameter"
            notes.append(f"left out column {column.position} ({column.label or 'no name'}), which {cause}")
    if not kept or not all(column.name[0].isalpha() for column in kept):
        left_out = "".join(f"; {note}" for note in notes)
        raise InputError(f"it should have columns of numbers, each under a parameter's name{left_out}")
    check_distinct(kept)
    return kept


def _file_column(columns: list[Column], files: Sequence[Path]) -> Column | None:
    """The column of text that names a file or its folder; or else one that is called so."""
    names = {name for file in files for name in (file.name, file.stem, file.parent.name) if name}
    texts = [column for column in columns if column.values is None or column.fault or column.origin]
    naming = [column for column in texts if any(_as_path(cell).name in names for cell in column.cells)]
    return next(iter(naming or [column for column in columns if column.name.lower() in FILE_COLUMNS]), None)


def _rows_of(
    files: Sequence[Path], key: Column | None, columns: list[Column], path: Path, notes: Notes
) -> list[int]:
    """Each file's row: by its name, or by the run's number in its name, or else by its place."""
    if key is not None:
        return [_row_of(file, key.cells, path) for file in files]
    count = len(columns[0].cells)
    for column in (column for column in columns if column.counts and column.name):
        listed = column.numbers(notes).tolist()
        for own in numbers_in_names(files):
            if len(set(own)) == len(files) and set(own) <= set(listed):
                notes.append(f"matched '{column.name}' with the numbers in the files' names")
                return [listed.index(number) for number in own]
        if listed != sorted(listed):
            notes.append(Doubt(f"{path.name} is not sorted by '{column.name}', but was taken row by row"))
    if count != len(files):
        raise InputError(f"it has {count} rows for {len(files)} files; add a column 'file'")
    return list(range(count))


def _row_of(file: Path, cells: Sequence[str], table: Path) -> int:
    listed = list(map(_as_path, cells))
    rows = [k for k, cell in enumerate(listed) if (table.parent / cell).resolve() == file.resolve()]
    rows = rows or [k for k, cell in enumerate(listed) if cell.name in (file.name, file.stem)]
    rows = rows or [k for k, cell in enumerate(listed) if cell.name == file.parent.name]
    if len(rows) != 1:
        raise InputError(f"it should have one row for {file.name}, and has {len(rows)}")
    return rows[0]


def _as_path(cell: str) -> Path:
    return Path(cell.replace("\\", "/"))
