"""The text of a map for an airframe, with the names of its generated model."""

from collections.abc import Iterator

from phasewise_daemon.autopilot.airframe import Airframe, FrameKind
from phasewise_daemon.autopilot.generate.model_text import comment
from phasewise_daemon.autopilot.generate.parts import FittedParts
from phasewise_daemon.autopilot.monitors.motors import layout_of

_MODES = {
    "ardupilot": {
        "mission": "AUTO, AUTO_RTL",
        "takeoff": "TAKEOFF",
        "return_home": "RTL, QRTL, SMART_RTL, AUTOLAND",
        "land": "LAND, QLAND, LOITERALTQLAND",
        "on_rotors": "QSTABILIZE, QHOVER, QLOITER, QLAND, QACRO, QAUTOTUNE",
    },
    "px4": {"mission": "MISSION", "takeoff": "TAKEOFF, VTOL_TAKEOFF", "return_home": "RTL", "land": "LAND, PRECLAND"},
}
_ALARM_TEXTS = {
    "ardupilot": (', texts: ["Low Battery*", "Battery * is low*"]', ', texts: ["Battery * is critical*"]'),
    "px4": ("", ""),
}
_POWERS = {"flight": "all", "lift": "lift", "forward": "forward"}
_GPS_MESSAGES = ("GPS_RAW_INT", "GPS2_RAW")


def map_text(airframe: Airframe) -> str:
    """A commented map for this aircraft."""
    parts = FittedParts(airframe)
    sections = [_heading, _components, _monitors, _batteries, _modes, _wind, _aircraft, _candidates]
    return "\n\n".join("\n".join(section(parts)) for section in sections) + "\n"


def _heading(parts: FittedParts) -> Iterator[str]:
    yield "# What this aircraft's telemetry means for vehicle.yaml. Made by `phasewised init`; see docs/maps.md."
    for sentence in parts.airframe.assumed:
        yield from comment(f"Assumed: {sentence}")
    yield "format: 1"
    yield f"autopilot: {parts.airframe.autopilot}"
    yield f'frame: "{parts.airframe.frame}"'
    yield "report_every: 2 s"


def _components(parts: FittedParts) -> Iterator[str]:
    yield "# SYS_STATUS has one bit for all sensors of a kind, which is put down to the first."
    yield "components:"
    for number, (name, message) in enumerate(zip(parts.receivers, _GPS_MESSAGES, strict=False), 1):
        yield f"  {name}:"
        yield f"    label: GPS{f' {number}' * (len(parts.receivers) > 1)}"
        yield "    warms_up: true"
        yield "    recover_after: 10 s"
        yield f"    checks: [{{message: {message}, field: fix_type, at_least: 3, silent_after: 5 s}}]"
    yield "  imu1:"
    yield "    label: IMU"
    yield "    checks: [{sensor: 3D_GYRO, once_healthy: true}, {sensor: 3D_ACCEL, once_healthy: true}]"
    if parts.compasses:
        yield "  compass1: {label: compass, warms_up: true, checks: [{sensor: 3D_MAG}]}"
    if parts.barometers:
        yield "  baro1: {label: barometer, checks: [{sensor: ABSOLUTE_PRESSURE}]}"
    if parts.pitots:
        yield "  pitot1: {label: pitot, checks: [{sensor: DIFFERENTIAL_PRESSURE, stays_enabled: true}]}"
    if parts.airframe.optical_flow:
        yield "  flow: {label: optical flow, warms_up: true, checks: [{sensor: OPTICAL_FLOW}]}"
    yield "  rc_link: {label: RC link, checks: [{sensor: RC_RECEIVER}]}"


