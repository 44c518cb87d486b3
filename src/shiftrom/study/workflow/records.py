"""What Snakemake and the jobs tell the command that started them.

The command names a folder in the environment, which every job inherits. A record is one small file
there. So records also arrive from a cluster's nodes, where appending to one shared file is not safe.
"""

import itertools
import json
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal, get_args

FOLDER_VARIABLE = "SHIFTROM_RECORDS"

NoteKind = Literal["remark", "warning", "doubt"]


@dataclass(frozen=True)
class Started:
    """Snakemake was asked to bring files up to date, and not for something else, such as a list."""


@dataclass(frozen=True)
class Planned:
    """Snakemake holds its locks, and has jobs of these rules to run."""

    rules: list[str]


@dataclass(frozen=True)
class JobCount:
    done: int
    total: int
    running: list[str]  # their rules


@dataclass(frozen=True)
class Compiling:
    """A job found no compiled kernel in the cache."""


@dataclass(frozen=True)
class JobNote:
    """The jobs of one `series` do the same work at different parameter points."""

    job: str
    series: str
    kind: NoteKind
    text: str


@dataclass(frozen=True)
class JobFailure:
    text: str


RunRecord = Started | Planned | JobCount | Compiling | JobNote | JobFailure

_KINDS = {kind.__name__: kind for kind in get_args(RunRecord)}
_sent = itertools.count()  # keeps the order where the clock is too coarse


def send(record: RunRecord) -> None:
    """Nothing happens if no command listens, as under plain `snakemake` or after that command has ended."""
    if FOLDER_VARIABLE not in os.environ:
        return
    path = Path(os.environ[FOLDER_VARIABLE], f"{time.time_ns()}-{next(_sent):09}-{uuid.uuid4().hex}")
    with suppress(OSError):
        path.write_text(json.dumps([type(record).__name__, asdict(record)]))
        path.rename(path.with_suffix(".json"))  # so that no half of it is read


def received(folder: Path) -> Iterator[RunRecord]:
    """The records that have come since the last call, the oldest first."""
    for path in sorted(folder.glob("*.json")):
        kind, fields = json.loads(path.read_text())
        path.unlink()
        yield _KINDS[kind](**fields)
