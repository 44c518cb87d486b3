"""Writing a file so that its name never holds a part of it."""

import glob
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

PathLike = str | os.PathLike[str]

# Attributes for every dataset written meanwhile: a workflow job puts its settings and checksums here.
provenance: ContextVar[Mapping[str, str]] = ContextVar("provenance")


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch name beside `path`, and rename it to `path` once it is whole and on disk."""
    path = Path(path)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with open(scratch, "rb+") as handle:
            os.fsync(handle.fileno())
        os.replace(scratch, path)
    finally:
        if scratch.parent.is_dir():
            scratch.unlink(missing_ok=True)


def sweep_up(path: PathLike) -> None:
    """Remove the scratch files that killed writers of `path` left."""
    for scratch in Path(path).parent.glob(f".{glob.escape(Path(path).name)}.*.partial"):
        scratch.unlink(missing_ok=True)
