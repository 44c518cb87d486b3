"""The commands `shiftrom run` and `shiftrom paper`, which hand over to Snakemake."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO

from ..core.errors import InputError
from ..core.storage.atomic import atomic
from ..study.results.wording import counted
from ..study.settings.reading import read_study
from ..study.settings.schema import Study
from ..study.settings.yaml_files import read_yaml
from ..study.workflow.plan import slug
from ..study.workflow.records import FOLDER_VARIABLE, Planned, received
from .closing import closing_of_studies
from .location import workflow_root
from .locks import Locks
from .monitor import Monitor
from .progress import Bar
from .signals import exit_status, handling

SNAPSHOT_SUFFIXES = (".mat", ".nc", ".npy", ".npz", ".h5", ".csv")
DRY_RUN = {"-n", "--dry-run", "--dryrun"}
ELSEWHERE = ("--profile", "--executor", "-e")  # jobs on a cluster may outlive the run
INTERRUPTIONS = (signal.SIGINT, signal.SIGTERM)
LAST_LINES = 25  # of Snakemake's output, shown if no job has named a cause
POLL_SECONDS = 0.1


def run_workflow(studies: list[str] | None, output: Path, further: list[str], verbose: bool = False) -> int:
    """Run `studies`, or the paper's if None. `further` are Snakemake's own arguments.

    `output` becomes the working directory, so that all of Snakemake's state stays there.
    """
    checked = {slug(Path(file).stem): _checked(file, further) for file in studies or _studies_of_the_paper()}
    arguments = ["--configfile", str(_write_configuration(studies, output))]
    arguments += ["--snakefile", str(workflow_root() / "Snakefile")]
    arguments += ["--directory", str(output.resolve())]
    arguments += _completed(further)
    if DRY_RUN.intersection(further):
        os.execve(sys.executable, [sys.executable, "-m", "snakemake", *arguments], _environment())

    with Bar() as bar:
        monitor = Monitor(bar, verbose)
        run = SnakemakeRun(arguments, output, monitor)
        status = run.follow()
    if monitor.held_back:
        print(f"{run.log} has {counted(monitor.held_back, 'more warning')}.", file=sys.stderr)
    if status and run.interruption:
        print("The run was interrupted. The same command continues it.", file=sys.stderr)
        return exit_status(run.interruption)
    if status:
        cause = monitor.failures or run.said.splitlines()[-LAST_LINES:]
        print(*cause, f"The run failed. Snakemake's output is in {run.log}", sep="\n", file=sys.stderr)
        return max(status, 1)
    if monitor.started:
        print(closing_of_studies(output, checked))
    elif not verbose:  # Snakemake was asked for something else than jobs, such as --unlock
        sys.stderr.write(run.said)
    return 0


class SnakemakeRun:
    """One process of Snakemake. Its output goes to the `log`, and its records to the `monitor`."""

    def __init__(self, arguments: list[str], output: Path, monitor: Monitor) -> None:
        self.arguments = arguments
        self.output = output
        self.monitor = monitor
        self.log = output / "logs" / "snakemake.log"
        self.said = ""  # this run's part of the log
        self.interruption = 0  # the signal, if one came

    def follow(self) -> int:
        """Run it to its end, and return its status."""
        state = self.output.resolve() / ".snakemake" / "shiftrom"
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with (
            open(state / "running", "a+") as sign,
            open(self.log, "ab") as log,
            open(self.log, encoding="utf-8", errors="replace") as written,
            tempfile.TemporaryDirectory(prefix="records-", dir=state, ignore_cleanup_errors=True) as folder,
            handling(INTERRUPTIONS, self._interrupt),
        ):
            written.seek(0, os.SEEK_END)
            locks = Locks(self.output, sign)
            process = subprocess.Popen(
                [sys.executable, "-m", "shiftrom.cli.logger", *_with_our_logger(self.arguments)],
                env=_environment() | {FOLDER_VARIABLE: folder},
                stderr=log,
                pass_fds=[sign.fileno()],
            )
            is_told_to_end = False
            while process.poll() is None:
                time.sleep(POLL_SECONDS)
                if self.interruption == signal.SIGTERM and not is_told_to_end:  # Ctrl-C reaches it directly
                    process.terminate()
                    is_told_to_end = True
                self._take_news(Path(folder), written, locks)
            self._take_news(Path(folder), written, locks)
        if -process.returncode in INTERRUPTIONS:
            self.interruption = -process.returncode
        return process.returncode

    def _interrupt(self, number: int) -> None:
        """The run goes on until Snakemake has tidied up."""
        self.interruption = number

    def _take_news(self, folder: Path, written: IO[str], locks: Locks) -> None:
        is_local = not any(word.startswith(ELSEWHERE) for word in self.arguments)
        for record in received(folder):
            if is_local and isinstance(record, Planned):
                locks.note()
            self.monitor.take(record)
        text = written.read()
        self.said += text
        if text and self.monitor.verbose:
            self.monitor.bar.note(text)
        if self.interruption:
            self.monitor.bar.tell("interrupted; waiting for the running jobs to end")


def _environment() -> dict[str, str]:
    """Jobs call `python`, which must be this one even where its environment is not activated."""
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return {**os.environ, "PATH": search_path}


def _with_our_logger(arguments: list[str]) -> list[str]:
    """Snakemake heeds only the last `--logger`, so ours joins any that the user names."""
    words = ["--logger", "shiftrom"]
    for word in arguments:
        option, _, value = word.partition("=")
        words += ["--logger", "shiftrom", *filter(None, [value])] if option == "--logger" else [word]
    return words


def _studies_of_the_paper() -> list[str]:
    root = workflow_root()
    return [str(root / file) for file in read_yaml(root / "config" / "config.yaml")["studies"]]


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
