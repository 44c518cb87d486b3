"""Progress: a bar on a terminal, and a few plain lines elsewhere."""

import shutil
import sys
import threading
import time
from types import TracebackType
from typing import Self

BAR_WIDTH = 24
PLAIN_LINES = 4  # after the first, at even shares of the steps
SILENCE = 8.0  # seconds after which a further line is due all the same
TICK = 1.0  # seconds after which the clock looks whether anything is due
ERASE = "\r\033[K"
COMPILING = "Compiling kernels for this machine. That may take a few minutes; later runs reuse them."


class Bar:
    """Within its `with` block its clock runs on, and leaving that erases it. A `quiet` one shows nothing."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self.drawn = sys.stderr.isatty() and not quiet
        self.started = self._last_line = time.monotonic()
        self._done, self._total, self._text = 0, 1, "starting"
        self._due = 0  # the next share of the steps that gets a plain line, in parts of PLAIN_LINES
        self._has_compiled = False
        self._lock = threading.Lock()  # the clock writes too
        self._closed = threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)

    def show(self, done: int, total: int, text: str) -> None:
        self._done, self._total = done, max(total, 1)
        self.tell(text)

    def tell(self, text: str) -> None:
        """Say what goes on within the current step."""
        self._text = text
        self._refresh()

    def note(self, text: str) -> None:
        """Print a line that stays, above the bar."""
        with self._lock:
            _write(f"{ERASE * self.drawn}{text.rstrip()}\n")
            self._last_line = time.monotonic()

    def compiling(self) -> None:
        """Say once why the run is slow."""
        if not self._has_compiled and not self.quiet:
            self._has_compiled = True
            self.note(COMPILING)

    def _refresh(self) -> None:
        with self._lock:
            now, share = time.monotonic(), self._done / self._total
            line = f"[{now - self.started:4.0f} s] {self._text}"
            if self.drawn:
                filled = "#" * (BAR_WIDTH * self._done // self._total)
                _write(ERASE + f"[{filled:-<{BAR_WIDTH}}] {line}"[: shutil.get_terminal_size().columns - 1])
            elif not self.quiet and (PLAIN_LINES * share >= self._due or now - self._last_line > SILENCE):
                _write(f"{line}\n")
                self._due, self._last_line = int(PLAIN_LINES * share) + 1, now

    def _tick(self) -> None:
        while not self._closed.wait(TICK):
            self._refresh()

    def __enter__(self) -> Self:
        self._clock.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._closed.set()
        self._clock.join()
        if self.drawn:
            _write(ERASE)


def _write(text: str) -> None:
    sys.stderr.write(text)
    sys.stderr.flush()
