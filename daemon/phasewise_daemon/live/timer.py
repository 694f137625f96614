"""A timer that is cheap to set on every message."""

import asyncio
import math
from collections.abc import Callable


class EarliestTimer:
    """A timer that fires once, at the earliest time asked for since it last fired or was stopped.

    Putting it off leaves the event loop's timer alone, which then sets itself again when it finds it is early.
    """

    def __init__(self, fire: Callable[[], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._fire = fire
        self._due = math.inf
        self._timer: asyncio.TimerHandle | None = None

    def within(self, seconds: float) -> None:
        self._due = min(self._due, self._loop.time() + seconds)
        self._set()

    def stop(self) -> None:
        self._due = math.inf

    def _set(self) -> None:
        if self._timer is not None:
            if self._timer.when() <= self._due:
                return
            self._timer.cancel()
        self._timer = self._loop.call_at(self._due, self._wake)

    def _wake(self) -> None:
        self._timer = None
        if self._loop.time() >= self._due:
            self._due = math.inf
            self._fire()
        elif self._due < math.inf:
            self._set()
