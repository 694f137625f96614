"""What a log's messages show of the aircraft, for where its parameters are missing or promise too much."""

import re
from array import array
from dataclasses import dataclass, field
from statistics import median, quantiles

from phasewise_daemon.autopilot.sources.dialect import Message

_ARMED = 128
_PITOT, _OPTICAL_FLOW = 16, 64  # MAV_SYS_STATUS_SENSOR
_FIX_2D = 2
_ON_GROUND = 1  # MAV_LANDED_STATE
_UNKNOWN_VOLTAGE = 65535
_VTOL_MODES = range(17, 24)  # ArduPlane's, from QSTABILIZE to QACRO.
_AIRBORNE = 3.0
_LEVEL = 0.5
_UNDER_WAY = 1.5
_ENOUGH_SAMPLES, _AMPLE_SAMPLES = 20, 600
_IMUS = {"RAW_IMU": 1, "SCALED_IMU": 1, "HIGHRES_IMU": 1, "SCALED_IMU2": 2, "SCALED_IMU3": 3}
_BAROMETERS = {"SCALED_PRESSURE": 1, "SCALED_PRESSURE2": 2, "SCALED_PRESSURE3": 3}
_RECEIVERS = {"GPS_RAW_INT": 1, "GPS2_RAW": 2}
_FRAME_TEXT = re.compile(r"(?:QuadPlane )?Frame: (\w+)(?:/(\w+))?")


@dataclass(slots=True)
class PackSighting:
    """A battery's MAV_BATTERY_FUNCTION, and its greatest voltage and current."""

    function: int = 0
    voltage: float = 0.0
    current: float = 0.0


@dataclass(slots=True)
class Sightings:
    """Sensors and batteries are numbered from 1. `frame_text` is the class and type that ArduPilot announces.

    `receiver_answers` is None if the log says nothing of a GPS receiver, and False if it says that none is there.
    """

    KINDS = frozenset(
        {
            *("HEARTBEAT", "SYS_STATUS", "EXTENDED_SYS_STATE", "BATTERY_STATUS", "BATTERY2", "STATUSTEXT"),
            *("GLOBAL_POSITION_INT", "VFR_HUD", *_IMUS, *_BAROMETERS, *_RECEIVERS),
        }
    )

    heartbeat: Message | None = None
    hovered_as_vtol: bool = False
    frame_text: tuple[str, str] | None = None
    receivers_with_fix: set[int] = field(default_factory=set)
    receiver_answers: bool | None = None
    has_flown: bool = False
    imus: set[int] = field(default_factory=set)
    compasses: set[int] = field(default_factory=set)
    barometers: set[int] = field(default_factory=set)
    pitot: bool = False
    optical_flow: bool = False
    packs: dict[int, PackSighting] = field(default_factory=dict)
    _height: float = 0.0
    _in_the_air: bool = False
    _throttles: "array[float]" = field(default_factory=lambda: array("f"))
    _ground_speeds: "array[float]" = field(default_factory=lambda: array("f"))
    _airspeeds: "array[float]" = field(default_factory=lambda: array("f"))

    @property
    def has_seen_enough(self) -> bool:
        return len(self._throttles) >= _AMPLE_SAMPLES

    @property
    def level_throttle(self) -> float | None:
        """The median throttle in level flight, as a share of full."""
        return round(median(self._throttles) / 100, 2) if len(self._throttles) >= _ENOUGH_SAMPLES else None

    @property
    def travel_speed(self) -> float | None:
        """The ground speed of level flight under way. Its upper quartile leaves out the slowing at each turn."""
        speeds = [speed for speed in self._ground_speeds if _UNDER_WAY < speed < 200]
        return round(quantiles(speeds)[2], 1) if len(speeds) >= _ENOUGH_SAMPLES else None

    def cruise_airspeed(self, above: float) -> float | None:
        """The median of the airspeeds in level flight that are `above` a hover's."""
        speeds = [speed for speed in self._airspeeds if above < speed < 200]
        return round(median(speeds), 1) if len(speeds) >= _ENOUGH_SAMPLES else None

    def hear(self, message: Message) -> None:
        """Takes a message of the autopilot's own."""
        kind = message.get_type()
        if kind == "HEARTBEAT":
            self.heartbeat = message
            self.hovered_as_vtol |= (message.autopilot, message.type) == (3, 1) and message.custom_mode in _VTOL_MODES
        elif kind == "GLOBAL_POSITION_INT":
            self._height = message.relative_alt / 1000
        elif kind == "VFR_HUD":
            armed = self.heartbeat is not None and self.heartbeat.base_mode & _ARMED
            self.has_flown |= bool(armed and (self._height > 1 or self._in_the_air))
            if armed and self._height > _AIRBORNE and abs(message.climb) < _LEVEL and 0 < message.throttle <= 100:
                self._throttles.append(message.throttle)
                self._airspeeds.append(message.airspeed)
                self._ground_speeds.append(message.groundspeed)
        elif kind == "EXTENDED_SYS_STATE":
            self.hovered_as_vtol |= 1 <= message.vtol_state <= 3
            self._in_the_air = message.landed_state > _ON_GROUND
        elif kind == "STATUSTEXT" and (frame := _FRAME_TEXT.match(message.text)):
            self.frame_text = frame[1], frame[2] or ""
            self.hovered_as_vtol |= message.text.startswith("QuadPlane")
        elif kind in _RECEIVERS:
            self.receiver_answers = bool(self.receiver_answers or message.fix_type)
            if message.fix_type >= _FIX_2D:
                self.receivers_with_fix.add(_RECEIVERS[kind])
        elif kind in _IMUS:
            if message.zacc:
                self.imus.add(_IMUS[kind])
            if message.xmag or message.ymag:
                self.compasses.add(_IMUS[kind])
        elif kind in _BAROMETERS and message.press_abs > 0:
            self.barometers.add(_BAROMETERS[kind])
        elif kind == "SYS_STATUS":
            in_use = message.onboard_control_sensors_present & message.onboard_control_sensors_enabled
            self.pitot |= bool(in_use & _PITOT)
            self.optical_flow |= bool(in_use & _OPTICAL_FLOW)
            self._see_pack(1, [message.voltage_battery], message.current_battery)
        elif kind == "BATTERY2":
            self._see_pack(2, [message.voltage], message.current_battery)
        elif kind == "BATTERY_STATUS":
            self._see_pack(message.id + 1, message.voltages, message.current_battery, message.battery_function)

    def _see_pack(self, number: int, millivolts: list[int], centiamperes: int, function: int = 0) -> None:
        if voltage := sum(each for each in millivolts if each != _UNKNOWN_VOLTAGE) / 1000:
            pack = self.packs.setdefault(number, PackSighting())
            pack.function = function or pack.function
            pack.voltage, pack.current = max(pack.voltage, voltage), max(pack.current, centiamperes / 100)
