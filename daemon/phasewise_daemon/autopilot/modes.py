"""Flight modes by name: pymavlink's names, and the newer modes that it lacks."""

from phasewise.plan.items import PX4
from phasewise_daemon.autopilot.sources.dialect import Message, mavutil

_PX4_AUTO = 4
_PX4_MAIN = {1: "MANUAL", 2: "ALTCTL", 3: "POSCTL", 5: "ACRO", 6: "OFFBOARD", 7: "STABILIZED", 8: "RATTITUDE"}
_PX4_MAIN |= {10: "TERMINATION"}
_PX4_SUB = {1: "READY", 2: "TAKEOFF", 3: "LOITER", 4: "MISSION", 5: "RTL", 6: "LAND", 7: "RTGS", 8: "FOLLOWME"}
_PX4_SUB |= {9: "PRECLAND", 10: "VTOL_TAKEOFF"}
_PLANE = {25: "LOITERALTQLAND", 26: "AUTOLAND"} | mavutil.mode_mapping_apm

MODES = {*_PLANE.values(), *mavutil.mode_mapping_acm.values(), *_PX4_MAIN.values(), *_PX4_SUB.values()}
AEROBATIC = frozenset({"ACRO", "QACRO", "FLIP", "RATTITUDE", "THROW", "TURTLE"})
"""Modes in which any attitude may be meant."""


def mode_of(heartbeat: Message) -> str:
    """The name of a heartbeat's flight mode."""
    number = heartbeat.custom_mode
    if heartbeat.autopilot == PX4:
        main, sub = number >> 16 & 0xFF, number >> 24
        return (_PX4_SUB.get(sub) if main == _PX4_AUTO else _PX4_MAIN.get(main)) or f"Mode({main}.{sub})"
    if (heartbeat.type == 1 or 19 <= heartbeat.type <= 25) and number in _PLANE:  # MAV_TYPE: those with a wing.
        return str(_PLANE[number])
    return str(mavutil.mode_mapping_acm.get(number) or f"Mode({number})")
