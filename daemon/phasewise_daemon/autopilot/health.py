"""Turns a map's checks into component reports, with debouncing and recovery.

Time spent unhealthy adds up until the unit has been healthy for `recover_after` without a break. So a blip is no
failure, and a unit that flaps is one. Meanwhile its state is `unknown`: the bridge vouches only for what it has just
seen working.
"""

import math
from dataclasses import dataclass

from phasewise_daemon.autopilot.dialect import Message
from phasewise_daemon.autopilot.map_file import SENSORS, Check, Map, Unit
from phasewise_daemon.autopilot.output import Output


@dataclass(slots=True)
class _Probe:
    """`healthy` is the check's last verdict; None while it has none."""

    check: Check
    healthy: bool | None = None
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

    def fell_silent(self, now: float) -> bool:
        if self.heard is None or self.check.silent_after is None or now - self.heard < self.check.silent_after:
            return False
        self.healthy = False
        return True

    def _sensor(self, status: Message, bit: int) -> bool | None:
        enabled = bool(status.onboard_control_sensors_enabled & bit)
        self.was_enabled |= enabled
        if not status.onboard_control_sensors_present & bit:
            # ArduPilot drops a lost sensor's bits. PX4 shows one that it needs and lacks as enabled.
            return False if self.was_present or (enabled and self.check.required) else None
        self.was_present = True
        if status.onboard_control_sensors_health & bit:
            return True
        return False if self.was_enabled else None

    def _field(self, message: Message) -> bool | None:
        check = self.check
        value = getattr(message, check.field or "")
        if not math.isfinite(value) or value == check.unknown:
            return None
        return bool(
            (check.at_least is None or value >= check.at_least)
            and (check.at_most is None or value <= check.at_most)
            and not ~int(value) & (check.bits_set or 0)
            and not int(value) & (check.bits_clear or 0)
        )


class _Monitor:
    def __init__(self, name: str, unit: Unit, settings: Map, output: Output) -> None:
        self.probes = [_Probe(check) for check in unit.checks]
        self._name, self._unit, self._output = name, unit, output
        self._fail_after = settings.debounce.fail_after if unit.fail_after is None else unit.fail_after
        self._recover_after = settings.debounce.recover_after if unit.recover_after is None else unit.recover_after
        # Reports ride on the vehicle's messages, and one that comes a little early must not be passed over.
        self._every = 0.8 * settings.report_every
        self._state: str | None = None
        self._reported = -math.inf
        self._faulty_for: float | None = None
        self._last_fault: float | None = None
        self._healthy_since: float | None = None

    def judge(self, *, armed: bool) -> None:
        now = self._output.now
        if self._last_fault is not None and self._faulty_for is not None:
            self._faulty_for += now - self._last_fault
        if faults := [probe for probe in self.probes if probe.healthy is False]:
            if self._unit.warms_up and not armed and not any(probe.has_worked for probe in faults):
                self.interrupt()
                return
            self._last_fault, self._healthy_since, self._faulty_for = now, None, self._faulty_for or 0.0
            if self._state != "failed" and self._faulty_for >= self._fail_after - 1e-6:
                check = faults[0].check
                cause = f"SYS_STATUS {check.sensor}" if check.sensor else f"{check.message}.{check.field}"
                self._output.warn(f"{self._name} failed ({cause})")
                self._say("failed")
            else:
                self._say("failed" if self._state == "failed" else "unknown")
            return
        self._last_fault = None
        self._healthy_since = now if self._healthy_since is None else self._healthy_since
        if self._faulty_for is not None and now - self._healthy_since >= self._recover_after - 1e-6:
            what = "recovered" if self._state == "failed" else f"had a blip of {self._faulty_for:.1f} s"
            self._output.note(f"{self._name} {what}")
            self._faulty_for = None
        self._say("ok" if self._faulty_for is None else self._state or "unknown")

    def interrupt(self) -> None:
        """Time without a link, or spent warming up, counts neither towards a failure nor towards a recovery."""
        self._last_fault = self._healthy_since = None
        if self._state == "ok":
            self._say("unknown")

    def _say(self, state: str) -> None:
        if state != self._state or self._output.now - self._reported >= self._every:
            mode = {"mode": self._unit.mode} if state == "failed" and self._unit.mode else {}
            self._output.report(f"in/component/{self._name}", state=state, **mode)
            self._state, self._reported = state, self._output.now


class Health:
    def __init__(self, settings: Map, output: Output) -> None:
        self._output = output
        self._monitors = [_Monitor(name, unit, settings, output) for name, unit in settings.components.items()]
        self.sources = {probe.source for monitor in self._monitors for probe in monitor.probes}

    def hear(self, message: Message, *, armed: bool) -> None:
        kind, now = message.get_type(), self._output.now
        if kind not in self.sources and kind != "HEARTBEAT":
            return
        for monitor in self._monitors:
            news = [probe.read(message, now) for probe in monitor.probes if probe.source == kind]
            if kind == "HEARTBEAT":
                news += [probe.fell_silent(now) for probe in monitor.probes]
            if any(news):
                monitor.judge(armed=armed)

    def link_lost(self) -> None:
        for monitor in self._monitors:
            monitor.interrupt()

    def link_back(self) -> None:
        for monitor in self._monitors:
            for probe in monitor.probes:
                probe.heard = None if probe.heard is None else self._output.now
