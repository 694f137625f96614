"""How long to wait before the next try."""

import random

__all__ = ["Backoff"]


class Backoff:
    """Doubles from `first` to `longest` seconds, less a random part, so that a fleet does not return all at once."""

    def __init__(self, first: float = 0.1, longest: float = 2.0) -> None:
        self._first = self._next = first
        self._longest = longest

    def delay(self) -> float:
        delay, self._next = self._next, min(2 * self._next, self._longest)
        return delay * random.uniform(0.75, 1.0)

    def reset(self) -> None:
        self._next = self._first
