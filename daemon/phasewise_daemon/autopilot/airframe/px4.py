"""An airframe from PX4's parameters: with control allocation, or before version 1.14 from SYS_AUTOSTART."""

from dataclasses import replace

from phasewise_daemon.autopilot.airframe import geometry
from phasewise_daemon.autopilot.airframe.description import Airframe, FrameKind, Motor, Pack, Speeds
from phasewise_daemon.autopilot.airframe.lookup import ParameterLookup
from phasewise_daemon.autopilot.airframe.packs import with_roles
from phasewise_daemon.autopilot.airframe.sightings import Sightings
from phasewise_daemon.autopilot.sources.px4_outputs import MOST_MOTORS, motor_output

_OWN_PARAMETERS = ("SYS_AUTOSTART", "MAV_TYPE", "CA_", "MPC_", "MC_", "FW_", "VT_", "COM_", "EKF2_", "BAT1_", "CAL_")
_KIND_OF_ALLOCATION = {  # CA_AIRFRAME
    0: FrameKind.MULTIROTOR,
    1: FrameKind.AEROPLANE,
    2: FrameKind.LIFT_VTOL,
    3: FrameKind.TILT_VTOL,
    4: FrameKind.TAILSITTER,
    8: FrameKind.MULTIROTOR,
}
_OTHER_ALLOCATIONS = {
    **dict.fromkeys((5, 6, 13), "a rover"),
    **dict.fromkeys((10, 11, 12), "a helicopter"),
    **dict.fromkeys((14, 15), "a spacecraft"),
    7: "a submarine or another vehicle with thrusters",
    9: "a custom frame",
}
_KIND_OF_TYPE = {  # MAV_TYPE
    1: FrameKind.AEROPLANE,
    **dict.fromkeys((*geometry.CLASS_OF_TYPE, 43), FrameKind.MULTIROTOR),
    **dict.fromkeys((19, 20, 23), FrameKind.TAILSITTER),
    **dict.fromkeys((21, 24), FrameKind.TILT_VTOL),
    22: FrameKind.LIFT_VTOL,
}
_KIND_OF_VTOL = {0: FrameKind.TAILSITTER, 1: FrameKind.TILT_VTOL, 2: FrameKind.LIFT_VTOL}  # VT_TYPE
# By the thousands of SYS_AUTOSTART.
_WINGS, _VTOLS = (2, 3), 13
_OTHER_GROUPS = {15: "a helicopter", 16: "a helicopter", 17: "an autogyro", 18: "a balloon", 60: "a submarine"}
_OTHER_GROUPS |= dict.fromkeys(range(50, 60), "a rover")
_TWO_MOTOR_TAILSITTER = 19
_NAMES = {3: "tricopter", 4: "quad", 6: "hexa", 8: "octa", 10: "deca", 12: "dodeca"}
# COM_LOW_BAT_ACT, at the critical level. The low level only warns.
_ACTIONS = {1: "return", 2: "land", 3: "return"}
_NO_COMPASS = 5  # EKF2_MAG_TYPE
_AIRSPEED_CHECK_OFF = 162128


def is_px4(lookup: ParameterLookup) -> bool:
    return lookup.has_any(*_OWN_PARAMETERS)


def px4_airframe(lookup: ParameterLookup, seen: Sightings) -> Airframe:
    """The airframe, less its fatal losses and its sentences. Raises InputError for a vehicle of another kind."""
    mav_type = lookup.whole("MAV_TYPE") or (seen.heartbeat.type if seen.heartbeat else 0)
    allocates = lookup.whole("CA_ROTOR_COUNT") > 0 and lookup.whole("SYS_CTRL_ALLOC", default=1) > 0
    kind = _kind(lookup, mav_type, allocates=allocates)
    frame, motors = (
        _allocated(lookup, kind) if allocates and _has_places(lookup, kind) else _fixed(lookup, kind, mav_type)
    )
    limit = min(1.0, lookup.positive("FW_THR_MAX") or 1.0)
    wired = []
    for motor in motors:
        output = motor_output(lookup.values, motor.number)
        motor = replace(motor, channel=output.channel, esc=output.esc, pwm=output.pwm)
        wired.append(motor if motor.lifts else replace(motor, limit=limit))
    if not allocates:
        # A mixer file, which no parameter shows, placed the forward motor.
        wired = [motor if motor.lifts else replace(motor, channel=None, esc=None) for motor in wired]
    uses_compass = lookup.whole("SYS_HAS_MAG", default=1) and lookup.whole("EKF2_MAG_TYPE") != _NO_COMPASS
    return Airframe(
        "px4",
        kind,
        frame,
        tuple(wired),
        hover_thrust=_hover_thrust(lookup, seen, kind) if kind.hovers else None,
        gps=_receivers(lookup, seen),
        imus=lookup.at_least_one(_calibrated(lookup, "ACC") or len(seen.imus), "IMU"),
        compasses=lookup.at_least_one(_calibrated(lookup, "MAG"), "compass") if uses_compass else 0,
        barometers=lookup.at_least_one(_calibrated(lookup, "BARO") or len(seen.barometers), "barometer"),
        pitots=_pitots(lookup, seen) if kind.has_wing else 0,
        optical_flow=seen.optical_flow or lookup.whole("SYS_HAS_NUM_OF") > 0,
        combustion=kind.has_wing and lookup.whole("ICE_EN") > 0,
        batteries=_packs(lookup, seen),
        parachute=lookup.whole("COM_PARACHUTE") > 0 or _has_parachute_output(lookup),
        speeds=_speeds(lookup, seen, kind),
        return_lands=_return_lands(lookup, kind),
    )


