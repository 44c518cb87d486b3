import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from cases import ROOT, run, small_study

import shiftrom as sr


@pytest.mark.slow
def test_a_run_killed_again_and_again_ends_with_the_same_numbers(tmp_path):
    study = small_study(tmp_path / "a.yaml")
    command = [shutil.which("shiftrom", path=os.path.dirname(sys.executable)), "run", study, "a/errors.csv"]
    command[3:3] = ["-o", out := tmp_path / "killed"]
    # While a job starts, while a dataset is being written, and just after one has its name.
    for trigger in ("logs/a/simulate.log", "a/shifted_pod/*", "a/reduced/shifted.nc", "a/*errors*"):
        process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
        )
        while not list(out.glob(trigger)) and process.poll() is None:
            time.sleep(0.001)
        os.killpg(process.pid, signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
        for path in out.glob("a/**/[!.]*.nc"):
            assert sr.load(path) is not None
        assert list(out.glob(".snakemake/locks/*"))  # for the next run to clear
    assert "worst error" in run(*command).stdout
    run("shiftrom", "run", study, "-o", tmp_path / "whole", "a/errors.csv")
    tables = [
        pd.read_csv(tmp_path / name / "a" / "errors.csv").drop(columns="seconds")
        for name in ("killed", "whole")
    ]
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert not list(out.rglob("*.partial"))


FOLDER = """from pathlib import Path
from shiftrom.compiled.native.cache import cache_folder
from shiftrom.problem.native import kernels
print(cache_folder(Path(kernels.__file__)))"""


def test_jobs_that_compile_together_share_a_sound_cache(tmp_path):
    """The first choice of folder cannot be made, as in a read-only install."""
    (tmp_path / "file").touch()
    code = FOLDER + "; print(kernels.right_side._compiled.cache_hits)"
    environment = {
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
    }
    racers = [subprocess.Popen([sys.executable, "-c", code], env=os.environ | environment) for _ in range(3)]
    assert [racer.wait() for racer in racers] == [0, 0, 0]
    folder, hits = run(sys.executable, "-c", code, **environment).stdout.split()
    assert (folder.startswith(str(tmp_path / "cache")), hits) == (True, "1")
    assert not list((ROOT / "src").rglob("*.nbi"))


def test_an_edit_to_any_kernel_file_changes_the_cache(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src")
    code = FOLDER
    options = {"PYTHONPATH": str(tmp_path / "src"), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    before = run(sys.executable, "-c", code, **options).stdout
    with open(tmp_path / "src" / "shiftrom" / "compiled" / "native" / "lanes.py", "a") as handle:
        handle.write("# edited\n")
    assert run(sys.executable, "-c", code, **options).stdout != before
