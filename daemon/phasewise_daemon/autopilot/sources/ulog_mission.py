"""Pieces a PX4 mission together from the waypoints that were flown to, since a .ulg log does not hold its items."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Any

from phasewise.plan.items import Command
from phasewise_daemon.autopilot.sources.downlink import LoggedItem
from phasewise_daemon.autopilot.sources.ulog_topics import UlogTopics

_MISSION_MODE = 3  # vehicle_status.nav_state
_TAKEOFF, _LAND, _IDLE = 3, 4, 5  # position_setpoint.type
_ABOVE_SEA = 5  # MAV_FRAME_GLOBAL_INT
# Stands in for an item without a place, of which the log says nothing.
_NO_OPERATION = LoggedItem(240, 2)
# The navigator publishes a setpoint and the number of its item within this many seconds, in either order.
_TOGETHER = 0.1
_MOST_ITEMS = 10_000


@dataclass(slots=True)
class FlownMission:
    """A mission of `total` items that was on board from the time `since`. `known` holds its waypoints by number."""

    since: float
    total: int
    known: dict[int, LoggedItem] = field(default_factory=dict)

    @property
    def items(self) -> list[LoggedItem]:
        return [self.known.get(number, _NO_OPERATION) for number in range(max(self.known) + 1)]


def flown_missions(topics: UlogTopics, *, vtol: bool) -> list[FlownMission]:
    """The missions of which any waypoint was flown to, in order."""
    results, states = topics.of("mission_result"), topics.of("vehicle_status")
    missions: list[FlownMission] = []
    mission_at, identity = [], None
    for time, _, _, result in results:
        if identity != (identity := (result.get("mission_id", result.get("instance_count")), result.get("seq_total"))):
            missions.append(FlownMission(time, result.get("seq_total", 0)))
        mission_at.append(missions[-1])
    result_times, state_times = [each[0] for each in results], [each[0] for each in states]
    for time, _, _, triplet in topics.of("position_setpoint_triplet"):
        index, state = (bisect_right(times, time + _TOGETHER) - 1 for times in (result_times, state_times))
        if index < 0 or state < 0 or states[state][3].get("nav_state") != _MISSION_MODE:
            continue
        mission, number = mission_at[index], results[index][3].get("seq_current", -1)
        if 0 <= number < min(mission.total, _MOST_ITEMS) and (item := _item(triplet, vtol=vtol)):
            # A climb that the navigator puts before a waypoint has its number, so the last setpoint counts.
            mission.known[number] = item
    return [mission for mission in missions if mission.known]


def _item(triplet: dict[str, Any], *, vtol: bool) -> LoggedItem | None:
    place = [triplet.get(f"current.{name}", math.nan) for name in ("lat", "lon", "alt")]
    kind = triplet.get("current.type", _IDLE)
    if not triplet.get("current.valid") or kind == _IDLE or not all(map(math.isfinite, place)):
        return None
    takeoff, land = (Command.VTOL_TAKEOFF, Command.VTOL_LAND) if vtol else (Command.TAKEOFF, Command.LAND)
    return LoggedItem({_TAKEOFF: takeoff, _LAND: land}.get(kind, Command.WAYPOINT), _ABOVE_SEA, *place)
