import shutil

import pandas as pd
import pytest
from cases import run, small_study


@pytest.mark.packaging
@pytest.mark.skipif(not shutil.which("conda"), reason="conda is not installed")
def test_jobs_run_in_a_conda_environment(tmp_path):
    study = small_study(tmp_path / "a.yaml")
    said = run("shiftrom", "run", study, "-o", tmp_path, "a/errors.csv", "--verbose", "--sdm", "conda").stdout
    assert "Activating conda environment" in said
    assert pd.read_csv(tmp_path / "a" / "errors.csv")["online_error"].between(3e-3, 5e-3).all()
