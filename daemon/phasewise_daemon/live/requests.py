"""`out/request`: asks the senders to repeat their reports, ever less often while some have not."""

from collections.abc import Callable

from pydantic_core import to_json

from phasewise_daemon.core.caveats import Gap
from phasewise_daemon.live.reporting import RepeatRequest
from phasewise_daemon.live.timer import EarliestTimer
from phasewise_daemon.mqtt.backoff import Backoff
from phasewise_daemon.repeater import REQUEST

_FIRST_PERIOD, _LAST_PERIOD = 1.0, 30.0


class RepeatRequests:
    """Sends the requests of the daemon `run`. `open_gap` gives the gap that the senders have yet to close, if any."""

    def __init__(
        self, send: Callable[[str, bytes, bool], object], run: str, open_gap: Callable[[], Gap | None]
    ) -> None:
        self._send, self._run, self._open_gap = send, run, open_gap
        self._periods = Backoff(_FIRST_PERIOD, _LAST_PERIOD)
        self._next = EarliestTimer(self._ask_again)

    def ask(self) -> None:
        """Asks now, and again for as long as a gap is open."""
        self._periods.reset()
        self._ask(self._open_gap())

    def stop(self) -> None:
        self._next.stop()

    def _ask_again(self) -> None:
        if gap := self._open_gap():
            self._ask(gap)

    def _ask(self, gap: Gap | None) -> None:
        request = RepeatRequest(run=self._run, cause=gap.cause if gap else "The daemon has connected")
        self._send(REQUEST, to_json(request), False)
        self._next.within(self._periods.delay())
