"""An airframe from ArduPilot's parameters, under the names of every version from 3.2 to 4.7."""

import math
from dataclasses import replace
from typing import Literal

from phasewise.plan.items import airframe_of
from phasewise_daemon.autopilot.airframe.ardupilot_motors import aeroplane_motors, copter_motors, vtol_motors
from phasewise_daemon.autopilot.airframe.description import Airframe, FrameKind, Pack, Speeds
from phasewise_daemon.autopilot.airframe.lookup import CENTI, ParameterLookup
from phasewise_daemon.autopilot.airframe.packs import with_roles
from phasewise_daemon.autopilot.airframe.sightings import Sightings

# Beginnings of parameters' names that only one kind of vehicle has.
_OTHER_VEHICLES = {
    "a submarine": ("FRAME_CONFIG", "SURFACE_DEPTH", "JS_GAIN", "FS_LEAK_", "FS_PRESS_"),
    "a rover or boat": ("CRUISE_SPEED", "CRUISE_THROTTLE", "ATC_STR_", "ATC_SPEED_", "SAIL_", "PILOT_STEER_TYPE"),
    "an antenna tracker": ("PITCH2SRV_", "SERVO_YAW_TYPE", "SERVO_PITCH_TYPE"),
    "a blimp": ("FINS_", "MAX_VEL_XY"),
    "a helicopter": ("H_RSC_", "H_COL_", "H_SW"),
}
_PLANE = ["Q_", "TECS_", "AIRSPEED_", "ARSPD_FBW_", "TRIM_ARSPD", "NAVL1_", "RLL2SRV_", "RLL_RATE_", "PTCH", "LIM_"]
_PLANE += ["ROLL_LIMIT_DEG", "WP_LOITER_RAD", "RTL_AUTOLAND", "RTL_ALTITUDE", "ALT_HOLD_RTL", "KFF_"]
_COPTER = ("FRAME", "ATC_", "MOT_", "WPNAV_", "WP_SPD", "PSC_", "ANGLE_MAX", "RATE_RLL_", "PILOT_", "LOIT_", "RTL_ALT")

_VOLTAGE_ONLY, _SUM, _FUEL = 3, 10, (11, 12, 18, 24)  # BATT_MONITOR
_COPTER_ACTIONS = {1: "land", 2: "return", 3: "return", 4: "return", 5: "terminate", 6: "return", 7: "land"}
# A plane's "land" flies to the mission's landing sequence.
_PLANE_ACTIONS = {1: "return", 2: "return", 3: "terminate", 4: "land", 5: "parachute", 6: "land", 7: "return"}
_FULL_CELL = 4.2
_MOVING_BASE_ROVERS = (18, 23)  # GPS_TYPE
_HEIGHTS = (0.0, 10_000.0)


def is_ardupilot(lookup: ParameterLookup) -> bool:
    return lookup.has_any(*_PLANE, *_COPTER, *(name for names in _OTHER_VEHICLES.values() for name in names))


def ardupilot_airframe(lookup: ParameterLookup, seen: Sightings) -> Airframe:
    """The airframe, less its fatal losses and its sentences. Raises InputError for a vehicle of another kind."""
    for what, beginnings in _OTHER_VEHICLES.items():
        if lookup.has_any(*beginnings):
            raise lookup.unsupported(what)
    declared = airframe_of(seen.heartbeat.type) if seen.heartbeat else None
    if lookup.has_any(*_PLANE) or declared in ("fixed_wing", "vtol"):
        is_vtol = declared == "vtol" or seen.hovered_as_vtol or lookup.has_any("Q_FRAME_", "Q_TILT_", "Q_TAILSIT_")
        if lookup.whole("Q_ENABLE", default=is_vtol):
            kind, frame, motors = vtol_motors(lookup, seen)
        else:
            kind, frame, motors = FrameKind.AEROPLANE, "aeroplane", aeroplane_motors(lookup)
    else:
        kind, (frame, motors) = FrameKind.MULTIROTOR, copter_motors(lookup, seen)
    return Airframe(
        "ardupilot",
        kind,
        frame,
        tuple(motors),
        hover_thrust=_hover_thrust(lookup, seen, kind) if kind.hovers else None,
        gps=_receivers(lookup, seen),
        imus=_imus(lookup, seen),
        compasses=_compasses(lookup, seen),
        barometers=_barometers(lookup, seen),
        pitots=_pitots(lookup, seen) if kind.has_wing else 0,
        optical_flow=bool(lookup.whole("FLOW_TYPE", "FLOW_ENABLE", default=seen.optical_flow)),
        combustion=kind.has_wing and bool(lookup.whole("ICE_ENABLE")),
        batteries=_packs(lookup, seen, kind),
        parachute=lookup.whole("CHUTE_ENABLED") > 0,
        speeds=_speeds(lookup, seen, kind),
        return_lands=_return_lands(lookup, kind),
    )


def _hover_thrust(lookup: ParameterLookup, seen: Sightings, kind: FrameKind) -> float:
    spellings = ("Q_M_THST_HOVER", "MOT_THST_HOVER", ("THR_MID", 0.001))
    flown = seen.level_throttle if kind is FrameKind.MULTIROTOR else None
    return lookup.figure("a hover at {} of full thrust", *spellings, default=0.35, flown=flown, within=(0.05, 0.95))


