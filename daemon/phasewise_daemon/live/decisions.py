"""`out/decision`: the core's decision, with the daemon's own warnings and the fields that show it to be live."""

import secrets
import time
from collections.abc import Callable

import structlog
from pydantic_core import to_json

from phasewise_daemon import Advisor, Decision
from phasewise_daemon.live.reporting import RateLimit

log = structlog.get_logger()

_VALID_FOR = 3.0
_NOTICE_TIME = 60.0


class Decisions:
    """`notices` are warnings, each with the monotonic time at which it arose. `journal_fault` is the last one told."""

    def __init__(self, send: Callable[[str, bytes, bool], object], *, live: bool) -> None:
        self.run = secrets.token_hex(6)
        self.notices: dict[str, float] = {}
        self.journal_fault: str | None = None
        self._send = send
        self._valid_for = _VALID_FOR if live else None
        self._last: Decision | None = None
        self._logged: tuple[str, str | None] | None = None
        self._log_limit = RateLimit()

    def publish(self, decision: Decision, journal_fault: str | None) -> None:
        self.journal_fault = journal_fault
        if self.notices:
            self.notices = {text: at for text, at in self.notices.items() if time.monotonic() - at < _NOTICE_TIME}
            decision["warnings"] = [*decision["warnings"], *self.notices]
        if journal_fault is not None:
            warning = f"The journal cannot be written ({journal_fault}), so a restart would lose reports."
            decision["warnings"] = [*decision["warnings"], warning]
        decision["run"], decision["sent_at"], decision["valid_for"] = self.run, time.time(), self._valid_for
        self._send("out/decision", to_json(decision), True)
        self._last = decision
        advice = decision["status"], decision["recommended"]
        undecided = decision["pending"] and decision["recommended"] is None
        if advice != self._logged and not undecided and self._log_limit.allows():
            self._logged = advice
            log.info("advice", seq=decision["seq"], status=advice[0], recommended=advice[1], reason=decision["reason"])

    def withdrawal(self, advisor: Advisor, fault: Exception) -> Decision:
        """What stands in for a decision that could not be made: the last advice must not stay as if it held."""
        last = self._last
        if last is None or last["status"] != "error":
            log.error("no decision could be made", exc_info=fault)
        return Decision(
            seq=last["seq"] + 1 if last else 0,
            t=advisor.now,
            heard=last["heard"] if last else None,
            task=last["task"] if last else None,
            status="error",
            recommended=None,
            best=None,
            reason=f"Fly on your own judgement: the daemon failed while ranking the options ({fault!r}).",
            pending=False,
            max_risk=advisor.policy.max_risk,
            candidates=[],
            failed=last["failed"] if last else [],
            flown=last["flown"] if last else [],
            warnings=[],
        )
