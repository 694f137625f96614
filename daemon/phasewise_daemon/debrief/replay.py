"""Runs a flight log through the bridge and the advisor, as in flight, and records each flight."""

import math
from collections.abc import Callable
from dataclasses import replace

from phasewise.errors import InputError
from phasewise.plan.aircraft import ON_ROTORS
from phasewise_daemon import Advisor, Decision
from phasewise_daemon.autopilot.bridge import Bridge
from phasewise_daemon.autopilot.monitors.verdict import Verdict
from phasewise_daemon.autopilot.output import BridgeEvent, Output
from phasewise_daemon.autopilot.sources import FlightLog, ParameterTable
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.debrief import gauges
from phasewise_daemon.debrief.facts import EventKind, Period, TimelineEvent
from phasewise_daemon.debrief.recording import DecisionSample, Episode, FlightRecording, Readings
from phasewise_daemon.debrief.words import capital

_SAMPLE_EVERY = 1.0
# With no news, the bridge times the options afresh no more often than this.
_DECIDE_EVERY = 1.9
_READ_EVERY = 0.25
# A crash disarms the aircraft, and the autopilot says why only afterwards.
_AFTERMATH = 2.0
_MOST_EXPLAINED = 24
_WARNING = 4  # MAV_SEVERITY
_CRITICAL = 5  # MAV_STATE
# Texts about the next flight, and the bridge's own advice in a log that was recorded with it.
_NOT_EVENTS = ("PreArm", "Arm:", "Phasewise:", "PW:")


def _in_words(event: BridgeEvent) -> str:
    if event.kind == "recovered":
        return f"{capital(event.label)}: over"
    return capital(event.evidence) + (", briefly" if event.kind == "blip" else "")


