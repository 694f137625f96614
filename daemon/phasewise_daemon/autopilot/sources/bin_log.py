"""Reads an ArduPilot .bin log as MAVLink. Its events are translated here, and its sensors in `bin_sensors`."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from phasewise.errors import InputError
from phasewise.plan.items import ARDUPILOT, Item
from phasewise_daemon.autopilot.sources import bin_opening, downlink
from phasewise_daemon.autopilot.sources.bin_opening import Opening, mode_number, read_opening
from phasewise_daemon.autopilot.sources.bin_sensors import SAMPLED, BinSensors
from phasewise_daemon.autopilot.sources.dataflash import Row, records, stamp_of
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.sources.downlink import Downlink, LoggedItem
from phasewise_daemon.autopilot.sources.reading import Reading, mapped
from phasewise_daemon.autopilot.sources.stamps import dated

# What goes wrong when a damaged definition gives a record other columns or types than its name promises.
_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, OverflowError)
_RADIO, _BATTERY, _CRASH, _THRUST_LOSS = 5, 6, 12, 25  # ERR.Subsys
_FAILSAFES = (8, 17, 20, 23, 31)  # The others: ground station, estimator, ADS-B, terrain and dead reckoning.
# By ERR's Subsys and ECode: ArduPilot's text, and a word by which to know it. Old logs lack the texts.
_ERROR_TEXTS = {
    (5, 1): ("Radio Failsafe", "failsafe"),
    (6, 1): ("Battery Failsafe", "batt"),
    (8, 1): ("GCS Failsafe", "gcs failsafe"),
    (9, 1): ("Fence Breached", "fence"),
    (11, 2): ("GPS Glitch", "glitch"),
    (12, 1): ("Crash: Disarming", "crash"),
    (16, 2): ("EKF variance", "ekf variance"),
    (17, 1): ("EKF Failsafe", "ekf failsafe"),
    (23, 1): ("Failsafe: Terrain data missing", "terrain"),
    (25, 1): ("Potential Thrust Loss", "thrust loss"),
    (29, 1): ("Vibration compensation ON", "vibration"),
}
_PARACHUTE_RELEASED = 51  # EV.Id
_BATTERY_ALARM = re.compile(r"Battery ([0-9]+) is (low|critical)")
_CHARGE_STATES = {"low": 2, "critical": 3}  # MAV_BATTERY_CHARGE_STATE
_MISSION_TEXT = re.compile(r"Mission: ([0-9]{1,4}) (?:WP|Spline|Takeoff|Land|RTL|Loit|VTOL|Delay)")
_PLANE_RADIO = re.compile(r"(?:Throttle|RC) failsafe (on|off)", re.IGNORECASE)
# The log does not keep a text's severity.
_SERIOUS = re.compile(r"fail|crash|\blow\b|critical|\bloss|\blost|error|glitch|variance|unhealthy|breach|PreArm", re.I)
_HOME = 1  # ORGN.Type
_RALLY_POINT, _ABOVE_HOME = 5100, 3
_CLEARLY_FLYING = 10.0


def read_bin(path: Path, wanted: Collection[str], reading: Reading) -> Iterator[tuple[float, Message]]:
    """The log's messages of the `wanted` kinds, with their seconds from its start. Raises InputError."""
    with mapped(path) as data:
        opening = read_opening(data)
        translator = _BinTranslator(opening, wanted, reading)
        link, found = translator.link, False
        rows = records(data, translator.handlers, SAMPLED, reading)
        for now, _, (name, row) in dated((stamp_of(*each), each) for each in rows):
            found = True
            # The first stream waits for a record of each sensor.
            if link.is_due(now) and now >= downlink.STREAM_PERIOD:
                translator.stream()
            translator.hear(name, row)
            if link.sent:
                yield from link.sent
                link.sent.clear()
        if not found:
            raise InputError(f"{path}: this is not an ArduPilot log (.bin): it holds no record that can be read.")
        link.close()
        yield from link.sent
    reading.end_onboard_log(armed=link.armed, has_flown=link.has_flown)
    if not opening.firmware:
        reading.note("The log does not name its firmware, so the kind of vehicle is told from its parameters.")