def _receivers(lookup: ParameterLookup, seen: Sightings) -> int:
    first = lookup.whole("GPS1_TYPE", "GPS_TYPE", default=1)
    second = lookup.whole("GPS2_TYPE", "GPS_TYPE2", default=2 in seen.receivers_with_fix)
    if second and seen.receivers_with_fix == {1}:
        lookup.assumed.append("A second GPS is set up, but the log never shows it with a fix, so it is left out.")
        second = 0
    if first and second and lookup.whole("GPS_AUTO_SWITCH", default=1) == 0 and second not in _MOVING_BASE_ROVERS:
        lookup.assumed.append("GPS_AUTO_SWITCH is 0, so the second GPS does not take over by itself.")
    return bool(first) + bool(second)


def _imus(lookup: ParameterLookup, seen: Sightings) -> int:
    mask = lookup.whole("INS_ENABLE_MASK", default=-1)
    fitted = [
        bool(lookup.get(f"INS_ACC{suffix}_ID", f"INS_ACC{suffix}OFFS_X") or number in seen.imus)
        and bool(lookup.whole(f"INS_USE{suffix}", default=1) and mask >> (number - 1) & 1)
        for number, suffix in enumerate(("", "2", "3"), 1)
    ]
    return lookup.at_least_one(sum(fitted), "IMU")


def _compasses(lookup: ParameterLookup, seen: Sightings) -> int:
    used = [lookup.whole(f"COMPASS_USE{suffix}", default=1) for suffix in ("", "2", "3")]
    if not lookup.whole("COMPASS_ENABLE", "MAG_ENABLE", default=1) or not any(used):
        return 0
    fitted = [
        lookup.whole(f"COMPASS_PRIO{number}_ID", f"COMPASS_DEV_ID{suffix}", default=number in seen.compasses)
        for number, suffix in enumerate(("", "2", "3"), 1)
    ]
    return lookup.at_least_one(sum(bool(each and use) for each, use in zip(fitted, used, strict=True)), "compass")


def _barometers(lookup: ParameterLookup, seen: Sightings) -> int:
    fitted = [
        bool(lookup.get(f"BARO{number}_DEVID", f"GND_ABS_PRESS{suffix}") or number in seen.barometers)
        for number, suffix in enumerate(("", "2", "3"), 1)
    ]
    return lookup.at_least_one(sum(fitted), "barometer")


def _pitots(lookup: ParameterLookup, seen: Sightings) -> int:
    if not lookup.has_any("ARSPD_TYPE", "ARSPD_USE", "ARSPD_ENABLE"):
        return int(seen.pitot)
    if not lookup.whole("ARSPD_ENABLE", default=1):
        return 0
    return sum(
        bool(lookup.whole(f"{name}_TYPE", default=1) and lookup.whole(f"{name}_USE")) for name in ("ARSPD", "ARSPD2")
    )


def _packs(lookup: ParameterLookup, seen: Sightings, kind: FrameKind) -> tuple[Pack, ...]:
    monitors = {}
    for number, suffix in enumerate(("", *"23456789ABCDEFG"), 1):
        shown = 0 if number not in seen.packs else 4 if seen.packs[number].current > 0 else _VOLTAGE_ONLY
        if monitor := lookup.whole(f"BATT{suffix}_MONITOR", default=shown):
            monitors[number] = f"BATT{suffix}_", monitor
    lift = lookup.whole("Q_M_BAT_IDX", "MOT_BAT_IDX") + 1
    forward = lookup.whole("FWD_BAT_IDX") + 1
    fuelled = lookup.whole("ICE_ENABLE") or any(monitor in _FUEL for _, monitor in monitors.values())
    separate = kind is FrameKind.LIFT_VTOL and (fuelled or (lift != forward and {lift, forward} <= set(monitors)))
    packs = []
    for number, (prefix, monitor) in monitors.items():
        role: Literal["flight", "lift", "forward", "other", "sum"] = "flight"
        if monitor == _SUM and len(monitors) > 1:
            role = "sum"
        elif separate and (monitor in _FUEL or (number == forward and not fuelled)):
            role = "forward"
        elif separate and number == lift:
            role = "lift"
        pack = _pack(lookup, kind, Pack(number, role, measures_current=monitor != _VOLTAGE_ONLY), prefix)
        full = lookup.positive("Q_M_BAT_VOLT_MAX", "MOT_BAT_VOLT_MAX") if number == lift else None
        packs.append(replace(pack, cells=max(1, math.floor(full / _FULL_CELL + 0.2))) if full else pack)
    if any(pack.role == "sum" for pack in packs):
        return tuple(packs)
    return with_roles(packs, seen, lookup)


