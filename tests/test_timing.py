from types import SimpleNamespace

import pytest

from shiftrom.core import timing


@pytest.fixture
def lasting(monkeypatch):
    """Makes calls that take the given seconds in turn, on a clock that nothing else moves."""
    elapsed = []
    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: sum(elapsed)))

    def make(*seconds):
        left = list(seconds)
        return lambda: elapsed.append(left.pop(0)) or "result"

    return make


def test_a_time_is_the_median_unless_patience_runs_out(lasting):
    assert timing.timed(lasting(9, 1, 2, 3, 50)) == [("result", 3)]
    assert timing.timed(lasting(9), patience=2) == [("result", 9)]


def test_the_benchmark_does_not_count_the_first_round(lasting):
    assert timing.medians(lasting(100, 1, 2, 9), lasting(0, 4, 5, 6), repeats=3) == [2, 5]
