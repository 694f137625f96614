"""The frame and motors of an ArduPilot vehicle."""

from dataclasses import replace

from phasewise_daemon.autopilot.airframe import geometry
from phasewise_daemon.autopilot.airframe.description import FrameKind, Motor
from phasewise_daemon.autopilot.airframe.lookup import ParameterLookup
from phasewise_daemon.autopilot.airframe.sightings import Sightings

# SERVOn_FUNCTION
_MOTOR_FUNCTIONS = dict(enumerate((*range(33, 41), *range(82, 86)), 1))
_THROTTLE, _LEFT_THROTTLE, _RIGHT_THROTTLE = 70, 73, 74
_CHANNELS = range(1, 33)
_DEFAULT_THROTTLE_CHANNEL = 3
_FIRST_VTOL_CHANNEL = 5
_FIRST_DIGITAL_PROTOCOL = 4  # MOT_PWM_TYPE: DShot, which always spans 1000 to 2000.

_TWO_MOTORS = 10  # FRAME_CLASS
_OTHER_CLASSES = {
    6: "a helicopter",
    8: "a single copter",
    9: "a coaxial copter with two motors",
    10: "a bicopter",
    11: "a helicopter",
    13: "a helicopter",
    **dict.fromkeys((15, 16, 17), "a frame that a script defines"),
}
_ANNOUNCED_CLASSES = {"QUAD": 1, "HEXA": 2, "OCTA": 3, "OCTAQUAD": 4, "OCTA_QUAD": 4, "Y6": 5, "TRI": 7}
_ANNOUNCED_CLASSES |= {"TAILSITTER": 10, "DODECAHEXA": 12, "DODECA_HEXA": 12, "DECA": 14}
_ANNOUNCED_TYPES = {"PLUS": 0, "X": 1, "V": 2, "H": 3, "VTAIL": 4, "ATAIL": 5, "PLUSREV": 6, "Y6B": 10, "Y6F": 11}
_ANNOUNCED_TYPES |= {"BF_X": 12, "DJI_X": 13, "CW_X": 14, "I": 15, "NYT_PLUS": 16, "NYT_X": 17, "X_REV": 18, "Y4": 19}
_TAILSITTER_TYPES, _TILT_TYPES = (19, 20, 23), (21, 24)  # MAV_TYPE
_BICOPTER_TILT = 3  # Q_TILT_TYPE


def copter_motors(lookup: ParameterLookup, seen: Sightings) -> tuple[str, list[Motor]]:
    frame_class = _frame_class(lookup, seen, "FRAME_CLASS")
    name, motors = _frame(lookup, seen, frame_class, "FRAME_CLASS", ("FRAME_TYPE", "FRAME"))
    return name, _wired(motors, lookup, "MOT_", 1)


def aeroplane_motors(lookup: ParameterLookup, first_number: int = 1) -> list[Motor]:
    """The motors that only push. Several outputs with one throttle function are as many motors."""
    functions = _functions(lookup)
    channels = [each for each, role in functions.items() if role in (_THROTTLE, _LEFT_THROTTLE, _RIGHT_THROTTLE)]
    sides = {_LEFT_THROTTLE: -1.0, _RIGHT_THROTTLE: 1.0}
    if {_LEFT_THROTTLE, _RIGHT_THROTTLE} <= set(functions.values()):
        # The default throttle output is often left assigned, with nothing on it.
        channels = [each for each in channels if functions[each] != _THROTTLE]
    if not channels:
        channels = [_DEFAULT_THROTTLE_CHANNEL]
        if f"SERVO{_DEFAULT_THROTTLE_CHANNEL}_FUNCTION" in lookup.values:
            lookup.assumed.append("No output is a throttle, yet it is taken to have one forward motor.")
            return [Motor(first_number, lifts=False, pushes=True)]
    limit = min(1.0, (lookup.positive("THR_MAX") or 100) / 100)
    return [
        Motor(
            number,
            lifts=False,
            pushes=True,
            channel=channel,
            esc=channel,
            right=sides.get(functions.get(channel, _THROTTLE), 0.0),
            pwm=_servo_range(lookup, channel),
            limit=limit,
        )
        for number, channel in enumerate(channels, first_number)
    ]


