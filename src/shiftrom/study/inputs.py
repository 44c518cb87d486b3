"""The files that a study's inputs name."""

from pathlib import Path
from typing import Any

from ..errors import within
from ..problem.inputs import load_tables
from .schema import Study


def with_absolute_files(keys: Any, folder: Path) -> Any:
    """A study's keys, with the files of its inputs found from `folder`. Mistakes are left to the schema."""
    try:
        inputs = dict(keys["problem"]["inputs"].items())
    except (KeyError, TypeError, AttributeError):
        return keys
    for name, given in inputs.items():
        if isinstance(given, dict) and isinstance(given.get("file"), str):
            file = folder.absolute() / Path(given["file"]).expanduser()
            inputs[name] = {**given, "file": str(file)}
    return {**keys, "problem": {**keys["problem"], "inputs": inputs}}


def check_tables(study: Study) -> None:
    """Refuse a table that cannot be read, or that is too short, before any job starts."""
    problem = study.problem
    if problem is None:
        return
    grid = problem.grid if problem.domain and problem.boundary is not None else None
    times = problem.times if problem.time else None
    with within("problem"):
        load_tables(problem.inputs, grid, times)


def table_files(study: Study) -> list[str]:
    if study.problem is None:
        return []
    return sorted({given.file for given in study.problem.inputs.values() if given.file is not None})
