"""What the bridge's core gives out. The shell carries it to the broker, the log and the vehicle."""

from dataclasses import dataclass, field
from typing import Any

from phasewise_daemon.autopilot.dialect import Message


@dataclass(frozen=True, slots=True)
class Report:
    """A message for the daemon."""

    topic: str
    t: float
    fields: dict[str, Any]

    def payload(self) -> dict[str, Any]:
        return {"t": round(self.t, 6), **self.fields}


@dataclass(frozen=True, slots=True)
class Event:
    """A line for the operator's log."""

    t: float
    text: str
    warning: bool = False


@dataclass(slots=True)
class Output:
    """`now` dates whatever is added."""

    now: float = 0.0
    reports: list[Report] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    to_vehicle: list[Message] = field(default_factory=list)

    def report(self, topic: str, **fields: Any) -> None:
        self.reports.append(Report(topic, self.now, fields))

    def note(self, text: str) -> None:
        self.events.append(Event(self.now, text))

    def warn(self, text: str) -> None:
        self.events.append(Event(self.now, text, warning=True))

    def take(self) -> "Output":
        """All that has gathered, which is then no longer here."""
        taken = Output(self.now, self.reports, self.events, self.to_vehicle)
        self.reports, self.events, self.to_vehicle = [], [], []
        return taken
