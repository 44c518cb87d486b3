"""Checksums of files, and of all the library code that a script can reach."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent

# Parsing whole files would add a second to every start. A test compares this with Python's own parser.
_FROM_IMPORT = re.compile(
    r"^ *from (?P<dots>\.*)(?P<module>[\w.]*) import (?P<names>\([^)]*|[^#\n]*)", re.MULTILINE
)


def checksum(path: str | Path) -> str:
    with open(path, "rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()


def file_stamp(path: Path) -> str:
    """Changes with a file's content. A large file is not read at every start: its size and date stand in."""
    status = path.stat()
    return checksum(path) if status.st_size < 2**28 else f"{status.st_size} {status.st_mtime_ns}"


_source_checksum = cache(checksum)


@cache
def _imports(path: Path) -> list[Path]:
    """The library's modules that a file imports, at its top or in a function."""
    found = []
    for statement in _FROM_IMPORT.finditer(path.read_text(encoding="utf-8")):
        level, parts = len(statement["dots"]), statement["module"].split(".")
        if level:
            base = path.parents[level - 1].joinpath(*parts)
        elif parts[0] == PACKAGE.name:
            base = PACKAGE.joinpath(*parts[1:])
        else:
            continue
        names = re.findall(r"\w+", statement["names"])
        for module in (base, *(base / name for name in names)):
            found += [module.with_suffix(".py"), module / "__init__.py"]
    # The top level names every module, but loads none before it is used.
    return [module for module in found if module.is_file() and module != PACKAGE / "__init__.py"]


@cache
def code_stamp(script: Path) -> str:
    """Snakemake sees edits to a script, but not to what it imports. As a parameter, this cures that."""
    reached, waiting = set(), [script]
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _imports(path)
    return hashlib.sha256("".join(sorted(map(_source_checksum, reached))).encode()).hexdigest()[:16]
