"""The report's captions as files, which is how `snakemake --report` takes them."""

import hashlib
import json
from functools import cache
from pathlib import Path

from ..core.storage.atomic import atomic
from .files import read_yaml

FOLDER = Path(".snakemake", "shiftrom", "captions")


def caption_file(captions: Path, name: str) -> Path:
    """A file with the caption `name` of the YAML file `captions`. The name may be a wildcard: "{figure}"."""
    texts = _texts(captions)
    if name.startswith("{"):  # Snakemake renders a caption as a template, for each job
        text = "{{ " + f"{json.dumps(texts)}[snakemake.wildcards.{name.strip('{}')}]" + " }}"
    else:
        text = texts[name]
    path = (FOLDER / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.rst").resolve()
    if not path.exists():
        with atomic(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
    return path


@cache
def _texts(captions: Path) -> dict[str, str]:
    return read_yaml(captions)
