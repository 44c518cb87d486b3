"""The command `shiftrom init`."""

from pathlib import Path

from ..errors import InputError
from .location import workflow_root


def write_template(path: Path) -> int:
    path = path / "study.yaml" if path.is_dir() else path
    if path.exists():
        raise InputError("this file exists already; name another", source=str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((workflow_root() / "config" / "template.yaml").read_bytes())
    print(f"Wrote {path}. Edit it, then: shiftrom run {path} -o results")
    return 0
