"""What a sender says again, so that a report that a broker or a daemon has lost still arrives."""

from collections.abc import Mapping
from typing import Any

__all__ = ["REQUEST", "Repeater"]

REQUEST = "out/request"
"""The topic on which the daemon asks its senders to say everything again."""

Sent = tuple[str, Mapping[str, Any]]


class Repeater:
    """Remembers a sender's last message on each topic. It does no I/O.

    A message is repeated as it was, with its own `t`, so a daemon that already has it changes nothing.
    """

    def __init__(self, period: float = 5.0) -> None:
        self._period = period
        self._latest: dict[str, Mapping[str, Any]] = {}
        self._repeated_at: float | None = None

    def note(self, topic: str, payload: Mapping[str, Any]) -> None:
        """Remembers a message that is being sent, on a topic such as `in/phase`. It must have a `t`."""
        if topic != "in/clock" and payload.get("state") != "unknown":
            self._latest.pop(topic, None)
            self._latest[topic] = payload

    def due(self, now: float) -> list[Sent]:
        """The failures that stand, once in each period, and otherwise nothing. `now` is in seconds on any clock."""
        if self._repeated_at is not None and 0 <= now - self._repeated_at < self._period:
            return []
        self._repeated_at = now
        return [(topic, payload) for topic, payload in self._latest.items() if payload.get("state") == "failed"]

    def answer(self) -> list[Sent]:
        """What to send on a `REQUEST`: each topic's last message, in the order that they were sent."""
        return list(self._latest.items())
