"""From the configuration to what each job of the workflow needs, as plain data."""

import hashlib
import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ..fingerprints import code_stamp, file_stamp
from ..offline.settings import Fitting
from ..online.settings import Reduction
from .files import located, read_yaml
from .inputs import check_tables, table_files, with_absolute_files
from .schema import Configuration, Model, Study

TRAINING = "training"  # the chunk that holds the training points
_OFFLINE = {*Fitting.model_fields, "method", "rank", "paths", "path_per_mode", "richer", "start", "weights"}
_TRAINING_KEYS = ("problem", "snapshots", "simulation", "grid_error", "training")
_RESERVED = {"paper", "benchmark", "logs", "report.html", "examples.html"}
_LONGEST_SLUG = 60
# What one job of a sweep takes on, so that it fits a node's memory and a queue's time.
_VALUES_PER_JOB = 2**25
_FULL_SOLVES_PER_JOB = 64
_POINTS_PER_JOB = 20_000
_MOST_JOBS = 10_000  # beyond this, Snakemake takes long to plan


def slug(name: str) -> str:
    """A file name for any name: the name itself if that is safe."""
    safe = re.sub(r"[^\w .+-]|^[ .-]|[ .]$", "_", name)[:_LONGEST_SLUG]
    if name and safe == name and name not in _RESERVED:
        return name
    return f"{safe}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"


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
    return study


def make_plan(config: Mapping[str, Any], root: Path, configfiles: Sequence[Path] = ()) -> dict[str, Any]:
    """`root` holds the Snakefile. The shipped studies are planned too, so that their targets exist."""
    defaults = read_yaml(root / "config" / "config.yaml")
    shipped = {path.stem: path.resolve() for path in sorted((root / "config" / "studies").glob("*.yaml"))}
    folders = [root]  # where the names of study files are looked up
    if "studies" in config:
        folders = [*(Path(file).parent for file in reversed(configfiles)), Path.cwd(), root]
    with located(configfiles[-1] if configfiles else "configuration"):
        settings = Configuration.parse({**defaults, **config})
        if re.search(r"[{}]", settings.output):
            raise InputError("should hold no braces", ("output",))
        chosen = _chosen_studies(settings.studies, folders)
        files = shipped | chosen
        for name in set(settings.overrides) - {path.stem for path in files.values()}:
            raise InputError(unknown("study", name, files), ("overrides", name))
    untouched = [name for name in shipped if files[name] == shipped[name]]  # no chosen study took the name
    paper = [Path(name).stem for name in defaults["studies"]]
    return {
        "output": str(Path(settings.output).expanduser()),
        "studies": {
            name: _plan_study(path, settings.overrides.get(path.stem)) for name, path in files.items()
        },
        "chosen": list(chosen),
        "paper": paper if set(paper) <= set(untouched) else [],
        "examples": [name for name in untouched if name not in paper],
        "code": {path.stem: code_stamp(path) for path in sorted((root / "scripts").glob("*.py"))},
    }


def _chosen_studies(names: Sequence[str], folders: list[Path]) -> dict[str, Path]:
    """The configured study files, by the names of their output folders."""
    paths = [_find(name, folders, index) for index, name in enumerate(names)]
    chosen = {slug(path.stem): path for path in paths}
    if len({name.lower() for name in chosen}) < len(set(paths)):
        raise InputError("two files have the same name, and so would share a folder", ("studies",))
    return chosen


def _find(name: str, folders: list[Path], index: int) -> Path:
    for folder in folders:
        if (path := folder / Path(name).expanduser()).is_file():
            return path.resolve()
    raise InputError(f"there is no file '{name}'", ("studies", index))


def _plan_study(path: Path, overrides: Mapping[str, Any] | None) -> dict[str, Any]:
    study = read_study(path, overrides)
    keys = study.model_dump(mode="json", exclude_none=True)
    file = _snapshot_file(study, path)
    if file:
        keys["snapshots"]["stamp"] = file_stamp(file)
    values = _values_in_a_run(study, file)
    families = {slug(name): _plan_family(name, family) for name, family in study.families().items()}
    if len({name.lower() for name in families}) < len(families):
        raise InputError("two names differ in letter case alone", ("models",), str(path))
    sweep = {"sweep": keys.get("sweep", {}), "sampling": keys["sampling"]}
    training: dict[str, Any] = {key: keys[key] for key in _TRAINING_KEYS if key in keys}
    tables = table_files(study)
    if tables:
        training["table_stamps"] = [file_stamp(Path(table)) for table in tables]
    if study.greedy:
        training |= {**sweep, "greedy": keys["greedy"], "model": families[slug(study.greedy.model)]}
    return {
        "source": str(path),
        "title": study.title or path.stem,
        "file": str(file) if file else None,
        "tables": tables,
        "rule": _snapshot_rule(study),
        "training": training,
        "truth": {"simulation": keys["simulation"], "exact": keys.get("snapshots", {}).get("exact")},
        "families": families,
        "sweep": sweep,
        "chunks": _chunks(study, values),
        "values": values,
        "planar": bool(study.problem and study.problem.domain and len(study.problem.domain) > 1),
        "runs": study.greedy.max_runs if study.greedy else len(study.points("training")),
    }