def _kind(lookup: ParameterLookup, mav_type: int, *, allocates: bool) -> FrameKind:
    allocation, group = lookup.whole("CA_AIRFRAME"), lookup.whole("SYS_AUTOSTART") // 1000
    if allocation not in _KIND_OF_ALLOCATION:
        what = _OTHER_ALLOCATIONS.get(allocation, "a frame that is not known")
        raise lookup.unsupported(f"{what} (CA_AIRFRAME {allocation})")
    if mav_type and mav_type not in _KIND_OF_TYPE:
        raise lookup.unsupported(vehicle_of_type(mav_type))
    if allocation or (allocates and "CA_AIRFRAME" in lookup.values):
        return _KIND_OF_ALLOCATION[allocation]
    if group in _OTHER_GROUPS:
        raise lookup.unsupported(f"{_OTHER_GROUPS[group]} (SYS_AUTOSTART {lookup.whole('SYS_AUTOSTART')})")
    if group == _VTOLS or (mav_type and _KIND_OF_TYPE[mav_type].has_wing and _KIND_OF_TYPE[mav_type].hovers):
        by_type = _KIND_OF_TYPE.get(mav_type, FrameKind.LIFT_VTOL)
        return _KIND_OF_VTOL.get(lookup.whole("VT_TYPE", default=-1), by_type)
    if mav_type:
        return _KIND_OF_TYPE[mav_type]
    if group in _WINGS:
        return FrameKind.AEROPLANE
    if allocates or group in geometry.PX4_FRAMES or "CA_AIRFRAME" in lookup.values:
        return FrameKind.MULTIROTOR
    raise lookup.refusal(
        "these PX4 parameters do not say what the frame is: they hold no CA_AIRFRAME, MAV_TYPE or known SYS_AUTOSTART. "
        "Save all of the vehicle's parameters, or use one of its logs."
    )


def vehicle_of_type(mav_type: int) -> str:
    """Words for a MAV_TYPE of which no model can be made."""
    names = {3: "a helicopter", 4: "a helicopter", 5: "an antenna tracker", 7: "an airship", 8: "a balloon"}
    names |= {10: "a rover", 11: "a boat", 12: "a submarine"}
    return f"{names.get(mav_type, 'a kind of vehicle that is not known')} (MAV_TYPE {mav_type})"


def _has_places(lookup: ParameterLookup, kind: FrameKind) -> bool:
    return kind is FrameKind.AEROPLANE or lookup.has_any("CA_ROTOR0_P", "CA_ROTOR1_P")