class DebriefReplay:
    """After `run`, `flights` holds every arming, `refusals` the reports that the model refused, and `parameters` the
    aircraft's. `monitored` are the model's names that a monitor reported on. `on_the_ground` is what the monitors saw
    while it was disarmed, in seconds from the log's start.
    """

    def __init__(self, bridge: Bridge, advisor: Advisor, system: int | None = None) -> None:
        self.flights: list[FlightRecording] = []
        self.on_the_ground: list[TimelineEvent] = []
        self.refusals: dict[str, str] = {}
        self.monitored: set[str] = set()
        self.parameters = ParameterTable(system)
        self._bridge, self._advisor = bridge, advisor
        self._gauges = gauges.GaugeReader(bridge.flight)
        self._flight: FlightRecording | None = None
        self._now = 0.0
        self._decision: Decision | None = None
        self._sampled = self._decide_by = self._read = -math.inf
        self._has_news = self._was_linked = self._in_failsafe = False
        self._doubted_since: dict[str, float] = {}
        self._offered: object = None
        self._explained = 0

    def run(self, log: FlightLog, progress: Callable[[float], None]) -> None:
        """Raises InputError if the log cannot be read, or the map's tasks and factors are not the model's."""
        bridge = self._bridge
        for now, message in log.messages(bridge.wanted | gauges.KINDS | self.parameters.KINDS):
            self._now = now
            if message is None:
                bridge.tick(now)
            else:
                self._hear(message)
            output = bridge.take()
            if output.reports:
                self._deliver(output)
            self._follow(output)
            if now - self._read >= _READ_EVERY:
                self._read = now
                self._read_signals()
                progress(log.progress)
        if bridge.vehicle is None:
            raise InputError(f"{log.path}: the log holds no heartbeat of an aircraft to follow. Check --system.")

    def _hear(self, message: Message) -> None:
        bridge, kind = self._bridge, message.get_type()
        if kind in bridge.wanted:
            bridge.hear(message, self._now)
        if kind in self.parameters.KINDS:
            self.parameters.hear(message)
        elif (message.get_srcSystem(), message.get_srcComponent()) != bridge.vehicle:
            return
        elif kind in gauges.KINDS:
            self._gauges.hear(message, self._now)
        elif kind == "STATUSTEXT" and message.severity <= _WARNING and not message.text.startswith(_NOT_EVENTS):
            self._note("autopilot", message.text.strip())

    def _deliver(self, output: Output) -> None:
        for report in output.reports:
            try:
                self._advisor.take(report.topic, report.payload())
            except InputError as error:
                if report.topic in ("in/phase", "in/candidates"):
                    raise InputError(f"the map does not fit the model: {error}") from None
                self.refusals.setdefault(report.topic, str(error))
            else:
                if report.topic.startswith("in/component/"):
                    self.monitored.add(report.topic.removeprefix("in/component/"))
            self._has_news |= report.topic == "in/phase"
            if report.topic == "in/candidates" and self._offered != (offered := self._offer()):
                self._offered, self._has_news = offered, True

    def _offer(self) -> object:
        """What makes a list of candidates more than the last one timed afresh."""
        tracker = self._bridge.flight
        return tracker.route, tracker.vehicle.mode, tracker.cause(of_route=True)

    def _follow(self, output: Output) -> None:
        bridge, flight, now = self._bridge, self._flight, self._now
        in_flight = bridge.flight.activity is not None
        if in_flight and (flight is None or flight.ended):
            flight = self._flight = FlightRecording(now)
            self.flights.append(flight)
            self._was_linked = self._has_news = True
            self._in_failsafe = False
        if not in_flight and bridge.linked and now >= self._decide_by:
            self._decide()  # The advice settles on the ground too, or the last flight's would carry over.
        if flight is None:
            self.on_the_ground += [
                TimelineEvent(round(now, 1), "fault" if each.kind == "failed" else "recovery", _in_words(each))
                for each in output.events
                if each.kind != "note"
            ]
            return
        if flight.ended and now - flight.armed_at > flight.duration + _AFTERMATH:
            self._flight = None
            return
        if output.events or self._has_news:
            self._has_news |= self._track_verdicts(flight)
            for event in output.events:
                if event.kind == "blip" and in_flight:
                    began = self._doubted_since.get(event.label, now) - flight.armed_at
                    flight.blips.setdefault(event.label, []).append((max(began, 0.0), event.evidence))
        if not flight.ended:
            self._track_link(flight)
            if bridge.linked:
                flight.duration, flight.ended = now - flight.armed_at, not in_flight
        if in_flight and bridge.linked and (self._has_news or now - self._sampled >= _SAMPLE_EVERY):
            self._sample(flight)
        self._has_news = False

    def _track_link(self, flight: FlightRecording) -> None:
        if self._bridge.linked != self._was_linked:
            self._was_linked = self._bridge.linked
            self._note("link", "Telemetry back" if self._was_linked else "Telemetry lost")
        if self._in_failsafe != (self._bridge.flight.vehicle.status == _CRITICAL):
            self._in_failsafe = not self._in_failsafe
            if self._in_failsafe:
                flight.failsafes.append(self._now - flight.armed_at)

    def _track_verdicts(self, flight: FlightRecording) -> bool:
        """Opens and closes the periods of failure. Returns whether any has changed."""
        t, changed = min(self._now - flight.armed_at, flight.duration if flight.ended else math.inf), False
        # Two monitors may watch one subject. The one that sees a failure speaks for it.
        verdicts = {each.label: each for each in sorted(self._bridge.verdicts, key=lambda each: each.failed)}
        for verdict in verdicts.values():
            episode = flight.episodes.get(verdict.label)
            is_open = episode is not None and episode.periods[-1].end == math.inf
            if verdict.failed and not is_open:
                self._open(flight, verdict, t)
            elif episode and verdict.failed and all(verdict.cause != cause for _, cause in episode.causes):
                episode.causes.append((round(t, 1), verdict.cause))
            elif episode and is_open and not verdict.failed and not flight.ended:
                episode.periods[-1] = replace(episode.periods[-1], end=round(t, 1))
            else:
                continue
            changed = True
        return changed

    def _open(self, flight: FlightRecording, verdict: Verdict, t: float) -> None:
        period = Period(round(t, 1), math.inf, verdict.cause)
        if episode := flight.episodes.get(verdict.label):
            episode.periods.append(period)
            return
        began = min(max(self._doubted_since.get(verdict.label, self._now) - flight.armed_at, 0.0), t)
        flight.episodes[verdict.label] = Episode(
            verdict.label,
            verdict.names,
            [(period.start, verdict.cause)],
            verdict.urgency,
            verdict.evidence,
            round(began, 1),
            [period],
        )

    def _decide(self) -> Decision:
        advisor = self._advisor
        advisor.take("in/clock", {"t": round(self._now, 6)})
        decision = advisor.decide()
        self._decide_by = self._now + min(_DECIDE_EVERY, advisor.next_timer() or math.inf)
        return decision

    def _sample(self, flight: FlightRecording) -> None:
        now, tracker = self._now, self._bridge.flight
        self._sampled, vehicle, plan = now, tracker.vehicle, tracker.progress.plan
        decision = self._decision = self._decide() if self._has_news or now >= self._decide_by else self._decision
        assert decision is not None
        outlook, position = decision.get("plan"), vehicle.fresh("GLOBAL_POSITION_INT")
        t = round(now - flight.armed_at, 1)
        if flight.samples and flight.samples[-1].t == t:
            flight.samples.pop()
        flight.samples.append(
            DecisionSample(
                t,
                decision["task"] or "",
                vehicle.mode,
                tracker.route,
                decision["recommended"],
                decision["status"] == "ok",
                {each["name"]: each["failure"] for each in decision["candidates"] if each["failure"] is not None},
                tracker.cause(of_route=True),
                outlook["divert_to"] if outlook and outlook["route"] == decision["recommended"] else None,
                vehicle.place if position and (position.lat or position.lon) else None,
                self._gauges.local_position,
                vehicle.height,
                vehicle.airborne,
                tracker.activity in ON_ROTORS,
                tracker.monitors.position.verdict.failed,
            )
        )
        flight.home = plan.home or flight.home
        if tracker.progress.begun and plan.items and (not flight.plans or flight.plans[-1].items != plan.items):
            flight.plans.append(plan)
        elif plan.rally and not flight.plans:
            flight.plans.append(replace(plan, items=()))
        unexplained = [each for each in flight.episodes.values() if each.explanation is None]
        if unexplained and self._explained < _MOST_EXPLAINED:
            self._explained += 1
            explanation = self._advisor.explain()
            for episode in unexplained:
                episode.explanation = explanation

    def _read_signals(self) -> None:
        flight, verdicts = self._flight, self._bridge.verdicts
        since = self._doubted_since
        self._doubted_since = {each.label: since.get(each.label, self._now) for each in verdicts if each.doubted}
        if flight is None or flight.ended or not self._bridge.linked:
            return
        t = self._now - flight.armed_at
        for verdict in verdicts:
            for signal in verdict.signals:
                if (readings := flight.signals.get((verdict.label, signal.label))) is None:
                    readings = flight.signals[verdict.label, signal.label] = Readings(signal.unit, bad=signal.bad)
                readings.threshold = signal.threshold
                readings.add(t, signal.value)
        for name, unit, value in self._gauges.read():
            if value is not None:
                (flight.gauges.get(name) or flight.gauges.setdefault(name, Readings(unit))).add(t, value)

    def _note(self, kind: EventKind, text: str) -> None:
        if flight := self._flight:
            t = self._now - flight.armed_at
            flight.events.append(TimelineEvent(round(min(t, flight.duration) if flight.ended else t, 1), kind, text))
