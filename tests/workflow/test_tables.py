"""A study whose input comes from a file."""

import numpy as np
import pandas as pd
import pytest
from cases import ROOT, run

from shiftrom.core.errors import InputError
from shiftrom.study.settings.reading import read_study

STUDY = """
problem:
  domain: {x: {stop: 1, points: 32}}
  boundary: periodic
  time: {stop: 1, step: 0.1}
  derivatives: 2
  inputs:
    speed: {file: speed.csv}
  equations: {u: "-speed*dx(u)"}
  initial: {u: "sin(2*pi*x)"}
models:
  pod: {method: pod, rank: 2}
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "studies").mkdir()
    (path := tmp_path / "studies" / "belt.yaml").write_text(STUDY)
    return path


def test_a_short_table_is_refused_with_its_line(study):
    study.with_name("speed.csv").write_text("time,speed\n0,1\n0.5,1\n")
    with pytest.raises(InputError, match=r"belt.yaml:8: problem.inputs.speed: the table covers time"):
        read_study(study)


def test_the_grid_error_is_reported_and_a_changed_table_reruns(study, tmp_path):
    def snakemake(*arguments):
        where = ["--snakefile", ROOT / "Snakefile", "--config", "studies=[studies/belt.yaml]"]
        return run("snakemake", "results/belt/errors.csv", "--cores", "2", *arguments, *where, cwd=tmp_path)

    study.with_name("speed.csv").write_text("time,speed\n0,1\n1,1\n")
    snakemake()
    table = pd.read_csv(tmp_path / "results" / "belt" / "errors.csv")
    lag = 2 * np.pi - 32 * np.sin(2 * np.pi / 32)  # in the phase, at t = 1
    assert table["grid_error"][0] == pytest.approx(lag / np.sqrt(3), rel=0.02)
    assert table["online_error"][0] < 1e-4

    study.with_name("speed.csv").write_text("time,speed\n0,1\n1,2\n")
    assert "rule simulate:" in snakemake("--dry-run").stdout
