"""Progress: a bar on a terminal, and a few plain lines elsewhere."""

import shutil
import sys
import time
from types import TracebackType
from typing import Self

BAR_WIDTH = 24
PLAIN_LINES = 4  # after the first, at even shares of the steps
SILENCE = 30.0  # seconds after which a further line is due all the same
ERASE = "\r\033[K"


class Bar:
    """Leaving its `with` block erases it. A `quiet` one shows nothing."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self.terminal = sys.stderr.isatty()
        self.started = self._last_line = time.monotonic()
        self._done, self._total = 0, 1
        self._due = 0  # the next share of the steps that gets a plain line, in parts of PLAIN_LINES

    def show(self, done: int, total: int, text: str) -> None:
        self._done, self._total = done, max(total, 1)
        self.tell(text)

    def tell(self, text: str) -> None:
        """Say what goes on within the current step."""
        if self.quiet:
            return
        now, share = time.monotonic(), self._done / self._total
        line = f"[{now - self.started:4.0f} s] {text}"
        if self.terminal:
            line = f"[{'#' * int(BAR_WIDTH * share):-<{BAR_WIDTH}}] {line}"
            print(ERASE + line[: shutil.get_terminal_size().columns - 1], end="", file=sys.stderr, flush=True)
        elif PLAIN_LINES * share >= self._due or now - self._last_line > SILENCE:
            print(line, file=sys.stderr, flush=True)
            self._due, self._last_line = int(PLAIN_LINES * share) + 1, now

    def erase(self) -> None:
        if self.terminal and not self.quiet:
            print(ERASE, end="", file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.erase()
