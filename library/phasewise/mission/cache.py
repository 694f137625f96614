"""Joined missions, kept by their task sequence within a bound on memory."""

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock

from phasewise.diagram.join import Joined

_BYTES_PER_EDGE = 12
_BYTES_PER_ENTRY = 2000


class JoinCache:
    """The least recently used go first, but the last `spare` always stay, however large they are. Thread-safe."""

    def __init__(self, capacity: int = 24 << 20, spare: int = 0) -> None:
        self.capacity = capacity
        self.spare = spare
        self.size = 0
        self._entries: OrderedDict[Hashable, list[Joined]] = OrderedDict()
        self._lock = Lock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._entries

    def get(self, key: Hashable) -> list[Joined] | None:
        with self._lock:
            joined = self._entries.get(key)
            if joined is not None:
                self._entries.move_to_end(key)
            return joined

    def put(self, key: Hashable, joined: list[Joined]) -> None:
        with self._lock:
            if key not in self._entries:
                self._entries[key] = joined
                self.size += _bytes(joined)
            while self.size > self.capacity and len(self._entries) > max(self.spare, 1):
                self.size -= _bytes(self._entries.popitem(last=False)[1])


def _bytes(diagrams: list[Joined]) -> int:
    edges = sum(joined.lower.edge_count + (0 if joined.exact else joined.upper.edge_count) for joined in diagrams)
    return edges * _BYTES_PER_EDGE + len(diagrams) * _BYTES_PER_ENTRY
