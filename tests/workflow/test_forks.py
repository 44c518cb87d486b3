"""Jobs that run in forks of one interpreter."""

import json
from concurrent.futures import ThreadPoolExecutor
from subprocess import CalledProcessError

import pytest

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
