"""The time that a user allows a decomposition."""

import math
import time


class Deadline:
    """It lies `seconds` from now. With None it never comes, and then no result depends on the clock."""

    def __init__(self, seconds: float | None = None) -> None:
        self.end = math.inf if seconds is None else time.perf_counter() + seconds
        self.cut_short = False  # whether some step has asked, and was told to stop

    def passed(self) -> bool:
        self.cut_short = time.perf_counter() >= self.end
        return self.cut_short

    def share(self, share: float) -> float | None:
        """That share of the seconds that are left, or None if there is no limit."""
        if self.end == math.inf:
            return None
        return share * max(self.end - time.perf_counter(), 0)


NEVER = Deadline()
