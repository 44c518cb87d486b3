import sys

import pandas as pd
import pytest
from cases import ROOT, run


@pytest.mark.packaging
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_studies_outside_the_checkout(source, tmp_path):
    home = tmp_path / "a new place"
    if source == "wheel":
        run("uv", "build", "--quiet", "--wheel", "--out-dir", tmp_path, ROOT)
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"shiftrom @ git+{ROOT.as_uri()}"
    run("uv", "venv", "--quiet", "--python", sys.executable, home)
    pins = ["--constraint", ROOT / "envs" / "requirements.txt"]
    run(
        "uv",
        "pip",
        "install",
        "--quiet",
        "--compile-bytecode",
        "--python",
        home / "bin" / "python",
        *pins,
        package,
    )

    def shiftrom(*arguments):
        return run(home / "bin" / "shiftrom", *arguments, cwd=tmp_path, PATH="/usr/bin:/bin").stdout

    installed = set(home.rglob("*"))
    shiftrom("init")
    shiftrom("run", "study.yaml", "-o", "results")
    table = pd.read_csv(tmp_path / "results" / "study" / "errors.csv")
    shifted = table[table["model"] == "shifted"]
    assert len(shifted) >= 11 and (shifted["worst_field_error"] < 3e-3).all()
    shiftrom("paper", "-o", "paper", "paper/figure_7_7.pdf")
    assert (tmp_path / "paper" / "paper" / "figure_7_7.pdf").stat().st_size
    assert "claims" in shiftrom("paper", "-o", "paper", "--dry-run")
    assert set(home.rglob("*")) == installed  # so it may be read-only
