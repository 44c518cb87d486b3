"""Running on Slurm at a site that has no accounting."""

import subprocess
import sys
from collections.abc import Iterator
from typing import Any

SACCT_SECONDS = 30


def adapt_to_accounting(settings: Any) -> str | None:
    """Change the executor's `settings` so that jobs run even if `sacct` fails. Say so if it does.

    Without accounting, Snakemake would wait for ever on `sacct` to report its jobs.
    """
    message = _avoid_failing_sacct(settings) if getattr(settings, "status_command", None) == "sacct" else None
    if getattr(settings, "no_account", False):
        _enforce_no_account()
    return message


def _avoid_failing_sacct(settings: Any) -> str | None:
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
        "accounting, leave `slurm_account` out of the profile, and set `slurm-status-command: squeue`. "
        "squeue needs a MinJobAge of at least 120 s in Slurm's configuration."
    )


def _enforce_no_account() -> None:
    """The plugin has the setting `no_account` but never reads it, and fails to validate the account."""
    try:
        plugin = sys.modules["snakemake_executor_plugin_slurm"]
        as_usual = plugin.Executor.get_account_arg
    except (KeyError, AttributeError):  # another executor, or a plugin that works in another way
        return

    def get_account_arg(executor: Any, job: Any) -> Iterator[str]:
        return iter([""]) if executor.workflow.executor_settings.no_account else as_usual(executor, job)

    plugin.Executor.get_account_arg = get_account_arg
