"""Jobs that run in forks of one interpreter."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import CalledProcessError
from types import SimpleNamespace

import pytest
from cases import ROOT, run

from shiftrom.study.workflow.forks import CAN_FORK, run_forked

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="jobs start Python anew here")

REPORT = """import json, os, sys
seen = {"preloaded": "colorsys" in sys.modules, "used": hasattr(sys, "used"), "word": os.environ["WORD"]}
sys.used = True
with open(__file__ + ".json", "w") as handle:
    json.dump(seen, handle)
sys.exit(int(os.environ["WORD"]) % 2)
"""


def test_forks_share_imports_but_no_state_and_keep_their_exit_codes(tmp_path):
    def exit_code(number):
        (script := tmp_path / f"job {number}.py").write_text(REPORT)
        try:
            run_forked(str(script), {"WORD": str(number)}, ["colorsys"])
        except CalledProcessError as error:
            return error.returncode
        return 0

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(exit_code, range(6))) == [0, 1] * 3
    for number in range(6):
        seen = json.loads((tmp_path / f"job {number}.py.json").read_text())
        assert seen == {"preloaded": True, "used": False, "word": str(number)}


def test_a_killed_fork_is_a_failure(tmp_path):
    (script := tmp_path / "job.py").write_text("import os; os.kill(os.getpid(), 9)")
    with pytest.raises(CalledProcessError, match="SIGKILL"):
        run_forked(str(script), {}, ["colorsys"])


RULES = ROOT / "workflow" / "rules" / "forks.smk"
SNAKEFILE = f"""from pathlib import Path
HERE, PLAN = Path.cwd(), dict(fork=True)
include: {str(RULES)!r}
PRELOADED[:] = ["wave"]
rule probe:
    output: "seen.txt"
    script: "scripts/probe.py"
"""


def test_the_installed_snakemake_runs_our_scripts_in_forks(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "scripts").mkdir()
    probe = "import sys; print('wave' in sys.modules, file=open(snakemake.output[0], 'w'), flush=True)"
    (tmp_path / "scripts" / "probe.py").write_text(probe)
    run("snakemake", "--cores", "1", cwd=tmp_path)
    assert (tmp_path / "seen.txt").read_text() == "True\n"


def test_jobs_start_as_usual_if_snakemakes_internals_differ(monkeypatch):
    monkeypatch.delattr("snakemake.script.PythonScript")
    workflow = SimpleNamespace(is_main_process=True)
    names = {"Path": Path, "HERE": ROOT, "PLAN": {"fork": True}, "workflow": workflow}
    exec(RULES.read_text(), names)
    script = SimpleNamespace(is_local=True, local_path=ROOT / "scripts" / "solve.py")  # and no more
    execute = names["forking"](lambda _, name, **options: (name, options))
    assert execute(script, "job.py", new=1) == ("job.py", {"new": 1})