def _allocated(lookup: ParameterLookup, kind: FrameKind) -> tuple[str, list[Motor]]:
    count = lookup.whole("CA_ROTOR_COUNT")
    if count > MOST_MOTORS or (kind is FrameKind.MULTIROTOR and count < 3):
        raise lookup.unsupported(f"a frame whose CA_ROTOR_COUNT is {count}")
    motors = []
    for index in range(count):
        forward, right, ahead, torque = (lookup.get(f"CA_ROTOR{index}_{name}") for name in ("PX", "PY", "AX", "KM"))
        down = lookup.get(f"CA_ROTOR{index}_AZ")
        points_up = abs(-1.0 if down is None else down) > abs(ahead or 0.0)
        lifts = kind.hovers and (points_up or kind is FrameKind.TAILSITTER)
        tilts = kind is FrameKind.TILT_VTOL and lookup.whole(f"CA_ROTOR{index}_TILT") > 0
        pushes = kind.has_wing and (not lifts or tilts or kind is FrameKind.TAILSITTER)
        spin = 1 if torque is None else (torque > 0) - (torque < 0)
        motors.append(Motor(index + 1, lifts, pushes, forward=forward or 0.0, right=right or 0.0, spin=spin * lifts))
    if kind is FrameKind.AEROPLANE:
        return "aeroplane", motors
    lifting = [(motor.forward, motor.right) for motor in motors if motor.lifts]
    if not lifting:
        raise lookup.unsupported("a frame none of whose rotors points up")
    if kind is FrameKind.TILT_VTOL and not any(motor.pushes for motor in motors):
        lookup.assumed.append("Which motors tilt is not given, so all are taken to.")
        motors = [replace(motor, pushes=True) for motor in motors]
    elif kind is FrameKind.LIFT_VTOL and not any(motor.pushes for motor in motors):
        lookup.assumed.append("No rotor points forward, yet it is taken to have one forward motor.")
        motors.append(Motor(count + 1, lifts=False, pushes=True))
    coaxial = "coaxial " if len(set(lifting)) <= len(lifting) / 2 else ""
    return coaxial + _NAMES.get(len(lifting), f"{len(lifting)}-motor"), geometry.in_arm_lengths(motors)


def _fixed(lookup: ParameterLookup, kind: FrameKind, mav_type: int) -> tuple[str, list[Motor]]:
    """The standard frame that SYS_AUTOSTART, the count of rotors or the type stands for."""
    if kind is FrameKind.AEROPLANE:
        lookup.assumed.append("The number of motors is not given. It is taken to have one.")
        return "aeroplane", [Motor(1, lifts=False, pushes=True)]
    group = lookup.whole("SYS_AUTOSTART") // 1000
    if mav_type == _TWO_MOTOR_TAILSITTER:
        name, frame = "two motors", geometry.SIDE_BY_SIDE
    elif kind is FrameKind.MULTIROTOR and group in geometry.PX4_FRAMES and not _is_simulated(lookup):
        name, frame = geometry.PX4_FRAMES[group]
    else:
        count = lookup.whole("VT_MOT_COUNT") or lookup.whole("CA_ROTOR_COUNT") - (kind is FrameKind.LIFT_VTOL)
        by_count = {len(each.split()): key for key, (_, each) in reversed(geometry.PX4_FRAMES.items())}
        name, frame = geometry.PX4_FRAMES[by_count.get(count) or geometry.PX4_FRAME_OF_TYPE.get(mav_type, 4)]
        lookup.assumed.append(f"The rotors' places are not given. They are taken to be those of a standard {name}.")
    motors = geometry.rotors(frame)
    if kind is FrameKind.LIFT_VTOL:
        return name, [*motors, Motor(len(motors) + 1, lifts=False, pushes=True)]
    return name, [replace(motor, pushes=kind.has_wing) for motor in motors]


def _is_simulated(lookup: ParameterLookup) -> bool:
    """Whether SYS_AUTOSTART is in a range that the simulator's airframes use for frames of any kind."""
    return lookup.whole("SYS_AUTOSTART") // 1000 == 10 and lookup.whole("MAV_TYPE", default=2) != 2


def _hover_thrust(lookup: ParameterLookup, seen: Sightings, kind: FrameKind) -> float:
    """PX4 estimates it in flight and does not store it, so the log knows better than the parameter."""
    if kind is FrameKind.MULTIROTOR and seen.level_throttle and seen.level_throttle < 0.95:
        return seen.level_throttle
    return lookup.figure("a hover at {} of full thrust", "MPC_THR_HOVER", default=0.5, within=(0.05, 0.95))


def _receivers(lookup: ParameterLookup, seen: Sightings) -> int:
    fused = lookup.whole("EKF2_GPS_CTRL", "EKF2_AID_MASK", default=1) & 1
    if not (fused and lookup.whole("SYS_HAS_GPS", default=1)):
        return 0
    # A receiver on the CAN bus has no parameter of its own.
    return len(seen.receivers_with_fix) or 1 + (lookup.whole("GPS_2_CONFIG") > 0)


def _calibrated(lookup: ParameterLookup, sensor: str) -> int:
    """How many sensors of a kind have a calibration and are not turned off."""
    slots = (f"CAL_{sensor}{index}_" for index in range(4))
    return sum(bool(lookup.get(f"{at}ID") and lookup.whole(f"{at}PRIO", f"{at}EN", default=1)) for at in slots)


