"""Runs flight logs through the bridge, on all cores, and keeps of each only its flights' few figures."""

import contextlib
import math
import multiprocessing
import os
import signal
import sys
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from phasewise.errors import InputError
from phasewise.plan.geometry import Place
from phasewise.plan.items import AirframeKind
from phasewise_daemon.autopilot.airframe import FrameKind, airframe_of_log
from phasewise_daemon.autopilot.bridge import Bridge
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.playback import play
from phasewise_daemon.autopilot.sources import FlightLog, open_log
from phasewise_daemon.autopilot.state import VehicleState
from phasewise_daemon.learning.observation import ObservedFlight, WatchCollector
from phasewise_daemon.learning.record import CountedFlight

_SUFFIXES = (".tlog", ".bin", ".ulg")
_KINDS = {FrameKind.MULTIROTOR: AirframeKind.MULTIROTOR, FrameKind.AEROPLANE: AirframeKind.FIXED_WING}
_TRACK_MINUTES = 6
# Enough of a log to reach past its definitions and parameters, which a whole fleet may share.
_HEAD = 1 << 18
# Learning needs no candidates, and timing them is most of the bridge's work.
_SELDOM = 1e6


@dataclass(frozen=True, slots=True)
class LoggedFlights:
    """What one log holds, or the `problem` that keeps it from being read. `frame` is as a map names it."""

    path: Path
    problem: str | None = None
    autopilot: str = ""
    kind: AirframeKind | None = None
    frame: str = ""
    flights: Sequence[tuple[CountedFlight, ObservedFlight]] = ()
    notes: Sequence[str] = ()

    @property
    def aircraft(self) -> str:
        return aircraft_name(self.kind, self.frame)


def aircraft_name(kind: AirframeKind | None, frame: str | None) -> str:
    """Such as "quad X multirotor"."""
    if kind is AirframeKind.FIXED_WING:
        return frame or "aeroplane"
    return " ".join(filter(None, (frame, "VTOL" if kind is AirframeKind.VTOL else kind)))


def log_files(paths: Sequence[Path]) -> list[Path]:
    """The paths, with the logs that a folder holds in its place."""
    files: list[Path] = []
    for path in paths:
        inside = sorted(each for each in path.rglob("*") if each.suffix.lower() in _SUFFIXES) if path.is_dir() else []
        files += inside or [path]
    return files


def read_logs(paths: Sequence[Path], settings: Map, blip: float, jobs: int | None = None) -> Iterator[LoggedFlights]:
    """Each log's flights, in the order given. A process holds one log at a time."""
    read = partial(read_log, settings=settings, blip=blip)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if (workers := min(jobs or cores, len(paths))) <= 1:
        yield from map(read, paths)
        return
    done = 0
    while done < len(paths):
        for log in _in_processes(read, paths[done:], workers):
            done += 1
            yield log
        if done < len(paths):
            # A process has died, most likely for want of memory. Its log is tried by itself, and the rest go on.
            dead = LoggedFlights(paths[done], f"{paths[done]}: the process that read it was killed.")
            yield [*_in_processes(read, paths[done : done + 1], 1), dead][0]
            done += 1


def _in_processes(read: "partial[LoggedFlights]", paths: Sequence[Path], workers: int) -> Iterator[LoggedFlights]:
    """Stops early if a process dies."""
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        with contextlib.suppress(BrokenProcessPool):
            yield from pool.map(read, paths)
    finally:
        pool.shutdown(cancel_futures=True)


def read_log(path: Path, settings: Map, blip: float) -> LoggedFlights:
    try:
        # pymavlink prints its complaints, which must not get among the results.
        with contextlib.redirect_stdout(sys.stderr):
            airframe, log = airframe_of_log(open_log(path)), open_log(path)
            flights = _flights(log, settings.model_copy(update={"plan_every": _SELDOM}), blip)
    except InputError as error:
        return LoggedFlights(path, " ".join(error.problems))
    except Exception as error:  # One log among hundreds must not cost the others.
        return LoggedFlights(path, f"{path}: it could not be read: {type(error).__name__}: {error}.")
    kind = _KINDS.get(airframe.kind, AirframeKind.VTOL)
    return LoggedFlights(path, None, airframe.autopilot, kind, airframe.frame, flights, log.notes)


@dataclass(slots=True)
class _Positions:
    """The vehicle's place once a second while it is airborne, and the times at which it was on the ground."""

    places: list[tuple[float, Place, Place | None]] = field(default_factory=list)
    grounded: list[float] = field(default_factory=list)

    def note(self, t: float, vehicle: VehicleState) -> None:
        if not vehicle.airborne and (not self.grounded or t >= self.grounded[-1] + 1):
            self.grounded.append(t)
        elif vehicle.airborne and vehicle.place and (not self.places or t >= self.places[-1][0] + 1):
            self.places.append((t, vehicle.place, vehicle.home or vehicle.parked))

    def identify(self, flight: ObservedFlight, log: FlightLog, system: int) -> CountedFlight:
        origin, end = log.started.timestamp() if log.started else 0.0, flight.start + flight.duration
        places = [each for each in self.places if flight.start <= each[0] <= end]
        home = next((home for _, _, home in places if home), None)
        minutes = [60 * ((origin + flight.start) // 60 + step + 1) - origin for step in range(_TRACK_MINUTES)]
        track = [
            round(home.distance_to(min(places, key=lambda each: abs(each[0] - minute))[1]))
            for minute in minutes
            if home and log.started and minute <= end
        ]
        return CountedFlight(
            log=log.path.name.encode(errors="replace").decode(),
            start=round(origin + flight.start, 3),
            seconds=round(flight.duration, 2),
            undated=None if log.started else _checksum(log.path),
            whole=min(self.grounded, default=math.inf) < flight.start and max(self.grounded, default=-1.0) > end,
            system=system,
            home=(round(home.latitude, 5), round(home.longitude, 5)) if home else None,
            track=track,
        )


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return f"x{zlib.crc32(file.read(_HEAD)):08x}"


def _flights(log: FlightLog, settings: Map, blip: float) -> list[tuple[CountedFlight, ObservedFlight]]:
    bridge, collector, positions = Bridge(settings, speaks=False), WatchCollector(blip), _Positions()
    for t, output in play(log, bridge):
        vehicle = bridge.flight.vehicle
        for report in output.reports:
            collector.hear(report.topic, report.payload(), airborne=vehicle.airborne)
        if output.reports:
            positions.note(t, vehicle)
    collector.finish()
    system = bridge.vehicle[0] if bridge.vehicle else 1
    return [(positions.identify(flight, log, system), flight) for flight in collector.flights]
