"""The vehicle as its latest messages show it: what the monitors and the options read.

Metres, m/s and degrees; heights are above home.
"""

import math
from dataclasses import dataclass, field

from phasewise.plan.geometry import Place, place_at
from phasewise.plan.items import PX4, AirframeKind, airframe_of
from phasewise_daemon.autopilot.modes import mode_of
from phasewise_daemon.autopilot.sources.dialect import Message

_ESC_TELEMETRY = {f"ESC_TELEMETRY_{first}_TO_{first + 3}": first for first in (1, 5, 9)}
KINDS = frozenset(
    {
        *("HEARTBEAT", "SYS_STATUS", "EXTENDED_SYS_STATE", "STATUSTEXT", "PARAM_VALUE"),
        *(
            "GLOBAL_POSITION_INT",
            "LOCAL_POSITION_NED",
            "HOME_POSITION",
            "VFR_HUD",
            "ATTITUDE",
            "GPS_RAW_INT",
            "GPS2_RAW",
        ),
        *("EKF_STATUS_REPORT", "ESTIMATOR_STATUS", "SERVO_OUTPUT_RAW", "ESC_STATUS", "ESC_INFO", *_ESC_TELEMETRY),
    }
)
ON_GROUND, IN_AIR, TAKING_OFF, LANDING = 1, 2, 3, 4  # MAV_LANDED_STATE
_ARMED = 128
_TAILSITTERS = (19, 20, 23)  # MAV_TYPE
_ESC_STOPPED = 32 | 64  # ESC_FAILURE_FLAGS: a stuck motor, or a failure of no other kind.
_FASTEST = 500.0
_FURTHEST = 1e6
_CLIMB_OVER = 0.9
_FRESH = 3.0
_CLEAR_OF_GROUND = 1.5
_IDLE_THROTTLE = 15.0
_STILL = 1.0


@dataclass(frozen=True, slots=True)
class EscReading:
    """A speed controller's last word. `count` is of its packets, and `t` is when that last grew."""

    t: float
    rpm: int
    count: int