def vtol_motors(lookup: ParameterLookup, seen: Sightings) -> tuple[FrameKind, str, list[Motor]]:
    frame_class = _frame_class(lookup, seen, "Q_FRAME_CLASS")
    mav_type = seen.heartbeat.type if seen.heartbeat else None
    tilt_mask = lookup.whole("Q_TILT_MASK") if lookup.whole("Q_TILT_ENABLE", default=1) else 0
    tilts = bool(tilt_mask or lookup.whole("Q_TILT_ENABLE")) or mav_type in _TILT_TYPES
    if frame_class == _TWO_MOTORS:
        bicopter = lookup.whole("Q_TILT_TYPE") == _BICOPTER_TILT
        motors = _two_motors(lookup)
        name = "two motors" if len(motors) == 2 else "one motor" if len(motors) == 1 else f"{len(motors)} motors"
        return FrameKind.TILT_VTOL if bicopter else FrameKind.TAILSITTER, name, motors
    name, motors = _frame(lookup, seen, frame_class, "Q_FRAME_CLASS", ("Q_FRAME_TYPE",))
    motors = _wired(motors, lookup, "Q_M_", _FIRST_VTOL_CHANNEL)
    cruise_mask = lookup.whole("Q_TAILSIT_MOTMX")
    if lookup.whole("Q_TAILSIT_ENABLE", default=cruise_mask) or mav_type in _TAILSITTER_TYPES:
        return FrameKind.TAILSITTER, name, _pushing(motors, cruise_mask)
    if tilts:
        if not tilt_mask:
            lookup.assumed.append("Which motors tilt is not given, so all are taken to.")
        return FrameKind.TILT_VTOL, name, _pushing(motors, tilt_mask)
    return FrameKind.LIFT_VTOL, name, [*motors, *aeroplane_motors(lookup, motors[-1].number + 1)]


def _frame_class(lookup: ParameterLookup, seen: Sightings, parameter: str) -> int:
    if parameter in lookup.values:
        # Plane 3.7 and older, which had no SERVOn parameters, numbered the classes from 0.
        old = parameter == "Q_FRAME_CLASS" and "RC5_FUNCTION" in lookup.values and not lookup.has_any("SERVO1_")
        return lookup.whole(parameter) + old
    if seen.frame_text and seen.frame_text[0] in _ANNOUNCED_CLASSES:
        return _ANNOUNCED_CLASSES[seen.frame_text[0]]
    count = len(set(_functions(lookup).values()) & set(_MOTOR_FUNCTIONS.values()))
    if seen.heartbeat and seen.heartbeat.type in geometry.CLASS_OF_TYPE:
        frame_class, reason = geometry.CLASS_OF_TYPE[seen.heartbeat.type], "as its heartbeat says"
    elif seen.heartbeat and seen.heartbeat.type == _TAILSITTER_TYPES[0]:
        return _TWO_MOTORS
    elif count in geometry.CLASS_OF_COUNT:
        frame_class, reason = geometry.CLASS_OF_COUNT[count], f"since {count} outputs are motors"
    else:
        frame_class, reason = 1, "which has no motor to spare"
    name = geometry.ARDUPILOT_FRAMES[frame_class][0]
    lookup.assumed.append(f"{parameter} is not given. The frame is taken to be of the class {name}, {reason}.")
    return frame_class


