"""The parameters of runs: from a mapping, from a table, or from what each file says of itself."""

import io
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.axes import RESERVED_AXES
from ..core.errors import InputError, unknown, within
from ..core.grids import Array
from .entries import decode
from .formats import netcdf
from .formats.detection import entries_of, reader_for
from .listing import Location
from .notes import Notes
from .series import opened

Parameters = Mapping[str, Any] | Location | Sequence[str] | None
RESERVED = ("sample", "time", "field", *RESERVED_AXES)


def of_runs(files: Sequence[Path], given: Parameters, notes: Notes) -> dict[str, Array]:
    """Each parameter's values, one for each of the `files`."""
    with within("parameters"):
        if isinstance(given, Mapping):
            columns = dict(given)
        elif isinstance(given, str | os.PathLike):
            columns = _from_table(files, Path(given).expanduser())
        else:
            columns = _from_files(files, given)
        checked = {str(name): _checked(str(name), values, len(files)) for name, values in columns.items()}
    for name, values in checked.items():
        ends = f"{values[0]:g} in {files[0].name} to {values[-1]:g} in {files[-1].name}"
        notes.append(f"parameters: {name} goes from {ends}")
    return checked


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


def _from_files(files: Sequence[Path], names: Sequence[str] | None) -> dict[str, Any]:
    """The attributes and single numbers with these `names`; or all that differ between the files."""
    stated = []
    for file in files:
        with opened(file, entries_of) as entries:
            singles = {entry.leaf: entry.load() for entry in entries if not entry.lengths}
            for entry in entries:
                if len(entry.lengths) > 1:
                    singles = {**(entry.attrs or {}), **singles}
            stated.append(_numbers(singles) | attributes(file))
    if names is None:
        values = {name: {own.get(name) for own in stated} - {None} for own in stated for name in own}
        names = [name for name, seen in values.items() if len(seen) > 1 and name not in RESERVED]
    for file, own in zip(files, stated):
        for name in names:
            if name not in own:
                raise InputError(unknown("attribute", name, own), source=str(file))
    return {name: [own[name] for own in stated] for name in names}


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


BLANKS = r"\s+"
FILE_COLUMNS = ("file", "filename", "path")


def _from_table(files: Sequence[Path], path: Path) -> dict[str, Any]:
    """The columns of a table of text that has a row for each run.

    Rows are matched by a column of file names, or else are in the files' order.
    """
    if not path.is_file():
        raise InputError(f"there is no table '{path}'; to name the files' attributes, give a list")
    table = _cells(path, len(files))
    numbers = table.apply(lambda cells: pd.to_numeric(cells.str.replace(",", "."), errors="coerce"))
    texts = [key for key in table if numbers[key].isna().all()]

    keys = _file_columns(table, texts, files)
    if keys:
        numbers = numbers.iloc[[_row_of(file, list(table[keys[0]]), path) for file in files]]
    elif len(table) != len(files):
        raise InputError(f"{path.name} has {len(table)} rows for {len(files)} files; add a column 'file'")

    kept = [key for key in table if key not in texts + keys and not key.startswith("Unnamed")]
    if not kept or not all(key[0].isalpha() for key in kept):
        raise InputError(f"{path.name} should have columns of numbers, each under a parameter's name")
    return {key: numbers[key].to_numpy() for key in kept}


def _cells(path: Path, runs: int) -> pd.DataFrame:
    """The table as text, without a title above it."""
    lines = _lines(path, runs)
    mark = _delimiter(lines, runs)
    filled = [sum(map(bool, re.split(mark, line.strip()))) for line in lines]
    header = next(k for k, count in enumerate(filled) if count >= filled[-1])
    text = io.StringIO("\n".join(lines[header:]))
    try:
        table = pd.read_csv(text, sep=mark, dtype=str, skipinitialspace=True)
    except ValueError as error:
        raise InputError(f"{path.name} is no table ({error})") from None
    return table.dropna(axis=1, how="all").fillna("").map(str.strip).rename(columns=str.strip)


def _lines(path: Path, runs: int) -> list[str]:
    """Without blank lines and comments, except for a comment that is the header, as NumPy writes it."""
    lines = [line for line in decode(path.read_bytes()).splitlines() if line.strip(" \t,;")]
    comments = [line.lstrip("# ") for line in lines if line.startswith("#")]
    lines = [line for line in lines if not line.startswith("#")]
    if len(lines) == runs and comments:
        lines.insert(0, comments[-1])
    if len(lines) < 2:
        raise InputError(f"{path.name} should have a line of names, and a line a run")
    return lines


def _delimiter(lines: list[str], runs: int) -> str:
    mark = next((mark for mark in ";\t," if all(mark in line for line in lines[-2:])), BLANKS)
    commas_are_decimal = mark == "," and len(lines) == runs + 1 and "," not in lines[0]
    return BLANKS if commas_are_decimal else mark


def _file_columns(table: pd.DataFrame, texts: list[str], files: Sequence[Path]) -> list[str]:
    """The columns of text that name a file or its folder; or else those that are called so."""
    names = {name for file in files for name in (file.name, file.stem, file.parent.name)}
    naming = [key for key in texts if any(_as_path(cell).name in names for cell in table[key])]
    return naming or [key for key in table if key.lower() in FILE_COLUMNS]


def _row_of(file: Path, cells: list[str], table: Path) -> int:
    listed = list(map(_as_path, cells))
    rows = [k for k, cell in enumerate(listed) if (table.parent / cell).resolve() == file.resolve()]
    rows = rows or [k for k, cell in enumerate(listed) if cell.name in (file.name, file.stem)]
    rows = rows or [k for k, cell in enumerate(listed) if cell.name == file.parent.name]
    if len(rows) != 1:
        raise InputError(f"{table.name} should have one row for {file.name}, and has {len(rows)}")
    return rows[0]


def _as_path(cell: str) -> Path:
    return Path(cell.replace("\\", "/"))