def _pack(lookup: ParameterLookup, kind: FrameKind, pack: Pack, prefix: str) -> Pack:
    """The pack with its capacity and failsafes. Before version 3.6, only the first had a failsafe."""
    actions = _PLANE_ACTIONS if kind.has_wing else _COPTER_ACTIONS
    old = "FS_BATT_" if pack.number == 1 else prefix
    capacity = lookup.positive(f"{prefix}CAPACITY") if pack.measures_current else None
    low, critical = lookup.positive(f"{prefix}LOW_MAH", f"{old}MAH"), lookup.positive(f"{prefix}CRT_MAH")
    low_voltage = lookup.positive(f"{prefix}LOW_VOLT", f"{old}VOLTAGE")
    critical_voltage = lookup.positive(f"{prefix}CRT_VOLT")
    always_returns = kind.has_wing and f"{old}VOLTAGE" in lookup.values
    low_action = lookup.whole(f"{prefix}FS_LOW_ACT", f"{old}ENABLE", default=always_returns)
    critical_action = lookup.whole(f"{prefix}FS_CRT_ACT")
    return replace(
        pack,
        capacity=capacity,
        low_voltage=low_voltage,
        critical_voltage=critical_voltage,
        low_charge=min(1.0, low / capacity) if low and capacity else None,
        critical_charge=min(1.0, critical / capacity) if critical and capacity else None,
        low_action=actions.get(low_action, "none") if low or low_voltage else "none",
        critical_action=actions.get(critical_action, "none") if critical or critical_voltage else "none",
    )


def _speeds(lookup: ParameterLookup, seen: Sightings, kind: FrameKind) -> Speeds:
    speeds = _rotor_speeds(lookup, seen, vtol=kind.has_wing) if kind.hovers else Speeds()
    if not kind.has_wing:
        return speeds
    figure = lookup.figure
    cruise_names = ("AIRSPEED_CRUISE", ("TRIM_ARSPD_CM", CENTI))
    cruise = figure("a cruise at {} m/s", *cruise_names, default=12, flown=seen.cruise_airspeed(above=9.0))
    least = figure("a least airspeed of {} m/s", "AIRSPEED_MIN", "ARSPD_FBW_MIN", default=9)
    greatest = figure("a greatest airspeed of {} m/s", "AIRSPEED_MAX", "ARSPD_FBW_MAX", default=22)
    # At -1 it returns at the height that it has.
    height = figure("a return at {} m", "RTL_ALTITUDE", ("ALT_HOLD_RTL", CENTI), default=100, within=(-1, 10_000))
    return replace(
        speeds,
        cruise=cruise,
        least=min(least, cruise),
        greatest=max(greatest, cruise),
        climb=figure("a climb at {} m/s", "TECS_CLMB_MAX", default=5),
        sink=figure("a descent at {} m/s", "TECS_SINK_MAX", default=5),
        loiter_radius=abs(figure("circles of {} m", "WP_LOITER_RAD", default=60, within=(-32_767, 32_767))) or 60.0,
        return_height=max(height, 0.0),
    )


def _rotor_speeds(lookup: ParameterLookup, seen: Sightings, *, vtol: bool) -> Speeds:
    figure = lookup.figure
    new, old = ("Q_WP_", "Q_WP_") if vtol else ("WP_", "WPNAV_")
    default, flown = (5, None) if vtol else (10, seen.travel_speed)
    hover = figure("{} m/s on rotors", f"{new}SPD", (f"{old}SPEED", CENTI), default=default, flown=flown)
    speeds = Speeds(
        hover=hover,
        hover_return=lookup.positive("RTL_SPEED_MS", ("RTL_SPEED", CENTI)) or hover,
        hover_climb=figure("{} m/s up", f"{new}SPD_UP", (f"{old}SPEED_UP", CENTI), default=2.5),
        hover_sink=figure("{} m/s down", f"{new}SPD_DN", (f"{old}SPEED_DN", CENTI), default=1.5),
        hover_acceleration=lookup.positive(f"{new}ACC", (f"{old}ACCEL", CENTI)) or (1.0 if vtol else 2.5),
        lean=lookup.positive("Q_A_ANGLE_MAX", "ATC_ANGLE_MAX", ("Q_ANGLE_MAX", CENTI), ("ANGLE_MAX", CENTI)) or 30.0,
    )
    if vtol:
        land = figure("a landing at {} m/s", "Q_LAND_FINAL_SPD", ("Q_LAND_SPEED", CENTI), default=0.5)
        return replace(speeds, land=land, land_height=lookup.positive("Q_LAND_FINAL_ALT") or 6.0)
    return replace(
        speeds,
        land=figure("a landing at {} m/s", "LAND_SPD_MS", ("LAND_SPEED", CENTI), default=0.5),
        land_height=lookup.positive("LAND_ALT_LOW_M", ("LAND_ALT_LOW", CENTI)) or 10.0,
        return_height=figure("a return at {} m", "RTL_ALT_M", ("RTL_ALT", CENTI), default=15, within=_HEIGHTS),
    )


def _return_lands(lookup: ParameterLookup, kind: FrameKind) -> bool:
    if kind is FrameKind.MULTIROTOR:
        return not lookup.positive("RTL_ALT_FINAL_M", "RTL_ALT_FINAL")
    return lookup.whole("RTL_AUTOLAND") in (1, 2, 4) or (kind.hovers and lookup.whole("Q_RTL_MODE") > 0)
