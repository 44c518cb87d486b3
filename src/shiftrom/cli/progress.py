"""Progress: a bar on a terminal, and a few plain lines elsewhere."""

import shutil
import sys
import threading
import time
from types import TracebackType
from typing import Self

BAR_WIDTH = 24
PLAIN_LINES = 4  # after the first, at even shares of the steps
SILENCE = 30.0  # seconds after which a further line is due all the same
TICK = 1.0  # seconds after which a terminal's bar is drawn again
ERASE = "\r\033[K"


class Bar:
    """Within its `with` block its clock runs on, and leaving that erases it. A `quiet` one shows nothing."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self.drawn = sys.stderr.isatty() and not quiet
        self.started = self._last_line = time.monotonic()
        self._done, self._total, self._text = 0, 1, "starting"
        self._due = 0  # the next share of the steps that gets a plain line, in parts of PLAIN_LINES
        self._closed = threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)

    def show(self, done: int, total: int, text: str) -> None:
        self._done, self._total = done, max(total, 1)
        self.tell(text)

    def tell(self, text: str) -> None:
        """Say what goes on within the current step."""
        self._text = text
        now, share = time.monotonic(), self._done / self._total
        if self.drawn:
            self._draw()
        elif not self.quiet and (PLAIN_LINES * share >= self._due or now - self._last_line > SILENCE):
            print(self._line(), file=sys.stderr, flush=True)
            self._due, self._last_line = int(PLAIN_LINES * share) + 1, now

    def note(self, text: str) -> None:
        """Print a line that stays, above the bar."""
        _write(f"{ERASE * self.drawn}{text.rstrip()}\n")

    def _line(self) -> str:
        return f"[{time.monotonic() - self.started:4.0f} s] {self._text}"

    def _draw(self) -> None:
        filled = "#" * (BAR_WIDTH * self._done // self._total)
        line = f"[{filled:-<{BAR_WIDTH}}] {self._line()}"
        _write(ERASE + line[: shutil.get_terminal_size().columns - 1])

    def _tick(self) -> None:
        while not self._closed.wait(TICK):
            self._draw()

    def __enter__(self) -> Self:
        if self.drawn:
            self._clock.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self.drawn:
            self._closed.set()
            self._clock.join()
            _write(ERASE)


def _write(text: str) -> None:
    """In one piece, since the clock writes too."""
    sys.stderr.write(text)
    sys.stderr.flush()
