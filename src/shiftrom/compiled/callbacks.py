"""Python functions that kernels can call."""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .records import Callback
from .threads import stop_if_abandoned


class PythonCalls:
    """Makes callbacks. No exception can pass through compiled code, so the first waits until it ends."""

    def __init__(self) -> None:
        self.failure: BaseException | None = None
        self._alive: list[Any] = []

    def callback(self, function: Callable[..., None], *kinds: Any) -> Callback:
        """`kinds` holds float, int, Vector or Matrix for each argument.

        The last is the array of results. After a failure it is filled with NaN, which ends a solve.
        """
        ranks = [getattr(getattr(kind, "__metadata__", [None])[0], "dimensions", 0) for kind in kinds]
        c_kinds: list[Any] = []
        for kind, rank in zip(kinds, ranks):
            c_kinds += [ctypes.c_double] if kind is float else [ctypes.c_int64] * (1 + rank)

        def guarded(_: int, *words: Any) -> None:
            stream = iter(words)
            arguments = [_array(stream, rank) if rank else next(stream) for rank in ranks]
            try:
                stop_if_abandoned()
                if self.failure is None:
                    with np.errstate(all="ignore"):
                        return function(*arguments)
            except BaseException as error:
                self.failure = error
            arguments[-1][...] = np.nan

        self._alive.append(ctypes.CFUNCTYPE(None, ctypes.c_int64, *c_kinds)(guarded))
        return Callback(ctypes.cast(self._alive[-1], ctypes.c_void_p).value or 0, None)

    def run(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Call a kernel that may use the callbacks, and raise what went wrong meanwhile."""
        if self._alive and threading.current_thread() is threading.main_thread():
            self._run_with_interrupt_held(kernel, *arguments)
        else:
            kernel(*arguments)
        failure, self.failure = self.failure, None
        if failure is not None:
            raise failure
        stop_if_abandoned()

    def _run_with_interrupt_held(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Python would raise an interrupt as it enters a callback, before any `try`, and so lose it."""
        handler = signal.getsignal(signal.SIGINT)
        if not callable(handler):
            return kernel(*arguments)

        def hold(number: int, frame: Any) -> None:
            try:
                handler(number, frame)
            except BaseException as error:
                self.failure = error

        signal.signal(signal.SIGINT, hold)
        try:
            kernel(*arguments)
        finally:
            signal.signal(signal.SIGINT, handler)


def _array(words: Iterator[int], dimensions: int) -> np.ndarray:
    """The array that a view's address and shape describe."""
    data = ctypes.cast(next(words), ctypes.POINTER(ctypes.c_double))
    return np.ctypeslib.as_array(data, tuple(next(words) for _ in range(dimensions)))
