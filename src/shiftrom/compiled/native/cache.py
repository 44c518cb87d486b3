"""Where compiled kernels are kept between runs."""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path

import numba
import platformdirs
from llvmlite import binding

from ...core.fingerprints import code_stamp
from ..records import CHECKED


@cache
def cache_folder(source: Path) -> Path | None:
    """A writable folder for the kernels of the file `source`, or None.

    Numba notices changes only in a kernel's own file. So the folder is named after all the code that
    the file imports, and after the processor.
    """
    processor = binding.get_host_cpu_features().flatten()
    identity = f"{numba.__version__} {processor} {CHECKED} {code_stamp(source)}"
    name = hashlib.sha256(identity.encode()).hexdigest()[:16]
    user = os.getuid() if hasattr(os, "getuid") else None
    temporary = Path(tempfile.gettempdir(), f"shiftrom-{user}")
    roots = [os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("shiftrom"), temporary]
    for root in map(Path, filter(None, roots)):
        try:
            root.mkdir(0o700, parents=True, exist_ok=True)
            if root == temporary and user is not None and root.stat().st_uid != user:
                continue  # a cache holds code, so never use one that somebody else made
            (root / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None


def _entries(folder: Path, kernel: str) -> list[Path]:
    """Numba's index of a kernel, and its code."""
    return sorted(folder.glob(f"*/*.{kernel}-*.nb[ic]"))


def _checksum(folder: Path, kernel: str) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in _entries(folder, kernel))).hexdigest()


def _seal(folder: Path, kernel: str) -> Path:
    return folder / f"{kernel}.sha256"


def discard_if_damaged(folder: Path, kernel: str) -> bool:
    """Remove a kernel's files unless they are as `seal` found them. Return whether they were whole.

    Loading is no test: damaged machine code may load, and then crash or give wrong numbers.
    """
    seal_file = _seal(folder, kernel)
    if seal_file.is_file() and seal_file.read_bytes() == _checksum(folder, kernel).encode():
        return True
    for path in _entries(folder, kernel):
        path.unlink(missing_ok=True)
    return False


def seal(folder: Path, kernel: str) -> None:
    _seal(folder, kernel).write_text(_checksum(folder, kernel))
