"""Reading a study file, and checking the files of inputs and measurements that it names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.errors import within
from ...problem.inputs import load_tables
from ...readers.measurements import read_measurements
from .schema import Study
from .yaml_files import located, read_yaml

FILES = (("problem", "inputs", "*", "file"), ("calibration", "file"))  # their keys; * stands for any


def with_absolute_files(keys: Any, folder: Path) -> Any:
    """A study's keys, with these files found from `folder`. Mistakes are left to the schema."""
    for place in FILES:
        keys = _made_absolute(keys, place, folder.absolute())
    return keys


def _made_absolute(keys: Any, place: tuple[str, ...], folder: Path) -> Any:
    if not place:
        return str(folder / Path(keys).expanduser()) if isinstance(keys, str) else keys
    if not isinstance(keys, dict):
        return keys
    return {
        key: _made_absolute(value, place[1:], folder) if place[0] in (key, "*") else value
        for key, value in keys.items()
    }


def check_measurements(study: Study) -> None:
    """Refuse a file that cannot be read before any job starts. With no problem, the runs name the fields."""
    if study.calibration is None:
        return
    fields = list(study.problem.equations) if study.problem else None
    outputs = list(study.solvable()[study.calibrated_model].outputs)
    keys = study.calibration.model_dump()
    with within("calibration"):
        if fields is not None or not Path(keys["file"]).is_file():
            read_measurements(Path(keys["file"]), fields or [], outputs, keys["sensors"])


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


def merged(base: Any, changes: Any) -> Any:
    if not isinstance(base, dict) or not isinstance(changes, dict):
        return changes
    return {**base, **{key: merged(base.get(key), value) for key, value in changes.items()}}


def read_study(path: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    with located(path):
        keys = read_yaml(path)
        if overrides:
            keys = merged(keys, overrides)
        study = Study.parse(with_absolute_files(keys, path.parent))
        check_tables(study)
        check_measurements(study)
    return study
