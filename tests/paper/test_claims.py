import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import ROOT, run

from shiftrom.paper import catalogue, claims, figures
from shiftrom.plots.report import write_report
from shiftrom.study.results.stored import Outcome, write_csv


class AsPublished:
    """Results with the published numbers, in which the model with the given settings stalled."""

    def __init__(self, **stalled):
        self.stalled = stalled

    def one(self, **settings):
        counts = dict(zip(claims.METHODS, claims.STEPS.get(settings.get("integrator"), ())))
        offline, online = claims.BURGERS.get((settings["method"], settings.get("rank")), (0, 0))
        row = {
            "steps": counts.get(settings["method"], 1) - 1,
            "offline_error": offline,
            "online_error": online,
            "status": "stalled" if settings == self.stalled else "ok",
        }
        about = xr.Dataset(attrs={"spectral_error": offline})
        return Outcome("model", settings, about, xr.Dataset(), pd.DataFrame([row]))


def test_a_claim_fails_on_its_worst_case_and_on_nan():
    cases = {"a": claims.within("", 1, 1.02, 3), "b": claims.within("", 1, 0.96, 3)}
    assert claims.worst("x", cases)[:3] == ("x (worst of 2: b)", 1, 0.96)
    assert not claims.worst("x", {"a": cases["a"], "b": claims.within("", 1, np.nan, 3)}).holds
    assert not claims.at_most("", 1, np.nan).holds


@pytest.mark.parametrize("pair", claims.PAIRS)
@pytest.mark.parametrize("method", claims.METHODS)
def test_a_step_count_fails_with_its_solve(method, pair):
    rows = claims.wave_claims(AsPublished(method=method, integrator=pair))
    (failed,) = [row for row in rows if row.holds is False]
    assert failed.claim == f"Wave: steps of the {claims.PAIRS[pair]}, {claims.METHODS[method]}"
    assert "stalled" in failed.rule


def test_an_error_fails_with_its_solve():
    rows = claims.burgers_claims(AsPublished(method="pod", rank=7))
    assert [row.holds for row in rows] == [True, True, False, False, True, True]


@pytest.mark.parametrize(("stalled", "holding"), [({}, 7), ({"method": "pod", "integrator": "rk45"}, 6)])
def test_the_reported_row_is_not_counted(stalled, holding, tmp_path):
    table = pd.DataFrame(claims.wave_claims(AsPublished(**stalled)))
    assert len(table) == 8
    files = [tmp_path / f"{name}.csv" for name in catalogue.TABLES]
    for file in files:
        write_csv(table, file)
    check = run(sys.executable, ROOT / ".ci" / "check_claims.py", files[0], check=False)
    assert f"{holding} of 7 claims hold" in check.stdout
    assert (check.returncode == 0) == (holding == 7)
    write_report(tmp_path / "a.html", ROOT / "workflow" / "report" / "report.html.j2", [], [], files)
    assert f"{holding} of 7 claims hold" in (tmp_path / "a.html").read_text()


def test_the_catalogue_names_every_figure_and_imports_no_numerics():
    assert list(catalogue.FIGURES) == list(figures.FIGURES)
    imports = run(sys.executable, "-X", "importtime", "-c", "import shiftrom.paper.catalogue").stdout
    assert "numpy" not in imports
