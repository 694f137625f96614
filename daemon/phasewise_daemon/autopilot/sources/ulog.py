"""Reads a PX4 .ulg log as MAVLink. Its states and events are translated here, and its sensors in `ulog_sensors`."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from phasewise.plan.items import PX4
from phasewise_daemon.autopilot.sources import downlink
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.sources.downlink import Downlink, whole
from phasewise_daemon.autopilot.sources.reading import Reading
from phasewise_daemon.autopilot.sources.ulog_mission import flown_missions
from phasewise_daemon.autopilot.sources.ulog_sensors import SAMPLED, Fields, UlogSensors
from phasewise_daemon.autopilot.sources.ulog_topics import UlogTopics

_STATES = {
    "vehicle_status": "arming_state nav_state failsafe system_type failure_detector_status rc_signal_lost "
    "is_vtol is_rotary_wing vehicle_type in_transition_mode in_transition_to_fw",
    "actuator_armed": "lockdown manual_lockdown force_failsafe kill termination",
    "vehicle_land_detected": "landed",
    "vtol_vehicle_status": "vehicle_vtol_state",
    "failsafe_flags": "manual_control_signal_lost attitude_invalid battery_unhealthy",
    "failure_detector_status": "fd_roll fd_pitch fd_alt fd_ext fd_imbalanced_prop fd_motor motor_failure_mask",
    "home_position": "lat lon alt z valid_hpos valid_alt valid_lpos",
    "mission_result": "seq_current seq_total mission_id instance_count",
    "position_setpoint_triplet": "current.valid current.type current.lat current.lon current.alt",
}
_SLOW = {"wind": 1.0, "wind_estimate": 1.0, "vehicle_imu_status": 1.0}
_SLOW |= dict.fromkeys(("sensors_status_imu", "vehicle_magnetometer", "vehicle_air_data"), 0.5)
# By nav_state: the main mode, and the mode within it.
_MODES = {0: (1, 0), 1: (2, 0), 2: (3, 0), 3: (4, 4), 4: (4, 3), 5: (4, 5), 6: (3, 2), 10: (5, 0), 12: (4, 6)}
_MODES |= {13: (10, 0), 14: (6, 0), 15: (7, 0), 16: (8, 0), 17: (4, 2), 18: (4, 6), 19: (4, 8), 20: (4, 9)}
_MODES |= {21: (3, 1), 22: (4, 10), **{state: (4, state - 12) for state in range(23, 31)}}
_TERMINATION, _TAKEOFFS, _LANDINGS = 13, (17, 22), (12, 18, 20)
_ARMED = 2  # vehicle_status.arming_state
_ROTARY_WING = 1  # vehicle_status.vehicle_type
_TO_WING, _TO_ROTORS, _ON_ROTORS, _ON_WING = 1, 2, 3, 4  # MAV_VTOL_STATE
_VTOL_TYPES = range(19, 26)
# Each failure's field, its bit in vehicle_status, and PX4's text.
_FAILURES = {
    "fd_roll": (1, "Attitude failure (roll)"),
    "fd_pitch": (2, "Attitude failure (pitch)"),
    "fd_alt": (4, "Altitude failure"),
    "fd_ext": (8, "Failure triggered by external system"),
    "fd_imbalanced_prop": (64, "Imbalanced propeller detected"),
    "fd_motor": (128, "Motor failure detected"),
}
_MODULE = re.compile(r"\[(\w+)\] ")
# What goes wrong when a version, or damage, gives a topic other fields than those that are known.
_UNKNOWN_FIELDS = (KeyError, TypeError, ValueError, OverflowError)


def read_ulog(path: Path, wanted: Collection[str], reading: Reading) -> Iterator[tuple[float, Message]]:
    """The log's messages of the `wanted` kinds, with their seconds from its start. Raises InputError."""
    topics = UlogTopics(path, _STATES | SAMPLED, reading)
    translator = _UlogTranslator(topics, wanted, reading)
    link, handlers = translator.link, translator.handlers
    periods = {name: _SLOW.get(name, downlink.STREAM_PERIOD) if name in SAMPLED else 0.0 for name in handlers}
    for now, name, instance, fields in topics.merged(periods):
        # The first stream waits for a sample of each topic.
        if link.is_due(now) and now >= 2 * downlink.STREAM_PERIOD:
            translator.stream()
            reading.progress = min(1.0, now / topics.duration)
        try:
            handlers[name](instance, fields)
        except _UNKNOWN_FIELDS:
            reading.note(f"The log's {name} has fields that are not known, and was not read.")
        if link.sent:
            yield from link.sent
            link.sent.clear()
    link.close()
    yield from link.sent
    reading.end_onboard_log(armed=link.armed, has_flown=link.has_flown)


