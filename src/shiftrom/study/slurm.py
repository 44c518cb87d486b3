"""Slurm without accounting, where Snakemake would wait for ever on `sacct` to report its jobs."""

import subprocess
from typing import Any

PATIENCE = 30  # seconds


def adapt_to_accounting(settings: Any) -> str | None:
    """Switch the executor's `settings` to `squeue` if `sacct` fails, and say so."""
    if getattr(settings, "status_command", None) != "sacct":
        return None
    try:
        answer = subprocess.run(["sacct", "--noheader"], capture_output=True, text=True, timeout=PATIENCE)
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
