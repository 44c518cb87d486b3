"""A site without accounting is recognised, here by a stand-in for sacct."""

from types import SimpleNamespace

import pytest

from shiftrom.study.slurm import adapt_to_accounting


@pytest.mark.parametrize(
    ("script", "command", "no_account"),
    [
        ("exit 0", "sacct", False),
        ("echo Slurm accounting storage is disabled >&2; exit 1", "squeue", True),
        ("echo Connection refused >&2; exit 1", "squeue", False),
    ],
)
def test_jobs_are_watched_by_a_command_that_works(tmp_path, monkeypatch, script, command, no_account):
    (tmp_path / "sacct").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "sacct").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    settings = SimpleNamespace(status_command="sacct", no_account=False)
    message = adapt_to_accounting(settings)
    assert (settings.status_command, settings.no_account) == (command, no_account)
    assert bool(message) == (command == "squeue")


def test_a_profiles_account_is_dropped_where_none_is_wanted():
    plugin = pytest.importorskip("snakemake_executor_plugin_slurm")
    settings = SimpleNamespace(status_command="squeue", no_account=True)
    assert adapt_to_accounting(settings) is None
    executor = SimpleNamespace(workflow=SimpleNamespace(executor_settings=settings))
    job = SimpleNamespace(resources={"slurm_account": "my-project"})
    assert next(plugin.Executor.get_account_arg(executor, job)) == ""
