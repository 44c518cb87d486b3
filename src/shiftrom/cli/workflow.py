"""The commands `shiftrom run` and `shiftrom paper`, which hand over to Snakemake."""

import json
import os
import sys
from pathlib import Path
from typing import NoReturn

from ..errors import InputError
from ..storage.atomic import atomic
from ..study.plan import read_study
from .location import workflow_root

SNAPSHOT_SUFFIXES = (".mat", ".nc", ".npy", ".npz", ".h5", ".csv")


def run_workflow(studies: list[str] | None, output: Path, further: list[str]) -> NoReturn:
    """Run `studies`, or the paper's if None. `further` are Snakemake's own arguments.

    `output` becomes the working directory, so that all of Snakemake's state stays there.
    """
    for study in studies or ():
        _check_study(study, further)
    command = [sys.executable, "-m", "snakemake"]
    command += ["--configfile", str(_write_configuration(studies, output))]
    command += ["--snakefile", str(workflow_root() / "Snakefile")]
    command += ["--directory", str(output.resolve())]
    command += _completed(further)
    # Jobs call `python`, which must be this one even where its environment is not activated.
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    os.execve(sys.executable, command, {**os.environ, "PATH": search_path})


def _check_study(study: str, further: list[str]) -> None:
    if further and not Path(study).exists():
        raise InputError("there is no such file; Snakemake's options go after the study files", source=study)
    if Path(study).suffix.lower() in SNAPSHOT_SUFFIXES:
        raise InputError("this is no study file; for snapshots, use `shiftrom decompose`", source=study)
    read_study(Path(study))


def _write_configuration(studies: list[str] | None, output: Path) -> Path:
    config: dict[str, object] = {"output": "."}
    if studies is not None:
        config["studies"] = [str(Path(study).resolve()) for study in studies]
    path = output.resolve() / ".snakemake" / "shiftrom" / "config.json"
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(config))
    return path


def _completed(further: list[str]) -> list[str]:
    """Snakemake's arguments, with the folder for the name of a shipped profile, and all cores by default."""
    words = [word for word in further if word != "--"]
    for index, word in enumerate(words[1:], 1):
        shipped = workflow_root() / "workflow" / "profiles" / word
        if words[index - 1] == "--profile" and not Path(word).exists() and shipped.is_dir():
            words[index] = str(shipped)
    if not any(word.startswith(("--cores", "-c", "--jobs", "-j", "--profile")) for word in words):
        words += ["--cores", "all"]
    return words
