"""What the Snakefile needs besides the plan: caption files, one plan for all jobs, Slurm's settings."""

import hashlib
import json
import subprocess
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


SACCT_SECONDS = 30


def adapt_to_accounting(settings: Any) -> str | None:
    """Switch the executor's `settings` to `squeue` if `sacct` fails, and say so.

    On Slurm without accounting, Snakemake would wait for ever on `sacct` to report its jobs.
    """
    if getattr(settings, "status_command", None) != "sacct":
        return None
    try:
        answer = subprocess.run(
            ["sacct", "--noheader"], capture_output=True, text=True, timeout=SACCT_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = str(error)
    else:
        cause = answer.stderr.strip()
        if answer.returncode == 0 and "disabled" not in cause:
            return None
    settings.status_command = "squeue"
    if "disabled" in cause:  # a passing failure is no reason to drop the user's account
        settings.no_account = True
    return (
        f"sacct does not work here ({cause}), so jobs are watched with squeue. If the site has no "
        "accounting, set `slurm-status-command: squeue` and `slurm-no-account: true` in the profile. "
        "squeue needs a MinJobAge of at least 120 s in Slurm's configuration."
    )
