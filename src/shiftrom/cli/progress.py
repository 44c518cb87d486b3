"""A workflow's progress, from Snakemake's output: a bar on a terminal, and a few lines elsewhere."""

import re
import sys

BAR_WIDTH = 30
PLAIN_LINES = 4
LAST_LINES = 25  # of Snakemake's output, shown if no job has named a cause


class Progress:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.rules: set[str] = set()
        self.causes: list[str] = []
        self.shown = 0
        self.terminal = sys.stderr.isatty()

    def read(self, line: str) -> None:
        self.lines.append(line)
        if planned := re.fullmatch(r"(\w+) +(\d+)\s*", line):
            self.rules.add(planned[1])
            if planned[1] == "total" and not self.shown:
                self._advance(0, int(planned[2]))
        elif steps := re.match(r"(\d+) of (\d+) steps", line):
            self._advance(int(steps[1]), int(steps[2]))
        elif line.startswith("Error") and not line.startswith(("Error in rule", "Error in group")):
            self.causes.append(line)
        elif ((note := re.match(r"(\w+)[^:]*: ", line)) and note[1] in self.rules) or line.startswith("Warn"):
            self.clear()
            sys.stderr.write(line)

    def clear(self) -> None:
        if self.terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)

    def cause(self) -> str:
        """Why the run failed."""
        return "".join(dict.fromkeys(self.causes) or self.lines[-LAST_LINES:])

    def _advance(self, done: int, total: int) -> None:
        text, share = f"{done} of {total} steps done", done / max(total, 1)
        if self.terminal:
            bar = "#" * int(BAR_WIDTH * share)
            print(f"\r[{bar:-<{BAR_WIDTH}}] {text}", end="", file=sys.stderr, flush=True)
        elif PLAIN_LINES * share >= self.shown:
            print(text, file=sys.stderr)
            self.shown = int(PLAIN_LINES * share) + 1
