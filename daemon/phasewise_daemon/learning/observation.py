"""What the bridge's reports show of each flight: for how long each name was watched, and which failed for good."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

BLIP = 30.0
_COMPONENT = "in/component/"


@dataclass(frozen=True, slots=True)
class Watch:
    """The time in the air from a name's first `ok` to its last, or to its failure. Seconds from lift-off."""

    start: float
    end: float
    failed: bool = False
    mode: str | None = None


@dataclass(frozen=True, slots=True)
class ObservedFlight:
    """One flight, from lift-off at `start` on the log's clock. `phases` holds each task with the time that it began.

    `faulty` names had failed before they were ever `ok` in the air, and `blips` failed and recovered.
    """

    start: float
    duration: float
    phases: tuple[tuple[float, str], ...]
    watches: Mapping[str, Watch]
    faulty: tuple[str, ...] = ()
    blips: tuple[str, ...] = ()


@dataclass(slots=True)
class _Reports:
    """One name's reports since arming. `failed` is when its present fault began, and `lasting` that this is final."""

    first_ok: float | None = None
    last_ok: float = 0.0
    failed: float | None = None
    mode: str | None = None
    lasting: bool = False
    blips: list[float] = field(default_factory=list)


class WatchCollector:
    """Turns a log's reports into `flights`. A fault that clears within `blip` seconds is no failure."""

    def __init__(self, blip: float = BLIP) -> None:
        self.flights: list[ObservedFlight] = []
        self._blip = blip
        self._phases: list[tuple[float, str]] = []
        self._names: dict[str, _Reports] = {}
        self._lift_off: float | None = None
        self._touchdown = 0.0

    def hear(self, topic: str, payload: Mapping[str, Any], *, airborne: bool) -> None:
        t = payload["t"]
        if topic == "in/phase" and payload["task"] is None:
            self.finish()
        elif topic == "in/phase":
            self._phases.append((t, payload["task"]))
        if not self._phases:
            return
        if airborne:
            self._lift_off, self._touchdown = t if self._lift_off is None else self._lift_off, t
        if topic.startswith(_COMPONENT):
            self._note(self._names.setdefault(topic.removeprefix(_COMPONENT), _Reports()), payload)

    def finish(self) -> None:
        """Ends the flight, if there is one. A vehicle that never left the ground has made none."""
        start, end, names = self._lift_off, self._touchdown, self._names
        if start is not None and end > start:
            watches = {}
            for name, each in names.items():
                if each.first_ok is not None and each.first_ok <= end:
                    failed = each.failed if each.failed is not None and each.failed <= end else None
                    until = min(each.last_ok, end) if failed is None else failed
                    watches[name] = Watch(each.first_ok - start, until - start, failed is not None, each.mode)
            phases = tuple((max(0.0, t - start), task) for t, task in self._phases if t <= end)
            faulty = tuple(name for name, each in names.items() if each.first_ok is None and each.failed is not None)
            blips = tuple(name for name, each in names.items() for t in each.blips if start <= t <= end)
            self.flights.append(ObservedFlight(start, end - start, phases, watches, faulty, blips))
        self._phases, self._names, self._lift_off = [], {}, None

    def _note(self, reports: _Reports, payload: Mapping[str, Any]) -> None:
        t, state = payload["t"], payload["state"]
        if reports.lasting:
            return
        if state == "failed":
            reports.failed = t if reports.failed is None else reports.failed
            reports.mode = reports.mode or payload.get("mode")
        elif state == "ok":
            if reports.failed is not None and reports.first_ok is not None:
                if t - reports.failed > self._blip:
                    reports.lasting = True
                    return
                reports.blips.append(reports.failed)
            reports.failed, reports.mode, reports.last_ok = None, None, t
            if reports.first_ok is None and self._lift_off is not None:
                reports.first_ok = t
