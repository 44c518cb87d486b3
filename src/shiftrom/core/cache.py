"""Keeping what takes long to make, and can always be made again."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """The `size` values that were made last. Threads may share it.

    A copy starts empty, since values may hold addresses in this process's memory.
    """

    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._values: dict[Hashable, Value] = {}

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        value = self._values.get(key)
        if value is None:
            value = make()
            # A new dict, since another thread may be reading the old one.
            self._values = dict([*self._values.items(), (key, value)][-self.size :])
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, (self.size,)
