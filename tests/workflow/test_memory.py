"""Running out of memory gives one line that names the size."""

import contextvars
import re
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

from shiftrom import cli
from shiftrom.study.workflow.job import job

TOO_LARGE = (10**9, 10**8)  # beyond any address space


@pytest.mark.parametrize(
    ("allocate", "size"),
    [(lambda: np.empty(TOO_LARGE), "needs 800,000,000.0 GB"), (lambda: bytes(10**18), r"using [\d.]+ [MG]B")],
)
def test_a_command_names_the_size(monkeypatch, capsys, allocate, size):
    monkeypatch.setattr(cli, "write_template", lambda *_: allocate())
    assert cli.main(["init"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert re.match(f"Error: out of memory.*{size}", line)


def test_a_job_names_the_size(tmp_path, capsys):
    snakemake = SimpleNamespace(
        rule="solve", wildcards={}, params={}, input=[], output=[], log=[tmp_path / "solve.log"]
    )

    def work():
        with warnings.catch_warnings(), job(snakemake):
            np.empty(TOO_LARGE)

    with pytest.raises(SystemExit):
        contextvars.copy_context().run(work)
    assert re.search("Error in solve: out of memory.*800,000,000.0 GB", capsys.readouterr().err)
