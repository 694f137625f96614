"""What the daemon says of itself: `out/status`, and the refusals that go to `out/error` and the log."""

import json
import time
from collections.abc import Callable
from typing import Literal, NotRequired

import structlog
from typing_extensions import TypedDict

log = structlog.get_logger()

_BURST = 10
_PER_SECOND = 1.0
_LONGEST_TEXT = 1000
_STATUS_REPEAT = 10.0


class Counters(TypedDict):
    """Since the process started. `received` is the sum of the next three."""

    received: int
    applied: int
    unchanged: int
    refused: int
    errors_suppressed: int
    decisions: int
    reconnects: int
    reloads: int


class DaemonStatus(TypedDict):
    """The payload of `out/status`. Offline, it has only `state`, `run` and, if the broker is at fault, `cause`."""

    state: Literal["online", "offline"]
    run: str
    cause: NotRequired[str]
    sent_at: NotRequired[float]
    model: NotRequired[str]
    fingerprint: NotRequired[str]
    clock: NotRequired[Literal["live", "telemetry"]]
    journal: NotRequired[Literal["off", "ok", "failing"]]
    counters: NotRequired[Counters]


class RepeatRequest(TypedDict):
    """The payload of `out/request`, which asks each sender to send its last message on each topic again."""

    run: str
    cause: str


class Refusal(TypedDict):
    """The payload of `out/error`. `suppressed` counts the refusals before it that the rate limit held back."""

    topic: str | None
    cause: str
    suppressed: int
    sent_at: float


class RateLimit:
    """A token bucket: a burst passes whole, and then one event a second."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._tokens = float(_BURST)
        self._filled = clock()

    def allows(self) -> bool:
        before, self._filled = self._filled, self._clock()
        self._tokens = min(self._tokens + (self._filled - before) * _PER_SECOND, _BURST)
        if self._tokens < 1:
            return False
        self._tokens -= 1
        return True


class StatusReporter:
    """Publishes `out/status` and `out/error`, and keeps the counters."""

    def __init__(self, send: Callable[[str, bytes, bool], object]) -> None:
        self.counters = Counters(
            received=0, applied=0, unchanged=0, refused=0, errors_suppressed=0, decisions=0, reconnects=0, reloads=0
        )
        self._send = send
        self._limit = RateLimit()
        self._suppressed = 0
        self._last_held: tuple[str | None, str] | None = None
        self._said: tuple[object, float] = (None, 0.0)

    def refuse(self, topic: str, cause: str, fault: Exception | None = None) -> None:
        """Counts a refused message, and reports it if the rate limit allows. `fault` is the daemon's own."""
        self.counters["refused"] += 1
        if self._limit.allows():
            self._report(topic, cause, fault)
        else:
            self._suppressed += 1
            self.counters["errors_suppressed"] += 1
            self._last_held = topic, cause

    def error(self, topic: str | None, cause: str) -> None:
        refusal = Refusal(
            topic=topic and _shortened(topic), cause=_shortened(cause), suppressed=self._suppressed, sent_at=time.time()
        )
        self._suppressed, self._last_held = 0, None
        self._send("out/error", json.dumps(refusal).encode(), False)

    def status(self, status: DaemonStatus, *, always: bool = False) -> None:
        """Publishes it if it is news, and now and then anyway: a broker may deliver an old will late."""
        if self._last_held is not None and self._limit.allows():
            # The end of a burst is not left untold for want of a further bad message.
            self._suppressed -= 1
            self.counters["errors_suppressed"] -= 1
            self._report(*self._last_held, None)
        news = status, {**self.counters, "decisions": 0}
        if always or news != self._said[0] or time.monotonic() - self._said[1] >= _STATUS_REPEAT:
            self._said = news, time.monotonic()
            more = {"sent_at": time.time(), "counters": self.counters} if status["state"] == "online" else {}
            payload = {**status, **more}
            self._send("out/status", json.dumps(payload).encode(), True)

    def _report(self, topic: str | None, cause: str, fault: Exception | None) -> None:
        details = {"suppressed": self._suppressed} if self._suppressed else {}
        where = _shortened(topic or "")
        if fault is None:
            log.warning("message refused", topic=where, cause=_shortened(cause), **details)
        else:
            log.error("message refused", topic=where, exc_info=fault, **details)
        self.error(topic, cause)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