class _BinTranslator:
    def __init__(self, opening: Opening, wanted: Collection[str], reading: Reading) -> None:
        self.link = link = Downlink(ARDUPILOT, opening.mav_type, wanted)
        self.handlers: dict[str, Callable[[Row], None]] = {
            **{"PARM": self._parameter, "MSG": self._text, "MODE": self._mode, "ARM": self._arming},
            **{"EV": self._event, "ERR": self._error, "STAT": self._plane_status, "ORGN": self._origin},
            **{"CMD": self._command, "MISE": self._executing, "RALY": self._rally_point},
        }
        self._reading = reading
        self._parameters = dict(opening.parameters)
        self._plane = opening.mav_type == bin_opening.PLANE
        self._sensors = BinSensors(link, self._parameters, reading, plane=self._plane)
        self._failsafes: set[int] = set()
        self._crashed = self._knows_landed = False
        self._mission: list[LoggedItem] | None = None
        self._rally: list[LoggedItem] = []
        self._damaged: set[object] = set()
        link.armed, link.mode = bool(opening.armed), opening.mode or 0
        link.landed_state = 0 if self._plane else downlink.ON_GROUND
        self._announce()

    def hear(self, name: str, row: Row) -> None:
        try:
            if handler := self.handlers.get(name):
                handler(row)
            else:
                self._sensors.hear(name, row)
        except _DAMAGE:
            self._count_damage(name)

    def stream(self) -> None:
        for part in self._sensors.parts:
            try:
                part()
            except _DAMAGE:
                self._count_damage(part)
        link = self.link
        if not self._plane and not self._knows_landed and link.armed and link.motion.height > _CLEARLY_FLYING:
            link.landed_state = downlink.IN_AIR  # The log began in flight.
        self._announce()
        link.stream()

    def _count_damage(self, where: object) -> None:
        self._reading.corrupt += where not in self._damaged
        self._damaged.add(where)

    def _announce(self) -> None:
        link, sensors = self.link, self._sensors
        if self._crashed:
            link.status = downlink.EMERGENCY
        elif self._failsafes or sensors.radio_failsafe or sensors.battery_failsafe or sensors.charge_states:
            link.status = downlink.CRITICAL
        else:
            link.status = (
                downlink.ACTIVE if link.armed and link.landed_state != downlink.ON_GROUND else downlink.STANDBY
            )
        link.announce()

    def _parameter(self, row: Row) -> None:
        self._parameters[row["Name"]] = value = float(row["Value"])
        self.link.parameter(row["Name"], value)

    def _text(self, row: Row) -> None:
        text = row["Message"]
        self.link.tell(text, downlink.WARNING if _SERIOUS.search(text) else downlink.NOTICE)
        if alarm := _BATTERY_ALARM.match(text):
            self._sensors.charge_states[max(0, int(alarm[1]) - 1)] = _CHARGE_STATES[alarm[2]]
        elif item := _MISSION_TEXT.match(text):
            self.link.mission_item = int(item[1])
        elif radio := _PLANE_RADIO.match(text):
            self._sensors.radio_failsafe = radio[1].lower() == "on"

    def _mode(self, row: Row) -> None:
        self.link.mode = mode_number(row)
        self._announce()

    def _arming(self, row: Row) -> None:
        self._arm(armed=bool(row["ArmState"]))

    def _arm(self, *, armed: bool) -> None:
        if armed and not self.link.armed:
            # It cannot be armed in a battery failsafe, so any earlier one has been reset.
            self._crashed = self._sensors.battery_failsafe = self._sensors.thrust_lost = False
            self._sensors.charge_states.clear()
        self.link.armed = armed
        self._announce()

    def _event(self, row: Row) -> None:
        event = row["Id"]
        if event in (bin_opening.ARMED, bin_opening.DISARMED):
            self._arm(armed=event == bin_opening.ARMED)
        elif event in (bin_opening.LANDED, bin_opening.NOT_LANDED):
            self.link.landed_state = downlink.ON_GROUND if event == bin_opening.LANDED else downlink.IN_AIR
            self._knows_landed = True
        elif event == _PARACHUTE_RELEASED:
            self.link.tell_unless_told("Parachute: Released", "parachute")

    def _error(self, row: Row) -> None:
        subsystem, code = row["Subsys"], row["ECode"]
        if words := _ERROR_TEXTS.get((subsystem, code)):
            self.link.tell_unless_told(*words)
        if subsystem == _RADIO:
            self._sensors.radio_failsafe = bool(code)
        elif subsystem == _BATTERY:
            self._sensors.battery_failsafe = bool(code)
        elif subsystem == _THRUST_LOSS:
            self._sensors.thrust_lost = bool(code)
        elif subsystem == _CRASH and code:
            self._crashed = True
            self._announce()
        elif subsystem in _FAILSAFES:
            (self._failsafes.add if code else self._failsafes.discard)(subsystem)

    def _plane_status(self, row: Row) -> None:
        self._arm(armed=bool(row["Armed"]))
        self._crashed = bool(row.get("Crash"))
        self.link.landed_state = downlink.IN_AIR if row["isFlying"] else downlink.ON_GROUND

    def _origin(self, row: Row) -> None:
        if row["Type"] == _HOME:
            self.link.home(row["Lat"], row["Lng"], row["Alt"])

    def _command(self, row: Row) -> None:
        """A whole mission is written from item 0 on. Before version 4.6, so is each item again as it begins."""
        number = row["CNum"]
        if number == 0:
            self._mission = []
        if self._mission is None or number != len(self._mission):
            self._executing(row)
            return
        params = tuple(float(row[f"Prm{index}"]) for index in range(1, 5))
        frame = row.get("Frame", _ABOVE_HOME if number else 0)
        self._mission.append(LoggedItem(row["CId"], frame, row["Lat"], row["Lng"], row["Alt"], params))
        if len(self._mission) >= row["CTot"]:
            self.link.items(downlink.MISSION, self._mission)
            self._mission = None

    def _executing(self, row: Row) -> None:
        if Item(row["CNum"], row["CId"]).navigates:
            self.link.mission_item = row["CNum"]

    def _rally_point(self, row: Row) -> None:
        del self._rally[row["Seq"] :]
        self._rally.append(LoggedItem(_RALLY_POINT, _ABOVE_HOME, row["Lat"], row["Lng"], row["Alt"]))
        if len(self._rally) == row["Tot"]:
            self.link.items(downlink.RALLY, self._rally)
