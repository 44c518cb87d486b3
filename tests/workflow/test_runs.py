"""Real runs of small studies."""

import os
import re
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml
from cases import ROOT, field, public, run, small_study

from shiftrom.study.results.wording import duration, two_digits

ODD = '=<script>document.title="run"</script>/../$(touch x) $é'
MODELS = {ODD: {"method": "shifted_pod", "ranks": [2], "paths": ["t"]}, "pod": {"method": "pod", "rank": 5}}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """A finished run in a copy of the project, so that tests can edit its code."""
    folder = tmp_path_factory.mktemp("é clair")
    for name in ("src", "scripts", "workflow", "config", "envs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", folder)
    small_study(folder / "my studies" / "café run.yaml", models=MODELS)
    (folder / "my studies" / "config.yaml").write_text(
        yaml.safe_dump({"studies": ["café run.yaml"], "output": "out put"})
    )
    snakemake(folder, library=ROOT)  # the copy is the same code, but would compile every kernel anew
    return folder


def snakemake(folder, *arguments, library=None):
    return run(
        "snakemake",
        "--cores",
        "2",
        "--configfile",
        "my studies/config.yaml",
        *arguments,
        cwd=folder,
        PYTHONPATH=str((library or folder) / "src"),
    ).stdout


def planned(output):
    """The jobs of a dry run, by rule."""
    return {
        rule: int(count)
        for rule, count in re.findall(r"^(\w+) +(\d+)$", output, re.M)
        if rule not in ("all", "total")
    }


def test_the_table(done):
    table = pd.read_csv(done / "out put" / "café run" / "errors.csv")
    assert list(table)[:7] == ["model", "c", "mu", "offline_error", "online_error", "seconds", "status"]
    assert table["model"].tolist() == [f"'{ODD}"] * 4 + ["pod"] * 4
    assert table["set"].tolist() == ["test", "test", "train", "test"] * 2
    assert table["online_error"][:4].between(3e-3, 5e-3).all()
    assert (table["error_bound"] >= table["final_error"]).all()
    assert not list(done.rglob("x"))


