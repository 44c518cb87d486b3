"""What the Snakefile needs besides the plan: caption files, and one plan for all jobs."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ...core.storage.atomic import atomic
from ..settings.yaml_files import read_yaml
from .plan import make_plan

CAPTIONS = Path(".snakemake", "shiftrom", "captions")


def caption_file(captions: Path, name: str) -> Path:
    """A file with the caption `name` of the YAML file `captions`. The name may be a wildcard: "{figure}"."""
    texts = _texts(captions)
    if name.startswith("{"):  # Snakemake renders a caption as a template, for each job
        text = "{{ " + f"{json.dumps(texts)}[snakemake.wildcards.{name.strip('{}')}]" + " }}"
    else:
        text = texts[name]
    path = (CAPTIONS / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.rst").resolve()
    if not path.exists():
        with atomic(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
    return path


@cache
def _texts(captions: Path) -> dict[str, str]:
    return read_yaml(captions)


def frozen_plan(
    config: Mapping[str, Any], root: Path, configfiles: Sequence[Path], environment: Any, main: bool
) -> dict[str, Any]:
    """The plan, as the process that submits the jobs saw it.

    A cluster job reads the Snakefile anew when it starts. So the main process writes each plan to a
    file, and names it in the environment that jobs inherit. A host workflow may include several.
    """
    _USES.append(root)
    variable = f"SHIFTROM_PLAN_{len(_USES)}"
    if not main and variable in environment:
        return json.loads(Path(environment[variable]).read_text())
    text = json.dumps(make_plan(config, root, configfiles))
    path = Path(".snakemake", "shiftrom", f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json").resolve()
    if not path.exists():
        with atomic(path) as scratch:
            scratch.write_text(text)
    environment[variable] = str(path)
    return json.loads(text)


_USES: list[Path] = []
