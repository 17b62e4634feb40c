"""What was worked out from an experiment or one of its sections, within a limit on memory."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")

_BYTES_AN_ENTRY = 1000  # for Python's own objects


class BoundedCache(Generic[Value]):
    """A value belongs to the very object that it came from, and does not keep that one alive.

    Equality would not do: 0.0 and −0.0 are equal, and can lead to other bits. When the cache is
    full, its oldest values go. Threads can share it.
    """

    def __init__(self, most_bytes: float, bytes_of: Callable[[Value], int]) -> None:
        self._most_bytes, self._bytes_of = most_bytes, bytes_of
        self._entries: OrderedDict[Hashable, tuple[weakref.ref[Any], Value, int]] = OrderedDict()
        self._changing = threading.Lock()
        self.nbytes = 0

    def find(self, source: object, key: Hashable = None) -> Value | None:
        entry = self._entries.get((id(source), key))
        return entry[1] if entry and entry[0]() is source else None

    def keep(self, source: object, key: Hashable, value: Value) -> Value:
        size = self._bytes_of(value) + _BYTES_AN_ENTRY
        if size > self._most_bytes or not self._changing.acquire(blocking=False):
            return value  # it never waits, since after a fork nobody would release the lock
        try:
            if replaced := self._entries.pop((id(source), key), None):
                self.nbytes -= replaced[2]
            self._entries[id(source), key] = weakref.ref(source), value, size
            self.nbytes += size
            while self.nbytes > self._most_bytes:
                self.nbytes -= self._entries.popitem(last=False)[1][2]
        finally:
            self._changing.release()
        return value
