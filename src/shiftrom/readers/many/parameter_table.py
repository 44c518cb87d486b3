"""A table of text with a row for each run, and a column for each parameter."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ..entries import decode

BLANKS = r"\s+"
FILE_COLUMNS = ("file", "filename", "path")


def read(files: Sequence[Path], path: Path) -> dict[str, Any]:
    """Rows are matched by a column of file names, or else are in the files' order."""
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
