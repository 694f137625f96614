"""The text of a model file for an airframe."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from phasewise_daemon.autopilot.airframe import Airframe, FrameKind
from phasewise_daemon.autopilot.generate.parts import FittedParts

_WIDTH = 118
# A frame with more fatal sets than this, of some size, is taken to survive no loss of that size.
_MOST_SETS = 32


def model_text(airframe: Airframe) -> str:
    """A commented model of this aircraft, with the policy that suits it."""
    parts = FittedParts(airframe)
    sections = [_heading, _policy, _components, _factors, _gates, _tasks, _missions]
    return "\n\n".join("\n".join(section(parts)) for section in sections) + "\n"


def comment(text: str, indent: str = "") -> list[str]:
    """The lines of a YAML comment."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(plain, _WIDTH, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")


def _heading(parts: FittedParts) -> Iterator[str]:
    yield from comment(" ".join(parts.airframe.found[:3]))
    yield "# Made by `phasewised init`. map.yaml says which telemetry speaks of which name, so rename in both."
    yield "format: 1"
    yield f"name: {'vtol' if parts.is_vtol else parts.airframe.kind}"


def _policy(_: FittedParts) -> Iterator[str]:
    yield "policy:"
    yield "  max_risk: 1e-2     # an option with a greater chance of losing the aircraft is not acceptable"
    yield "  loss_cost: 100     # the aircraft is worth ten missions, at 10 each. Raise it to turn back sooner"
    yield "  look_ahead: true   # also weigh finishing a part of the job, and diverting after it"
    yield "  settle: 3 s        # a better option must stay so for this long, unless the one in hand is not acceptable"
    yield "  tie: 0.01          # risks within 1% of each other are equal"


def _entries(names: Iterable[str], law: str, remark: str, error_factor: int = 10) -> Iterator[str]:
    """Like parts, whose rates are all too high or all too low together."""
    names = list(names)
    group = f", error_group: {names[0].rstrip('0123456789')}" if len(names) > 1 else ""
    for name in names:
        entry = f"  {name}: {{{law}, error_factor: {error_factor}{group}}}"
        yield f"{entry:<56}  # invented{f': {remark}' if remark and name == names[0] else ''}"


def _components(parts: FittedParts) -> Iterator[str]:
    airframe, kind = parts.airframe, parts.airframe.kind
    yield "# Each rate is a guess that may be out by its `error_factor`. `phasewised learn` fits them to your logs."
    yield "components:"
    yield from _entries(["airframe"], "rate: 2e-5/h", "structure and wiring")
    yield from _entries(["control"], "rate: 5e-5/h", "the autopilot and its supply; a crash or a termination")
    for pack in parts.packs:
        yield from _entries([f"battery{pack.number}"], "rate: 1e-4/h", "a sudden loss, not running out")
        yield from _entries([f"battery{pack.number}_monitor"], "rate: 2e-4/h", "")
    if not parts.packs:
        yield from _entries(["battery1"], "rate: 1e-4/h", "it is not monitored, so its charge is not known")
    if kind.hovers:
        yield from _entries(parts.motors, "rate: 2e-4/h", "with its ESC and propeller")
        yield from _entries(["lift"], "rate: 2e-5/h", "all motors together cannot hold it up")
    if kind.has_wing:
        what = "the engine and its fuel" if airframe.combustion else "forward thrust as a whole"
        yield from _entries(["thrust"], f"rate: {'1e-3' if airframe.combustion else '3e-4'}/h", what)
        yield from _entries(["surfaces"], "rate: 2e-4/h", "a servo that it cannot fly without")
    if _has_steering_servo(airframe):
        yield from _entries(["tilt_servo"], "rate: 2e-4/h", "a servo that tilts a motor")
    yield from _entries(parts.imus, "rate: 5e-5/h", "")
    yield from _entries(parts.compasses, "rate: 2e-4/h", "")
    yield from _entries(parts.barometers, "rate: 5e-5/h", "")
    yield from _entries(parts.pitots, "rate: 1e-3/h", "blocked, leaking or rejected")
    yield from _entries(parts.receivers, "rate: 5e-4/h", "a receiver that gives no fix")
    yield from _entries(["flow"] * airframe.optical_flow, "rate: 5e-4/h", "optical flow")
    yield from _entries(
        ["position"] * parts.navigates, "rate: 1e-4/h", "the estimator loses it, whatever the sensors say"
    )
    yield from _entries(["rc_link"], "rate: 1e-2/h", "")
    yield from _entries(["parachute"] * airframe.parachute, "probability: 0.05", "it does not open", 3)
    yield "  # The autopilot's alarms. They end the job, and do no harm themselves."
    yield from _entries(["normal_operation"], "rate: 1e-2/h", "it fails when a failsafe is declared")
    for pack in parts.packs:
        yield from _entries([f"battery{pack.number}_charge"], "rate: 1e-2/h", "it fails at a low-battery alarm")