def _monitors(parts: FittedParts) -> Iterator[str]:
    airframe = parts.airframe
    yield "monitors:"
    if airframe.kind.hovers:
        motors, pwm = layout_of(airframe)
        yield "  motors:"
        yield "    each:   # where each sits, in arm lengths; a spin of 1 is anticlockwise"
        for motor in motors:
            fields = motor.model_dump(exclude_none=True) | {"name": f"motor{motor.number}"}
            order = ("number", "name", "output", "esc", "forward", "right", "spin")
            pairs = [f"{key}: {fields[key]}" for key in order if key in fields] + ["pushes: true"] * motor.pushes
            yield f"      - {{{', '.join(pairs)}}}"
        yield f"    pwm: [{pwm[0]:g}, {pwm[1]:g}]   # at idle, and at full thrust"
        yield "    lost_share: 70%   # a motor is out once so much of the thrust asked of it seems to be missing"
        yield "    lift: lift"
        if supply := [f"battery{pack.number}" for pack in parts.packs if pack.role != "forward"]:
            yield f"    supply: [{', '.join(supply)}]"
    if airframe.kind.has_wing:
        pushers = [motor for motor in airframe.forward_motors if not motor.lifts]
        full = f"full_throttle: {max(1.0, 100 * pushers[0].limit):.0f}, " if pushers else ""
        yield f"  thrust: {{name: thrust, {full}energy_loss: 0.7}}   # m/s of height lost at full throttle"
    if parts.navigates:
        yield f"  position: {{name: position, variance: {0.8 if airframe.autopilot == 'ardupilot' else 1.0}}}"
    else:
        yield "  position: {needed: false}"
    if len(parts.receivers) > 1:
        yield "  jamming: {factor: jamming, rate_per_h: 0.02}   # invented: once seen, it may well come back"
    if parts.pitots:
        yield f"  pitot: {{names: [{', '.join(parts.pitots)}], disagreement: 10}}   # m/s from ground speed and wind"
    tilt = 180 if airframe.kind is FrameKind.TAILSITTER else 75
    yield f"  control: {{name: control, failsafe: normal_operation, tilt: {tilt}}}   # degrees, on the rotors"


def _batteries(parts: FittedParts) -> Iterator[str]:
    yield "# The batteries that fly the aircraft, with their capacities in mAh. Any other is ignored."
    yield "batteries:" + " []" * (not parts.packs)
    for pack in parts.packs:
        name, capacity = (
            f"battery{pack.number}",
            f"capacity: {pack.capacity:.0f}, " if (pack.capacity or 0) >= 1 else "",
        )
        names = f"monitor: {name}_monitor, low: {name}_charge"
        yield f"  - {{number: {pack.number}, {capacity}powers: {_POWERS[pack.role]}, {names}}}"
    low = max((pack.low_charge or 0.0 for pack in parts.packs), default=0.0) or 0.15
    critical = max((pack.critical_charge or 0.0 for pack in parts.packs), default=0.0) or low / 2
    low_texts, critical_texts = _ALARM_TEXTS[parts.airframe.autopilot]
    yield "# After an alarm, at most this much is left, whatever the gauge shows. A plan keeps `low` as its reserve."
    yield "battery_alarms:"
    yield f"  low: {{charge: {min(low, 1.0):.0%}{low_texts}}}"
    yield f"  critical: {{charge: {min(critical, low, 1.0):.0%}{critical_texts}}}"


def _modes(parts: FittedParts) -> Iterator[str]:
    yield "modes:"
    for meaning, names in _MODES[parts.airframe.autopilot].items():
        if meaning != "on_rotors" or parts.is_vtol:
            yield f"  {meaning}: [{names}]"


def _wind(parts: FittedParts) -> Iterator[str]:
    def points(*pairs: tuple[float, str]) -> str:
        return ", ".join(f"[{share * parts.wind_limit:.1f}, {value}]" for share, value in pairs)

    yield "# Points of wind speed in m/s, and what it makes of each factor. The figures are invented."
    yield "wind:"
    yield f"  gusts: {{rate_per_h: [{points((0, '0.02'), (0.4, '0.05'), (0.7, '0.2'), (1, '1'), (1.5, '10'))}]}}"
    too_much = points((0.5, "1e-5"), (0.8, "5e-4"), (1, "5e-3"), (1.25, "0.05"), (1.8, "0.5"))
    yield f"  wind: {{probability: [{too_much}]}}"


