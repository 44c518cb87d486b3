"""The time that a build may take, and its reports of progress."""

import math
import sys
import time
from collections.abc import Callable


class Clock:
    """`progress` takes each report. By default they go to the standard error, and with False nowhere."""

    def __init__(self, seconds: float | None, progress: Callable[[str], None] | bool | None = None) -> None:
        self.seconds, self.progress = seconds, progress
        self.started = time.perf_counter()

    @property
    def spent(self) -> float:
        return time.perf_counter() - self.started

    @property
    def left(self) -> float:
        return math.inf if self.seconds is None else self.seconds - self.spent

    def share(self, share: float) -> float | None:
        """That share of the seconds that are left, or None if there is no limit."""
        return None if self.seconds is None else max(share * self.left, 1e-3)

    def report(self, message: str) -> None:
        if callable(self.progress):
            self.progress(message)
        elif self.progress is not False:
            print(f"[{self.spent:5.1f} s] {message}", file=sys.stderr, flush=True)
