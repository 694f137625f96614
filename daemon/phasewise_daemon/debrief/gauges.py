"""The aircraft's numbers that no monitor judges, but that a pilot reads beside a fault, or inspects after a flight."""

import math
from collections.abc import Iterator

from phasewise.plan.items import ARDUPILOT
from phasewise.plan.manoeuvre import RETURN_HOME
from phasewise_daemon.autopilot.flight import FlightTracker
from phasewise_daemon.autopilot.sources.dialect import Message

HEIGHT, AIRSPEED, GROUND_SPEED, THROTTLE, TILT = "height", "airspeed", "ground speed", "throttle", "tilt"
CHARGE, WAY_HOME, ROUTE, VOLTAGE, WIND = "charge left", "needed to get home", "needed to fly on", "voltage", "wind"
VIBRATION, CLIPPING, COMPASS = "vibration", "accelerometer clipping", "compass variance"
SATELLITES = ("GPS 1 satellites", "GPS 2 satellites")
OUTPUT = "output {}"

KINDS = frozenset({"VIBRATION", "LOCAL_POSITION_NED"})
_FRESH = 2.0
_UNKNOWN_VOLTAGE, _UNKNOWN_SATELLITES = 65535, 255


class GaugeReader:
    """Keeps the messages that the vehicle's state does not, and reads the numbers."""

    def __init__(self, flight: FlightTracker) -> None:
        self._flight = flight
        self._latest: dict[str, tuple[float, Message]] = {}

    def hear(self, message: Message, now: float) -> None:
        self._latest[message.get_type()] = now, message

    @property
    def local_position(self) -> tuple[float, float] | None:
        """East and north of where the estimator started."""
        position = self._fresh("LOCAL_POSITION_NED")
        return (position.y, position.x) if position and math.isfinite(position.x + position.y) else None

    def read(self) -> Iterator[tuple[str, str, float | None]]:
        """Each number's name, unit and value."""
        flight, vehicle = self._flight, self._flight.vehicle
        yield HEIGHT, "m", vehicle.height
        yield AIRSPEED, "m/s", vehicle.airspeed
        yield GROUND_SPEED, "m/s", vehicle.ground_speed
        yield THROTTLE, "%", vehicle.throttle
        yield TILT, "degrees", vehicle.tilt if vehicle.fresh("ATTITUDE") else None
        yield WIND, "m/s", flight.wind.peak or None
        if (charge := flight.battery.charge) is not None:
            yield CHARGE, "%", 100 * charge
            needs = flight.offer.needs if flight.offer else {}
            for name, option in ((WAY_HOME, RETURN_HOME), (ROUTE, flight.route)):
                yield name, "%", None if (need := needs.get(option)) is None else 100 * need
        if (status := vehicle.fresh("SYS_STATUS")) and 0 < status.voltage_battery < _UNKNOWN_VOLTAGE:
            yield VOLTAGE, "V", status.voltage_battery / 1000
        for name, kind in zip(SATELLITES, ("GPS_RAW_INT", "GPS2_RAW"), strict=True):
            if (receiver := vehicle.fresh(kind)) and receiver.satellites_visible != _UNKNOWN_SATELLITES:
                yield name, "", receiver.satellites_visible
        if vehicle.fresh("SERVO_OUTPUT_RAW"):
            yield from ((OUTPUT.format(channel), "µs", pulse) for channel, pulse in vehicle.outputs.items())
        if vehicle.airborne:
            yield from self._in_the_air()

    def _in_the_air(self) -> Iterator[tuple[str, str, float | None]]:
        vehicle = self._flight.vehicle
        if levels := self._fresh("VIBRATION"):
            yield CLIPPING, "", levels.clipping_0 + levels.clipping_1 + levels.clipping_2
        # PX4 puts other measures in this message, and gives no limit for them.
        if levels and vehicle.autopilot == ARDUPILOT:
            yield VIBRATION, "m/s²", max(levels.vibration_x, levels.vibration_y, levels.vibration_z)
        if report := vehicle.fresh("EKF_STATUS_REPORT"):
            yield COMPASS, "", report.compass_variance
        elif report := vehicle.fresh("ESTIMATOR_STATUS"):
            yield COMPASS, "", report.mag_ratio

    def _fresh(self, kind: str) -> Message | None:
        when, message = self._latest.get(kind, (-math.inf, None))
        return message if self._flight.vehicle.now - when <= _FRESH else None
