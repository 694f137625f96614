"""A map's own checks: the health bits of SYS_STATUS, and limits on any field of any message."""

import math
from dataclasses import dataclass

from phasewise_daemon.autopilot.map_file import SENSORS, CheckedUnit, HealthCheck, Map
from phasewise_daemon.autopilot.monitors.verdict import Reporter, Signal
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.state import VehicleState

_FIXES = {0: "no receiver", 1: "no fix", 2: "only a 2D fix"}


@dataclass(slots=True)
class _CheckState:
    """One check's progress. `healthy` is its last result, None while it has none; `fault` says what was wrong."""

    check: HealthCheck
    healthy: bool | None = None
    fault: str = ""
    signal: Signal | None = None
    heard: float | None = None
    has_worked: bool = False
    was_present: bool = False
    was_enabled: bool = False

    @property
    def source(self) -> str:
        return self.check.message or "SYS_STATUS"

    def read(self, message: Message, now: float) -> bool:
        """Whether the message says anything about this check."""
        check = self.check
        if any(getattr(message, name) != value for name, value in check.where.items()):
            return False
        self.heard = now
        self.healthy = self._sensor(message, SENSORS[check.sensor]) if check.sensor else self._field(message)
        self.has_worked |= self.healthy is True
        return self.healthy is not None

    def fell_silent(self, vehicle: VehicleState) -> bool:
        """Whether its message has stopped. If SYS_STATUS has stopped too, the streams are at fault, not the unit."""
        limit = self.check.silent_after
        if self.heard is None or limit is None or vehicle.now - self.heard < limit:
            return False
        if vehicle.silence("SYS_STATUS") is not None and not vehicle.fresh("SYS_STATUS"):
            self.heard = vehicle.now
            return False
        self.healthy, self.fault = False, f"its {self.source} is overdue"
        return True

    def _sensor(self, status: Message, bit: int) -> bool | None:
        enabled = bool(status.onboard_control_sensors_enabled & bit)
        self.was_enabled |= enabled
        if not status.onboard_control_sensors_present & bit:
            # ArduPilot drops a lost sensor's bits. PX4 shows one that it needs and lacks as enabled.
            self.fault = f"the autopilot misses it ({self.check.sensor})"
            return False if self.was_present or (enabled and self.check.required) else None
        self.was_present = True
        if self.check.stays_enabled and self.was_enabled and not enabled:
            self.fault = f"the autopilot has stopped using it ({self.check.sensor})"
            return False
        if status.onboard_control_sensors_health & bit:
            return True
        self.fault = f"the autopilot calls it unhealthy ({self.check.sensor})"
        return False if self.was_enabled else None

    def _field(self, message: Message) -> bool | None:
        check = self.check
        value = getattr(message, check.field or "")
        if not math.isfinite(value) or value == check.unknown:
            self.signal = None
            return None
        label = f"{check.message}.{check.field}"
        if check.at_most is not None and (check.at_least is None or value >= check.at_least):
            self.signal = Signal(label, value, check.at_most)
        elif check.at_least is not None:
            self.signal = Signal(label, value, check.at_least, bad="below")
        self.fault = (check.field == "fix_type" and _FIXES.get(value)) or f"{label} is {value:g}"
        bits_are_bad = ~int(value) & (check.bits_set or 0) or int(value) & (check.bits_clear or 0)
        return not bits_are_bad and not (self.signal and self.signal.is_bad)


class _CheckedUnitMonitor:
    def __init__(self, name: str, unit: CheckedUnit, reporter: Reporter) -> None:
        self.probes = [_CheckState(check) for check in unit.checks]
        self._unit = unit
        label = unit.label or name.removesuffix("_out").replace("_", " ")
        self._label, self._output, self._has_warned = label, reporter.output, False
        self._verdict = reporter.verdict(label, [name], timing=unit, mode=unit.mode)

    def judge(self, *, armed: bool) -> None:
        faults = [probe for probe in self.probes if probe.healthy is False]
        signals = [probe.signal for probe in self.probes if probe.signal]
        warming_up = self._unit.warms_up and not armed and not any(probe.has_worked for probe in faults)
        is_constant = all(probe.check.once_healthy and not probe.has_worked for probe in faults)
        if faults and is_constant and armed and not self._has_warned:
            self._has_warned = True
            self._output.warn(f"{self._label} is not watched: {faults[0].fault}, and always has")
        if not faults:
            self._verdict.see(True, *signals)
        elif warming_up or is_constant or self._unit.only_ok:
            self._verdict.see(None)
        else:
            self._verdict.fault(faults[-1].fault, *signals)


class CheckMonitor:
    """Judges each entry under a map's `components` as its messages come. `sources` are their kinds."""

    def __init__(self, settings: Map, reporter: Reporter) -> None:
        self._units = [_CheckedUnitMonitor(name, unit, reporter) for name, unit in settings.components.items()]
        self.sources = {probe.source for unit in self._units for probe in unit.probes}

    def hear(self, message: Message, vehicle: VehicleState) -> None:
        kind = message.get_type()
        if kind not in self.sources and kind != "HEARTBEAT":
            return
        for unit in self._units:
            news = [probe.read(message, vehicle.now) for probe in unit.probes if probe.source == kind]
            if kind == "HEARTBEAT":
                news += [probe.fell_silent(vehicle) for probe in unit.probes]
            if any(news):
                unit.judge(armed=vehicle.armed)

    def link_back(self, now: float) -> None:
        for unit in self._units:
            for probe in unit.probes:
                probe.heard = None if probe.heard is None else now
