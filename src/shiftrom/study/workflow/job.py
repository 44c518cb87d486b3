"""What every rule's script does before and after its work."""

import contextlib
import json
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from numba.core import event
from threadpoolctl import threadpool_limits

from ...core.errors import InputError, SolveError, SolveWarning
from ...core.fingerprints import checksum
from ...core.memory import out_of_memory
from ...core.storage.atomic import provenance, sweep_up
from ..settings.yaml_files import located
from .records import Compiling, JobFailure, JobNote, NoteKind, send

POINT_WILDCARDS = ("chunk", "run")  # jobs that differ only in these form a series


class Remark(SolveWarning):
    """What a user should know of a step, though nothing need be wrong."""


class DoubtWarning(SolveWarning):
    """Solves that may well miss their accuracy, though none failed."""


_NOTE_KINDS: dict[type, NoteKind] = {Remark: "remark", DoubtWarning: "doubt"}


@contextlib.contextmanager
def job(snakemake: Any) -> Iterator[Any]:
    """Yield the job's settings. Output and tracebacks go to its log; causes and notes to the user too.

    Files written meanwhile record the settings, and the checksums of the inputs.
    """
    settings = snakemake.params.get("settings", {})
    terminal = sys.stderr
    try:
        with (
            open(snakemake.log[0], "w", encoding="utf-8", buffering=1) as log,
            contextlib.redirect_stdout(log),
            contextlib.redirect_stderr(log),
            when_compiling(lambda: send(Compiling())),
        ):
            try:
                warnings.showwarning = _warning_handler(snakemake, log, terminal)
                for output in snakemake.output:
                    sweep_up(output)
                checksums = {"/".join(Path(path).parts[-3:]): checksum(path) for path in snakemake.input}
                provenance.set({"settings": json.dumps(settings), "input_checksums": json.dumps(checksums)})
                # One thread, so that timings compare, and numbers do not depend on the cores.
                with threadpool_limits(1), located(snakemake.params.get("source", _label(snakemake))):
                    yield settings
            except Exception:
                traceback.print_exc()
                raise
    except Exception as error:
        text = f"Error in {_label(snakemake)}: {_cause(error)}\nThe traceback is in {snakemake.log[0]}"
        print(f"\n{text}\n", file=terminal)
        send(JobFailure(text))
        raise SystemExit(1) from None


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return out_of_memory(error)
    if isinstance(error, InputError | SolveError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def tell(notes: Iterable[str]) -> None:
    """Show notes on the terminal and in the log."""
    for note in notes:
        warnings.warn(note, Remark, stacklevel=2)


def _label(snakemake: Any, without: tuple[str, ...] = ()) -> str:
    wildcards = [value for name, value in snakemake.wildcards.items() if name not in without]
    return " ".join([snakemake.rule, *wildcards])


def _warning_handler(snakemake: Any, log: TextIO, terminal: TextIO) -> Callable[..., None]:
    """The log gets every warning. The user gets ours, unless the study says that this job may fail."""
    label, series = _label(snakemake), _label(snakemake, without=POINT_WILDCARDS)

    def show(message: Any, category: type, *_: Any, **__: Any) -> None:
        print(f"{label}: {message}", file=log)
        if issubclass(category, SolveWarning) and not snakemake.params.get("may_fail"):
            print(f"{label}: {message}", file=terminal)
            send(JobNote(label, series, _NOTE_KINDS.get(category, "warning"), str(message)))

    return show


def when_compiling(call: Callable[[], None]) -> contextlib.AbstractContextManager[None]:
    """Within this, `call` is called when Numba first compiles. Loading from the cache does not count."""
    return event.install_listener("numba:run_pass", _FirstPass(call))  # a cfunc has no "numba:compile"


class _FirstPass(event.Listener):
    def __init__(self, call: Callable[[], None]) -> None:
        self.call = call
        self.has_called = False

    def on_start(self, _: event.Event) -> None:
        if not self.has_called:
            self.has_called = True
            self.call()

    def on_end(self, _: event.Event) -> None:
        pass
