import os
import subprocess
import threading
import time

import pandas as pd
import pytest
import yaml
from cases import ROOT, run, small_study

PARTITION = os.environ.get("SHIFTROM_TEST_PARTITION")


@pytest.mark.skipif(not PARTITION, reason="no test Slurm is running; .ci/run starts one")
def test_a_scattered_sweep_on_slurm_keeps_its_settings_and_numbers(tmp_path):
    profile = yaml.safe_load((ROOT / "workflow" / "profiles" / "slurm" / "config.yaml").read_text())
    profile["default-resources"]["slurm_partition"] = PARTITION
    profile |= {
        "slurm-status-command": "squeue",
        "slurm-no-account": True,
        "slurm-init-seconds-before-status-checks": 2,
        "retries": 0,
    }
    (tmp_path / "profile").mkdir()
    (tmp_path / "profile" / "config.yaml").write_text(yaml.safe_dump(profile))
    study = small_study(tmp_path / "a.yaml", sampling={"chunk": 2})
    run("shiftrom", "run", study, "-o", tmp_path / "local", "a/errors.csv")

    def jobs():
        return subprocess.run(
            ["squeue", "--noheader", "--states=all"], capture_output=True, text=True
        ).stdout.count("\n")

    def edit_once_submitted(before):
        deadline = time.monotonic() + 60
        while jobs() == before and time.monotonic() < deadline:
            time.sleep(0.1)
        study.write_text(study.read_text().replace("mu: 0.002", "mu: 0.02"))

    before = jobs()
    editor = threading.Thread(target=edit_once_submitted, args=[before])
    editor.start()
    run(
        "shiftrom",
        "run",
        study,
        "-o",
        tmp_path / "cluster",
        "a/errors.csv",
        "--profile",
        tmp_path / "profile",
    )
    editor.join()
    assert jobs() - before == 7  # simulate, the offline group, two chunks of two jobs, and errors
    tables = [
        pd.read_csv(tmp_path / name / "a" / "errors.csv").drop(columns="seconds")
        for name in ("local", "cluster")
    ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-10)