def _aircraft(parts: FittedParts) -> Iterator[str]:
    airframe, speeds, kind = parts.airframe, parts.airframe.speeds, parts.airframe.kind
    figures: dict[str, float | None] = {"return_height": speeds.return_height}
    if kind.has_wing:
        figures |= {"cruise_speed": speeds.cruise, "wing_speed": speeds.least, "climb_rate": speeds.climb}
        figures |= {"sink_rate": speeds.sink, "loiter_radius": speeds.loiter_radius}
    if kind.hovers:
        figures |= {"hover_speed": speeds.hover, "hover_airspeed": parts.hover_airspeed}
        figures |= {
            "return_speed": None if speeds.hover_return == speeds.hover or kind.has_wing else speeds.hover_return
        }
        figures |= {"hover_climb_rate": speeds.hover_climb, "hover_sink_rate": speeds.hover_sink}
        figures |= {"hover_acceleration": speeds.hover_acceleration}
        figures |= {"touchdown_rate": speeds.land, "touchdown_height": speeds.land_height}
    yield "# Metres and m/s. In flight, the measured speeds and drain replace these."
    yield "aircraft:"
    yield f"  airframe: {'vtol' if parts.is_vtol else 'fixed_wing' if kind.has_wing else 'multirotor'}"
    for key, value in figures.items():
        if value:
            most = 1e5 if key.endswith(("height", "radius")) else 500
            yield f"  {key}: {min(max(round(value, 2), 0.1), most):g}"
    if kind.hovers:
        yield "  ground_time: 4 s"
    if parts.is_vtol:
        yield "  transition: 10 s"
        yield f"  after_return: {'land' if airframe.return_lands else 'loiter'}"
    yield "  battery:"
    yield "    # Assumed, at a draw of 1. Put in your own, for the advice before take-off."
    yield f"    endurance: {'2 h' if kind.has_wing else '45 min'}"
    yield "    spread: 8%"
    on_wing = ["climb: 1.4", "launch: 1.4", "descend: 0.5", "runway: 0.3"] * kind.has_wing
    hover = 4 if kind.has_wing else 1
    on_rotors = [
        f"takeoff: {1.2 * hover:g}",
        *(f"{each}: {hover}" for each in ("hover", "hover_survey", "land")),
    ] * kind.hovers
    yield f"    draw: {{{', '.join([*on_rotors, *['transition: 3'] * parts.is_vtol, *on_wing])}}}"


def _candidates(parts: FittedParts) -> Iterator[str]:
    airframe, kind = parts.airframe, parts.airframe.kind
    yield "candidates:"
    yield "  # Of the mission's 10, `earned` is gained as it is flown, and kept wherever the aircraft then lands."
    yield "  values: {continue: 10, earned: 6, degraded: 2, return_home: 3, rally: 2, landing: 2, land_here: 1}"
    yield "  horizon: 2 min   # in a flight by hand, `continue` is this much longer and then home"
    yield f"  max_wind: {parts.wind_limit:g}   # invented: above this, the job is given up"
    yield "  headwind_factor: headwind"
    yield "  lost_factor: no_way"
    yield "  off_site:   # invented: a landing away from home and from every rally or landing point"
    yield "    land: {obstacle: 0.003}" if kind.hovers else "    runway: {overrun: 0.05}"
    if parts.is_vtol or airframe.parachute:
        yield "  fixed:"
    if parts.is_vtol:
        yield "    glide_in:   # a belly landing in a field"
        yield "      value: 0.5"
        yield "      from: [climb, cruise, survey, descend]"
        yield "      phases:"
        yield "        - {task: descend, duration: 1 min}"
        yield "        - {task: runway, duration: 30 s, factors: {overrun: 0.2}}   # invented"
    if airframe.parachute:
        tasks = ["takeoff", "hover", "land"] * kind.hovers + ["transition"] * parts.is_vtol
        tasks += ["climb", "cruise", "survey", "descend"] * kind.has_wing
        yield "    parachute:"
        yield "      value: 0.1"
        yield f"      from: [{', '.join(tasks)}]"
        yield "      above: 10   # metres; any lower, it has no time to open"
        yield "      phases: [{task: parachute, duration: 30 s}]"