def _has_steering_servo(airframe: Airframe) -> bool:
    return airframe.kind is FrameKind.TILT_VTOL or (len(airframe.lift_motors) <= 3 and not airframe.kind.has_wing)


def _factors(parts: FittedParts) -> Iterator[str]:
    kind = parts.airframe.kind
    yield "# Outside causes, and luck. The bridge replaces the wind's two with what it measures."
    yield "factors:"
    yield from _entries(["gusts"], "rate: 0.05/h", "one that a weakened aircraft cannot ride out")
    yield from _entries(["wind"], "probability: 1e-5", "too much of it to land in")
    yield from _entries(["jamming"] * bool(parts.receivers), "rate: 5e-5/h", "it takes every GPS receiver")
    yield from _entries(
        ["drift"] * parts.navigates, "probability: 0.02", "a landing with no position hits something", 3
    )
    yield from _entries(["hard_landing"], "probability: 0.8", "a landing out of control wrecks it", 2)
    yield from _entries(["overrun"] * kind.has_wing, "probability: 3e-4", "a landing on the wing goes wrong", 3)
    yield "  # These depend on the option, so the bridge sets them phase by phase."
    yield "  energy: {probability: 0}     # the battery runs out"
    yield "  headwind: {probability: 0}   # it makes no headway"
    yield "  no_way: {probability: 0}     # it has no position, or no home, to steer by"
    if kind.hovers:
        yield "  obstacle: {probability: 0}   # the ground below is not clear"


def _all(names: Sequence[str]) -> str:
    return " and ".join(names)


def _bracketed(expression: str) -> str:
    return f"({expression})" if " " in expression else expression


def _fatal_losses(airframe: Airframe) -> list[str]:
    """The losses of motors that end a hover: the smaller sets by name, and any so many."""
    numbers = [motor.number for motor in airframe.lift_motors]
    terms: list[str] = []
    for size in range(1, len(numbers) + 1):
        fatal = sorted(sorted(loss) for loss in airframe.fatal_losses if len(loss) == size)
        survives = any(airframe.hovers_without(*lost) for lost in combinations(numbers, size))
        if not survives or len(fatal) > _MOST_SETS:
            names = [f"motor{number}" for number in numbers]
            return names if size == 1 else [*terms, f"atleast({size}, {', '.join(names)})"]
        terms += [_bracketed(_all([f"motor{number}" for number in loss])) for loss in fatal]
    return terms


def _gate(name: str, terms: Iterable[str], indent: str = "  ") -> list[str]:
    """An `or` of the terms that are not empty, over as many lines as it takes."""
    terms = [term for term in terms if term]
    if len(line := f"{indent}{name}: {' or '.join(terms)}") <= _WIDTH:
        return [line]
    whole = " ".join(f"or {term}".replace(" ", "\0") for term in terms).removeprefix("or\0")
    lines = textwrap.wrap(
        whole, _WIDTH, initial_indent=f"{indent}  ", subsequent_indent=f"{indent}  ", break_long_words=False
    )
    return [f"{indent}{name}: >-", *(line.replace("\0", " ") for line in lines)]


def _gates(parts: FittedParts) -> Iterator[str]:
    airframe, kind = parts.airframe, parts.airframe.kind
    packs = {
        role: [f"battery{pack.number}" for pack in parts.packs if pack.role == role]
        for role in ("flight", "lift", "forward")
    }
    spare = kind.hovers and any(airframe.hovers_without(motor.number) for motor in airframe.lift_motors)
    yield "gates:"
    if len(packs["flight"]) > 1:
        yield "  # Each battery is taken to be needed. If it can fly on one, join them with `and`."
    yield from _gate("aircraft_lost", ["airframe", "control", *(packs["flight"] if parts.packs else ["battery1"])])
    yield from _gate("attitude_lost", [_all(parts.imus)])
    if parts.navigates:
        gps = f"{_bracketed(_all(parts.receivers))} or jamming" if parts.receivers else ""
        aids = _bracketed(f"({gps}) and flow") if gps and airframe.optical_flow else gps or "flow"
        yield "  # Flying a route needs a position. Landing in place does not."
        yield from _gate("position_lost", ["position", aids])
    if kind.hovers:
        yield from _gate("motor_out", parts.motors)
        fatal = _fatal_losses(airframe) if spare else ["motor_out"]
        servo = "tilt_servo" * _has_steering_servo(airframe)
        yield from _gate(
            "hover_lost",
            [
                "attitude_lost",
                "lift",
                *packs["lift"],
                servo,
                "surfaces" * (kind is FrameKind.TAILSITTER),
                *fatal,
                "(motor_out and gusts)" * spare,
            ],
        )
    if kind.has_wing:
        pushers = [f"motor{motor.number}" for motor in airframe.forward_motors if motor.lifts]
        needed = (
            f"atleast({(len(pushers) + 1) // 2}, {', '.join(pushers)})" if len(pushers) > 2 else " or ".join(pushers)
        )
        yield from _gate("thrust_lost", ["thrust", *packs["forward"], needed])
        pitot = f"({_all(parts.pitots)} and gusts)" if parts.pitots else ""
        yield from _gate("wing_lost", ["attitude_lost", "surfaces", pitot])
    steering = ["position_lost"] if parts.navigates else ["(rc_link and gusts)"]
    yield from _gate("route_lost", ["aircraft_lost", *steering, "energy", "headwind", "no_way"])
    yield "  # It still flies, but should come home."
    alarms = [f"battery{pack.number}_{what}" for pack in parts.packs for what in ("charge", "monitor")]
    sensors = [_bracketed(_all(names)) for names in (parts.compasses, parts.barometers, parts.pitots)]
    yield from _gate(
        "job_lost", ["normal_operation", *alarms, *sensors, "motor_out" * (kind is FrameKind.MULTIROTOR and spare)]
    )


