"""The three sentences: what happened, the moment of greatest risk, and whether the advice differed from the flying."""

from phasewise.inputs.wording import listed, times
from phasewise.report.listing import amount
from phasewise_daemon.autopilot.manoeuvres import CONTINUE, LAND_HERE, RETURN_HOME
from phasewise_daemon.debrief import gauges
from phasewise_daemon.debrief.facts import FaultAccount, FlightAccount, PeakRisk, Period
from phasewise_daemon.debrief.recording import FlightRecording, periods_of
from phasewise_daemon.debrief.words import capital, chance, clock, lapse, length, quoted

# Advice that is gone again sooner could not have been followed.
_LEAST_DIFFERENCE = 2.5
_AT_HOME = 30.0
_HARD_SINK = 2.5
_NEAR_GROUND = 1.0
_MOST_NAMED = 3
_EARLY = 10.0
_DOING = {CONTINUE: "going on", RETURN_HOME: "the return home", LAND_HERE: "the landing"}


def peak_of(flight: FlightRecording) -> PeakRisk | None:
    """The first moment in the air at which the risk of what was being flown came within 1% of its greatest."""
    risks = [(each, risk) for each in flight.airborne or flight.samples if (risk := each.risk) is not None]
    greatest = max((risk for _, risk in risks), default=0.0)
    return next((PeakRisk(round(each.t, 1), risk, each.flown) for each, risk in risks if risk >= 0.99 * greatest), None)


def differences_of(flight: FlightRecording) -> list[Period]:
    """The stretches in which another option was advised than the one being flown, until it was down."""
    end = flight.airborne[-1].t if flight.airborne else flight.duration
    states = [(each.t, each.advice if each.advice != each.flown else None) for each in flight.samples if each.t <= end]
    return [each for each in periods_of(states, end) if each.end - each.start >= _LEAST_DIFFERENCE]


def what_happened(flight: FlightRecording, faults: list[FaultAccount], distance: float | None) -> str:
    far = f" and {length(distance)}" if distance else ""
    flown = f"a flight of {lapse(flight.duration)}{far}"
    if not flight.airborne:
        flown = f"{lapse(flight.duration)} armed on the ground"
    if not faults:
        return f"Nothing failed in {flown}{_ending(flight, ', and ')}."
    named = [
        f"{_lower(each.title)} {'from the start' if each.noticed < _LEAST_DIFFERENCE else f'at {clock(each.noticed)}'}"
        + _course(each, flight)
        for each in faults[:_MOST_NAMED]
    ]
    more = [amount(len(faults) - _MOST_NAMED, "more fault")] if len(faults) > _MOST_NAMED else []
    return f"{capital(listed([*named, *more]))}, in {flown}{_ending(flight, '; ')}."


def greatest_risk(flight: FlightRecording, peak: PeakRisk | None, max_risk: float) -> str:
    if peak is None:
        return "No risk could be worked out for it."
    sample = flight.at(peak.t - 0.05)
    doing = _DOING.get(peak.option, quoted(peak.option))
    if peak.risk <= max_risk:
        early = flight.airborne and peak.t <= flight.airborne[0].t + _EARLY and flight.airborne[0].height < _EARLY
        when = "just after take-off" if early else f"with {sample.cause}" if sample.cause else f"in the {sample.phase}"
        return (
            f"The risk was greatest at {clock(peak.t)}, {when}: "
            f"{chance(peak.risk)} of losing the aircraft, within the limit of {chance(max_risk)}."
        )
    why = f" ({sample.cause})" if sample.cause else ""
    danger = (
        "could not be completed" if peak.risk >= 0.9995 else f"had a {chance(peak.risk)} chance of losing the aircraft"
    )
    safest = min(sample.risks, key=sample.risks.__getitem__)
    other = "no option was safer"
    if sample.risks[safest] < 0.9 * peak.risk:
        other = f"{quoted(safest)} had a risk of {chance(sample.risks[safest])}"
    return f"The risk was greatest at {clock(peak.t)}{why}, when {doing} {danger}, and {other}."


