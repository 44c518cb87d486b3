"""The command line. A command's module is imported only when it runs, so that help comes at once."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError, SolveError
from ..core.memory import out_of_memory
from .arguments import parser
from .location import workflow_root, write_template
from .signals import exit_status, handling

__all__ = ["main", "workflow_root"]


def main(arguments: Sequence[str] | None = None) -> int:
    top = parser()
    options, further = top.parse_known_args(arguments)
    if further and options.command not in ("run", "paper"):
        top.error(f"unrecognized arguments: {' '.join(further)}")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a title that the locale cannot print must not end a run
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with handling([signal.SIGTERM], _raise_interrupt):
            return _run_command(options, further)
    except (InputError, SolveError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except MemoryError as error:
        print(f"Error: {out_of_memory(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        print("The run was interrupted.", file=sys.stderr)
        return exit_status(interrupt.args[0] if interrupt.args else signal.SIGINT)


def _raise_interrupt(number: int) -> None:
    raise KeyboardInterrupt(number)


def _run_command(options: argparse.Namespace, further: list[str]) -> int:
    if options.command == "init":
        return write_template(Path(options.file), options.example)
    if options.command == "decompose":
        from .decompose import decompose

        return decompose(options)
    if options.command == "predict":
        from .predict import predict

        return predict(options)
    from .workflow import run_workflow

    if options.cores:
        further = [*further, "--cores", options.cores]
    return run_workflow(getattr(options, "studies", None), Path(options.output), further, options.verbose)