def _snapshot_file(study: Study, path: Path) -> Path | None:
    """The file of snapshots that the study at `path` names, if it names one."""
    if not (study.snapshots and study.snapshots.file):
        return None
    with located(path, "snapshots", "file"):
        file = path.parent / Path(study.snapshots.file).expanduser()
        if not file.is_file():
            raise InputError(f"there is no file '{file}'")
    return file


def _values_in_a_run(study: Study, file: Path | None) -> int:
    """How many numbers one run's snapshots hold, from which the jobs' memory follows."""
    if file:
        return file.stat().st_size // 2  # a guess; the memory grows if a job fails
    if study.problem:
        return study.problem.grid.size * len(study.problem.equations) * len(study.problem.times)
    return 0


def _snapshot_rule(study: Study) -> str:
    """The rule of the workflow that makes the training snapshots."""
    if study.problem is None:
        return "read_snapshots"
    if study.greedy:
        return "train_greedily"
    return "simulate"


def _plan_family(name: str, family: Mapping[str, Any]) -> dict[str, Any]:
    def part(model: Any, keys: set[str] | None) -> dict[str, Any]:
        return model.model_dump(mode="json", include=keys, exclude_defaults=True)

    first = next(iter(family.values()))
    reduced = isinstance(first, Model)
    return {
        "name": name,
        "method": first.method,
        "offline": {label: part(model, _OFFLINE) for label, model in family.items()} if reduced else {},
        "online": {
            label: part(model, set(Reduction.model_fields) if reduced else None)
            for label, model in family.items()
        },
    }


def _chunks(study: Study, values: int) -> dict[str, dict[str, Any]]:
    """For each chunk, its range of the sweep's points and those of them that the full model is run at."""
    chunks: dict[str, dict[str, Any]] = {}
    if study.problem and (study.training or study.greedy or not study.sweep):
        chunks[TRAINING] = {}
    if not study.sweep:
        return chunks
    count = len(study.points("sweep"))
    compared = _compared_points(count, study.sampling.compare)
    size = study.sampling.chunk or _chunk_size(count, len(compared), values)
    if count / size > _MOST_JOBS:
        raise InputError(
            f"the sweep would take over {_MOST_JOBS} jobs; set compare, or a larger chunk", ("sampling",)
        )
    for index, first in enumerate(range(0, count, size)):
        chunks[str(index)] = {"first": first, "stop": min(first + size, count), "compared": []}
    for point in compared:
        chunks[str(point // size)]["compared"].append(point % size)
    return chunks


def _compared_points(count: int, wanted: int | None) -> list[int]:
    """`wanted` of `count` points, evenly spread; all of them if None."""
    wanted = count if wanted is None else min(wanted, count)
    if wanted == 1:
        return [count // 2]
    return [round(k * (count - 1) / (wanted - 1)) for k in range(wanted)]


def _chunk_size(count: int, compared: int, values: int) -> int:
    """The points in a chunk, such that a job can afford its share of the `compared` full solves."""
    fit_in_memory = _VALUES_PER_JOB // max(values, 1)
    affordable = max(1, min(_FULL_SOLVES_PER_JOB, fit_in_memory))
    jobs = max(1, math.ceil(compared / affordable))
    return min(math.ceil(count / jobs), _POINTS_PER_JOB)


def frozen_plan(
    config: Mapping[str, Any], root: Path, configfiles: Sequence[Path], environment: Any, main: bool
) -> dict[str, Any]:
    """The plan, as the process that submits the jobs saw it.

    A cluster job reads the Snakefile anew when it starts. So the main process writes each plan to a
    file, and names it in the environment that jobs inherit. A host workflow may include several.
    """
    _USES.append(root)
    variable = f"SHIFTROM_PLAN_{len(_USES)}"
    if not main and variable in environment:
        return json.loads(Path(environment[variable]).read_text())
    from ..storage.atomic import atomic

    text = json.dumps(make_plan(config, root, configfiles))
    path = Path(".snakemake", "shiftrom", f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json").resolve()
    if not path.exists():
        with atomic(path) as scratch:
            scratch.write_text(text)
    environment[variable] = str(path)
    return json.loads(text)


_USES: list[Path] = []