def test_the_report_in_a_browser(done, tmp_path):
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or pytest.skip("Chromium is not installed")
    )
    page = (done / "out put" / "report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    # Without its content policy, a script that a name smuggled in would run; ours measures the images.
    loaded = "[...document.images].map(image => image.naturalWidth > 0)"
    probe = f"<script>onload = () => document.title += ' ' + {loaded}</script>"
    (copy := tmp_path / "report.html").write_text(re.sub(r"<meta http-equiv.*?>", probe, page))
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    flags = [
        "--headless",
        "--no-first-run",
        *(f"--disable-{name}" for name in quiet),
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    shown = run(
        browser,
        *flags,
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        copy.as_uri(),
    ).stdout
    assert "<title>shiftrom report true,true</title>" in shown
    assert "&lt;script&gt;" in shown
    assert "Training points" in shown and "Test points" in shown


def test_snakemakes_own_report_has_the_figures_and_tables(done, tmp_path):
    snakemake(done, "--report", tmp_path / "own.zip")
    with zipfile.ZipFile(tmp_path / "own.zip") as archive:
        names = {name.rpartition("/")[2] for name in archive.namelist()}
        page = archive.read("own/report.html").decode()
    assert {"summary.png", "frames.png", "errors.csv", "speed.csv"} <= names
    assert "A row for each frame of the model to use" in page


def test_a_speed_up_is_taken_at_equal_accuracy(done):
    errors, speeds = (
        pd.read_csv(done / "out put" / "café run" / f"{name}.csv") for name in ("errors", "speed")
    )
    ours = speeds.iloc[0]
    assert ours["error"] == pytest.approx(errors["worst_field_error"][:4].max())
    assert ours["full_error"] <= ours["error"]
    assert ours["speed_up"] == pytest.approx(ours["full_seconds"] / ours["solve_seconds"])


def test_a_model_has_one_solve_time_and_one_speed_up(done):
    folder = done / "out put"
    errors, speeds = (pd.read_csv(folder / "café run" / f"{name}.csv") for name in ("errors", "speed"))
    ours = speeds.iloc[0]
    assert errors["seconds"][:4].tolist() == pytest.approx([ours["solve_seconds"]] * 4)
    page = re.sub(r'src="data:.*?"', "", (folder / "report.html").read_text())
    assert f"{two_digits(ours['speed_up'])} times. A solve takes {duration(ours['solve_seconds'])}" in page
    assert "seconds" not in page


PICTURES = {"summary": 1, "report": 1}


@pytest.mark.parametrize(
    ("file", "change", "jobs"),
    [
        ("my studies/café run.yaml", ("rank: 5", "rank: 5  # a remark"), {}),
        (
            "my studies/café run.yaml",
            ("rank: 5", "rank: 6"),
            {"pod": 1, "reduce": 1, "solve": 1, "errors": 1, "speed_up": 1, **PICTURES},
        ),
        ("src/shiftrom/plots/style.py", ("dpi=200", "dpi=100"), PICTURES),
        (
            "src/shiftrom/online/projected/sweep/recording.py",
            ("PIECES = 6", "PIECES = 7"),
            {"reduce": 2, "solve": 2, "errors": 1, "speed_up": 1, **PICTURES},
        ),
        ("src/shiftrom/core/stencils.py", ("1e-12", "1e-13"), None),
    ],
)
def test_what_reruns(done, file, change, jobs):
    before = (path := done / file).read_text()
    assert change[0] in before
    path.write_text(before.replace(*change))
    try:
        found = planned(snakemake(done, "--dry-run"))
    finally:
        path.write_text(before)
    assert found == jobs if jobs is not None else "simulate" in found


def test_chunks_and_cores_do_not_change_the_numbers(done, tmp_path):
    path = small_study(tmp_path / "a.yaml", models={ODD: MODELS[ODD]}, sampling={"chunk": 3})
    run("shiftrom", "run", path, "-o", tmp_path, "a/errors.csv", "--cores", "1", PYTHONIOENCODING="ascii")
    ours, theirs = (
        pd.read_csv(folder / "errors.csv").drop(columns="seconds")
        for folder in (tmp_path / "a", done / "out put" / "café run")
    )
    pd.testing.assert_frame_equal(ours, theirs[:4], rtol=1e-10)


def test_a_failed_job_names_its_cause_and_a_changed_file_reruns(tmp_path):
    field(lambda x, t: np.sin(2 * np.pi * (x - t)), 16, 5).to_netcdf(tmp_path / "data.nc")
    (tmp_path / "a.yaml").write_text(
        "snapshots: {file: data.nc}\nmodels:\n  big:\n    method: pod\n    rank: 9\n"
    )
    command = ["shiftrom", "run", tmp_path / "a.yaml", "-o", tmp_path / "out"]
    result = run(*command, check=False)
    assert result.returncode
    assert "a.yaml:5: models.big.rank: the rank 9 is above the data's" in result.stdout
    assert "Traceback" not in result.stdout
    assert "Traceback" in (tmp_path / "out" / "logs" / "a" / "pod" / "big.log").read_text()
    field(lambda x, t: np.cos(2 * np.pi * (x - t)), 16, 5).to_netcdf(tmp_path / "data.nc")
    os.utime(tmp_path / "data.nc", (0, 0))
    assert "read_snapshots" in planned(run(*command, "--dry-run").stdout)


def test_a_bad_study_stops_the_workflow_without_a_traceback(tmp_path):
    path = small_study(tmp_path / "a.yaml", swep={})
    result = run(
        "snakemake",
        "-n",
        "-s",
        ROOT / "Snakefile",
        "--config",
        f"studies=[{path}]",
        cwd=tmp_path,
        check=False,
    )
    assert result.returncode
    assert re.search(r"a\.yaml:\d+: swep: unknown key", result.stdout)
    assert "Traceback" not in result.stdout


def test_public_snapshots_with_their_equation_through_a_module(tmp_path):
    problem = {"derivatives": "spectral", "equations": {"u": "0.1*dxx(u) - u*dx(u)"}}
    snapshots, models = (
        {"file": str(public("pysindy_burgers.mat"))},
        {"m": {"method": "shifted_pod", "ranks": [5]}},
    )
    small_study(tmp_path / "study.yaml", problem=problem, snapshots=snapshots, models=models, sweep=None)
    run("snakemake", "--cores", "2", "-s", ROOT / "workflow" / "module_example" / "Snakefile", cwd=tmp_path)
    assert (tmp_path / "rows.txt").read_text().strip() == "2"
    assert pd.read_csv(tmp_path / "reduced" / "study" / "errors.csv")["online_error"].item() <= 3e-3