@dataclass(slots=True)
class VehicleState:
    """`status`, `vtol_state` and `landed_state` are MAVLink's, and 0 if the vehicle does not send them.

    `throttle` is in per cent. `tilt` is the angle between the vehicle's vertical and the Earth's. `outputs` are in
    microseconds by channel, and `escs` by their place in ESC telemetry; both count from 1. `stalled` are the ESCs
    that flag a failure. `texts` holds the autopilot's texts that the monitors have yet to read. `parked` is where it
    last stood, which is where autopilots set home. `origin` is where its estimator started, which is usually the same.
    """

    now: float = 0.0
    autopilot: int | None = None
    declared: AirframeKind | None = None
    has_lift_rotors: bool = False
    sits_on_tail: bool = False
    armed: bool = False
    mode: str = ""
    status: int = 0
    place: Place | None = None
    height: float = 0.0
    altitude: float = 0.0
    climb: float = 0.0
    velocity: tuple[float, float] = (0.0, 0.0)
    ground_speed: float = 0.0
    airspeed: float | None = None
    throttle: float | None = None
    heading: float | None = None
    tilt: float = 0.0
    home: Place | None = None
    home_altitude: float | None = None
    parked: Place | None = None
    origin: Place | None = None
    vtol_state: int = 0
    landed_state: int = 0
    outputs: dict[int, int] = field(default_factory=dict)
    escs: dict[int, EscReading] = field(default_factory=dict)
    stalled: set[int] = field(default_factory=set)
    texts: list[str] = field(default_factory=list)
    _latest: dict[str, tuple[float, Message]] = field(default_factory=dict)
    _earlier: tuple[float, float] | None = None
    _has_left_ground: bool = False

    @property
    def airborne(self) -> bool:
        if self.armed and self.landed_state:
            return self.landed_state != ON_GROUND and (self.landed_state != TAKING_OFF or self._has_left_ground)
        return self.armed and self._has_left_ground and not self._is_at_rest

    @property
    def clear_of_ground(self) -> bool:
        """Whether it is airborne, and not where the ground may be taking its weight."""
        return self.airborne and abs(self.height) > _CLEAR_OF_GROUND

    @property
    def true_airspeed(self) -> float | None:
        """The airspeed through the thinner air of the standard atmosphere at its altitude."""
        density = (1 - 2.2558e-5 * min(max(self.altitude, 0.0), 11_000.0)) ** 4.256
        return None if self.airspeed is None else self.airspeed / math.sqrt(density)

    def fresh(self, kind: str, within: float = _FRESH) -> Message | None:
        """The latest message of this kind, unless that is older than `within`."""
        t, message = self._latest.get(kind, (-math.inf, None))
        return message if self.now - t <= within else None

    def silence(self, kind: str) -> float | None:
        """For how long this kind has been missing while SYS_STATUS went on. None if it never came."""
        if kind not in self._latest or "SYS_STATUS" not in self._latest:
            return None
        return max(0.0, self._latest["SYS_STATUS"][0] - self._latest[kind][0])

    def sensor(self, bit: int) -> bool | None:
        """Whether a sensor of SYS_STATUS is healthy. None unless it is present and enabled."""
        status = self.fresh("SYS_STATUS")
        if status is None or not status.onboard_control_sensors_present & status.onboard_control_sensors_enabled & bit:
            return None
        return bool(status.onboard_control_sensors_health & bit)

    def link_back(self, outage: float) -> None:
        """Takes the time without a link out of every silence, and keeps the old messages from counting as fresh."""
        self._latest = {kind: (t + outage, None) for kind, (t, _) in self._latest.items()}

    def hear(self, message: Message, now: float) -> None:
        self.now, kind = now, message.get_type()
        match kind:
            case "HEARTBEAT":
                self.autopilot, self.declared = message.autopilot, airframe_of(message.type)
                self.armed, self.mode = bool(message.base_mode & _ARMED), mode_of(message)
                self.status, self.sits_on_tail = message.system_status, message.type in _TAILSITTERS
                self._has_left_ground &= self.armed
            case "GLOBAL_POSITION_INT":
                self._hear_position(message)
            case "LOCAL_POSITION_NED" if self.origin is None and self.place and self.fresh("GLOBAL_POSITION_INT", 0.5):
                if (distance := math.hypot(message.x, message.y)) < _FURTHEST:
                    self.origin = self.place.ahead(math.atan2(-message.y, -message.x), distance)
            case "VFR_HUD":
                self._hear_display(message)
            case "ATTITUDE" if math.isfinite(message.roll + message.pitch):
                self.tilt = math.degrees(math.acos(math.cos(message.roll) * math.cos(message.pitch)))
            case "HOME_POSITION":
                self.home = place_at(message.latitude / 1e7, message.longitude / 1e7) or self.home
            case "EXTENDED_SYS_STATE":
                self.vtol_state, self.landed_state = message.vtol_state, message.landed_state
                self.has_lift_rotors |= 1 <= message.vtol_state <= 3
            case "PARAM_VALUE" if message.param_id == "Q_ENABLE":
                self.has_lift_rotors = message.param_value > 0
            case "STATUSTEXT":
                self.texts.append(message.text.strip())
            case "SERVO_OUTPUT_RAW":
                self._hear_outputs(message)
            case "ESC_STATUS":
                # A place that has never turned may have no telemetry at all.
                for place, rpm in enumerate(message.rpm, message.index + 1):
                    if rpm or place in self.escs:
                        self.escs[place] = EscReading(now, abs(rpm), 0)
            case "ESC_INFO":
                for place, flags in enumerate(message.failure_flags, message.index + 1):
                    (self.stalled.add if flags & _ESC_STOPPED else self.stalled.discard)(place)
            case _ if kind in _ESC_TELEMETRY:
                for place, (rpm, count) in enumerate(
                    zip(message.rpm, message.count, strict=True), _ESC_TELEMETRY[kind]
                ):
                    if count != (self.escs[place].count if place in self.escs else 0):
                        self.escs[place] = EscReading(now, rpm, count)
        self._latest[kind] = now, message

    @property
    def _is_at_rest(self) -> bool:
        idle = self.throttle is not None and self.throttle < _IDLE_THROTTLE
        return idle and self.ground_speed < _STILL and abs(self.climb) < _STILL / 3

    def _hear_position(self, message: Message) -> None:
        place = place_at(message.lat / 1e7, message.lon / 1e7)
        self.place, self.velocity = place or self.place, (message.vx / 100, message.vy / 100)
        self.ground_speed = math.hypot(*self.velocity)
        self._set_height(message.relative_alt / 1000)
        if place:
            self.altitude, self.home_altitude = message.alt / 1000, (message.alt - message.relative_alt) / 1000
            waits = not self._has_left_ground and (self._is_at_rest or self.landed_state == ON_GROUND)
            self.parked = place if waits or not self.armed else self.parked

    def _hear_display(self, message: Message) -> None:
        self.airspeed = message.airspeed if 0 <= message.airspeed <= _FASTEST else None
        self.throttle, self.heading = message.throttle, message.heading
        # PX4 sends no GLOBAL_POSITION_INT without a position, but still knows how its height changes.
        before = self.fresh("VFR_HUD")
        if before and not self.fresh("GLOBAL_POSITION_INT", 2.0) and math.isfinite(message.alt - before.alt):
            self._set_height(self.height + message.alt - before.alt)

    def _hear_outputs(self, message: Message) -> None:
        pulses = [getattr(message, f"servo{number}_raw", 0) for number in range(1, 17)]
        first = 1 + (8 if self.autopilot == PX4 else 16) * message.port
        self.outputs.update({channel: pulse for channel, pulse in enumerate(pulses, first) if pulse})

    def _set_height(self, height: float) -> None:
        """The climb comes from the heights, because some ArduPlane versions send `vz` with the wrong sign."""
        self.height = height
        self._has_left_ground |= self.armed and abs(height) > _CLEAR_OF_GROUND
        if self._earlier is None:
            self._earlier = self.now, height
        elif self.now - self._earlier[0] >= _CLIMB_OVER:
            self.climb = (height - self._earlier[1]) / (self.now - self._earlier[0])
            self._earlier = self.now, height
