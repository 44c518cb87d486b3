"""From the configuration to what each job of the workflow needs, as plain data."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...core.errors import InputError, Place, unknown, within
from ...core.fingerprints import code_stamp, file_stamp
from ...offline.settings import Fitting
from ...online.settings import Reduction
from ...readers.listing import files_in, with_companions
from ..settings.configuration import Configuration, Suite
from ..settings.models import BuiltSettings, ModelSettings, ReducedSettings
from ..settings.reading import read_study, table_files
from ..settings.schema import Study
from ..settings.yaml_files import located, read_yaml

BUILT = "built"  # the folder of the models that are built or interpolated
_OFFLINE = {*Fitting.model_fields, "method", "rank", "paths", "path_per_mode", "richer", "start", "weights"}
_TRAINING_KEYS = ("problem", "snapshots", "simulation", "grid_error", "training")
_RESERVED = {"paper", "benchmark", "logs", "report.html", "examples.html"}
_LONGEST_SLUG = 60


def slug(name: str) -> str:
    """A file name for any name: the name itself if that is safe."""
    safe = re.sub(r"[^\w .+-]|^[ .-]|[ .]$", "_", name)[:_LONGEST_SLUG]
    if name and safe == name and name not in _RESERVED:
        return name
    return f"{safe}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def make_plan(config: Mapping[str, Any], root: Path, configfiles: Sequence[Path] = ()) -> dict[str, Any]:
    """`root` holds the Snakefile. The shipped studies are planned too, so that their targets exist."""
    defaults = read_yaml(root / "config" / "config.yaml")
    shipped = {path.stem: path.resolve() for path in sorted((root / "config" / "studies").glob("*.yaml"))}
    # Where the names of study files are looked up.
    folders = [*(Path(file).parent for file in reversed(configfiles)), Path.cwd(), root]
    with located(configfiles[-1] if configfiles else "configuration"):
        settings = Configuration.parse({**defaults, **config})
        if re.search(r"[{}]", settings.output):
            raise InputError("should hold no braces", ("output",))
        chosen = _chosen_studies(settings.studies, folders if "studies" in config else [root])
        with within("suite"):
            suite = _plan_suite(settings.suite, root, folders)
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
        "fork": settings.fork,
        "chosen": list(chosen),
        "paper": paper if set(paper) <= set(untouched) else [],
        "examples": [name for name in untouched if name not in paper],
        "suite": suite,
        "code": {path.stem: code_stamp(path) for path in sorted((root / "scripts").glob("*.py"))},
    }


def _chosen_studies(names: Sequence[str], folders: list[Path], key: str = "studies") -> dict[str, Path]:
    """The configured study files, by the names of their output folders."""
    paths = [_find(name, folders, (key, index)) for index, name in enumerate(names)]
    chosen = {slug(path.stem): path for path in paths}
    if len({name.lower() for name in chosen}) < len(set(paths)):
        raise InputError("two files have the same name, and so would share a folder", (key,))
    return chosen


def _find(name: str, folders: list[Path], place: Place) -> Path:
    for folder in folders:
        if (path := folder / Path(name).expanduser()).is_file():
            return path.resolve()
    raise InputError(f"there is no file '{name}'", place)


def _plan_suite(suite: Suite, root: Path, folders: list[Path]) -> dict[str, Any]:
    """The suite's files are read by its jobs alone, so that they do not slow the start of other targets."""
    shipped = {path.stem: str(path.resolve()) for path in sorted((root / "config" / "suite").glob("*.yaml"))}
    names = suite.problems or list(shipped)
    for index, name in enumerate(names):
        if name not in shipped and not Path(name).suffix:
            raise InputError(unknown("problem", name, shipped), ("problems", index))
    files = _chosen_studies([shipped.get(name, name) for name in names], folders, "problems")
    return {
        "problems": {name: str(path) for name, path in files.items()},
        "methods": list(dict.fromkeys(suite.methods)),
        "seconds": suite.seconds,
        "trust": suite.trust,
    }


def _plan_study(path: Path, overrides: Mapping[str, Any] | None) -> dict[str, Any]:
    study = read_study(path, overrides)
    keys = study.model_dump(mode="json", exclude_none=True)
    files = _snapshot_files(study, path, keys)
    values = _values_in_a_run(study, files)
    with located(path, "models"):
        families = _plan_families(study)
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
        "file": [str(file) for file in files],
        "tables": tables,
        "rule": _snapshot_rule(study),
        "training": training,
        "truth": {"simulation": keys["simulation"], "exact": keys.get("snapshots", {}).get("exact")},
        "families": families,
        "models_may_fail": study.models_that_may_fail,
        "runs_may_fail": study.may_fail is True,
        "ranges": study.ranges,
        "design": _design(study) if any(family["designed"] for family in families.values()) else [],
        "sweep": sweep,
        "chunks": plan_chunks(study, values),
        "predictors": [
            name for name, family in families.items() if family["method"] == BUILT and study.problem is None
        ],
        "speed_up": study.speed_up and study.problem is not None and bool(study.solvable()),
        "calibration": _plan_calibration(study, families),
        "values": values,
        "planar": bool(study.problem and study.problem.domain and len(study.problem.domain) > 1),
        "runs": study.greedy.max_runs if study.greedy else len(study.points("training")),
    }