def _pitots(lookup: ParameterLookup, seen: Sightings) -> int:
    turned_off = lookup.whole("FW_ARSP_MODE") == 1 or lookup.whole("CBRK_AIRSPD_CHK") == _AIRSPEED_CHECK_OFF
    if turned_off or not lookup.whole("FW_USE_AIRSPD", default=1):
        return 0
    return max(0, min(3, lookup.whole("SYS_HAS_NUM_ASPD", default=seen.pitot if seen.heartbeat else 1)))


def _has_parachute_output(lookup: ParameterLookup) -> bool:
    return any(value == 401 for name, value in lookup.values.items() if "_FUNC" in name)


def _packs(lookup: ParameterLookup, seen: Sightings) -> tuple[Pack, ...]:
    set_up = [each for each in (2, 3) if lookup.whole(f"BAT{each}_SOURCE", default=-1) >= 0]
    numbers = sorted(seen.packs) or [
        *([1] if lookup.whole("BAT1_SOURCE", "BAT_SOURCE") >= 0 else []),
        *(each for each in set_up if lookup.whole(f"BAT{each}_N_CELLS") > 0),
    ]
    low = lookup.figure("a low battery at {} of its charge", "BAT_LOW_THR", default=0.15, within=(0, 1))
    critical = lookup.figure("a critical one at {}", "BAT_CRIT_THR", default=0.07, within=(0, 1))
    packs = [
        Pack(
            number,
            capacity=lookup.positive(f"BAT{number}_CAPACITY", "BAT_CAPACITY"),
            measures_current=number not in seen.packs or seen.packs[number].current > 0,
            cells=max(0, lookup.whole(f"BAT{number}_N_CELLS", "BAT_N_CELLS")) or None,
            low_charge=low or None,
            critical_charge=critical or None,
            critical_action=_ACTIONS.get(lookup.whole("COM_LOW_BAT_ACT"), "none"),
        )
        for number in numbers
    ]
    return with_roles(packs, seen, lookup)


def _speeds(lookup: ParameterLookup, seen: Sightings, kind: FrameKind) -> Speeds:
    figure = lookup.figure
    usual = 30 if kind is FrameKind.MULTIROTOR else 100 if kind is FrameKind.AEROPLANE else 60
    speeds = Speeds(return_height=figure("a return at {} m", "RTL_RETURN_ALT", default=usual, within=(0, 10_000)))
    if kind.hovers:
        hover = figure(
            "{} m/s on rotors", "MPC_XY_CRUISE", default=5, flown=None if kind.has_wing else seen.travel_speed
        )
        speeds = replace(
            speeds,
            hover=hover,
            hover_return=hover,
            hover_climb=figure("{} m/s up", "MPC_Z_V_AUTO_UP", "MPC_Z_VEL_MAX_UP", default=3),
            hover_sink=figure("{} m/s down", "MPC_Z_V_AUTO_DN", "MPC_Z_VEL_MAX_DN", default=1.5),
            hover_acceleration=lookup.positive("MPC_ACC_HOR") or 3.0,
            lean=lookup.positive("MPC_TILTMAX_AIR") or 45.0,
            land=figure("a landing at {} m/s", "MPC_LAND_SPEED", default=0.7),
            land_height=lookup.positive("MPC_LAND_ALT2") or 5.0,
        )
    if not kind.has_wing:
        return speeds
    cruise = figure("a cruise at {} m/s", "FW_AIRSPD_TRIM", default=15, flown=seen.cruise_airspeed(above=10.0))
    return replace(
        speeds,
        cruise=cruise,
        least=min(cruise, figure("a least airspeed of {} m/s", "FW_AIRSPD_MIN", default=10)),
        greatest=max(cruise, figure("a greatest airspeed of {} m/s", "FW_AIRSPD_MAX", default=20)),
        climb=figure("a climb at {} m/s", "FW_T_CLMB_R_SP", "FW_T_CLMB_MAX", default=3),
        sink=figure("a descent at {} m/s", "FW_T_SINK_R_SP", "FW_T_SINK_MAX", default=2),
        loiter_radius=abs(lookup.get("NAV_LOITER_RAD") or 80.0),
    )


def _return_lands(lookup: ParameterLookup, kind: FrameKind) -> bool:
    """An aeroplane circles unless it is sent to the mission's landing. A delay of -1 means never to land."""
    delay = lookup.whole("RTL_LAND_DELAY", default=0 if kind.hovers else -1)
    return delay >= 0 or (kind.has_wing and lookup.whole("RTL_TYPE", default=1) in (1, 2))
