"""Sharing a batch of independent solves between threads."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from threading import Event
from typing import Any

import numpy as np

from ..core.errors import InputError

PIECES_A_THREAD = 16  # short pieces balance the threads
LONGEST_PIECE = 200

_STOPPED: ContextVar[Event | None] = ContextVar(
    "stopped", default=None
)  # of the batch that a thread works on


class _Abandoned(BaseException):
    """Ends a thread's solve, since another thread was interrupted or has failed."""


def stop_if_abandoned() -> None:
    """A long solve calls this between its kernels. Only the main thread learns of an interrupt by itself."""
    stopped = _STOPPED.get()
    if stopped is not None and stopped.is_set():
        raise _Abandoned


def default_threads() -> int:
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdigit():
            return max(1, int(os.environ[name]))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(threads: Any, many: bool) -> int:
    """The threads to use. By default, a sweep of `many` points takes all cores."""
    if threads is None:
        return default_threads() if many else 1
    if not isinstance(threads, int | np.integer) or threads < 1:
        raise InputError(f"should be a whole number of at least 1, but is {threads!r}", ("threads",))
    return int(threads)


def share_out(solve: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call solve(first, stop) on pieces that together cover range(count).

    Each thread starts in a region of its own, lest two wait to map the same page of the results. When
    that is done, it takes pieces from the far ends of the others' regions.
    """
    threads = min(threads, count)
    piece = max(1, min(LONGEST_PIECE, count // (PIECES_A_THREAD * threads)))
    firsts = range(0, count, piece)
    if threads == 1:
        for first in firsts:
            solve(first, min(first + piece, count))
        return
    ends = [index * len(firsts) // threads for index in range(threads + 1)]
    regions = [deque(firsts[ends[index] : ends[index + 1]]) for index in range(threads)]

    stopped = Event()

    def exhaust(take: Callable[[], int]) -> None:
        while not stopped.is_set():
            try:
                first = take()
            except IndexError:
                return
            solve(first, min(first + piece, count))

    def work(own: int) -> None:
        outer = _STOPPED.set(stopped)
        try:
            exhaust(regions[own].popleft)
            for region in regions:
                exhaust(region.pop)
        except _Abandoned:
            pass
        except BaseException:
            stopped.set()
            raise
        finally:
            _STOPPED.reset(outer)

    with ThreadPoolExecutor(threads - 1) as pool:
        try:
            others = [pool.submit(work, own) for own in range(1, threads)]
            work(0)
            for other in others:
                other.result()
        finally:
            stopped.set()
