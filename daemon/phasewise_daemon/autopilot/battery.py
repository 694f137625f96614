"""How much charge is left: the gauge's figure, or less once the autopilot has raised an alarm.

A gauge counts current from an assumed full battery, and can show 90% while the voltage collapses. So an alarm puts a
ceiling on the charge, which then falls with use until the flight ends.
"""

from fnmatch import fnmatchcase

from phasewise.plan.aircraft import Activity
from phasewise_daemon.autopilot.dialect import Message
from phasewise_daemon.autopilot.map_file import Alarm, Map
from phasewise_daemon.autopilot.output import Output

_LOW = 2
_CRITICAL = (3, 4)  # MAV_BATTERY_CHARGE_STATE: critical and emergency.
_FLIGHT_BATTERY = (0, 1, 2)  # MAV_BATTERY_FUNCTION: unknown, all and propulsion.


class BatteryWatch:
    def __init__(self, settings: Map, output: Output) -> None:
        self._settings, self._output = settings, output
        self._gauge: float | None = None
        self._status_has_gauge = False
        self._ceiling: float | None = None
        self._raised: list[Alarm] = []

    @property
    def charge(self) -> float | None:
        """A share of a full battery, or None if nothing is known."""
        return min((each for each in (self._gauge, self._ceiling) if each is not None), default=None)

    def hear(self, message: Message) -> bool:
        """Whether it raises an alarm."""
        alarms, kind = self._settings.battery_alarms, message.get_type()
        if kind == "STATUSTEXT":
            text = message.text.casefold()
            for alarm in (alarms.critical, alarms.low):
                if any(fnmatchcase(text, pattern.casefold()) for pattern in alarm.texts):
                    return self._raise(alarm, f'"{message.text}"')
            return False
        if kind == "BATTERY_STATUS" and message.battery_function not in _FLIGHT_BATTERY:
            return False
        if 0 <= message.battery_remaining <= 100:
            self._status_has_gauge |= kind == "SYS_STATUS"
            if kind == "SYS_STATUS" or (message.id == 0 and not self._status_has_gauge):
                self._gauge = message.battery_remaining / 100
        if kind == "BATTERY_STATUS" and message.charge_state in (_LOW, *_CRITICAL):
            alarm = alarms.low if message.charge_state == _LOW else alarms.critical
            return self._raise(alarm, f"charge state {message.charge_state}")
        return False

    def use(self, activity: Activity, seconds: float) -> None:
        """The gauge falls too, so that one which stops reporting does not stay full."""
        used = self._settings.aircraft.battery.used(activity, seconds)
        self._ceiling = None if self._ceiling is None else max(0.0, self._ceiling - used)
        self._gauge = None if self._gauge is None else max(0.0, self._gauge - used)

    def forget_alarms(self) -> None:
        self._ceiling, self._raised = None, []

    def _raise(self, alarm: Alarm, cause: str) -> bool:
        if alarm in self._raised:
            return False
        self._raised.append(alarm)
        self._ceiling = alarm.charge if self._ceiling is None else min(self._ceiling, alarm.charge)
        self._output.warn(f"battery alarm ({cause}): counting on at most {self._ceiling:.0%}")
        return True
