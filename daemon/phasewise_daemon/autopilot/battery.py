"""How much charge each flight battery has left: the gauge's figure, or less once the autopilot has raised an alarm.

A gauge counts current from an assumed full battery, and can show 90% while the voltage collapses. So an alarm puts a
ceiling on the charge, which then falls with use until the flight ends.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from phasewise.plan.aircraft import Activity, Aircraft
from phasewise_daemon.autopilot.drain import DrainMeter
from phasewise_daemon.autopilot.map_file import SENSORS, BatteryAlarm, FlightBattery, Map
from phasewise_daemon.autopilot.monitors.settings import Timing
from phasewise_daemon.autopilot.monitors.verdict import Reporter, Signal, Urgency, first_match
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.state import VehicleState

KINDS = ("SYS_STATUS", "BATTERY_STATUS", "STATUSTEXT")
_LOW, _CRITICAL, _BROKEN = (2,), (3, 4), (5, 6)  # MAV_BATTERY_CHARGE_STATE
_FOR_FLIGHT, _NOT_SAID = (1, 2), 0  # MAV_BATTERY_FUNCTION
_NUMBERED = re.compile(r"battery #?(\d+)", re.IGNORECASE)
_FRESH = 5.0
_SILENT_AFTER = 10.0
_MONITOR_TIMING = Timing.model_construct(fail_after=2.0, recover_after=10.0)
_ALARM_TIMING = Timing.model_construct(fail_after=0.0, recover_after=0.0)


@dataclass(frozen=True, slots=True)
class Charge:
    """What a battery has `left`, and the `reserve` to land with, as shares. `aircraft` has its measured drain."""

    left: float
    reserve: float
    aircraft: Aircraft


class _Gauge:
    """One flight battery. `alarm` is on its charge, and `monitor` on what measures that."""

    def __init__(self, battery: FlightBattery, label: str, settings: Map, reporter: Reporter) -> None:
        self.battery = battery
        self.alarm = reporter.verdict(f"{label} charge", [battery.low], f"{label} low", Urgency.BATTERY, _ALARM_TIMING)
        self.monitor = reporter.verdict(f"{label} monitor", [battery.monitor], "", Urgency.BATTERY, _MONITOR_TIMING)
        self.drain = DrainMeter(settings.aircraft.battery, battery.powers)
        self.own_status = -math.inf
        self._label, self._settings, self._output = label, settings, reporter.output
        self._reading: float | None = None
        self._reckoned: float | None = None
        self._read = self._alarmed = -math.inf
        self._counted: float | None = None
        self._current: float | None = None
        self._ceiling: float | None = None
        self._raised: dict[int, str] = {}
        self._broken = ""
        self._senses_current = False

    @property
    def left(self) -> float | None:
        return min((each for each in (self._reckoned, self._ceiling) if each is not None), default=None)

    def read(self, remaining: int, centiamps: int, state: int = 0) -> None:
        now, known = self._output.now, 0 <= remaining <= 100 and state not in _BROKEN
        self._read, self._current = now, centiamps / 100 if centiamps >= 0 and state not in _BROKEN else None
        if known:
            self._reading = self._reckoned = remaining / 100
        self._broken = "the autopilot calls it unhealthy" if state in _BROKEN else ""
        if not known and self._reading is not None:
            self._broken = self._broken or "the charge is no longer given"

    def hear_state(self, state: int) -> bool:
        """Takes a MAV_BATTERY_CHARGE_STATE. Returns whether it raises an alarm."""
        if state not in (*_LOW, *_CRITICAL):
            return False
        self._alarmed, alarms = self._output.now, self._settings.battery_alarms
        word = "low" if state in _LOW else "critical"
        return self.raise_alarm(alarms.low if state in _LOW else alarms.critical, f"the autopilot calls it {word}")

    def raise_alarm(self, alarm: BatteryAlarm, evidence: str) -> bool:
        if id(alarm) in self._raised:
            return False
        self._raised[id(alarm)] = evidence
        self._ceiling = alarm.charge if self._ceiling is None else min(self._ceiling, alarm.charge)
        if alarm is self._settings.battery_alarms.critical:
            self.alarm.cause = f"{self._label} critical"
        self._output.warn(f"battery alarm ({self._label}: {evidence}): counting on at most {self._ceiling:.0%}")
        return True

    def use(self, activity: Activity | None, seconds: float, capacity: float | None) -> None:
        """Counts `seconds` of an activity, or of None on the ground. A silent gauge falls too."""
        trusted = self._output.now - self._read <= _FRESH and not self._broken
        reading, before = self._reading if trusted else None, self._counted
        self._counted = reading
        if activity is None or seconds > _FRESH:
            self.drain.pause()
        else:
            # Some monitors without a current sensor give 0 A.
            self._senses_current |= bool(self._current)
            amps = self._current if trusted and self._senses_current else None
            drawn = amps * seconds / (3.6 * capacity) if amps is not None and capacity else None
            fallen = None if reading is None or before is None else before - reading
            self.drain.measure(activity, seconds, drawn=drawn, fallen=fallen)
        used = 0.0 if activity is None else self.drain.rate(activity) * seconds
        self._ceiling = None if self._ceiling is None else max(0.0, self._ceiling - used)
        self._reckoned = None if self._reckoned is None else max(0.0, self._reckoned - used)

    def judge(self, vehicle: VehicleState) -> None:
        now, low = self._output.now, self._settings.battery_alarms.low.charge
        still_said = now - self._alarmed <= _FRESH or vehicle.sensor(SENSORS["BATTERY"]) is False
        if self._raised and not vehicle.armed and not still_said:
            self._ceiling, self.alarm.cause = None, f"{self._label} low"
            self._raised.clear()
        signals = [] if self.left is None else [Signal("charge", 100 * self.left, 100 * low, "%", "below")]
        if self._raised:
            self.alarm.fault(next(reversed(self._raised.values())), *signals)
        else:
            self.alarm.see(self._read > -math.inf or self.alarm.failed, *signals)
        if self._broken:
            self.monitor.fault(self._broken)
        elif self._reading is not None and now - self._read >= _SILENT_AFTER and vehicle.fresh("SYS_STATUS"):
            self.monitor.fault("it has fallen silent")
        else:
            self.monitor.see(self._reading is not None and now - self._read <= _FRESH)

    def link_back(self) -> None:
        self._read = max(self._read, self._output.now - _FRESH) if self._reading is not None else self._read


class BatteryMonitor:
    """The batteries that the map lists. Without a list: the first, and any that says it is for propulsion."""

    def __init__(self, settings: Map, reporter: Reporter) -> None:
        self._settings, self._reporter = settings, reporter
        self._gauges: dict[int, _Gauge] = {}
        self._other_is_low: str | None = None
        self._armed = False
        for battery in [FlightBattery()] if settings.batteries is None else settings.batteries:
            self._add(battery)

    @property
    def charge(self) -> float | None:
        """The share that the emptiest has left, or None if nothing is known."""
        return min((gauge.left for gauge in self._gauges.values() if gauge.left is not None), default=None)

    @property
    def trouble(self) -> str | None:
        """The pilot's words for what should end the job, if anything."""
        verdicts = [verdict for gauge in self._gauges.values() for verdict in (gauge.alarm, gauge.monitor)]
        return next((verdict.cause for verdict in verdicts if verdict.failed), self._other_is_low)

    def charges(self) -> list[Charge]:
        """What each battery with a known charge can give. No flight may begin on what is left after an alarm."""
        found = []
        for gauge in self._gauges.values():
            if (left := gauge.left) is None:
                continue
            battery = gauge.drain.battery()
            if gauge.monitor.failed:
                battery = battery.model_copy(update={"spread": min(1.0, 2 * battery.spread)})
            aircraft = self._settings.aircraft.model_copy(update={"battery": battery})
            spent = gauge.alarm.failed and not self._armed
            found.append(Charge(0.0 if spent else left, self._settings.battery_alarms.low.charge, aircraft))
        return found

    def hear(self, message: Message) -> bool:
        """Takes one of `KINDS`. Returns whether it raises an alarm."""
        kind, now = message.get_type(), self._reporter.output.now
        if kind == "STATUSTEXT":
            return self._hear_text(message.text)
        if kind == "SYS_STATUS":
            # It speaks of the first battery, which may have a message of its own with more to say.
            first = self._gauges.get(1)
            if first and now - first.own_status > _FRESH:
                first.read(message.battery_remaining, message.current_battery)
            return False
        number, state = message.id + 1, getattr(message, "charge_state", 0)
        if self._settings.batteries is None and message.battery_function not in (_NOT_SAID, *_FOR_FLIGHT):
            return False
        if self._settings.batteries is None and number not in self._gauges and message.battery_function in _FOR_FLIGHT:
            self._add(FlightBattery(number=number))
        if (gauge := self._gauges.get(number)) is None:
            return state in (*_LOW, *_CRITICAL) and self._other_alarm(number)
        if message.battery_remaining >= 0 or state in _BROKEN:
            gauge.own_status = now
        if number > 1 or now - gauge.own_status <= _FRESH:
            gauge.read(message.battery_remaining, message.current_battery, state)
        return gauge.hear_state(state)

    def update(
        self, vehicle: VehicleState, activity: Activity | None, seconds: float, parameters: Mapping[str, float]
    ) -> None:
        """Counts the last `seconds`, which were spent in `activity`, and judges each battery."""
        self._armed = vehicle.armed
        self._other_is_low = self._other_is_low if vehicle.armed else None
        for number, gauge in self._gauges.items():
            names = f"BATT{number if number > 1 else ''}_CAPACITY", f"BAT{number}_CAPACITY"
            capacity = next((parameters[name] for name in names if parameters.get(name, 0) > 0), gauge.battery.capacity)
            gauge.use(activity if vehicle.airborne else None, seconds, capacity)
            gauge.judge(vehicle)

    def link_back(self) -> None:
        for gauge in self._gauges.values():
            gauge.link_back()

    def _add(self, battery: FlightBattery) -> None:
        alone = battery.number == 1 and len(self._settings.batteries or ()) <= 1
        label = "battery" if alone else f"battery {battery.number}"
        self._gauges[battery.number] = _Gauge(battery, label, self._settings, self._reporter)

    def _hear_text(self, text: str) -> bool:
        alarms = self._settings.battery_alarms
        alarm = next((each for each in (alarms.critical, alarms.low) if first_match([text.strip()], each.texts)), None)
        if alarm is None:
            return False
        numbered = _NUMBERED.search(text)
        number = int(numbered[1]) if numbered else min(self._gauges, default=1)
        if number not in self._gauges:
            return self._other_alarm(number)
        return self._gauges[number].raise_alarm(alarm, f'the autopilot says "{text.strip()}"')

    def _other_alarm(self, number: int) -> bool:
        """Unless the map lists the flight batteries, this one may matter: it ends the job, but limits no option."""
        if self._settings.batteries is not None or self._other_is_low or not self._armed:
            return False
        self._other_is_low = f"battery {number} low"
        self._reporter.output.warn(
            f'battery {number} is low. If it flies the aircraft, list it under "batteries" in the map'
        )
        return True
