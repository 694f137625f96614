"""Tells the pilot when the advice changes, and when there is none any more."""

import math
from collections.abc import Mapping
from typing import Any

from phasewise_daemon.autopilot.dialect import Message, mavlink2
from phasewise_daemon.autopilot.output import Output

_CRITICAL, _WARNING, _NOTICE, _DEBUG = 2, 4, 5, 7  # MAV_SEVERITY
_LONGEST_TEXT = 50
_LEAST_GAP = 1.0
_WITHOUT_ADVICE = {"off_plan": "off plan", "no_candidates": "no options", "error": "daemon error"}


def status_text(severity: int, text: str) -> Message:
    plain = "".join(letter if " " <= letter <= "~" else "?" for letter in f"Phasewise: {text}")
    return mavlink2.MAVLink_statustext_message(severity, plain[:_LONGEST_TEXT].encode())


def greeting() -> Message:
    """For a UDP server, which sends nothing until it has been spoken to."""
    return status_text(_DEBUG, "listening")


class Advice:
    def __init__(self, output: Output) -> None:
        self._output = output
        self._current: tuple[int, str] | None = None
        self._told: tuple[int, str] | None = None
        self._told_at = -math.inf
        self._expires = math.inf

    def hear(self, decision: Mapping[str, Any]) -> None:
        status, name, valid_for = decision.get("status"), decision.get("recommended"), decision.get("valid_for")
        self._expires = self._output.now + valid_for if isinstance(valid_for, int | float) else math.inf
        if decision.get("pending") and status != "ok":
            return  # An option that is still being worked out may well be acceptable.
        if not isinstance(name, str):
            self._current = _WARNING, f"no advice, {_WITHOUT_ADVICE.get(str(status), 'unknown status')}"
        elif status == "ok":
            self._current = _NOTICE if name == "continue" else _WARNING, name.replace("_", " ")
        else:
            self._current = _CRITICAL, f"RISK HIGH, safest: {name.replace('_', ' ')}"

    def withdraw(self, cause: str) -> None:
        self._expires = math.inf
        if self._current is not None:
            self._current = _WARNING, f"no advice, {cause}"

    def say_again(self) -> None:
        self._told = None

    def tell(self, *, at_once: bool = False) -> None:
        now = self._output.now
        if now > self._expires:
            self.withdraw("daemon silent")
        if self._current not in (None, self._told) and (at_once or now - self._told_at >= _LEAST_GAP):
            assert self._current is not None
            self._told, self._told_at = self._current, now
            self._output.to_vehicle.append(status_text(*self._current))
            self._output.note(f"advice: {self._current[1]}")
