"""The manual's code blocks, run in order as a reader would."""

import re
import shlex

import pytest
from cases import ROOT, run

import shiftrom as sr


@pytest.mark.parametrize(
    ("page", "made"),
    [
        (
            "own-data",
            [
                "pulses/decomposition.png",
                "pulses/report.html",
                "predicted/report.html",
                "results/report.html",
                "results/speeds/predicted/interpolated/prediction.nc",
            ],
        ),
        ("own-equation", ["results/medium/errors.csv", "pulse.png"]),
        ("extending", []),
        ("calibration", ["fit.png", "results/ring/calibration.png"]),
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
            said = run(*shlex.split(code)).stdout
            assert re.search(r"model +size +worst error +speed-up +doubtful\n", said)
            assert re.search(r"\nReport: \S+report.html\n$", said)
            assert len(said.splitlines()) < 30 and not re.search(r"np\.(int|float|str_)", said)
    assert all((tmp_path / name).stat().st_size for name in made)


def test_the_readme_builds_a_model_that_meets_its_accuracy():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    names = {}
    exec(code, names)
    truth = names["problem"].simulate({"c": 5})
    assert sr.relative_error(truth, names["fields"]) < 5e-3


def test_the_gallery_shows_every_problem_of_the_suite():
    shown = re.findall(r"\(gallery/(\w+)\.png\)", (ROOT / "docs" / "gallery.md").read_text())
    assert shown == sorted(study.stem for study in (ROOT / "config" / "suite").glob("*.yaml"))
