"""What every rule's script does before and after its work."""

import contextlib
import json
import sys
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ...core.errors import InputError, SolveError, SolveWarning
from ...core.fingerprints import checksum
from ...core.storage.atomic import provenance, sweep_up
from ..settings.yaml_files import located


@contextlib.contextmanager
def job(snakemake: Any) -> Iterator[Any]:
    """Yield the job's settings. Output and tracebacks go to its log; causes and notes to the terminal too.

    Files written meanwhile record the settings, and the checksums of the inputs.
    """
    settings, terminal, label = (
        snakemake.params.get("settings", {}),
        sys.stderr,
        " ".join([snakemake.rule, *snakemake.wildcards]),
    )

    def show(message: Any, category: type, *_: Any, **__: Any) -> None:
        for stream in (log, terminal) if issubclass(category, SolveWarning) else (log,):
            print(f"{label}: {message}", file=stream)

    try:
        with (
            open(snakemake.log[0], "w", encoding="utf-8") as log,
            contextlib.redirect_stdout(log),
            contextlib.redirect_stderr(log),
        ):
            try:
                warnings.showwarning = show
                for output in snakemake.output:
                    sweep_up(output)
                checksums = {"/".join(Path(path).parts[-3:]): checksum(path) for path in snakemake.input}
                provenance.set({"settings": json.dumps(settings), "input_checksums": json.dumps(checksums)})
                # One thread, so that timings compare, and numbers do not depend on the cores.
                with threadpool_limits(1), located(snakemake.params.get("source", label)):
                    yield settings
            except Exception:
                traceback.print_exc()
                raise
    except Exception as error:
        cause = error if isinstance(error, InputError | SolveError) else f"{type(error).__name__}: {error}"
        print(f"\nError in {label}: {cause}\nThe traceback is in {snakemake.log[0]}\n", file=terminal)
        raise SystemExit(1) from None


def tell(notes: Any) -> None:
    """Show notes on the terminal and in the log."""
    for note in notes:
        warnings.warn(note, SolveWarning, stacklevel=2)
