"""Which files a list, a pattern or a folder stands for. Nothing here loads their data."""

import glob
import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..core.errors import InputError
from ..core.grids import Array

Location = str | os.PathLike[str]
Files = Location | Sequence[Location]

# A dash is a sign after a separator, as in c_-1, and a hyphen after a letter or a digit, as in run-1.
NUMBER = re.compile(r"((?:(?<![^\W_])(?<![.)\]])[-+])?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")
COLLECTIONS, XDMF = (".pvd", ".series"), (".xdmf", ".xmf")
NOT_DATA = (".md", ".log", ".yaml", ".yml", ".json", ".py", ".m", ".sh", ".png", ".jpg", ".pdf", ".gif")
IN_PIECES = (".pvtu", ".pvti", ".pvtr", ".pvts", ".pvtp", ".vtm", ".vtmb", ".vtpd", ".vtpc", ".vthb")


def files_in(given: Files, table: object = None, folder: Path = Path()) -> list[Path]:
    """A list keeps its order; a pattern or a folder is in the order of the numbers in the names.

    Paths are relative to `folder`. The `table` of parameters, if it is a path, is left out.
    """
    if isinstance(given, str | os.PathLike):
        apart = (
            (folder / Path(table).expanduser()).resolve() if isinstance(table, str | os.PathLike) else None
        )
        return _expanded(Path(given).expanduser(), folder, apart)
    try:
        files = [file for item in given for file in files_in(item, table, folder)]
    except TypeError:
        raise InputError("snapshots are read from a file, a list of files, a pattern or a folder") from None
    if not files:
        raise InputError("the list of files is empty")
    file, count = Counter(file.resolve() for file in files).most_common(1)[0]
    if count > 1:
        raise InputError("the file is given twice", source=str(file))
    return files


def _expanded(given: Path, folder: Path, apart: Path | None) -> list[Path]:
    path = folder / given
    if (path / "system" / "controlDict").is_file():
        return [path / "system" / "controlDict"]
    if path.is_file():
        return [path]
    if path.is_dir():
        found = [file for file in path.iterdir() if not file.name.startswith((".", "~$", "README"))]
    else:
        found = [folder / name for name in glob.glob(str(given), root_dir=folder, recursive=True)]
    files = [file for file in found if file.is_file() and file.resolve() != apart]
    if path.is_dir():
        files = _main_kind(files, path)
    if not files:
        cause = "the folder holds no file of data" if path.is_dir() else "there is no such file"
        if inner := sorted(file for folder in found for file in folder.glob("[!.]*") if file.is_file()):
            cause += f"; for a file in each of the folders, give a pattern such as '*/{inner[0].name}'"
        raise InputError(cause, source=str(path))
    return [file for _, file in sorted(zip(_split_names(files), files))]


def _main_kind(files: list[Path], folder: Path) -> list[Path]:
    """The files that describe the others, if there are any; else those with the most frequent suffix."""
    indexes = [file for file in files if file.suffix.lower() in COLLECTIONS + XDMF]
    indexes = indexes or [file for file in files if file.suffix.lower() in IN_PIECES]
    files = indexes or [file for file in files if file.suffix.lower() not in NOT_DATA]
    kinds = [re.sub(r"^\.\d+$", "", file.suffix.lower()) for file in files]
    ranked = Counter(kinds).most_common(2)
    if len(ranked) == 2 and ranked[0][1] == ranked[1][1]:
        cause = f"the folder has as many '{ranked[0][0]}' as '{ranked[1][0]}' files; give a pattern"
        raise InputError(cause, source=str(folder))
    return [file for file, kind in zip(files, kinds) if kind == ranked[0][0]]


def _split_names(files: Sequence[Path]) -> list[list[Any]]:
    """Each path as text and numbers in turn. Beside c1 or c+1, the dash in c-1 is a sign too."""
    names: list[list[Any]] = [NUMBER.split(str(file)) for file in files]
    unsigned = {(k, parts[k].removesuffix("+")) for parts in names for k in range(0, len(parts) - 1, 2)}
    for parts in names:
        for k in range(0, len(parts) - 1, 2):
            is_negative = parts[k].endswith("-") and (k, parts[k][:-1]) in unsigned
            parts[k + 1] = -float(parts[k + 1]) if is_negative else float(parts[k + 1])
            parts[k] = parts[k][:-1] if is_negative else parts[k].removesuffix("+")
    return names


def numbers_in_names(files: Sequence[Path]) -> list[Array]:
    """Each number by which the paths differ, as an array (file,)."""
    columns = zip(*(parts[1::2] for parts in _split_names(files)))
    return [np.array(column) for column in columns if len(set(column)) > 1]


def collection(path: Path) -> list[tuple[Path, float]]:
    """The files that a .pvd or .series file lists, each with its time."""
    if path.suffix.lower() == ".series":
        listed = [(item["name"], item["time"]) for item in json.loads(path.read_bytes())["files"]]
    else:
        sets = ElementTree.parse(path).iter("DataSet")
        listed = [(item.attrib["file"], item.get("timestep", index)) for index, item in enumerate(sets)]
    return [(path.parent / name.replace("\\", "/"), float(time)) for name, time in listed]


def pieces_named_in(path: Path) -> list[Path]:
    """The files that make up one of VTK's parallel or multiblock files."""
    names = [item.get("Source") or item.get("file") for item in ElementTree.parse(path).iter()]
    return [path.parent / name.replace("\\", "/") for name in names if name]


def openfoam_case(path: Path) -> Path | None:
    """The folder of the case that this file stands for, if it stands for one."""
    if path.parts[-2:] == ("system", "controlDict"):
        return path.parent.parent
    return path.parent if path.suffix.lower() in (".foam", ".openfoam") else None


def with_companions(files: Sequence[Path]) -> list[Path]:
    """All files on which the values depend."""
    return [*files, *(other for file in files for other in _companions(file))]


def _pieces_of(path: Path) -> list[Path]:
    return pieces_named_in(path) if path.suffix.lower() in IN_PIECES else []


def _companions(path: Path) -> list[Path]:
    """The other files in which `path` says that its values are."""
    try:
        if path.suffix.lower() in COLLECTIONS:
            steps = [file for file, _ in collection(path)]
            named = {*steps, *(piece for step in steps for piece in _pieces_of(step))}
        elif case := openfoam_case(path):
            folders = ("constant", "[0-9]*", "processor*")
            named = {file for folder in folders for file in case.glob(f"{folder}/**/*")}
        elif path.suffix.lower() in IN_PIECES:
            named = set(_pieces_of(path))
        elif path.suffix.lower() in XDMF:
            items = [item for item in ElementTree.parse(path).iter("DataItem") if item.get("Format") != "XML"]
            named = {path.parent / (item.text or "").strip().split(":")[0] for item in items}
        else:
            return []
        return sorted(file for file in named if file.is_file())
    except (ValueError, KeyError, TypeError, OSError, ElementTree.ParseError):
        return []  # the reader will say what is wrong
