"""The three sentences: what happened, the moment of greatest risk, and whether the advice differed from the flying."""

from phasewise.inputs.wording import listed, times
from phasewise.plan.manoeuvre import CONTINUE, LAND_HERE, RETURN_HOME
from phasewise.report.listing import amount
from phasewise_daemon.debrief import gauges
from phasewise_daemon.debrief.facts import FaultAccount, FlightAccount, PeakRisk, Period
from phasewise_daemon.debrief.recording import DecisionSample, FlightRecording, periods_of
from phasewise_daemon.debrief.words import CERTAIN, chance, clock, in_a_sentence, lapse, length, quoted, trouble

# Advice that is gone again sooner could not have been followed.
_LEAST_DIFFERENCE = 2.5
# One fault reaches several monitors within this many seconds, and the options follow the last of them.
_SPREADS_IN = 1.5
_AT_HOME = 30.0
_HARD_SINK = 2.5
_NEAR_GROUND = 1.0
_MOST_NAMED = 3
_EARLY = 10.0
_AGREED = "The advice never differed from what was flown"
_DOING = {CONTINUE: "flying on", RETURN_HOME: "the return home", LAND_HERE: "the landing"}
_KEPT_ON = {CONTINUE: "flew on", RETURN_HOME: "went on returning home", LAND_HERE: "went on landing"}


def peak_of(flight: FlightRecording) -> PeakRisk | None:
    """The first moment in the air at which the risk of what was being flown came within 1% of its greatest."""
    risks = [(each, risk) for each in flight.airborne or flight.samples if (risk := each.risk) is not None]
    greatest = max((risk for _, risk in risks), default=0.0)
    return next((PeakRisk(each.t, risk, each.flown) for each, risk in risks if risk >= 0.99 * greatest), None)


def differences_of(flight: FlightRecording, settle: float) -> list[Period]:
    """The stretches in which another option was advised than the one being flown, until it was down.

    When the pilot changes course, the advice takes `settle` to follow, which is no difference of opinion.
    """
    end = flight.airborne[-1].t if flight.airborne else flight.duration
    states = [(each.t, each.advice if each.advice != each.flown else None) for each in flight.samples if each.t <= end]
    return [
        each
        for each in periods_of(states, end)
        if each.end - each.start >= _LEAST_DIFFERENCE + (settle if flight.before(each.start).flown == each.name else 0)
    ]


def what_happened(flight: FlightRecording, faults: list[FaultAccount], distance: float | None) -> str:
    if flight.airborne:
        far = f"{length(distance)} in" if distance else "for"
        flown = f"The aircraft flew {far} {lapse(flight.duration)} and {_ending(flight)}"
    else:
        flown = f"The aircraft was armed for {lapse(flight.duration)} and stayed on the ground"
    if not faults:
        return f"{flown}, with no fault."
    named = [_fault(each, flight) for each in faults[:_MOST_NAMED]]
    more = [f"{len(faults) - _MOST_NAMED} more"] if len(faults) > _MOST_NAMED else []
    return f"{flown}, with {listed([*named, *more])}."


def greatest_risk(flight: FlightRecording, peak: PeakRisk | None, max_risk: float) -> str:
    if peak is None:
        return "No risk could be worked out for it."
    soon = [each for each in flight.samples if 0 <= each.t - peak.t <= _SPREADS_IN]
    sample = [each for each in soon if each.flown == peak.option and (each.risk or 0) >= 0.9 * peak.risk][-1]
    moment = f"The risk was greatest at {clock(peak.t)}, {_circumstance(flight, sample)}"
    if peak.risk <= max_risk:
        return f"{moment}: {chance(peak.risk)} of losing the aircraft, within the limit of {chance(max_risk)}."
    doing = _DOING.get(peak.option, quoted(peak.option))
    danger = "could not succeed" if peak.risk >= CERTAIN else f"had a risk of {chance(peak.risk)}"
    safest = min(sample.risks, key=sample.risks.__getitem__)
    other = sample.advice if sample.advice in sample.risks and sample.advice != peak.option else safest
    if sample.risks[other] < 0.9 * peak.risk:
        return f"{moment}: {doing} {danger}, while {quoted(other)} had a risk of {chance(sample.risks[other])}."
    return f"{moment}: {doing} {danger}, and no option was safer."


