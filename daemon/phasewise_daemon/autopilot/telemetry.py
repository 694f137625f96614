"""The vehicle as its latest messages show it. Metres and m/s; heights are above home."""

import math
from dataclasses import dataclass

from phasewise.plan.geometry import Place, place_at
from phasewise.plan.items import Airframe, airframe_of
from phasewise_daemon.autopilot.dialect import Message, mavutil

KINDS = frozenset({"HEARTBEAT", "GLOBAL_POSITION_INT", "VFR_HUD", "HOME_POSITION", "EXTENDED_SYS_STATE", "PARAM_VALUE"})
_ARMED = 128
_FASTEST = 500.0
_CLIMB_OVER = 0.9


@dataclass(slots=True)
class Telemetry:
    """`vtol_state` and `landed_state` are MAVLink's, and 0 if the vehicle does not send them."""

    autopilot: int | None = None
    declared: Airframe | None = None
    has_lift_rotors: bool = False
    armed: bool = False
    mode: str = ""
    place: Place | None = None
    height: float = 0.0
    climb: float = 0.0
    ground_speed: float = 0.0
    airspeed: float | None = None
    home: Place | None = None
    home_altitude: float | None = None
    vtol_state: int = 0
    landed_state: int = 0
    # Where it last stood disarmed, which is where autopilots set home.
    parked: Place | None = None
    _earlier: tuple[float, float] | None = None

    def hear(self, message: Message, now: float) -> None:
        match message.get_type():
            case "HEARTBEAT":
                self.autopilot, self.declared = message.autopilot, airframe_of(message.type)
                self.armed = bool(message.base_mode & _ARMED)
                self.mode = mavutil.mode_string_v10(message)
            case "GLOBAL_POSITION_INT":
                place = place_at(message.lat / 1e7, message.lon / 1e7)
                self.place, self.height = place or self.place, message.relative_alt / 1000
                self.ground_speed = math.hypot(message.vx, message.vy) / 100
                self._measure_climb(now)
                if place:
                    self.home_altitude = (message.alt - message.relative_alt) / 1000
                    self.parked = self.parked if self.armed else place
            case "VFR_HUD":
                self.airspeed = message.airspeed if 0 <= message.airspeed <= _FASTEST else None
            case "HOME_POSITION":
                self.home = place_at(message.latitude / 1e7, message.longitude / 1e7) or self.home
            case "EXTENDED_SYS_STATE":
                self.vtol_state, self.landed_state = message.vtol_state, message.landed_state
                self.has_lift_rotors |= 1 <= message.vtol_state <= 3
            case "PARAM_VALUE" if message.param_id == "Q_ENABLE":
                self.has_lift_rotors = message.param_value > 0

    def _measure_climb(self, now: float) -> None:
        """From the heights, because some ArduPlane versions send `vz` with the wrong sign."""
        if self._earlier is None:
            self._earlier = now, self.height
        elif now - self._earlier[0] >= _CLIMB_OVER:
            self.climb = (self.height - self._earlier[1]) / (now - self._earlier[0])
            self._earlier = now, self.height
