"""The manual's code blocks, run in order as a reader would."""

import re
import shlex

import pytest
from cases import ROOT, run


@pytest.mark.parametrize(
    ("page", "made"),
    [
        (
            "own-data",
            [
                "pulses/decomposition.png",
                "results/report.html",
                "results/speeds/predicted/interpolated/prediction.nc",
            ],
        ),
        ("own-equation", ["results/medium/errors.csv"]),
        ("library", ["rom.nc"]),
    ],
)
def test_page(page, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text(), re.S):
        if language == "python":
            exec(code, names)
        elif language == "yaml":
            (tmp_path / code.splitlines()[0].removeprefix("# ")).write_text(code)
        else:
            run(*shlex.split(code))
    assert all((tmp_path / name).stat().st_size for name in made)
