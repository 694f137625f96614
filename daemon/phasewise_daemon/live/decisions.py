"""`out/decision`: the core's decision, with the daemon's own warnings and the fields that show it to be live."""

import secrets
import time
from collections.abc import Iterable
from typing import cast

import structlog
from pydantic_core import to_json

from phasewise_daemon import Advisor, Decision
from phasewise_daemon.live.reporting import RateLimit
from phasewise_daemon.mqtt.link import Link
from phasewise_daemon.mqtt.terms import Denial

log = structlog.get_logger()

_VALID_FOR = 3.0
_NOTICE_TIME = 60.0


def new_run() -> str:
    """The random id of a daemon's process."""
    return secrets.token_hex(6)


class Decisions:
    """Publishes decisions. `denial` says why the broker did not take the last, and `delivered` whether it took any.

    `notices` are warnings, each with the monotonic time at which it arose.
    """

    def __init__(self, link: Link, topic: str, run: str, *, live: bool) -> None:
        self.notices: dict[str, float] = {}
        self.denial: Denial | None = None
        self.delivered = False
        self._link, self._topic, self._run = link, topic, run
        self._valid_for = _VALID_FOR if live else None
        self._last: Decision | None = None
        self._logged: tuple[str, str | None] | None = None
        self._log_limit = RateLimit()

    def publish(self, decision: Decision, warnings: Iterable[str]) -> None:
        if self.notices:
            self.notices = {text: at for text, at in self.notices.items() if time.monotonic() - at < _NOTICE_TIME}
        decision["warnings"] = [*decision["warnings"], *self.notices, *warnings]
        decision["run"], decision["sent_at"], decision["valid_for"] = self._run, time.time(), self._valid_for
        self._last = decision
        self._link.send(self._topic, to_json(decision), retain=True, answered=self._answered)
        advice = decision["status"], decision["recommended"]
        undecided = decision["pending"] and decision["recommended"] is None
        if advice != self._logged and not undecided and self._log_limit.allows():
            self._logged = advice
            log.info("advice", seq=decision["seq"], status=advice[0], recommended=advice[1], reason=decision["reason"])

    def after_fault(self, advisor: Advisor, fault: Exception) -> Decision:
        """What stands in for a decision that could not be made."""
        last = self._last
        if last is None or last["status"] != "error":
            log.error("no decision could be made", exc_info=fault)
        stand_in = Decision(
            seq=last["seq"] + 1 if last else 0,
            t=advisor.now,
            heard=last["heard"] if last else None,
            task=last["task"] if last else None,
            status="error",
            recommended=None,
            best=None,
            reason="",
            pending=False,
            max_risk=advisor.policy.max_risk,
            candidates=[],
            failed=last["failed"] if last else [],
            flown=last["flown"] if last else [],
            warnings=advisor.caveats.warnings(),
        )
        return withdrawn(stand_in, f"the daemon failed while ranking the options ({fault!r})")

    def _answered(self, denial: Denial | None) -> None:
        self.denial = denial
        self.delivered |= denial is None
        if denial is not None and denial.is_announced and self._last is not None:
            short: Decision = {**withdrawn(self._last, denial.cause), "failed": [], "flown": [], "warnings": []}
            self._link.send(self._topic, to_json(short), retain=True)


def withdrawn(decision: Decision, cause: str) -> Decision:
    """`decision` without its advice, so that the last advice does not stay as if it held."""
    kept = {key: value for key, value in decision.items() if key != "plan"}
    nothing: dict[str, object] = {
        "status": "error",
        "recommended": None,
        "best": None,
        "pending": False,
        "candidates": [],
    }
    return cast(Decision, kept | nothing | {"reason": f"Fly on your own judgement: {cause}."})
