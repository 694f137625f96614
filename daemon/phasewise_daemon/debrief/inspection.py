"""What came near a threshold without becoming a fault: the list to inspect before the next flight."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from phasewise.inputs.wording import times
from phasewise_daemon.autopilot.airframe import Airframe
from phasewise_daemon.autopilot.monitors.verdict import Urgency
from phasewise_daemon.debrief import gauges
from phasewise_daemon.debrief.facts import NearMiss
from phasewise_daemon.debrief.recording import FlightRecording, Readings
from phasewise_daemon.debrief.words import capital, clock, figure

# A number is near its threshold at this share of it, or once it has come that share of the way from its usual value.
_NEAR, _MOST_OF_THE_WAY = 0.85, 0.7
# Unless it lasts for a second, it is one sample's noise.
_LEAST_READINGS = 4
# ArduPilot's manual calls less than 30 m/s² acceptable. Its failsafe acts at a variance of 0.8.
_LIMITS = {
    gauges.VIBRATION: (30.0, "Check the propellers' balance and the autopilot's mounting."),
    gauges.COMPASS: (0.8, "Calibrate the compass, and keep it away from the power leads."),
}
# The same manual allows a count of less than 100, as a hard landing may give.
_MOST_CLIPS = 100
_NEAR_VOLTAGE = 1.03


def near_misses(flight: FlightRecording, airframe: Airframe | None) -> list[NearMiss]:
    """The near misses in order of time, until control, propulsion or the position is lost and upsets the rest."""
    grave = [each.began for each in flight.episodes.values() if each.urgency <= Urgency.POSITION]
    until = min(grave, default=flight.duration + 1) - 1
    found = [*_blips(flight, until), *_signals(flight, until), *_gauges(flight, airframe, until), *_outages(flight)]
    return sorted(found, key=lambda each: each.t)


def _blips(flight: FlightRecording, until: float) -> Iterator[NearMiss]:
    for subject, all_blips in flight.blips.items():
        if subject not in flight.episodes and (blips := [each for each in all_blips if each[0] <= until]):
            t, evidence = blips[0]
            how_often = f"at {clock(t)}" if len(blips) == 1 else f"{times(len(blips))}, first at {clock(t)}"
            what = evidence.removeprefix(f"{subject}: ")
            yield NearMiss(capital(subject), f"A fault too short to count, {how_often}: {what}.", round(t, 1))


def _signals(flight: FlightRecording, until: float) -> Iterator[NearMiss]:
    for (subject, label), readings in flight.signals.items():
        # A fix type, or another count that must only be reached, is as good at its threshold as beyond it.
        is_a_grade = readings.bad == "below" and not readings.unit
        if subject not in flight.episodes and subject not in flight.blips and not is_a_grade:
            yield from _near(subject, label, readings, until)


def _gauges(flight: FlightRecording, airframe: Airframe | None, until: float) -> Iterator[NearMiss]:
    for name, (limit, remedy) in _LIMITS.items():
        if name in flight.gauges:
            for miss in _near(name, "it", replace(flight.gauges[name], threshold=limit), until):
                yield replace(miss, text=f"{miss.text} {remedy}")
    counts = flight.gauges[gauges.CLIPPING].between(0.0, until) if gauges.CLIPPING in flight.gauges else []
    if counts and (clips := counts[-1][1] - counts[0][1]) >= _MOST_CLIPS:
        t = next(t for t, count in counts if count > counts[0][1])
        text = f"They went off their scale {clips:,.0f} times from {clock(t)} on. {_LIMITS[gauges.VIBRATION][1]}"
        yield NearMiss("Accelerometers", text, round(t, 1), clips, _MOST_CLIPS)
    level = airframe.batteries[0].low_voltage if airframe and airframe.batteries else None
    alarmed = any(subject.endswith("charge") for subject in flight.episodes)
    if level and not alarmed and gauges.VOLTAGE in flight.gauges:
        readings = replace(flight.gauges[gauges.VOLTAGE], threshold=level, bad="below")
        yield from _near("battery voltage", "it", readings, until, 1 / _NEAR_VOLTAGE)


def _outages(flight: FlightRecording) -> Iterator[NearMiss]:
    if lost := [each.t for each in flight.events if each.kind == "link" and each.text.endswith("lost")]:
        text = f"It was lost {times(len(lost))}, first at {clock(lost[0])}. Nothing can be advised without it."
        yield NearMiss("Telemetry", text, lost[0])


def _near(subject: str, label: str, readings: Readings, until: float, near: float = _NEAR) -> Iterator[NearMiss]:
    if not (threshold := readings.threshold):
        return
    # Which way is towards the threshold from 0, and so from health.
    grows = (readings.bad == "above") == (threshold > 0)

    def closeness(point: tuple[float, float]) -> float:
        return point[1] / threshold if grows else threshold / max(point[1], 1e-9)

    points = readings.between(0.0, until)
    usual = median(map(closeness, points)) if points else 0.0
    least = min(near, usual + _MOST_OF_THE_WAY * (1 - usual)) if grows else near
    close = [point for point in points if closeness(point) >= least]
    if len(close) >= _LEAST_READINGS:
        t, value = max(close, key=closeness)
        verb, side = (
            "reached" if readings.bad == "above" else "fell to",
            "past" if closeness((t, value)) > 1 else "near",
        )
        limit = f"{side} its threshold of {figure(threshold, readings.unit)}"
        text = f"{capital(label)} {verb} {figure(value, readings.unit)} at {clock(t)}, {limit}."
        yield NearMiss(capital(subject), text, round(t, 1), float(f"{value:.4g}"), threshold)
