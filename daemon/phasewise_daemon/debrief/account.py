"""Makes the facts of a debrief from a flight log."""

import math
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import phasewise
from phasewise.errors import InputError
from phasewise.inputs.wording import listed
from phasewise.report.listing import amount
from phasewise_daemon import Advisor, Policy
from phasewise_daemon.autopilot.airframe import Airframe, airframe_from_parameters, airframe_of_log
from phasewise_daemon.autopilot.bridge import Bridge
from phasewise_daemon.autopilot.generate import map_text, model_text
from phasewise_daemon.autopilot.map_file import Map, read_map
from phasewise_daemon.autopilot.sources import FlightLog, open_log
from phasewise_daemon.debrief import gauges, story
from phasewise_daemon.debrief.facts import Debrief, FlightAccount, Severity
from phasewise_daemon.debrief.faults import FaultReviewer, battery_plot, gauge_plot
from phasewise_daemon.debrief.inspection import near_misses
from phasewise_daemon.debrief.rates import rates_of
from phasewise_daemon.debrief.recording import FlightRecording, thinned
from phasewise_daemon.debrief.replay import DebriefReplay
from phasewise_daemon.debrief.timeline import timeline_of
from phasewise_daemon.debrief.track import track_of
from phasewise_daemon.debrief.words import clock
from phasewise_daemon.policy_flags import PolicyOverrides

# The points of a line and the events of a flight, which many flights share, so that the page stays small.
_POINTS, _FEWEST_POINTS = 600, 40
_EVENTS, _FEWEST_EVENTS = 120, 20
_SEVERITIES: tuple[Severity, ...] = ("calm", "warning", "danger")
_FIRST_PASS = 0.2


def debrief_of(
    path: Path,
    *,
    model: Path | None = None,
    map_name: str | None = None,
    system: int | None = None,
    overrides: PolicyOverrides | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Debrief:
    """The debrief of a log. For a missing `model` or map, it uses what `init` would make. Raises InputError."""
    log = open_log(path)
    airframe = airframe_of_log(log, system, whole=False) if model is None or map_name is None else None
    library, settings = _model_and_map(airframe, model, map_name)
    policy = (overrides or PolicyOverrides()).over(Policy.of(library.model))
    replay = DebriefReplay(Bridge(settings, system=system, speaks=False), Advisor(library, policy), system)
    replay.run(log, lambda done: progress(_FIRST_PASS + (1 - _FIRST_PASS) * done))
    assumed = [each for each in airframe.assumed if each not in log.notes] if airframe else []
    if airframe is None:
        with suppress(InputError):
            airframe = airframe_from_parameters(replay.parameters.values, replay.parameters.heartbeat)
    armings = [each for each in replay.flights if each.samples]
    # An arming on the bench is told only if there is nothing else to tell.
    flown = [each for each in armings if each.airborne] or armings
    flights = [
        _account(number, each, log, settings, airframe, policy, len(flown)) for number, each in enumerate(flown, 1)
    ]
    notes = [
        *log.notes,
        *(f"The model refused the reports on {topic}: {why}" for topic, why in replay.refusals.items()),
    ]
    if bench := [clock(each.armed_at) for each in armings if not each.airborne and len(flown) < len(armings)]:
        notes.append(f"It stayed on the ground in {amount(len(bench), 'arming')}, at {listed(bench)} into the log.")
    return Debrief(
        format=1,
        log=path.name,
        summary=story.summary_of_log(flights),
        severity=max((each.severity for each in flights), key=_SEVERITIES.index, default="calm"),
        model=model.name if model else None,
        map=Path(map_name).name if map_name else None,
        max_risk=policy.max_risk,
        aircraft=list(airframe.found if model is None else airframe.found[:1]) if airframe else [],
        assumed=assumed,
        notes=notes,
        flights=flights,
        on_the_ground=replay.on_the_ground[:_EVENTS],
        rates=rates_of(library.model, model, replay.monitored),
    )


def _model_and_map(
    airframe: Airframe | None, model: Path | None, map_name: str | None
) -> tuple[phasewise.Library, Map]:
    with tempfile.TemporaryDirectory() as folder:
        made_model, made_map = Path(folder, "vehicle.yaml"), Path(folder, "map.yaml")
        if airframe:
            made_model.write_text(model_text(airframe), encoding="utf-8")
            made_map.write_text(map_text(airframe), encoding="utf-8")
        return phasewise.load(model or made_model), read_map(map_name or str(made_map))


def _account(
    number: int,
    flight: FlightRecording,
    log: FlightLog,
    settings: Map,
    airframe: Airframe | None,
    policy: Policy,
    count: int,
) -> FlightAccount:
    points, whole = max(_FEWEST_POINTS, min(_POINTS, 3 * _POINTS // count)), (0.0, math.inf)
    faults = FaultReviewer(flight, settings, airframe, points // 2).accounts()
    track, distance = track_of(flight, points)
    peak, differences = story.peak_of(flight), story.differences_of(flight, policy.settle)
    options = dict.fromkeys(name for sample in flight.samples for name in sample.risks)
    armed = log.started + timedelta(seconds=flight.armed_at) if log.started else None
    voltage = gauge_plot(flight, (gauges.VOLTAGE,), settings, airframe, whole, points)
    return FlightAccount(
        number=number,
        armed_at=round(flight.armed_at, 1),
        date=armed.isoformat(timespec="seconds") if armed else None,
        summary=[
            story.what_happened(flight, faults, distance),
            story.greatest_risk(flight, peak, policy.max_risk),
            story.advice_against_flight(flight, differences),
        ],
        severity="danger" if peak and peak.risk > policy.max_risk else "warning" if faults or differences else "calm",
        duration=round(flight.duration, 1),
        distance=distance,
        greatest_height=round(max(sample.height for sample in flight.samples), 1),
        peak=peak,
        track=track,
        events=timeline_of(flight, faults, policy.settle, max(_FEWEST_EVENTS, min(_EVENTS, 3 * _EVENTS // count))),
        risks=[
            thinned(name, [(each.t, each.risks[name]) for each in flight.samples if name in each.risks], points)
            for name in options
        ],
        phases=flight.periods("phase"),
        modes=flight.periods("mode"),
        flown=flight.periods("flown"),
        advice=flight.periods("advice"),
        differences=differences,
        height=gauge_plot(flight, (gauges.HEIGHT,), settings, airframe, whole, points),
        battery=battery_plot(flight, settings, points),
        voltage=voltage if voltage.traces else None,
        faults=faults,
        inspect=near_misses(flight, airframe),
    )
