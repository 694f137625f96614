"""Collects an aircraft's parameters from the PARAM_VALUE messages of a link or a log."""

import math
import struct

from phasewise.plan.items import PX4, airframe_of
from phasewise_daemon.autopilot.sources.dialect import Message

_NOT_AN_AUTOPILOT = 8
_ARMED = 128
_INTEGER_FORMATS = {1: "<B", 2: "<b", 3: "<H", 4: "<h", 5: "<I", 6: "<i"}  # By MAV_PARAM_TYPE.


class ParameterTable:
    """The parameters of the first aircraft that is heard, or of the one with the id `system`.

    `values` are those in force at its last arming: a change in flight is an event, not the aircraft's build.
    `heartbeat` is the aircraft's latest. `vehicle` is its system and component id.
    """

    KINDS = frozenset({"HEARTBEAT", "PARAM_VALUE"})

    def __init__(self, system: int | None = None) -> None:
        self.values: dict[str, float] = {}
        self.heartbeat: Message | None = None
        self.vehicle: tuple[int, int] | None = None
        self._system = system
        self._latest: dict[str, float] = {}
        self._early: dict[tuple[int, int], dict[str, Message]] = {}
        self._count = 0
        self._has_flown = False

    @property
    def complete(self) -> bool:
        """Whether as many parameters were heard as the aircraft says that it has."""
        return 0 < self._count <= len(self.values)

    def hear(self, message: Message) -> None:
        kind, source = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if kind == "HEARTBEAT" and (source == self.vehicle or (self.vehicle is None and self._is_wanted(message))):
            was_armed = self.heartbeat is not None and self.heartbeat.base_mode & _ARMED
            self.vehicle, self.heartbeat = source, message
            for early in self._early.get(source, {}).values():
                self._store(early)
            self._early.clear()
            if message.base_mode & _ARMED and not was_armed:
                self.values.update(self._latest)
                self._has_flown = True
        elif kind == "PARAM_VALUE" and self.vehicle is None:
            self._early.setdefault(source, {})[message.param_id] = message
        elif kind == "PARAM_VALUE" and source == self.vehicle:
            self._store(message)

    def _is_wanted(self, heartbeat: Message) -> bool:
        if heartbeat.autopilot == _NOT_AN_AUTOPILOT:
            return False
        if self._system is not None:
            return bool(heartbeat.get_srcSystem() == self._system)
        return airframe_of(heartbeat.type) is not None

    def _store(self, message: Message) -> None:
        assert self.heartbeat is not None
        name, value = message.param_id, message.param_value
        if self.heartbeat.autopilot == PX4 and (layout := _INTEGER_FORMATS.get(message.param_type)):
            # PX4 sends an integer's bytes in the float's place. ArduPilot converts the number.
            value = struct.unpack_from(layout, struct.pack("<f", value))[0]
        if not math.isfinite(value) or name.startswith("_"):
            return
        self._count = message.param_count
        self._latest[name] = float(value)
        if not self._has_flown or name not in self.values:
            self.values[name] = float(value)
