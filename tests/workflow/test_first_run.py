import contextvars
import io
import logging
import signal
import subprocess
import sys
import time
import warnings
from types import SimpleNamespace

import numba
import pytest
from cases import small_study
from snakemake_interface_logger_plugins.common import LogEvent

import shiftrom as sr
from shiftrom.cli import main, progress, workflow
from shiftrom.cli.location import examples
from shiftrom.cli.locks import Locks
from shiftrom.cli.logger import LogHandler
from shiftrom.cli.monitor import MOST_WARNINGS, Monitor
from shiftrom.cli.progress import COMPILING, ERASE, Bar
from shiftrom.study.results.summary import ONLINE, MeasuredError, SummaryRow
from shiftrom.study.settings.reading import read_study
from shiftrom.study.workflow.job import DoubtWarning, job, tell
from shiftrom.study.workflow.plan import _plan_study
from shiftrom.study.workflow.records import FOLDER_VARIABLE, Planned, received, send


def test_an_example_is_listed_and_copied(tmp_path, capsys):
    assert main(["init", "--example"]) == 0
    assert {"kink", "burgers"} <= set(capsys.readouterr().out.split())
    assert main(["init", str(tmp_path), "--example", "absent"]) == 1
    assert main(["init", str(tmp_path), "--example", "kink"]) == 0
    assert (tmp_path / "study.yaml").read_bytes() == examples()["kink"].read_bytes()


@pytest.mark.parametrize("noted", [True, False])
def test_only_a_dead_runs_own_lock_is_cleared(tmp_path, noted):
    lock = tmp_path / ".snakemake" / "locks" / "0.output.lock"
    lock.parent.mkdir(parents=True)

    def start():
        with open(tmp_path / "sign", "a+") as other:
            Locks(tmp_path, other)

    with open(tmp_path / "sign", "a+") as sign:
        holder = Locks(tmp_path, sign)
        lock.touch()
        if noted:
            holder.note()
        start()
        assert lock.exists()
    start()
    assert lock.exists() != noted


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def shown(tmp_path, monkeypatch):
    """A function that gives what a user sees, on a stream, of the records that were sent."""
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))

    def show(stream):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stream)
            with Bar() as bar:
                monitor = Monitor(bar)
                for record in received(tmp_path):
                    monitor.take(record)
        return stream.getvalue()

    return show


def log_a_hundred_jobs():
    events = [{"event": LogEvent.RUN_INFO, "stats": {"solve": 100, "total": 100}}]
    for number in range(1, 101):
        events += [
            {"event": LogEvent.JOB_INFO, "jobid": number, "rule_name": "solve", "output": ["a.nc"]},
            {"event": LogEvent.JOB_FINISHED, "job_id": number},
            {"event": LogEvent.PROGRESS, "done": number, "total": 100},
        ]
    handler = LogHandler(None, None)
    for event in events:
        handler.emit(logging.makeLogRecord(event))


def test_a_terminal_gets_a_bar_and_a_pipe_a_few_lines(shown):
    log_a_hundred_jobs()
    drawn = shown(Terminal())
    assert "\n" not in drawn and drawn.endswith(ERASE)
    assert "[############------------]" in drawn
    log_a_hundred_jobs()
    lines = shown(io.StringIO()).splitlines()
    assert len(lines) == 5 and lines[2].endswith("50 of 100 steps done; now solve")


def test_a_pipe_hears_of_a_long_step_with_no_news(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(progress, "TICK", 1e-3)
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    with Bar() as bar:
        bar.show(0, 1, "fitting")
        now[0] = 9.0
        for _ in range(5000):  # until the bar's own thread has had its turn
            if "9 s" in stream.getvalue():
                break
            time.sleep(1e-3)
    assert stream.getvalue() == "[   0 s] fitting\n[   9 s] fitting\n"


def run_job(folder, work, chunk="0", **params):
    wildcards = {"study": "a", "model": "pod", "chunk": chunk}
    snakemake = SimpleNamespace(
        rule="solve", wildcards=wildcards, params=params, log=[folder / "job.log"], input=[], output=[]
    )

    def script():
        with warnings.catch_warnings(action="always"), job(snakemake):
            work()

    contextvars.copy_context().run(script)  # a job sets the provenance of all later files
    return (folder / "job.log").read_text()


def warning(text, category=sr.SolveWarning):
    return lambda: warnings.warn(text, category, stacklevel=1)


def notes_in(text):
    return [line for line in text.splitlines() if line.startswith("solve")]


def test_a_series_of_jobs_shows_a_few_failures_and_leaves_doubts_to_the_table(shown, tmp_path):
    send(Planned(["solve", "errors"]))
    run_job(tmp_path, warning("doubtful", DoubtWarning))
    for chunk in range(MOST_WARNINGS + 2):
        run_job(tmp_path, warning(f"failed at c = {chunk}"), str(chunk))
        run_job(tmp_path, lambda: tell(["a remark"]), str(chunk))
    failures = [f"solve a pod {chunk}: failed at c = {chunk}" for chunk in range(MOST_WARNINGS)]
    assert sorted(notes_in(shown(io.StringIO()))) == ["solve a pod 0: a remark", *failures]


def test_a_model_that_may_fail_warns_in_its_log_alone(shown, tmp_path, capsys):
    assert "it failed" in run_job(tmp_path, warning("it failed"), may_fail=True)
    assert not notes_in(shown(io.StringIO()) + capsys.readouterr().err)
    with pytest.raises(sr.InputError, match=r"may_fail.0: unknown model 'shifed'"):
        read_study(small_study(tmp_path / "a.yaml", may_fail=["shifed"]))


@pytest.mark.parametrize(
    ("given", "models", "runs"),
    [(False, [], False), (["shifted"], ["shifted"], False), (True, ["shifted"], True)],
)
def test_only_what_a_study_names_may_fail(given, models, runs, tmp_path):
    plan = _plan_study(small_study(tmp_path / "a.yaml", may_fail=given), None)
    assert (plan["models_may_fail"], plan["runs_may_fail"]) == (models, runs)


def test_only_a_job_that_compiles_says_so(shown, tmp_path):
    run_job(tmp_path, lambda: None)
    assert COMPILING not in shown(io.StringIO())
    for _ in range(2):
        run_job(tmp_path, lambda: numba.cfunc("void()")(lambda: None))
    assert shown(io.StringIO()).count(COMPILING) == 1


@pytest.mark.parametrize(
    ("number", "status", "said"),
    [(signal.SIGINT, 130, "interrupted"), (signal.SIGTERM, 143, "interrupted"), (0, 1, "failed")],
)
def test_an_interrupted_run_has_not_failed(number, status, said, tmp_path, monkeypatch, capsys):
    """A shell stands in for Snakemake, which also ends with the status 1 after either signal."""
    start = subprocess.Popen
    script = f"trap '' TERM; kill -{int(number)} $PPID; exit 1"
    monkeypatch.setattr(workflow.subprocess, "Popen", lambda _, **keys: start(["sh", "-c", script], **keys))
    assert main(["run", str(small_study(tmp_path / "a.yaml")), "-o", str(tmp_path)]) == status
    words = capsys.readouterr().err
    assert [word for word in ("interrupted", "failed") if f"{word}." in words] == [said]


def test_the_closing_table_marks_a_model_that_is_slower():
    slow, fast = (SummaryRow("a", [2], MeasuredError(1e-3, ONLINE), gain).cells() for gain in (0.5, 2))
    assert (slow["speed-up"], fast["speed-up"]) == ("0.5 (slower than the full model)", "2")
