"""A flight's events in order, with numbers for those that the track and the charts show."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from phasewise_daemon.debrief.facts import FaultAccount, TimelineEvent
from phasewise_daemon.debrief.recording import FlightRecording, periods_of
from phasewise_daemon.debrief.words import quoted

_MOST_MARKS = 12
_MOST_REPEATS = 3
# The kinds that get a number, and that stay if the list is too long; the first first.
_MARKED = ("fault", "advice", "mode")
_KEPT = ("flight", *_MARKED, "recovery", "link", "autopilot")


def timeline_of(flight: FlightRecording, faults: list[FaultAccount], settle: float, most: int) -> list[TimelineEvent]:
    events = [*_flying(flight), *_faults(flight, faults), *_advice(flight, settle), *_without_repeats(flight.events)]
    by_weight = sorted(events, key=lambda each: (_KEPT.index(each.kind), each.t))
    marked = {id(each) for each in [each for each in by_weight if each.kind in _MARKED and each.t > 0][:_MOST_MARKS]}
    kept = {id(each) for each in by_weight[:most]}
    timeline, number = [], 0
    for event in sorted((each for each in events if id(each) in kept), key=_place):
        number += id(event) in marked
        timeline.append(replace(event, mark=number) if id(event) in marked else event)
    if left_out := len(events) - len(timeline):
        timeline.append(TimelineEvent(timeline[-1].t, "flight", f"{left_out:,} lesser events are not listed"))
    end = "Disarmed" if flight.ended else "The log ends"
    return [*timeline, TimelineEvent(round(flight.duration, 1), "flight", end)]


def _place(event: TimelineEvent) -> tuple[float, int]:
    """At one time, a cause comes before its effects."""
    return event.t, ("flight", "link", "autopilot", "fault", "recovery", "mode", "advice").index(event.kind)


def _flying(flight: FlightRecording) -> Iterator[TimelineEvent]:
    first, airborne = flight.samples[0], flight.airborne
    yield TimelineEvent(0.0, "flight", f"{'Already in the air' if first.airborne else 'Armed'}, in {first.mode}")
    if airborne and not first.airborne:
        yield TimelineEvent(round(airborne[0].t, 1), "flight", "Took off")
    if airborne and airborne[-1] is not flight.samples[-1]:
        yield TimelineEvent(round(flight.at(airborne[-1].t + 0.01).t, 1), "flight", "On the ground")
    yield from (TimelineEvent(each.start, "mode", f"Mode {each.name}") for each in flight.periods("mode")[1:])


def _faults(flight: FlightRecording, faults: list[FaultAccount]) -> Iterator[TimelineEvent]:
    for fault in faults:
        yield from (TimelineEvent(each.start, "fault", each.name) for each in fault.worsened)
        for index, period in enumerate(fault.periods[:_MOST_REPEATS]):
            yield TimelineEvent(period.start, "fault", f"{fault.title}{' again' * bool(index)}")
            if period.end < flight.duration - 1:
                yield TimelineEvent(period.end, "recovery", f"{fault.title}: over")


def _advice(flight: FlightRecording, settle: float) -> Iterator[TimelineEvent]:
    """Each change of advice, other than to what the aircraft had just begun by itself."""
    states: list[tuple[float, str | None]] = []
    for sample in flight.samples:
        later = f", and {quoted(sample.later)} later" if sample.later else ""
        risky = "" if sample.acceptable else ", though no option is within the limit"
        states.append((sample.t, f"Advice: {quoted(sample.advice)}{later}{risky}" if sample.advice else "No advice"))
    for index, period in enumerate(periods_of(states, flight.duration)):
        sample, before = flight.at(period.start), flight.before(period.start - settle - 1.5)
        is_plain = sample.advice == sample.flown and sample.acceptable and not sample.later
        if not (is_plain and (not index or before.flown != sample.flown)) and period.end - period.start >= 1:
            yield TimelineEvent(period.start, "advice", period.name)


def _without_repeats(events: list[TimelineEvent]) -> Iterator[TimelineEvent]:
    totals, seen = Counter(each.text for each in events), Counter[str]()
    for event in events:
        seen[event.text] += 1
        if totals[event.text] <= _MOST_REPEATS:
            yield event
        elif seen[event.text] == 1:
            yield replace(event, count=totals[event.text])