def advice_against_flight(flight: FlightRecording, differences: list[Period]) -> str:
    if not differences:
        if risky := next((each for each in flight.airborne if not each.acceptable), None):
            return f"{_AGREED}, but from {clock(risky.t)} no option was within the limit."
        return f"{_AGREED}."
    first = differences[0]
    advice = f"The advice differed from what was flown: from {clock(first.start)} it was {quoted(first.name)}"
    if _taken(flight, first):
        return f"{advice}, {_outcome(flight, first)}."
    if other := next((each for each in differences if each.name != first.name), None):
        return f"{advice}, and from {clock(other.start)} {quoted(other.name)}, {_outcome(flight, other)}."
    if flight.airborne and differences[-1].end < flight.airborne[-1].t - _LEAST_DIFFERENCE:
        total = lapse(sum(each.end - each.start for each in differences))
        advice += f", {times(len(differences))}, for {total} in all" if len(differences) > 1 else f" for {total}"
    return f"{advice}, {_outcome(flight, differences[-1])}."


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
    titles = dict.fromkeys(in_a_sentence(fault.title) for each in flights for fault in each.faults)
    faults = (
        f"{listed(titles, most=_MOST_NAMED)} in {_numbers([each for each in flights if each.faults])}"
        if titles
        else "no fault"
    )
    worst = max(flights, key=lambda each: each.peak.risk if each.peak else -1.0)
    total = lapse(sum(each.duration for each in flights))
    differed = [each for each in flights if each.differences]
    return [
        f"The log holds {amount(len(flights), 'flight')}, of {total} in all, with {faults}.",
        worst.summary[1].replace("greatest at", f"greatest in flight {worst.number}, at", 1),
        f"The advice differed from what was flown in {_numbers(differed)}." if differed else f"{_AGREED}.",
    ]


def _numbers(flights: list[FlightAccount]) -> str:
    return f"flight{'s' * (len(flights) > 1)} {listed(str(each.number) for each in flights)}"


def _fault(fault: FaultAccount, flight: FlightRecording) -> str:
    when = "from the start" if fault.noticed < _LEAST_DIFFERENCE else f"at {clock(fault.noticed)}"
    period, course = fault.periods[0], ""
    if len(fault.periods) > 1:
        course = f" ({times(len(fault.periods))})"
    elif period.end < flight.duration - _EARLY:
        course = f" (for {lapse(period.end - period.start)})"
    return f"{in_a_sentence(fault.title)} {when}{course}"


def _circumstance(flight: FlightRecording, sample: DecisionSample) -> str:
    if sample.cause:
        return f"with {trouble(sample.cause)}"
    first = flight.airborne[0] if flight.airborne else None
    if first and first.height < _EARLY and sample.t <= first.t + _EARLY:
        return "with the whole flight still ahead"
    return f"in the phase {quoted(sample.phase)}"


def _taken(flight: FlightRecording, advice: Period) -> DecisionSample | None:
    within = (each for each in flight.airborne if advice.start <= each.t <= advice.end + _LEAST_DIFFERENCE)
    return next((each for each in within if each.flown == advice.name), None)


def _outcome(flight: FlightRecording, advice: Period) -> str:
    if taken := _taken(flight, advice):
        return f"which the aircraft began {lapse(taken.t - advice.start)} later, in {taken.mode}"
    flown, then = flight.at(advice.start).flown, flight.at(advice.end - 0.1).flown
    instead = f", and then chose {quoted(then)}" if then != flown else ""
    if not instead and flight.airborne and advice.end >= flight.airborne[-1].t - _LEAST_DIFFERENCE:
        instead = f" for {lapse(advice.end - advice.start)}" + (" or more" if flight.ends_in_the_air else "")
    return f"but the aircraft {_KEPT_ON.get(flown, f'kept to {quoted(flown)}')}{instead}"


def _ending(flight: FlightRecording) -> str:
    last, where = flight.samples[-1], ""
    if flight.home and last.place:
        away = last.place.distance_to(flight.home)
        where = " at home" if away <= _AT_HOME else f" {length(away)} from home"
        where += " by its own reckoning" * last.is_lost
    causes = {cause for each in flight.episodes.values() for _, cause in each.causes}
    sink, out_of_control = _sink_at_contact(flight), "control" in flight.episodes
    if flight.ends_in_the_air:
        return f"was still in the air{where.replace(' at ', ' over ')} when the log ended"
    if "parachute out" in causes:
        return f"came down by parachute{where}"
    if "crash" in causes or (out_of_control and sink > _HARD_SINK):
        return f"crashed{where}"
    if sink > _HARD_SINK:
        return f"hit the ground at {sink:.0f} m/s{where}"
    if out_of_control:
        return f"came down out of control{where}"
    glides = "thrust" in flight.episodes and not flight.airborne[-1].on_rotors
    return f"{'glided to the ground' if glides else 'landed'}{where}"


def _sink_at_contact(flight: FlightRecording) -> float:
    """The rate of descent in the last second before it came within a metre of the height at which it ended."""
    if (heights := flight.gauges.get(gauges.HEIGHT)) is None:
        return 0.0
    points = heights.between(0.0, flight.duration)
    above = [t for t, height in points if height > points[-1][1] + _NEAR_GROUND]
    last = heights.between(above[-1] - 1.0, above[-1] + 0.3) if above else []
    return (last[0][1] - last[-1][1]) / (last[-1][0] - last[0][0]) if len(last) > 1 else 0.0
