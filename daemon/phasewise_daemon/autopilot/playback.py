"""Runs a flight log through the bridge, with no broker and no clock."""

from collections.abc import Iterator

from phasewise.errors import InputError
from phasewise_daemon.autopilot.bridge import Bridge
from phasewise_daemon.autopilot.output import Output
from phasewise_daemon.autopilot.sources import FlightLog


def play(log: FlightLog, bridge: Bridge) -> Iterator[tuple[float, Output]]:
    """For each message, its seconds from the log's start and what came out of the bridge. Raises InputError.

    Between two steps, `bridge.flight` and `bridge.verdicts` show the vehicle at that moment.
    """
    for now, message in log.messages(bridge.wanted):
        if message is None:
            bridge.tick(now)
        else:
            bridge.hear(message, now)
        yield now, bridge.take()
    if bridge.vehicle is None:
        raise InputError(f"{log.path}: the log holds no heartbeat of an aircraft to follow. Check --system.")