class _UlogTranslator:
    def __init__(self, topics: UlogTopics, wanted: Collection[str], reading: Reading) -> None:
        first = next((fields for *_, fields in topics.of("vehicle_status")), {})
        mav_type = whole(topics.parameters.get("MAV_TYPE", 0), 0, 0, 255) or first.get("system_type", 0)
        self.link = link = Downlink(PX4, mav_type, wanted)
        self._sensors = UlogSensors(link, topics, reading)
        self.handlers: dict[str, Callable[[int, Fields], None]] = self._sensors.handlers | {
            "vehicle_status": self._status,
            "actuator_armed": self._actuators,
            "vehicle_land_detected": self._land_detector,
            "vtol_vehicle_status": self._vtol_status,
            "failsafe_flags": self._failsafe_flags,
            "failure_detector_status": self._failure_detector,
            "home_position": self._home,
            "mission_result": self._mission_result,
            "text": self._text,
            "parameter": lambda _instance, fields: link.parameter(fields["name"], fields["value"]),
        }
        self._has_detector_topic = topics.has("failure_detector_status")
        self._failures: set[str] = set()
        self._nav_state = 0
        self._failsafe = self._stopped = self._has_vtol_state = self._has_radio = False
        self._landed: bool | None = None
        self._missions = flown_missions(topics, vtol=mav_type in _VTOL_TYPES)
        if self._missions:
            reading.note("A PX4 log does not hold its mission. The waypoints that were flown to stand in for it.")
        if {"arming_state", "nav_state"} <= set(first):
            self._status(0, first)
        else:
            reading.note("The log does not hold the vehicle's status, so its arming and its modes are not known.")
            self._announce()
        for name, value in topics.parameters.items():
            link.parameter(name, value)

    def stream(self) -> None:
        self._sensors.age()
        self.link.stream()

    def _announce(self) -> None:
        link, state = self.link, self._nav_state
        if self._stopped or state == _TERMINATION:
            link.status = downlink.TERMINATED
        else:
            link.status = (
                downlink.STANDBY if not link.armed else downlink.CRITICAL if self._failsafe else downlink.ACTIVE
            )
        if self._landed is not None:
            flying = (
                downlink.TAKING_OFF
                if state in _TAKEOFFS
                else downlink.LANDING
                if state in _LANDINGS
                else downlink.IN_AIR
            )
            link.landed_state = downlink.ON_GROUND if self._landed else flying
        link.announce()

    def _status(self, _instance: int, fields: Fields) -> None:
        link = self.link
        self._nav_state, self._failsafe = fields["nav_state"], bool(fields.get("failsafe"))
        main, sub = _MODES.get(self._nav_state, (0, 0))
        link.armed, link.mode = fields["arming_state"] == _ARMED, main << 16 | sub << 24
        if fields.get("is_vtol") and not self._has_vtol_state:
            on_rotors = fields.get("is_rotary_wing", fields.get("vehicle_type") == _ROTARY_WING)
            changing = _TO_WING if fields.get("in_transition_to_fw") else _TO_ROTORS
            link.vtol_state = changing if fields.get("in_transition_mode") else _ON_ROTORS if on_rotors else _ON_WING
        if "rc_signal_lost" in fields:
            self._radio(lost=fields["rc_signal_lost"])
        if not self._has_detector_topic:
            mask = fields.get("failure_detector_status", 0)
            self._failure_detector(0, {name: mask & bit for name, (bit, _) in _FAILURES.items()})
        self._announce()

    def _actuators(self, _instance: int, fields: Fields) -> None:
        """A lockdown alone is also how a simulation in the loop, or a launch by hand, keeps the motors still."""
        self._stopped = self.link.armed and any(value for name, value in fields.items() if name != "lockdown")
        self._announce()

    def _land_detector(self, _instance: int, fields: Fields) -> None:
        self._landed = bool(fields["landed"])
        self._announce()

    def _vtol_status(self, _instance: int, fields: Fields) -> None:
        if "vehicle_vtol_state" in fields:
            self.link.vtol_state, self._has_vtol_state = fields["vehicle_vtol_state"], True

    def _failsafe_flags(self, _instance: int, fields: Fields) -> None:
        self._radio(lost=fields["manual_control_signal_lost"])
        self.link.sensor(downlink.AHRS, healthy=not fields["attitude_invalid"])
        self._sensors.battery_unhealthy = bool(fields["battery_unhealthy"])

    def _radio(self, *, lost: bool) -> None:
        self._has_radio |= not lost
        self.link.sensor(downlink.RC_RECEIVER, present=self._has_radio, healthy=not lost)

    def _failure_detector(self, _instance: int, fields: Fields) -> None:
        failures = {name for name in _FAILURES if fields.get(name)}
        for name in sorted(failures - self._failures):
            text = _FAILURES[name][1]
            mask = fields.get("motor_failure_mask", 0) if name == "fd_motor" else 0
            motor = f" ({mask.bit_length()})" if mask.bit_count() == 1 else ""
            self.link.tell_unless_told(text + motor, text.casefold())
        self._failures = failures
        self.link.sensor(downlink.MOTOR_OUTPUTS, healthy="fd_motor" not in failures)

    def _home(self, _instance: int, fields: Fields) -> None:
        if fields.get("valid_hpos", True):
            self.link.home(fields["lat"], fields["lon"], fields["alt"])
        if fields.get("valid_lpos", fields.get("valid_alt", True)):
            self._sensors.home_z = fields["z"]

    def _mission_result(self, _instance: int, fields: Fields) -> None:
        if self._missions and self._missions[0].since <= self.link.now:
            self.link.items(downlink.MISSION, self._missions.pop(0).items)
        self.link.mission_item = whole(fields["seq_current"], 0, 0, 65534)

    def _text(self, _instance: int, fields: Fields) -> None:
        """A text that ends in a tab also went to the ground station. Of the console's others, the warnings matter."""
        text, module = fields["text"], _MODULE.match(fields["text"])
        if (text.endswith("\t") or fields["level"] <= downlink.WARNING) and not (module and module[1] == "logger"):
            self.link.tell(text[module.end() if module else 0 :].strip(), fields["level"])
