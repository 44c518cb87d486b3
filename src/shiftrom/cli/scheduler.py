"""What Snakemake's output says of a run: its progress, the notes of its jobs, and why it failed."""

import re

from .progress import Bar

LAST_LINES = 25  # shown if no job has named a cause
NUMBER = re.compile(r"-?\d[\d.]*(e[+-]?\d+)?")
DOUBTS = re.compile(r"solve (?!.* failed).* (is|are) doubtful")


class Scheduler:
    """Reads the output line by line, and passes on what a user should see."""

    def __init__(self, bar: Bar) -> None:
        self.bar = bar
        self.lines: list[str] = []
        self.rules: set[str] = set()  # those that have jobs
        self.held_back = 0  # notes that resemble an earlier one
        self._noted: set[str] = set()
        self._causes: list[str] = []
        self._running: dict[str, str] = {}  # the rule of each job, by its number
        self._rule = ""  # of the job that is being described
        self._done = self._total = 0

    def read(self, line: str) -> None:
        self.lines.append(line)
        if line.startswith(("Error", "The traceback")):
            if not line.startswith(("Error in rule", "Error in group")):
                self._causes.append(line)
        elif self._is_note(line):
            self._pass_on(line)
        elif self._follow(line):
            self._show()

    def cause(self) -> str:
        """Why the run failed."""
        return "".join(dict.fromkeys(self._causes) or self.lines[-LAST_LINES:])

    def _is_note(self, line: str) -> bool:
        """A job's note begins with its rule. Of Snakemake's own lines, warnings and long waits count."""
        label = re.match(r"(\w+)[^:]*: ", line)
        return line.startswith(("Warn", "Creating conda")) or bool(label and label[1] in self.rules)

    def _pass_on(self, note: str) -> None:
        """Notes that differ only in their numbers are shown once. The closing table counts doubts."""
        if "errors" in self.rules and DOUBTS.match(note):
            return
        words = NUMBER.sub("", note)
        if words in self._noted:
            self.held_back += 1
        else:
            self._noted.add(words)
            self.bar.note(note)

    def _follow(self, line: str) -> bool:
        """Keep count of the jobs. Return whether there is news."""
        if planned := re.fullmatch(r"(\w+) +(\d+)\s*", line):
            self.rules.add(planned[1])
            self._total = int(planned[2]) if planned[1] == "total" else self._total
        elif described := re.match(r"\s*(?:local)?rule (\w+):", line):
            self._rule = described[1]
        elif started := re.match(r"\s+jobid: (\d+)", line):
            self._running[started[1]] = self._rule
            return self._rule != "all"  # which does nothing
        elif finished := re.match(r"Finished job(?:id:)? (\d+)", line):
            self._running.pop(finished[1], None)
        elif steps := re.match(r"(\d+) of (\d+) steps", line):
            self._done, self._total = int(steps[1]), int(steps[2])
            return bool(self._running) or self._done == self._total  # or else, when the next job starts
        return False

    def _show(self) -> None:
        rules = ", ".join(dict.fromkeys(rule.replace("_", " ") for rule in self._running.values()))
        text = f"{self._done} of {self._total} steps done"
        self.bar.show(self._done, self._total, f"{text}; now {rules}" if rules else text)
