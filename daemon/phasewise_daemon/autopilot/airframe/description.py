"""An aircraft as its parameters describe it, in the same terms for ArduPilot and PX4. Metres, m/s, volts and mAh."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

Autopilot = Literal["ardupilot", "px4"]


class FrameKind(StrEnum):
    MULTIROTOR = "multirotor"
    AEROPLANE = "aeroplane"
    LIFT_VTOL = "VTOL with separate lift rotors"
    TILT_VTOL = "tilt-rotor VTOL"
    TAILSITTER = "tailsitter VTOL"

    @property
    def hovers(self) -> bool:
        return self is not FrameKind.AEROPLANE

    @property
    def has_wing(self) -> bool:
        return self is not FrameKind.MULTIROTOR


@dataclass(frozen=True, slots=True)
class Motor:
    """One motor. It `lifts` in a hover, `pushes` on the wing, or does both, as a tilting motor does.

    `number` is the autopilot's own, from 1; motors that only push follow those that lift. `channel` is the servo
    output that drives it, from 1, and `esc` its place in ESC telemetry, from 1; either is None if it is not known.
    `forward` and `right` place it from the centre of gravity, in units of the longest arm. `spin` is 1 for
    anticlockwise from above, -1 for clockwise, and 0 if its torque is not used. `pwm` is its output's range, and
    `limit` the share of that range at which the autopilot has no more to give.
    """

    number: int
    lifts: bool = True
    pushes: bool = False
    channel: int | None = None
    esc: int | None = None
    forward: float = 0.0
    right: float = 0.0
    spin: int = 0
    pwm: tuple[int, int] = (1000, 2000)
    limit: float = 1.0


@dataclass(frozen=True, slots=True)
class Pack:
    """One monitored battery. `number` counts from 1, so BATTERY_STATUS calls it `number - 1`.

    `role` is what it powers: `flight` is every motor, `lift` and `forward` are those motors of a VTOL, `other` is a
    payload or the avionics, and `sum` is a monitor that only adds up others. The failsafe levels are None where they
    are off; `low_charge` and `critical_charge` are shares of the capacity. An action is `none`, `return`, `land`,
    `parachute` or `terminate`.
    """

    number: int
    role: Literal["flight", "lift", "forward", "other", "sum"] = "flight"
    capacity: float | None = None
    measures_current: bool = True
    cells: int | None = None
    low_voltage: float | None = None
    critical_voltage: float | None = None
    low_charge: float | None = None
    critical_charge: float | None = None
    low_action: str = "none"
    critical_action: str = "none"

    @property
    def flies(self) -> bool:
        return self.role in ("flight", "lift", "forward")


@dataclass(frozen=True, slots=True)
class Speeds:
    """What the autopilot is set to fly at. A figure that does not apply to the frame is None.

    On the wing: `cruise`, `least` and `greatest` airspeed, `climb`, `sink` and `loiter_radius`. On rotors: `hover`
    between waypoints, `hover_return` on the way home, `hover_climb`, `hover_sink`, `hover_acceleration` in m/s/s, the
    greatest `lean` in degrees, and `land` for the last `land_height` metres. It returns at `return_height` above home.
    """

    cruise: float | None = None
    least: float | None = None
    greatest: float | None = None
    climb: float | None = None
    sink: float | None = None
    loiter_radius: float | None = None
    hover: float | None = None
    hover_return: float | None = None
    hover_climb: float | None = None
    hover_sink: float | None = None
    hover_acceleration: float | None = None
    lean: float | None = None
    land: float | None = None
    land_height: float | None = None
    return_height: float | None = None


@dataclass(frozen=True, slots=True)
class Airframe:
    """An aircraft's build. `frame` names it for people, as in "hexa X".

    `fatal_losses` are the smallest sets of lifting motors, by number, without which it cannot hover under control:
    the minimal cut sets of its lift. `hover_thrust` is the share of full thrust that a hover takes. `gps`, `imus`,
    `compasses`, `barometers` and `pitots` count what is fitted and in use. `return_lands` says whether the
    autopilot's return ends in a landing, rather than in circling. `combustion` says that a fuel engine pushes it.
    `found` and `assumed` are sentences for the user.
    """

    autopilot: Autopilot
    kind: FrameKind
    frame: str
    motors: tuple[Motor, ...]
    fatal_losses: tuple[frozenset[int], ...] = ()
    hover_thrust: float | None = None
    gps: int = 1
    imus: int = 1
    compasses: int = 1
    barometers: int = 1
    pitots: int = 0
    optical_flow: bool = False
    combustion: bool = False
    batteries: tuple[Pack, ...] = ()
    parachute: bool = False
    speeds: Speeds = Speeds()
    return_lands: bool = True
    found: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()

    @property
    def lift_motors(self) -> tuple[Motor, ...]:
        return tuple(motor for motor in self.motors if motor.lifts)

    @property
    def forward_motors(self) -> tuple[Motor, ...]:
        return tuple(motor for motor in self.motors if motor.pushes)

    @property
    def spare_motors(self) -> int:
        """How many lifting motors it can lose, whichever they are."""
        return min(map(len, self.fatal_losses), default=1) - 1

    def hovers_without(self, *numbers: int) -> bool:
        return self.kind.hovers and not any(loss <= set(numbers) for loss in self.fatal_losses)
