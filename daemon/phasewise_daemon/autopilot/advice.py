"""Tells the pilot when the advice changes and why, again while it is urgent, and when there is none any more."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from phasewise_daemon.autopilot.output import Output
from phasewise_daemon.autopilot.sources.dialect import Message, mavlink2

_CRITICAL, _WARNING, _NOTICE, _DEBUG = 2, 4, 5, 7  # MAV_SEVERITY
_LONGEST_TEXT = 50
_LEAST_GAP = 1.0
_COUNTDOWN_HOLDS = 60.0
_MINUTES = (120, 90, 60, 45, 30, 20, 15, 10, 5, 3, 2, 1)
_WITHOUT_ADVICE = {"off_plan": "off plan", "no_candidates": "no options", "error": "daemon error"}


def status_text(severity: int, text: str) -> Message:
    """The text within MAVLink's 50 bytes. The program's name gives way before any of the advice does."""
    plain = "".join(letter if " " <= letter <= "~" else "?" for letter in text)
    named = f"Phasewise: {plain}"
    if len(named) > _LONGEST_TEXT >= len(short := f"PW: {plain}"):
        named = short
    return mavlink2.MAVLink_statustext_message(severity, named[:_LONGEST_TEXT].encode())


def greeting() -> Message:
    """For a UDP server, which sends nothing until it has been spoken to."""
    return status_text(_DEBUG, "listening")


@dataclass(frozen=True, slots=True)
class AdviceContext:
    """What the bridge knows beside a decision. `route` is what the vehicle is doing, or None on the ground.

    `fault` is the pilot's words for the worst failure, and `cause` for the worst that stands against the route.
    `turn_back_in` is the seconds for which home stays in reach, in a flight that has no plan to end it.
    """

    route: str | None = None
    fault: str | None = None
    cause: str | None = None
    turn_back_in: float | None = None
    on_rotors_only: bool = False
    has_home: bool = True


def _spoken(name: object) -> str:
    return str(name).replace("_", " ")


def _time_left(seconds: float) -> str:
    """Rounded down to a few steps, so that the pilot hears a countdown and not a stream."""
    minutes = next((step for step in _MINUTES if seconds >= 60 * step), 0)
    return f"{minutes} min" if minutes else "<1 min"


def _words(decision: Mapping[str, Any], name: str, context: AdviceContext) -> tuple[int, str]:
    failed = decision.get("failed")
    others = failed[0].get("name") if isinstance(failed, list) and failed and isinstance(failed[0], dict) else None
    fault = context.fault or (f"{_spoken(others).removesuffix(' out')} out" if others else None)
    cause = context.cause or fault
    if context.route is None and (cause or decision.get("status") != "ok"):
        if decision.get("status") == "ok":
            return _WARNING, f"check before flight: {cause}"
        return _CRITICAL, "RISK HIGH, do not fly" + (f": {cause}" if cause else "")
    if decision.get("status") != "ok":
        return _CRITICAL, f"RISK HIGH, {_spoken(name)}: {cause}" if cause else f"RISK HIGH, safest: {_spoken(name)}"
    plan = decision.get("plan")
    if (
        isinstance(plan, dict)
        and plan.get("route") == name
        and plan.get("divert_to")
        and isinstance(plan.get("in"), int | float)
    ):
        return _WARNING, f"{_spoken(plan['divert_to'])} in {_time_left(plan['in'])}" + (f": {cause}" if cause else "")
    if name != "continue":
        why = fault if name == context.route else cause
        how = " on rotors" if context.on_rotors_only and name.startswith(("return_", "rally_", "landing_")) else ""
        return _WARNING, f"{_spoken(name)}{how}: {why}" if why else _spoken(name)
    if context.turn_back_in is not None:
        return (
            _WARNING,
            f"continue, {'turn back' if context.has_home else 'land'} in {_time_left(context.turn_back_in)}",
        )
    return (_WARNING, f"continue: {fault}") if fault else (_NOTICE, "continue")


class PilotTexts:
    """Sends each change of advice. Advice that asks the pilot to act is repeated, since radios lose texts."""

    def __init__(self, repeat_every: float, output: Output) -> None:
        self._repeat_every, self._output = repeat_every, output
        self._current: tuple[int, str] | None = None
        self._told: tuple[int, str] | None = None
        self._is_urgent = False
        self._countdown = -math.inf, math.inf
        self._told_at = -math.inf
        self._expires = math.inf

    def hear(self, decision: Mapping[str, Any], context: AdviceContext) -> None:
        status, name, valid_for = decision.get("status"), decision.get("recommended"), decision.get("valid_for")
        self._expires = self._output.now + valid_for if isinstance(valid_for, int | float) else math.inf
        if decision.get("pending") and status != "ok":
            return  # An option that is still being worked out may well be acceptable.
        if decision.get("best", name) != name and self._current is not None and (status == "ok" or name == "continue"):
            return  # It is about to change, and the old advice must not be given for the cause that changes it.
        if isinstance(name, str):
            self._current = _words(decision, name, self._steadied(context))
            self._is_urgent = context.route is not None and (status != "ok" or name != context.route)
        else:
            self._current = _WARNING, f"no advice, {_WITHOUT_ADVICE.get(str(status), 'unknown status')}"
            self._is_urgent = False

    def _steadied(self, context: AdviceContext) -> AdviceContext:
        """A countdown falls at once, but goes up again or ends only after a while."""
        now, seconds = self._output.now, math.inf if context.turn_back_in is None else context.turn_back_in
        if seconds <= self._countdown[1] or now - self._countdown[0] >= _COUNTDOWN_HOLDS or context.route != "continue":
            self._countdown = now, seconds
        return replace(context, turn_back_in=self._countdown[1] if self._countdown[1] < math.inf else None)

    def withdraw(self, cause: str) -> None:
        self._expires, self._is_urgent = math.inf, False
        if self._current is not None:
            self._current = _WARNING, f"no advice, {cause}"

    def say_again(self) -> None:
        self._told = None

    def tell(self, *, at_once: bool = False) -> None:
        now = self._output.now
        if now > self._expires:
            self.withdraw("daemon silent")
        if self._current is None:
            return
        is_new = self._current != self._told
        waited = now - self._told_at
        if (at_once or waited >= _LEAST_GAP) if is_new else (self._is_urgent and waited >= self._repeat_every):
            self._told, self._told_at = self._current, now
            self._output.to_vehicle.append(status_text(*self._current))
            if is_new:
                self._output.note(f"advice: {self._current[1]}")