def _snapshot_files(study: Study, path: Path, keys: dict[str, Any]) -> list[Path]:
    """The files of snapshots that the study at `path` names. Their stamp is added to `keys`."""
    if not study.snapshots or study.snapshots.file is None:
        return []
    given, tables = study.snapshots.parameters, []
    if isinstance(given, str):
        tables = [path.parent.absolute() / Path(given).expanduser()]
        keys["snapshots"]["parameters"] = str(tables[0])
        with located(path, "snapshots", "parameters"):
            if not tables[0].is_file():
                raise InputError(f"there is no file '{tables[0]}'")
    with located(path, "snapshots", "file"):
        try:
            files = files_in(study.snapshots.file, tables[0] if tables else None, path.parent)
        except InputError as error:  # the mistake is in the study file
            missing = error.source and not Path(error.source).exists()
            raise InputError(f"there is no file '{error.source}'" if missing else str(error)) from None
    stamps = [file_stamp(file) for file in [*with_companions(files), *tables]]
    together = hashlib.sha256(" ".join(stamps).encode()).hexdigest()
    keys["snapshots"]["stamp"] = stamps[0] if len(stamps) == 1 else together
    return files


def _values_in_a_run(study: Study, files: list[Path]) -> int:
    """How many numbers one run's snapshots hold, from which the jobs' memory follows."""
    if files:  # a guess; the memory grows if a job fails
        return sum(file.stat().st_size for file in with_companions(files)) // 2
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


def _plan_families(study: Study) -> dict[str, dict[str, Any]]:
    """The groups of models that share their jobs, by the names of their files."""
    planned = []
    for name, family in study.families().items():
        for label, model in family.items():
            if isinstance(model, BuiltSettings):  # a build takes long and shares nothing, so each has a job
                planned.append((slug(label), _plan_built(name, label, model, study)))
        others = {label: model for label, model in family.items() if not isinstance(model, BuiltSettings)}
        if others:
            planned.append((slug(name), _plan_family(name, others)))
    if len({name.lower() for name, _ in planned}) < len(planned):
        raise InputError("two names differ in letter case alone")
    return dict(planned)


def _plan_family(name: str, family: Mapping[str, ModelSettings]) -> dict[str, Any]:
    def part(model: ModelSettings, keys: set[str] | None) -> dict[str, Any]:
        return model.model_dump(mode="json", include=keys, exclude_defaults=True)

    first = next(iter(family.values()))
    reduced = isinstance(first, ReducedSettings)
    return {
        "name": name,
        "method": first.method,
        "designed": False,
        "offline": {label: part(model, _OFFLINE) for label, model in family.items()} if reduced else {},
        "online": {
            label: part(model, set(Reduction.model_fields) if reduced else None)
            for label, model in family.items()
        },
    }


def _plan_built(name: str, label: str, model: BuiltSettings, study: Study) -> dict[str, Any]:
    """A model is `designed` if it has full runs of its own, in place of the study's training."""
    keys = model.model_dump(mode="json", exclude_unset=True, exclude_none=True)  # the rest is to be chosen
    return {
        "name": name,
        "method": BUILT,
        "designed": model.accuracy is not None and study.problem is not None,
        "offline": {},
        "online": {label: keys | {"method": model.method}},
    }


def _plan_calibration(study: Study, families: Mapping[str, Mapping[str, Any]]) -> dict[str, Any] | None:
    """Its keys, completed; and the `family` whose file holds its model."""
    if study.calibration is None:
        return None
    model = study.calibrated_model
    return study.calibration.model_dump(mode="json") | {
        "model": model,
        "family": next(key for key, family in families.items() if model in family["online"]),
        "ranges": study.calibrated_ranges,
        "stamp": file_stamp(Path(study.calibration.file)),
    }


def _design(study: Study) -> list[list[float]]:
    """The points (run, parameter) at which a build may want a full run, whatever its accuracy."""
    from ...building.design import Design

    assert study.problem is not None
    return Design.of(study.problem, study.ranges).all_points.tolist()


TRAINING = "training"  # the chunk that holds the training points
# What one job of a sweep takes on, so that it fits a node's memory and a queue's time.
_VALUES_PER_JOB = 2**25
_FULL_SOLVES_PER_JOB = 64
_POINTS_PER_JOB = 20_000
_MOST_JOBS = 10_000  # beyond this, Snakemake takes long to plan


def plan_chunks(study: Study, values: int) -> dict[str, dict[str, Any]]:
    """For each chunk, its range of the sweep's points and those of them that the full model is run at."""
    chunks: dict[str, dict[str, Any]] = {}
    if study.problem and (study.training or study.greedy or not study.sweep):
        chunks[TRAINING] = {}
    if study.problem is None or not study.sweep:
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
