import io
import sys

import pytest

from shiftrom.cli import main
from shiftrom.cli.locks import Locks
from shiftrom.cli.progress import ERASE, Bar
from shiftrom.cli.scheduler import Scheduler
from shiftrom.cli.shipped import examples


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


def follow(stream, monkeypatch, notes=()):
    """What a user sees of a hundred jobs."""
    monkeypatch.setattr(sys, "stderr", stream)
    lines = ["solve 99", "errors 1", "total 100", *notes]
    for job in range(1, 101):
        lines += [
            "localrule solve:",
            f"    jobid: {job}",
            f"Finished jobid: {job}",
            f"{job} of 100 steps done",
        ]
    with Bar() as bar:
        scheduler = Scheduler(bar)
        for line in lines:
            scheduler.read(f"{line}\n")
    return stream.getvalue()


def test_a_terminal_gets_a_bar_and_a_pipe_a_few_lines(monkeypatch):
    drawn = follow(Terminal(), monkeypatch)
    assert "\n" not in drawn and drawn.endswith(ERASE)
    assert "[############------------]" in drawn
    lines = follow(io.StringIO(), monkeypatch).splitlines()
    assert len(lines) == 5 and lines[2].endswith("50 of 100 steps done; now solve")


def test_failures_are_shown_once_and_doubts_are_left_to_the_table(monkeypatch):
    failed = "solve a pod 0: 2 of 4 solves failed; the first (c = 1): x. Besides, 1 of 4 solves are doubtful"
    notes = [failed, failed.replace("0", "1"), "solve a pod 2: 3 of 4 solves are doubtful; the worst"]
    shown = follow(io.StringIO(), monkeypatch, notes).splitlines()
    assert [line for line in shown if line.startswith("solve")] == [failed]
