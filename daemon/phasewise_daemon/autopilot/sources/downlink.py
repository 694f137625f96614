"""Sends the MAVLink that an autopilot would have sent, from the state that its onboard log shows.

The translators of .bin and .ulg write the state, and `advance` streams it as time passes. An onboard log has no
checksums, so any number in it may be nonsense: `whole` makes it fit its field.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from phasewise_daemon.autopilot.sources.dialect import KINDS_BY_NAME, Message

# MAV_SYS_STATUS_SENSOR
GYRO, ACCELEROMETER, COMPASS, BAROMETER, PITOT, GPS, OPTICAL_FLOW = 1, 2, 4, 8, 16, 32, 64
MOTOR_OUTPUTS, RC_RECEIVER, AHRS, BATTERY, PROPULSION = 1 << 15, 1 << 16, 1 << 21, 1 << 25, 1 << 30
STANDBY, ACTIVE, CRITICAL, EMERGENCY, TERMINATED = 3, 4, 5, 6, 8  # MAV_STATE
ON_GROUND, IN_AIR, TAKING_OFF, LANDING = 1, 2, 3, 4  # MAV_LANDED_STATE
ALERT, WARNING, NOTICE = 2, 4, 6  # MAV_SEVERITY
MISSION, RALLY = 0, 2  # MAV_MISSION_TYPE
UNKNOWN_16 = 65535

STREAM_PERIOD = 0.2
_SLOW_PERIOD = 1.0
# A log may hold both a record of an event and its text, this far apart.
_SAME_EVENT = 0.5
_GROUND_STATION = 255
_CUSTOM_MODE, _ARMED = 1, 128
_REAL32 = 9


def whole(value: float, unknown: int = 0, least: int = -(2**31), most: int = 2**31 - 1) -> int:
    """The nearest integer, or `unknown` for a value that is no number or out of range."""
    return round(value) if least <= value <= most else unknown


def unsigned(value: float, unknown: int = UNKNOWN_16) -> int:
    return whole(value, unknown, 0, UNKNOWN_16 - 1)


def short(value: float, unknown: int = 0) -> int:
    return whole(value, unknown, -32768, 32767)


@cache
def _blank(kind: str) -> dict[str, Any]:
    """The fields of a kind of message, all zero."""
    description = KINDS_BY_NAME[kind]
    sizes = dict(zip(description.ordered_fieldnames, description.array_lengths, strict=True))
    return {
        name: b"" if type_name == "char" else [0] * sizes[name] if sizes[name] else 0
        for name, type_name in zip(description.fieldnames, description.fieldtypes, strict=True)
    }


@dataclass(frozen=True, slots=True)
class LoggedItem:
    """A mission item or rally point, in degrees and metres."""

    command: int
    frame: int
    latitude: float = 0.0
    longitude: float = 0.0
    altitude: float = 0.0
    params: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)


@dataclass(slots=True)
class Motion:
    """Degrees, metres and m/s. `place` is None without a global position, and `throttle` is a share of full."""

    place: tuple[float, float] | None = None
    altitude: float = 0.0
    height: float = 0.0
    north: float = 0.0
    east: float = 0.0
    down: float = 0.0
    heading: float = 0.0
    airspeed: float = math.nan
    throttle: float = 0.0


class Downlink:
    """`sent` collects the dated messages of the `wanted` kinds, as from system 1. `now` is the log's time."""

    def __init__(self, autopilot: int, mav_type: int, wanted: Collection[str]) -> None:
        self.sent: list[tuple[float, Message]] = []
        self.wanted = wanted
        self.now = 0.0
        self.mav_type, self.armed, self.mode, self.status = mav_type, False, 0, STANDBY
        self.landed_state = self.vtol_state = self.mission_item = 0
        self.motion = Motion()
        self.has_flown = False
        self._autopilot = autopilot
        self._present = self._enabled = self._healthy = 0
        self._first_battery = {"voltage_battery": UNKNOWN_16, "current_battery": -1, "battery_remaining": -1}
        self._last_state: tuple[int, ...] = ()
        self._next_slow = self._next_stream = 0.0
        self._texts: list[tuple[float, str]] = []
        self._pending: list[tuple[float, str, str]] = []

    def send(self, kind: str, **fields: Any) -> None:
        if kind in self.wanted:
            message = KINDS_BY_NAME[kind](**(_blank(kind) | fields))
            header = message.get_header()
            header.srcSystem = header.srcComponent = 1
            self.sent.append((self.now, message))

    def is_due(self, now: float) -> bool:
        """Whether the streams' next messages are due, for which the translator calls `stream`."""
        self.now = now
        return now >= self._next_stream

    def stream(self) -> None:
        now, motion = self.now, self.motion
        self._next_stream = (math.floor(now / STREAM_PERIOD + 1e-6) + 1) * STREAM_PERIOD
        self.announce(again=now >= self._next_slow)
        while self._pending and now - self._pending[0][0] >= _SAME_EVENT:
            self._tell_pending()
        self.send(
            "SYS_STATUS",
            onboard_control_sensors_present=self._present,
            onboard_control_sensors_enabled=self._enabled,
            onboard_control_sensors_health=self._healthy,
            **self._first_battery,
        )
        latitude, longitude = motion.place or (0.0, 0.0)
        self.send(
            "GLOBAL_POSITION_INT",
            time_boot_ms=whole(now * 1000),
            lat=whole(latitude * 1e7),
            lon=whole(longitude * 1e7),
            alt=whole(motion.altitude * 1000),
            relative_alt=whole(motion.height * 1000),
            vx=short(motion.north * 100),
            vy=short(motion.east * 100),
            vz=short(motion.down * 100),
            hdg=unsigned(motion.heading % 360 * 100),
        )
        self.send(
            "VFR_HUD",
            airspeed=motion.airspeed,
            groundspeed=math.hypot(motion.north, motion.east),
            heading=short(motion.heading % 360),
            throttle=whole(min(motion.throttle, 1.0) * 100, 0, 0, 100),
            alt=motion.altitude,
            climb=-motion.down,
        )

    def announce(self, *, again: bool = False) -> None:
        """Sends the heartbeat and the other states, if one has changed or they are due `again`."""
        state = (self.armed, self.mode, self.status, self.landed_state, self.vtol_state, self.mission_item)
        if state == self._last_state and not again:
            return
        self.has_flown |= self.armed
        self._last_state, self._next_slow = state, self.now + _SLOW_PERIOD - STREAM_PERIOD / 2
        self.send(
            "HEARTBEAT",
            type=self.mav_type,
            autopilot=self._autopilot,
            base_mode=_CUSTOM_MODE | _ARMED * self.armed,
            custom_mode=self.mode,
            system_status=self.status,
            mavlink_version=3,
        )
        self.send("EXTENDED_SYS_STATE", vtol_state=self.vtol_state, landed_state=self.landed_state)
        self.send("MISSION_CURRENT", seq=self.mission_item)

    def close(self) -> None:
        while self._pending:
            self._tell_pending()
        self.announce()

    def sensor(self, bit: int, *, healthy: object, present: object = True, enabled: object = True) -> None:
        self._present = self._present | bit if present else self._present & ~bit
        self._enabled = self._enabled | bit if present and enabled else self._enabled & ~bit
        self._healthy = self._healthy | bit if present and healthy else self._healthy & ~bit

    def battery(self, index: int, volts: float, amperes: float, used: float, charge: float, **fields: int) -> None:
        """Sends a battery's state. `used` is in mAh and `charge` a share. What is not known is NaN."""
        current, remaining = short(amperes * 100, -1), whole(charge * 100, -1, 0, 100)
        millivolts = whole(volts * 1000, -1, 0, 10 * (UNKNOWN_16 - 1))
        # A voltage too great for one cell's field runs over into the next.
        full, rest = divmod(millivolts, UNKNOWN_16 - 1)
        cells = [UNKNOWN_16 - 1] * full + [rest] if millivolts >= 0 else []
        if index == 0:
            voltage = unsigned(volts * 1000)
            self._first_battery = {
                "voltage_battery": voltage,
                "current_battery": current,
                "battery_remaining": remaining,
            }
        self.send(
            "BATTERY_STATUS",
            id=index,
            temperature=32767,
            voltages=(cells + [UNKNOWN_16] * 10)[:10],
            current_battery=current,
            current_consumed=whole(used, -1),
            energy_consumed=-1,
            battery_remaining=remaining,
            **fields,
        )

    def receiver(
        self, index: int, fix: int, satellites: int, place: Sequence[float], speed: float, course: float
    ) -> None:
        """Sends a GPS receiver's state. `place` is its latitude, longitude and altitude."""
        if index in (0, 1):
            self.send(
                "GPS2_RAW" if index else "GPS_RAW_INT",
                fix_type=fix,
                lat=whole(place[0] * 1e7),
                lon=whole(place[1] * 1e7),
                alt=whole(place[2] * 1000),
                eph=UNKNOWN_16,
                epv=UNKNOWN_16,
                vel=unsigned(speed * 100),
                cog=unsigned(course % 360 * 100),
                satellites_visible=satellites,
            )

    def home(self, latitude: float, longitude: float, altitude: float) -> None:
        self.send(
            "HOME_POSITION",
            latitude=whole(latitude * 1e7),
            longitude=whole(longitude * 1e7),
            altitude=whole(altitude * 1000),
        )

    def outputs(self, pulses: dict[int, float]) -> None:
        """Sends the outputs, by channel from 1. Those above 16 go as a second port, as ArduPilot's do."""
        for port in (0, 1):
            fields = {
                f"servo{channel - 16 * port}_raw": unsigned(pulse, 0)
                for channel, pulse in pulses.items()
                if 0 < channel - 16 * port <= 16
            }
            if fields and (port == 0 or any(fields.values())):
                self.send("SERVO_OUTPUT_RAW", port=port, **fields)

    def parameter(self, name: str, value: float) -> None:
        text = name.encode("ascii", "replace")
        self.send("PARAM_VALUE", param_id=text, param_value=value, param_type=_REAL32, param_index=UNKNOWN_16)

    def items(self, mission_type: int, items: Sequence[LoggedItem]) -> None:
        """Sends a list as a ground station's download of it."""
        address = {"target_system": _GROUND_STATION, "mission_type": mission_type}
        self.send("MISSION_COUNT", count=len(items), **address)
        for number, item in enumerate(items):
            self.send(
                "MISSION_ITEM_INT",
                seq=number,
                frame=item.frame,
                command=item.command,
                autocontinue=1,
                x=whole(item.latitude * 1e7),
                y=whole(item.longitude * 1e7),
                z=item.altitude,
                **{f"param{index}": value for index, value in enumerate(item.params, 1)},
                **address,
            )

    def tell(self, text: str, severity: int) -> None:
        self._texts = [*self._texts[-9:], (self.now, text.casefold())]
        self._pending = [each for each in self._pending if each[2] not in self._texts[-1][1]]
        self.send("STATUSTEXT", severity=severity, text=text.encode("ascii", "replace"))

    def tell_unless_told(self, text: str, keyword: str) -> None:
        """Puts a logged event into words, unless the log has a text of its own with the keyword at about that time."""
        told = any(keyword in earlier and self.now - when <= _SAME_EVENT for when, earlier in self._texts)
        if not told and all(keyword != each[2] for each in self._pending):
            self._pending.append((self.now, text, keyword))

    def _tell_pending(self) -> None:
        self.tell(self._pending.pop(0)[1], ALERT)
