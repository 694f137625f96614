"""Runs the broker, the station, the daemon and the bridge, and prints the flight's events as they come."""

import asyncio
import threading
import time
import webbrowser
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from phasewise.report.text import printable
from phasewise_sim.broker import embedded_broker
from phasewise_sim.login import Login
from phasewise_sim.station.fleet import Fleet, LogPlayback
from phasewise_sim.station.server import serve
from phasewise_sim.watch.programs import ChildProgram, phasewised

_POLL = 0.1
_QUIET = 1.0  # without a decision for this long, the daemon has taken in the whole log


@dataclass(slots=True)
class WatchSession:
    """`playback` is None for a live link. `started` says whether the bridge has been started."""

    source: str
    model: Path
    vehicle: str
    playback: LogPlayback | None
    daemon_flags: Sequence[str]
    bridge_flags: Sequence[str]
    host: str
    port: int
    opens_browser: bool
    stops_at_end: bool
    warnings: Sequence[str] = ()
    started: bool = False
    _printed: int = 0
    _fleet: Fleet = field(default_factory=Fleet)

    async def run(self) -> None:
        """Until it is cancelled, or a program ends that should not. They stop in the reverse order of their start."""
        self._fleet.playback = self.playback
        async with AsyncExitStack() as stack:
            url = stack.enter_context(embedded_broker())
            page = await stack.enter_async_context(serve(Login().access(url), self.host, self.port, fleet=self._fleet))
            shared = [f"--broker={url}", f"--vehicle={self.vehicle}"]
            # A log's time passes at the speed at which it is played.
            clock = f"--clock={'telemetry' if self.playback else 'live'}"
            flags = [*shared, clock, *self.daemon_flags]
            daemon = stack.enter_context(phasewised("daemon", "run", flags, str(self.model)))
            while not ((vehicle := self._fleet.vehicles.get(self.vehicle)) and vehicle.is_served):
                daemon.has_ended()
                await asyncio.sleep(_POLL)
            for warning in self.warnings:
                vehicle.warn(warning)
            print(f"Broker: {url}\nGround station: {page} (Ctrl-C ends it)", flush=True)
            if self.opens_browser:
                # A text-mode browser would not return until it is closed.
                threading.Thread(target=webbrowser.open, args=(page,), daemon=True).start()
            bridge = stack.enter_context(phasewised("bridge", "mavlink", [*shared, *self.bridge_flags], self.source))
            self.started = True
            await self._follow(daemon, bridge)
            assert self.playback is not None
            self.playback.ended = True
            print("The log has ended." + ("" if self.stops_at_end else " The page stays until Ctrl-C."), flush=True)
            await (asyncio.sleep(5 * _POLL) if self.stops_at_end else asyncio.Event().wait())

    async def _follow(self, daemon: ChildProgram, bridge: ChildProgram) -> None:
        """Returns once a log has been played and its last decision has come."""
        vehicle, ended_at = self._fleet.vehicles[self.vehicle], None
        while ended_at is None or time.monotonic() - max(ended_at, vehicle.decided_at or 0) < _QUIET:
            await asyncio.sleep(_POLL)
            for warning in (*daemon.warnings(), *bridge.warnings()):
                vehicle.warn(warning)
            for event in vehicle.log.events:
                if event.number > self._printed:
                    self._printed = event.number
                    print(printable(f"{_clock_face(event.time):>8}  {event.text}"), flush=True)
            daemon.has_ended()
            if ended_at is None and bridge.has_ended(may_end=self.playback is not None):
                ended_at = time.monotonic()


def _clock_face(seconds: float | None) -> str:
    return "" if seconds is None else str(timedelta(seconds=max(int(seconds), 0)))
