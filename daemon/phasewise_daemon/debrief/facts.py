"""All that a debrief says. The page shows these facts, and `--json` prints them.

Times are seconds since the flight's arming, and lengths are metres. A risk is the chance of losing the aircraft.
"""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["calm", "warning", "danger"]
EventKind = Literal["flight", "mode", "advice", "fault", "recovery", "autopilot", "link"]


@dataclass(frozen=True, slots=True)
class Trace:
    """A number over time. A value of None breaks the line."""

    label: str
    times: list[float]
    values: list[float | None]


@dataclass(frozen=True, slots=True)
class Plot:
    """Traces in one unit, and the `threshold` on whose `bad` side they show a fault."""

    label: str
    unit: str
    traces: list[Trace]
    threshold: float | None = None
    bad: Literal["above", "below"] = "above"


@dataclass(frozen=True, slots=True)
class Period:
    start: float
    end: float
    name: str


@dataclass(frozen=True, slots=True)
class TimelineEvent:
    """`mark` is its number on the track and the charts, if it has one. `count` is how often it came in all."""

    t: float
    kind: EventKind
    text: str
    mark: int | None = None
    count: int = 1


@dataclass(frozen=True, slots=True)
class TrackPoint:
    """A place east and north of the track's origin, with the risk of what was being flown there.

    It is `guessed` if the aircraft had lost its position.
    """

    t: float
    east: float
    north: float
    risk: float | None
    guessed: bool


@dataclass(frozen=True, slots=True)
class TrackSite:
    name: str
    east: float
    north: float


@dataclass(frozen=True, slots=True)
class FlownTrack:
    """`origin` is a latitude and longitude, or None if the aircraft knew only where it was from its start."""

    origin: tuple[float, float] | None
    points: list[TrackPoint]
    home: TrackSite | None
    plans: list[list[TrackSite]]
    rally: list[TrackSite]


@dataclass(frozen=True, slots=True)
class FaultAccount:
    """A failure that a monitor saw, or conditions that stood against the route.

    It showed from `began`, was declared at `noticed`, and lasted for the `periods`. The advice first changed
    at `advised`, the autopilot first warned at `autopilot_warned`, and a failsafe changed the mode at
    `autopilot_acted`. `response` compares them. `worsened` are the later stages, such as a low battery's critical one.
    """

    title: str
    names: list[str]
    evidence: str
    began: float
    noticed: float
    periods: list[Period]
    worsened: list[Period]
    plots: list[Plot]
    causes: list[str]
    advised: float | None
    autopilot_warned: float | None
    autopilot_acted: float | None
    response: str


@dataclass(frozen=True, slots=True)
class NearMiss:
    """Something to inspect before the next flight. `t` is when it was at its worst."""

    subject: str
    text: str
    t: float
    value: float | None = None
    threshold: float | None = None


@dataclass(frozen=True, slots=True)
class PeakRisk:
    t: float
    risk: float
    option: str


@dataclass(frozen=True, slots=True)
class FlightAccount:
    """One flight, from arming to disarming. `armed_at` is in seconds from the log's start, and `date` in UTC.

    `summary` says what happened, when the risk was greatest, and whether the advice differed from what was flown.
    `flown` names the option that the aircraft was flying, and `differences` the advice where it was another.
    """

    number: int
    armed_at: float
    date: str | None
    summary: list[str]
    severity: Severity
    duration: float
    distance: float | None
    greatest_height: float
    peak: PeakRisk | None
    track: FlownTrack | None
    events: list[TimelineEvent]
    risks: list[Trace]
    phases: list[Period]
    modes: list[Period]
    flown: list[Period]
    advice: list[Period]
    differences: list[Period]
    height: Plot
    battery: Plot | None
    voltage: Plot | None
    faults: list[FaultAccount]
    inspect: list[NearMiss]


@dataclass(frozen=True, slots=True)
class RateStatus:
    """One of the model's rates. It is only a `prior` until `phasewised learn` has counted `hours` of flight on it."""

    name: str
    law: str
    error_factor: float | None
    prior: bool
    hours: float | None
    monitored: bool


@dataclass(frozen=True, slots=True)
class Debrief:
    """`model` and `map` are the files that were given, or None for what `phasewised init` would make.

    `on_the_ground` is what the monitors saw while the aircraft was disarmed, in seconds from the log's start.
    """

    format: int
    log: str
    summary: list[str]
    severity: Severity
    model: str | None
    map: str | None
    max_risk: float
    aircraft: list[str]
    assumed: list[str]
    notes: list[str]
    flights: list[FlightAccount]
    on_the_ground: list[TimelineEvent]
    rates: list[RateStatus]
