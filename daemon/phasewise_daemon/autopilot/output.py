"""What the bridge's core gives out. The shell carries it to the broker, the log and the vehicle."""

from dataclasses import dataclass, field
from typing import Any, Literal

from phasewise_daemon.autopilot.sources.dialect import Message


@dataclass(frozen=True, slots=True)
class Report:
    """A message for the daemon."""

    topic: str
    t: float
    fields: dict[str, Any]

    def payload(self) -> dict[str, Any]:
        return {"t": round(self.t, 6), **self.fields}


@dataclass(frozen=True, slots=True)
class BridgeEvent:
    """A line for the operator's log. One about a monitor's verdict has its `label`, model `names` and `evidence`."""

    t: float
    text: str
    warning: bool = False
    kind: Literal["note", "failed", "recovered", "blip"] = "note"
    label: str = ""
    names: tuple[str, ...] = ()
    evidence: str = ""


@dataclass(slots=True)
class Output:
    """What has gathered since it was last taken. `now` dates whatever is added. `views` are for the station's map."""

    now: float = 0.0
    reports: list[Report] = field(default_factory=list)
    events: list[BridgeEvent] = field(default_factory=list)
    to_vehicle: list[Message] = field(default_factory=list)
    views: list[Report] = field(default_factory=list)

    def report(self, topic: str, **fields: Any) -> None:
        self.reports.append(Report(topic, self.now, fields))

    def note(self, text: str) -> None:
        self.events.append(BridgeEvent(self.now, text))

    def warn(self, text: str) -> None:
        self.events.append(BridgeEvent(self.now, text, warning=True))

    def take(self) -> "Output":
        """All that has gathered, which is then no longer here."""
        taken = Output(self.now, self.reports, self.events, self.to_vehicle, self.views)
        self.reports, self.events, self.to_vehicle, self.views = [], [], [], []
        return taken
