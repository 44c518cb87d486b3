"""Ctrl-C, and a scheduler's request to end."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager


@contextmanager
def handling(numbers: Sequence[int], handler: Callable[[int], None]) -> Iterator[None]:
    """Within this, these signals call `handler` with their number. Only the main thread can get any."""
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, lambda own, _: handler(own)) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def exit_status(number: int) -> int:
    """That which a shell gives a program that this signal ended."""
    return 128 + number