def _tasks(parts: FittedParts) -> Iterator[str]:
    kind = parts.airframe.kind
    drift = "(position_lost and (drift or (rc_link and gusts)))" * parts.navigates
    unreached = ["energy", "headwind", "no_way"]
    tasks: dict[str, list[str]] = {}
    if kind.hovers:
        tasks["takeoff"] = tasks["hover"] = ["route_lost", "hover_lost"]
    if parts.is_vtol:
        tasks["transition"] = ["aircraft_lost", "hover_lost", "energy"]
    if kind.has_wing:
        tasks["climb"] = tasks["cruise"] = tasks["survey"] = ["route_lost", "wing_lost", "thrust_lost"]
        tasks["descend"] = ["aircraft_lost", "wing_lost", "headwind", "no_way"]
    if kind.hovers:
        tasks["land"] = ["aircraft_lost", "(hover_lost and hard_landing)", drift, "wind", "obstacle", *unreached]
    if kind.has_wing:
        tasks["runway"] = ["aircraft_lost", "(wing_lost and hard_landing)", drift, "wind", "overrun", *unreached[1:]]
    if parts.airframe.parachute:
        tasks["parachute"] = ["airframe", "parachute", "wind"]
    remarks = {
        "descend": "a glide",
        "land": "straight down, on the rotors",
        "runway": "on the wing, with no need of a motor",
    }
    yield "# `fails` loses the aircraft, and `degrades` only the job."
    yield "tasks:"
    for task, terms in tasks.items():
        yield f"  {task}:" + (f"   # {remarks[task]}" if task in remarks else "")
        yield from _gate("fails", terms, "    ")
        if task in ("hover", "cruise", "survey"):
            yield "    degrades: job_lost"


def _missions(parts: FittedParts) -> Iterator[str]:
    def phases(*pairs: tuple[str, str]) -> str:
        return f"[{', '.join(f'{{task: {task}, duration: {duration}}}' for task, duration in pairs)}]"

    if parts.is_vtol:
        start, level = [("takeoff", "30 s"), ("transition", "10 s")], "cruise"
        end, off_site = [("transition", "10 s"), ("land", "1 min")], "obstacle: 0.003"
    elif parts.airframe.kind.has_wing:
        start, level, end, off_site = (
            [("climb", "1 min")],
            "cruise",
            [("descend", "1 min"), ("runway", "30 s")],
            "overrun: 0.05",
        )
    else:
        start, level, end, off_site = [("takeoff", "20 s")], "hover", [("land", "40 s")], "obstacle: 0.003"
    flown = "[climb, cruise, survey]" if parts.airframe.kind.has_wing else "[takeoff, hover]"
    job, back = ("30 min", "5 min") if parts.airframe.kind.has_wing else ("12 min", "2 min")
    yield "# A typical flight, for `phasewise analyze`. In flight, the bridge's own options replace these."
    yield "missions:"
    yield "  typical:"
    yield "    value: 10"
    yield "    degraded_value: 2"
    yield "    phases:"
    for task, duration in [*start, (level, f"{job}, value: 6"), *end]:
        yield f"      - {{task: {task}, duration: {duration}}}"
    for name, value, legs in (
        ("return_home", 3, phases((level, back), *end)),
        ("land_here", 1, phases(*end)[:-2] + f", factors: {{{off_site}}}}}]"),
    ):
        yield f"  {name}:"
        yield f"    value: {value}"
        yield f"    degraded_value: {value}"
        yield f"    from: {flown}"
        yield f"    phases: {legs}"