def _frame(
    lookup: ParameterLookup, seen: Sightings, frame_class: int, class_name: str, type_names: tuple[str, ...]
) -> tuple[str, list[Motor]]:
    if frame_class == 0:
        raise lookup.refusal(f"{class_name} is 0, so no frame has been chosen. Set up the autopilot first.")
    if frame_class not in geometry.ARDUPILOT_FRAMES:
        what = _OTHER_CLASSES.get(frame_class, "a frame that is not known")
        raise lookup.unsupported(f"{what} ({class_name} {frame_class})")
    name, types = geometry.ARDUPILOT_FRAMES[frame_class]
    announced = _ANNOUNCED_TYPES.get(seen.frame_text[1]) if seen.frame_text else None
    if lookup.get(*type_names) is None and announced is None and len(types) > 1 and 1 in types:
        lookup.assumed.append(f"{type_names[0]} is not given. The motors are taken to stand in an X, the default.")
    frame_type = lookup.whole(*type_names, default=1 if announced is None else announced)
    if (layout := types.get(frame_type) or types.get(None)) is None:
        raise lookup.unsupported(f"a type of {name} that is not known ({type_names[0]} {frame_type})")
    motors = geometry.rotors(layout[1])
    if frame_class == geometry.TRICOPTER:
        motors[2] = replace(motors[2], number=4)
    return f"{name} {layout[0]}".strip(), motors


def _wired(motors: list[Motor], lookup: ParameterLookup, prefix: str, first_channel: int) -> list[Motor]:
    """The lifting motors with their outputs. One that is assigned none goes to its default, if that is free."""
    functions = _functions(lookup)
    channel_of = {function: channel for channel, function in reversed(functions.items())}
    least = lookup.positive(f"{prefix}PWM_MIN") or lookup.positive("Q_THR_MIN_PWM", "RC3_MIN") or 1000
    most = lookup.positive(f"{prefix}PWM_MAX") or lookup.positive("Q_THR_MAX_PWM", "RC3_MAX") or 2000
    digital = lookup.whole(f"{prefix}PWM_TYPE") >= _FIRST_DIGITAL_PROTOCOL
    pwm = (1000, 2000) if digital or least >= most else (round(least), round(most))
    limit = min(1.0, lookup.positive(f"{prefix}SPIN_MAX", "MOT_THST_MAX") or 0.95)
    wired = []
    for motor in motors:
        default = first_channel + motor.number - 1
        channel = channel_of.get(_MOTOR_FUNCTIONS[motor.number], None if default in functions else default)
        if channel is None:
            lookup.assumed.append(f"No output is assigned to motor {motor.number}, so it cannot be watched.")
        wired.append(replace(motor, channel=channel, esc=channel, pwm=pwm, limit=limit))
    return wired


def _two_motors(lookup: ParameterLookup) -> list[Motor]:
    """A tailsitter's or bicopter's motors, which are driven as an aeroplane's throttles are."""
    if {_THROTTLE, _LEFT_THROTTLE, _RIGHT_THROTTLE} & set(_functions(lookup).values()):
        return [replace(motor, lifts=True) for motor in aeroplane_motors(lookup)]
    lookup.assumed.append("No output is a throttle. It is taken to have a left and a right motor.")
    return _pushing(geometry.rotors(geometry.SIDE_BY_SIDE), 0)


def _pushing(motors: list[Motor], mask: int) -> list[Motor]:
    """The motors, of which those in the bit mask also push. If it names none of them, all do."""
    chosen = [bool(mask >> (motor.number - 1) & 1) for motor in motors]
    return [replace(motor, pushes=pushes or not any(chosen)) for motor, pushes in zip(motors, chosen, strict=True)]


def _functions(lookup: ParameterLookup) -> dict[int, int]:
    """The function of each output that has one."""
    functions = {each: lookup.whole(f"SERVO{each}_FUNCTION", f"RC{each}_FUNCTION") for each in _CHANNELS}
    return {channel: function for channel, function in functions.items() if function}


def _servo_range(lookup: ParameterLookup, channel: int) -> tuple[int, int]:
    least = lookup.whole(f"SERVO{channel}_MIN", f"RC{channel}_MIN", default=1100)
    most = lookup.whole(f"SERVO{channel}_MAX", f"RC{channel}_MAX", default=1900)
    return (least, most) if 0 < least < most else (1100, 1900)
