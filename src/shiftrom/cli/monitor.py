"""What a user sees of a run: its progress, the notes of its jobs, and why it failed."""

from collections import Counter

from ..study.workflow.records import Compiling, JobCount, JobFailure, JobNote, Planned, RunRecord, Started
from .progress import Bar

MOST_WARNINGS = 3  # of one series of jobs; the log has the others


class Monitor:
    """Takes the records of a run. If `verbose`, the notes are left to Snakemake's output, which has them."""

    def __init__(self, bar: Bar, verbose: bool = False) -> None:
        self.bar = bar
        self.verbose = verbose
        self.started = False
        self.rules: list[str] = []  # those that have jobs
        self.failures: list[str] = []
        self.held_back = 0  # warnings beyond the most
        self._seen: set[tuple[str, str]] = set()
        self._warnings = Counter[str]()  # by series

    def take(self, record: RunRecord) -> None:
        match record:
            case Started():
                self.started = True
            case Planned(rules):
                self.rules = rules
            case JobCount(done, total, running):
                text = f"{done} of {total} steps done"
                now = ", ".join(rule.replace("_", " ") for rule in running)
                self.bar.show(done, total, f"{text}; now {now}" if now else text)
            case Compiling():
                self.bar.compiling()
            case JobNote() if not self.verbose:
                self._pass_on(record)
            case JobFailure(text) if text not in self.failures:
                self.failures.append(text)

    def _pass_on(self, note: JobNote) -> None:
        if note.kind == "doubt" and "errors" in self.rules:  # the closing table counts these
            return
        if (note.series, note.text) in self._seen:
            return
        self._seen.add((note.series, note.text))
        if note.kind != "remark":
            self._warnings[note.series] += 1
            if self._warnings[note.series] > MOST_WARNINGS:
                self.held_back += 1
                return
        self.bar.note(f"{note.job}: {note.text}")
