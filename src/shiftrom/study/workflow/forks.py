"""Running a job's script in a fork of an interpreter that has already imported the libraries.

Importing takes longer than most jobs' work. So a server imports once, and forks for each job. A job is
still a process of its own: it sees nothing of an earlier one, and its crash harms no other.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from multiprocessing.connection import wait

from .records import JobFailure, send

# Elsewhere there is no fork, or system libraries do not survive one.
CAN_FORK = sys.platform == "linux"

# Starting a process polls all the others, and two threads must not read the same exit code.
_BOOKKEEPING = threading.Lock()


class NoServer(Exception):
    """The server could not be reached, and so the script has not run."""


def run_forked(script: str, environment: Mapping[str, str], preloaded: Sequence[str]) -> None:
    """Run the file `script`, or raise CalledProcessError. Several threads may call this at once.

    The first call starts the server, which imports the modules `preloaded` and ends with this process.
    """
    context = multiprocessing.get_context("forkserver")
    process = context.Process(target=_run, args=(script, dict(environment)))
    with _BOOKKEEPING:
        context.set_forkserver_preload(list(preloaded))
        try:
            process.start()
        except (OSError, EOFError) as error:  # such as a temporary folder that can hold no socket
            raise NoServer from error
    wait([process.sentinel])
    with _BOOKKEEPING:
        process.join()
    if process.exitcode == -signal.SIGKILL:  # so it could not say why
        send(JobFailure("A job was killed, most likely because memory ran out. Try fewer --cores."))
    if process.exitcode:
        raise subprocess.CalledProcessError(process.exitcode, script)


def _run(script: str, environment: Mapping[str, str]) -> None:
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None  # the job may have a temporary folder of its own
    runpy.run_path(script, run_name="__main__")
