"""Sentences that tell the user what was found of an airframe."""

from phasewise.inputs.wording import listed
from phasewise_daemon.autopilot.airframe.description import Airframe, FrameKind, Pack

_AUTOPILOTS = {"ardupilot": "ArduPilot", "px4": "PX4"}
_ROLES = {
    "flight": "",
    "lift": "for the lift motors",
    "forward": "for forward flight",
    "other": "not for flight",
    "sum": "the sum of the others",
}
_ACTIONS = {"none": "only warns", "return": "returns", "land": "lands", "parachute": "opens the parachute"}
_ACTIONS["terminate"] = "terminates"


def findings(airframe: Airframe) -> list[str]:
    packs = [_pack(pack) for pack in airframe.batteries] or ["No battery is monitored."]
    return [_frame(airframe), *_losses(airframe), _sensors(airframe), *packs, _speeds(airframe)]


def _count(number: int, one: str, several: str = "") -> str:
    return f"{number or 'no'} {one if number <= 1 else several or one + 's'}"


def _frame(airframe: Airframe) -> str:
    lifting, pushing = len(airframe.lift_motors), len(airframe.forward_motors)
    forward = "engine" if airframe.combustion else "motor"
    if airframe.kind is FrameKind.AEROPLANE:
        return f"{_AUTOPILOTS[airframe.autopilot]} aeroplane, with {_count(pushing, forward)}."
    motors = _count(lifting, "motor")
    if airframe.kind is FrameKind.LIFT_VTOL:
        motors = f"{_count(lifting, 'lift motor')} and {_count(pushing, f'forward {forward}')}"
    elif airframe.kind.has_wing and pushing < len(airframe.motors):
        motors += f", {pushing} of them for forward flight too"
    return f"{_AUTOPILOTS[airframe.autopilot]} {airframe.kind}: {airframe.frame}, with {motors}."


def _losses(airframe: Airframe) -> list[str]:
    if airframe.hover_thrust is None:
        return []
    numbers = [motor.number for motor in airframe.lift_motors]
    spare = [str(number) for number in numbers if airframe.hovers_without(number)]
    if not spare:
        verdict = "cannot hover with a motor out"
    elif len(spare) < len(numbers):
        verdict = f"can hover without motor {listed(spare, 'or')}, but needs the others"
    elif airframe.spare_motors > 1:
        verdict = "can hover with any two motors out"
    else:
        pairs = len(numbers) * (len(numbers) - 1) // 2
        flown = pairs - sum(len(loss) == 2 for loss in airframe.fatal_losses)
        verdict = "can hover with any one motor out" + (f", and with {flown} of the {pairs} pairs" if flown else "")
    return [f"It hovers at {airframe.hover_thrust:.0%} of full thrust, and {verdict}."]


def _sensors(airframe: Airframe) -> str:
    fitted = [
        _count(airframe.gps, "GPS receiver"),
        _count(airframe.imus, "IMU"),
        _count(airframe.compasses, "compass", "compasses"),
        _count(airframe.barometers, "barometer"),
        *([_count(airframe.pitots, "pitot")] if airframe.kind.has_wing else []),
        *(["optical flow"] if airframe.optical_flow else []),
        "a parachute" if airframe.parachute else "no parachute",
    ]
    return f"It uses {listed(fitted)}."


def _pack(pack: Pack) -> str:
    size = [
        _ROLES[pack.role],
        f"{pack.capacity:,.0f} mAh" if pack.capacity else "capacity not given",
        f"{pack.cells} cells" if pack.cells else "",
        "" if pack.measures_current else "no current sensor",
    ]
    failsafes = []
    for name, voltage, charge, action in (
        ("low", pack.low_voltage, pack.low_charge, pack.low_action),
        ("critical", pack.critical_voltage, pack.critical_charge, pack.critical_action),
    ):
        if levels := [*([f"{voltage:g} V"] if voltage else []), *([f"{charge:.0%}"] if charge else [])]:
            failsafes.append(f"{name} at {' or '.join(levels)} ({_ACTIONS[action]})")
    levels_set = ", ".join(failsafes) or "no failsafe level is given"
    return f"Battery {pack.number}: {', '.join(filter(None, size))}; {levels_set}."


def _speeds(airframe: Airframe) -> str:
    speeds, parts = airframe.speeds, []
    if speeds.cruise:
        parts.append(f"cruises at {speeds.cruise:g} m/s ({speeds.least:g} to {speeds.greatest:g})")
    if speeds.hover:
        parts.append(f"flies at {speeds.hover:g} m/s on rotors")
    height = f"at {speeds.return_height:g} m" if speeds.return_height else "at the height that it has"
    return f"It {listed([*parts, f'returns {height}'])}{'' if airframe.return_lands else ', to wait over home'}."