def advice_against_flight(flight: FlightRecording, differences: list[Period]) -> str:
    if not differences:
        if risky := next((each for each in flight.airborne if not each.acceptable), None):
            return f"The advice never differed from what was flown, but at {clock(risky.t)} no option was within the limit."
        return "The advice never differed from what was flown."
    first = differences[0]
    cause = flight.at(first.start + 1).cause
    advice = (
        f"The advice differed from {clock(first.start)}: it was {quoted(first.name)}{f' ({cause})' if cause else ''}"
    )
    then, waited = flight.at(first.end + 0.5), lapse(first.end - first.start)
    later = [each for each in differences[1:] if each.name != first.name]
    if then.flown == first.name and then.airborne:
        outcome = f"and the aircraft did so {waited} later, in {then.mode}"
    elif later:
        return f"{advice}, then {quoted(later[0].name)} from {clock(later[0].start)}, {_followed(flight, later[0])}."
    elif flight.airborne and differences[-1].end < flight.airborne[-1].t - _LEAST_DIFFERENCE:
        total = lapse(sum(each.end - each.start for each in differences))
        spells = f"{times(len(differences))}, for {total} in all" if len(differences) > 1 else f"for {total}"
        return f"{advice} {spells}, {_followed(flight, differences[-1])}."
    else:
        return f"{advice}, {_followed(flight, first)}."
    return f"{advice}, {outcome}."


def summary_of_log(flights: list[FlightAccount]) -> list[str]:
    """The three sentences for the log as a whole."""
    if len(flights) == 1:
        return flights[0].summary
    if not flights:
        return [
            "The log holds no flight: the aircraft was never armed in it.",
            "There was no risk in flight to work out.",
            "There was no advice to compare with what was flown.",
        ]
    faulty = [
        f"flight {each.number} had {listed(_lower(fault.title) for fault in each.faults)}"
        for each in flights
        if each.faults
    ]
    events = listed(faulty, most=_MOST_NAMED) if faulty else "nothing failed in any"
    worst = max(flights, key=lambda each: each.peak.risk if each.peak else -1.0)
    differed = [each for each in flights if each.differences]
    advice = "The advice never differed from what was flown."
    if differed:
        where = f"flight{'s' * (len(differed) > 1)} {listed(str(each.number) for each in differed)}"
        advice = f"The advice differed from what was flown in {where}."
    return [
        f"The log holds {len(flights)} flights, of {lapse(sum(each.duration for each in flights))} in all: {events}.",
        worst.summary[1].replace("greatest at", f"greatest in flight {worst.number}, at", 1),
        advice,
    ]


def _lower(title: str) -> str:
    """A title within a sentence. An abbreviation keeps its capitals."""
    return title if title[1:2].isupper() else title[:1].lower() + title[1:]


def _course(fault: FaultAccount, flight: FlightRecording) -> str:
    if len(fault.periods) > 1:
        return f" ({times(len(fault.periods))})"
    period = fault.periods[0]
    return f" (for {lapse(period.end - period.start)})" if period.end < flight.duration - _EARLY else ""


def _followed(flight: FlightRecording, advice: Period) -> str:
    taken = next((each for each in flight.airborne if each.t >= advice.start and each.flown == advice.name), None)
    if taken:
        return f"which the aircraft began {lapse(taken.t - advice.start)} later, in {taken.mode}"
    return f"but the aircraft kept to {quoted(flight.at(advice.start).flown)}"


def _ending(flight: FlightRecording, joint: str) -> str:
    if not flight.airborne:
        return ""
    last = flight.samples[-1]
    where = ""
    if flight.home and last.place:
        away = last.place.distance_to(flight.home)
        where = " at home" if away <= _AT_HOME else f" {length(away)} from home"
    if "position" in flight.episodes and flight.episodes["position"].periods[-1].end > flight.duration and where:
        where += ", by its own reckoning"
    causes = {period.name for each in flight.episodes.values() for period in each.periods}
    sink = _sink_at_contact(flight)
    if "parachute out" in causes:
        return f"{joint}it came down by parachute{where}"
    if "crash" in causes or (sink > _HARD_SINK and "control" in flight.episodes):
        return f"{joint}it crashed{where}"
    if last.airborne and not flight.ended and abs(last.height) > 2 * _NEAR_GROUND:
        return f"{joint}the log ends with it {length(abs(last.height))} {'up' if last.height > 0 else 'below home'},{where}".rstrip(
            ","
        )
    if sink > _HARD_SINK:
        return f"{joint}it hit the ground at {sink:.0f} m/s{where}"
    return f"{joint}it {'ended on the ground' if 'control' in flight.episodes else 'landed'}{where}"


def _sink_at_contact(flight: FlightRecording) -> float:
    """The rate of descent in the last second before it first came within a metre of where it ended."""
    if (heights := flight.gauges.get(gauges.HEIGHT)) is None:
        return 0.0
    points = heights.between(0.0, flight.duration)
    above = [t for t, height in points if height > points[-1][1] + _NEAR_GROUND]
    last = heights.between(above[-1] - 1.0, above[-1] + 0.3) if above else []
    return (last[0][1] - last[-1][1]) / (last[-1][0] - last[0][0]) if len(last) > 1 else 0.0
