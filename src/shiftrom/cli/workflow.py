"""The commands `shiftrom run` and `shiftrom paper`, which hand over to Snakemake."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from ..core.errors import InputError
from ..core.storage.atomic import atomic
from ..study.results.wording import counted
from ..study.settings.reading import read_study
from ..study.settings.schema import Study
from ..study.settings.yaml_files import read_yaml
from ..study.workflow.plan import slug
from .closing import closing_of_studies
from .locks import Locks
from .progress import Bar
from .scheduler import Scheduler
from .shipped import workflow_root

SNAPSHOT_SUFFIXES = (".mat", ".nc", ".npy", ".npz", ".h5", ".csv")
DRY_RUN = {"-n", "--dry-run", "--dryrun"}
ELSEWHERE = ("--profile", "--executor", "-e")  # jobs on a cluster may outlive the run


def run_workflow(studies: list[str] | None, output: Path, further: list[str], verbose: bool = False) -> int:
    """Run `studies`, or the paper's if None. `further` are Snakemake's own arguments.

    `output` becomes the working directory, so that all of Snakemake's state stays there.
    """
    calibrated = [slug(Path(file).stem) for file in studies or () if _checked(file, further).calibration]
    command = [sys.executable, "-m", "snakemake"]
    command += ["--configfile", str(_write_configuration(studies, output))]
    command += ["--snakefile", str(workflow_root() / "Snakefile")]
    command += ["--directory", str(output.resolve())]
    command += _completed(further)
    # Jobs call `python`, which must be this one even where its environment is not activated.
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    environment = {**os.environ, "PATH": search_path}
    if DRY_RUN.intersection(further):
        os.execve(sys.executable, command, environment)

    local = not any(word.startswith(ELSEWHERE) for word in further)
    log = output / "logs" / "snakemake.log"
    with Bar(quiet=verbose) as bar:
        scheduler = Scheduler(bar)
        status = _follow(command, environment, output, log, None if verbose else scheduler, local)
    if scheduler.held_back:
        print(f"{log} has {counted(scheduler.held_back, 'more note')} like these.", file=sys.stderr)
    said = "".join(scheduler.lines)
    if status:
        print(f"{scheduler.cause()}The run failed. Snakemake's output is in {log}", file=sys.stderr)
    elif verbose or scheduler.rules or "Nothing to be done" in said:
        files = studies or read_yaml(workflow_root() / "config" / "config.yaml")["studies"]
        print(closing_of_studies(output, [slug(Path(file).stem) for file in files], calibrated))
    else:  # Snakemake was asked for something else than jobs, such as --unlock
        sys.stderr.write(said)
    return status if status >= 0 else 1


def _follow(
    command: list[str],
    environment: dict[str, str],
    output: Path,
    log: Path,
    scheduler: Scheduler | None,
    local: bool,
) -> int:
    """Run Snakemake to its end, and return its status. With no `scheduler`, its output is shown."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with (
        open(output / ".snakemake" / "shiftrom" / "running", "a+") as sign,
        open(log, "a", encoding="utf-8", buffering=1) as record,
    ):
        locks = Locks(output, sign)
        process = subprocess.Popen(
            command,
            env=environment,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            pass_fds=[sign.fileno()],
        )
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches Snakemake too, which tidies up
        for line in process.stderr or ():
            if local and line.startswith("Job stats"):
                locks.note()
            record.write(line)
            if scheduler:
                scheduler.read(line)
            else:
                sys.stderr.write(line)
        return process.wait()


def _checked(study: str, further: list[str]) -> Study:
    if further and not Path(study).exists():
        raise InputError("there is no such file; Snakemake's options go after the study files", source=study)
    if Path(study).suffix.lower() in SNAPSHOT_SUFFIXES:
        raise InputError("this is no study file; for snapshots, use `shiftrom decompose`", source=study)
    return read_study(Path(study))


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
