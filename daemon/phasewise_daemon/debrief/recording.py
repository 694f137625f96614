"""What was seen of one flight while its log was replayed. Times are seconds since its arming."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from phasewise.plan.geometry import Place
from phasewise.plan.items import Plan
from phasewise_daemon.autopilot.monitors.verdict import Urgency
from phasewise_daemon.core.explanation import Explanation
from phasewise_daemon.debrief.facts import Period, Plot, TimelineEvent, Trace

# A line is broken where nothing was heard for this many seconds.
_LONGEST_STEP = 3.5
_GROUND_LEVEL = 2.0


@dataclass(frozen=True, slots=True)
class DecisionSample:
    """The aircraft and the decision at one moment. `flown` is the option that it was flying.

    `cause` is the pilot's word for what stood against that. `later` is a diversion that was planned for later.
    `local` is east and north of its start, where it has no `place`. If it `is_lost`, that place is only a guess.
    """

    t: float
    phase: str
    mode: str
    flown: str
    advice: str | None
    acceptable: bool
    risks: dict[str, float]
    cause: str | None
    later: str | None
    place: Place | None
    local: tuple[float, float] | None
    height: float
    airborne: bool
    on_rotors: bool
    is_lost: bool

    @property
    def risk(self) -> float | None:
        return self.risks.get(self.flown)


@dataclass(slots=True)
class Readings:
    """The values of one number, and the threshold that it was last judged by."""

    unit: str = ""
    threshold: float | None = None
    bad: Literal["above", "below"] = "above"
    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, t: float, value: float | None) -> None:
        if value is not None and math.isfinite(value):
            self.times.append(t)
            self.values.append(value)

    def between(self, start: float, end: float) -> list[tuple[float, float]]:
        first, last = bisect_left(self.times, start), bisect_right(self.times, end)
        return list(zip(self.times[first:last], self.values[first:last], strict=True))

    def trace(self, label: str, start: float, end: float, most: int) -> Trace:
        return thinned(label, self.between(start, end), most)

    def plot(self, label: str, start: float, end: float, most: int) -> Plot:
        return Plot(label, self.unit, [self.trace(label, start, end, most)], self.threshold, self.bad)


@dataclass(slots=True)
class Episode:
    """All failures of one monitor's subject in a flight. A period that has not ended has an infinite end.

    `causes` are the pilot's words for it, each with the time from which it held, as when low becomes critical.
    """

    label: str
    names: tuple[str, ...]
    causes: list[tuple[float, str]]
    urgency: Urgency
    evidence: str
    began: float
    periods: list[Period]
    explanation: Explanation | None = None

    @property
    def cause(self) -> str:
        return self.causes[0][1]

    @property
    def noticed(self) -> float:
        return self.periods[0].start


@dataclass
class FlightRecording:
    """`signals` are the monitors', by subject and label, and `gauges` are other numbers of the aircraft's.

    `blips` are the faults too short to be failures, by subject. `failsafes` are the times at which the autopilot
    declared one. A flight that is not `ended` was still armed when the log stopped.
    """

    armed_at: float
    duration: float = 0.0
    ended: bool = False
    home: Place | None = None
    samples: list[DecisionSample] = field(default_factory=list)
    signals: dict[tuple[str, str], Readings] = field(default_factory=dict)
    gauges: dict[str, Readings] = field(default_factory=dict)
    episodes: dict[str, Episode] = field(default_factory=dict)
    blips: dict[str, list[tuple[float, str]]] = field(default_factory=dict)
    events: list[TimelineEvent] = field(default_factory=list)
    failsafes: list[float] = field(default_factory=list)
    plans: list[Plan] = field(default_factory=list)

    @cached_property
    def airborne(self) -> list[DecisionSample]:
        """The samples in the air, once the recording is whole. One that has crashed may lie there at full throttle."""
        flying, last = [sample for sample in self.samples if sample.airborne], self.samples[-1]
        if not last.airborne or abs(last.height) > _GROUND_LEVEL:
            return flying
        down = max((sample.t for sample in flying if sample.height > last.height + _GROUND_LEVEL), default=last.t)
        return [sample for sample in flying if sample.t <= down + 1]

    @property
    def ends_in_the_air(self) -> bool:
        return not self.ended and self.samples[-1].airborne and abs(self.samples[-1].height) > _GROUND_LEVEL

    def at(self, t: float) -> DecisionSample:
        """The first sample from this time on, or else the last."""
        return self.samples[min(bisect_left(self.samples, t, key=lambda each: each.t), len(self.samples) - 1)]

    def before(self, t: float) -> DecisionSample:
        """The last sample before this time, or else the first."""
        return self.samples[max(bisect_left(self.samples, t, key=lambda each: each.t) - 1, 0)]

    def periods(self, attribute: str) -> list[Period]:
        """The stretches in which an attribute of the samples kept one value, other than None."""
        return periods_of([(sample.t, getattr(sample, attribute)) for sample in self.samples], self.duration)


def periods_of(states: list[tuple[float, str | None]], end: float) -> list[Period]:
    changes = [each for index, each in enumerate(states) if not index or each[1] != states[index - 1][1]]
    ends = [*(t for t, _ in changes[1:]), end][: len(changes)]
    return [Period(round(t, 1), round(until, 1), name) for (t, name), until in zip(changes, ends, strict=True) if name]


def thinned(label: str, points: list[tuple[float, float]], most: int) -> Trace:
    """A trace of about `most` of the points. It keeps each stretch's least and greatest, so that no peak is lost."""
    size = max(1, math.ceil(2 * len(points) / most)) if len(points) > most else 1
    trace = Trace(label, [], [])
    for run in _runs(points, _LONGEST_STEP * max(1.0, size / 4)):
        kept = {run[0], run[-1]}
        for first in range(0, len(run), size):
            stretch = run[first : first + size]
            kept |= {min(stretch, key=lambda each: each[1]), max(stretch, key=lambda each: each[1])}
        if trace.times:
            trace.times.append(trace.times[-1])
            trace.values.append(None)
        for t, value in sorted(kept):
            trace.times.append(round(t, 1))
            trace.values.append(float(f"{value:.4g}"))
    return trace


def _runs(points: list[tuple[float, float]], longest_step: float) -> Iterator[list[tuple[float, float]]]:
    first = 0
    for index in range(1, len(points) + 1):
        if index == len(points) or points[index][0] - points[index - 1][0] > longest_step:
            yield points[first:index]
            first = index
