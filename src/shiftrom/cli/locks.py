"""Clearing the locks that a killed run has left, and no others."""

import fcntl
import json
import socket
from contextlib import suppress
from pathlib import Path
from typing import IO

from ..core.storage.atomic import atomic


class Locks:
    """Snakemake's locks in an output folder.

    A run notes which locks it took, and shares a lock of the system on `sign`. The system releases that
    when the last process that has the file open ends, however it ends.
    """

    def __init__(self, output: Path, sign: IO[str]) -> None:
        self.folder = output / ".snakemake" / "locks"
        self.record = output / ".snakemake" / "shiftrom" / "locks.json"
        self.sign = sign
        with suppress(OSError, ValueError):  # another run is alive, or nothing is known
            fcntl.flock(sign, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._clear()
        self.foreign = self._present()
        self.watched = False
        with suppress(OSError):  # some file systems have no locks
            fcntl.flock(sign, fcntl.LOCK_SH)
            self.watched = True

    def note(self) -> None:
        """Record the locks that this run has taken."""
        if self.watched:
            with atomic(self.record) as scratch:
                scratch.write_text(json.dumps(sorted(self._present().keys() - self.foreign.keys())))

    def _present(self) -> dict[str, Path]:
        """The lock files, by a name that tells them from later ones and from another machine's."""
        found = {}
        for file in self.folder.glob("*.lock"):
            with suppress(FileNotFoundError):
                found[f"{socket.gethostname()} {file.name} {file.stat().st_mtime_ns}"] = file
        return found

    def _clear(self) -> None:
        noted = json.loads(self.record.read_text())
        for name, file in self._present().items():
            if name in noted:
                file.unlink()
