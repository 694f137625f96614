"""The station's list of events: what differs from one decision to the next, in a pilot's words."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from phasewise_sim.advice import ReceivedDecision, ReceivedFailure
from phasewise_sim.station.headline import Tone

_MOST_EVENTS = 200
_NUMBER = re.compile(r"(?<![\w.])\d[\d.,]*")

EventTone = Tone | Literal["idle"]


@dataclass(frozen=True, slots=True)
class StationEvent:
    """`number` counts a vehicle's events from 1. `time` is in seconds from take-off, or None if that is unknown."""

    number: int
    time: float | None
    tone: EventTone
    text: str


class EventList:
    """A vehicle's latest events, the oldest first. When it is full, routine ones are dropped before the others."""

    def __init__(self) -> None:
        self.events: deque[StationEvent] = deque()
        self._count = 0

    def add(self, time: float | None, tone: EventTone, text: str) -> None:
        if len(self.events) >= _MOST_EVENTS:
            older_half = list(self.events)[: _MOST_EVENTS // 2]
            self.events.remove(next((event for event in older_half if event.tone == "idle"), older_half[0]))
        self._count += 1
        self.events.append(StationEvent(self._count, time, tone, text))

    def holds(self, text: str) -> bool:
        """Whether an event says this, but for its figures."""
        return _NUMBER.sub("", text) in (_NUMBER.sub("", event.text) for event in self.events)


def changes(before: ReceivedDecision | None, after: ReceivedDecision) -> Iterator[tuple[EventTone, str]]:
    """The phases, failures, recoveries and warnings that are new in `after`."""
    if before is None:
        yield "idle", f"First heard {f'in flight, during {after.task}' if after.task else 'on the ground'}"
    elif after.task != before.task:
        if before.task is None:
            yield "notice", f"The flight began: {after.task}"
        else:
            yield ("idle", f"Phase: {after.task}") if after.task else ("notice", "The flight ended")
    had_failed = {part.name: part for part in before.failed} if before else {}
    for part in reversed(after.failed):
        if (earlier := had_failed.pop(part.name, None)) is None or (part.mode and part.mode != earlier.mode):
            yield "bad", _failure_in_words(part)
    for name in had_failed:
        yield "good", f"{name} works again"
    # A warning whose figures move is still the same warning.
    warned = {_NUMBER.sub("", warning) for warning in before.warnings} if before else set()
    for warning in after.warnings:
        if _NUMBER.sub("", warning) not in warned:
            yield "caution", f"Warning: {warning}"


def _failure_in_words(part: ReceivedFailure) -> str:
    details = "; ".join(filter(None, (part.mode, (part.evidence or "").removeprefix(f"{part.name}: "))))
    return f"{part.name} {'fell silent' if part.silent else 'failed'}" + (f" ({details})" if details else "")
