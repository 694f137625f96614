"""Tells which of an aircraft's batteries fly it, which no autopilot's parameters say outright."""

from dataclasses import replace

from phasewise_daemon.autopilot.airframe.description import Pack
from phasewise_daemon.autopilot.airframe.lookup import ParameterLookup
from phasewise_daemon.autopilot.airframe.sightings import PackSighting, Sightings

_FLIGHT_FUNCTIONS, _OTHER_FUNCTIONS = (1, 2), (3, 4)  # MAV_BATTERY_FUNCTION: all, propulsion; avionics, payload.
_FACTORY_CAPACITY = 3300
# A pack whose greatest current is at least this share of the most loaded one's drives motors.
_MOTOR_LOAD = 0.2
_ANY_LOAD = 3.0


def with_roles(packs: list[Pack], seen: Sightings, lookup: ParameterLookup) -> tuple[Pack, ...]:
    """The packs, with the role `other` for each `flight` one that nothing shows to drive motors."""
    real = [pack for pack in packs if pack.role != "sum"]
    greatest = max((seen.packs[pack.number].current for pack in real if pack.number in seen.packs), default=0.0)
    settled = []
    for pack in packs:
        if pack.role == "flight" and len(real) > 1:
            flies, reason = _flies(pack, real[0], seen.packs.get(pack.number, PackSighting()), greatest)
            pack = pack if flies else replace(pack, role="other")
            if reason:
                powers = "flies the aircraft" if flies else "does not fly the aircraft"
                lookup.assumed.append(f"Battery {pack.number} {powers}, since {reason}.")
        settled.append(pack)
    return tuple(settled)


def _flies(pack: Pack, first: Pack, seen: PackSighting, greatest_current: float) -> tuple[bool, str]:
    """The verdict, and its reason if that is a guess."""
    if seen.function in (*_FLIGHT_FUNCTIONS, *_OTHER_FUNCTIONS) and (pack is first or seen.function != 1):
        # PX4 calls every battery "all", which therefore says nothing of a second one.
        return seen.function in _FLIGHT_FUNCTIONS, ""
    if pack is first:
        return True, ""
    if {pack.low_action, pack.critical_action} != {"none"}:
        return True, "a failsafe acts on it"
    if greatest_current >= _ANY_LOAD and seen.current > 0:
        return seen.current >= _MOTOR_LOAD * greatest_current, f"it gave up to {seen.current:.1f} A"
    if pack.capacity == first.capacity and pack.capacity not in (None, _FACTORY_CAPACITY):
        return True, f"it is the same size as battery {first.number}"
    return False, "no failsafe acts on it"
