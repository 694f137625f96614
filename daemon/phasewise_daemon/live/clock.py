"""Tells the core how much time has passed, and holds that back while the daemon cannot hear.

After a restart or an outage, the broker delivers what it kept. Were the clock moved on first, those reports would
look late, their components silent, and an `ok` without a `t` fresh. So they are taken in at the time when the daemon
stopped hearing, and the time that they do not account for passes afterwards.
"""

import time

from phasewise_daemon import Advisor

_INSTANT = 1e-5  # Keeps messages without a `t` in their order while time is held.


class Timekeeper:
    """The live clock, which starts held, `behind` seconds ago. Without `live`, only messages move the time."""

    def __init__(self, advisor: Advisor, *, live: bool, behind: float = 0.0) -> None:
        self.live = live
        self.reading = time.monotonic() - behind
        """The monotonic time up to which the core has been told."""
        self._held_at: float | None = advisor.now

    def advance(self, advisor: Advisor) -> None:
        if self.live and self._held_at is not None:
            self._account(advisor)
            advisor.advance(_INSTANT)
            return
        before, self.reading = self.reading, time.monotonic()
        if self.live:
            advisor.advance(self.reading - before)

    def hold(self, advisor: Advisor) -> None:
        self._account(advisor)
        self._held_at = advisor.now

    def release(self, advisor: Advisor) -> None:
        self._account(advisor)
        self._held_at = None

    def _account(self, advisor: Advisor) -> None:
        """Time by which messages have moved the core is not owed again. Nor is any, once their clock has stepped."""
        if self._held_at is not None:
            moved, self._held_at = advisor.now - self._held_at, advisor.now
            self.reading = time.monotonic() if moved < 0 else min(self.reading + moved, time.monotonic())
