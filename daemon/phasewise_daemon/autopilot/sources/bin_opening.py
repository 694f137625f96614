"""What a .bin log's first heartbeat must say, which the log tells only later: the vehicle, its mode, and its arming."""

import re
from dataclasses import dataclass, field
from mmap import mmap

from phasewise_daemon.autopilot.sources.dataflash import Row, records
from phasewise_daemon.autopilot.sources.reading import Reading

# The Id of an EV record.
ARMED, DISARMED, AUTO_ARMED, LANDED, NOT_LANDED = 10, 11, 15, 18, 28
PLANE, _QUAD = 1, 2  # MAV_TYPE
_FIRMWARE = re.compile(r"(?:Ardu|APM:)?(Copter|Plane|Rover|Sub|Blimp|AntennaTracker) V[0-9]")
_TYPE_OF_FIRMWARE = {"Plane": PLANE, "Rover": 10, "Sub": 12, "Blimp": 7, "AntennaTracker": 5}
_TYPE_OF_CLASS = {2: 13, 3: 14, 4: 14, 5: 13, 6: 4, 7: 15, 8: 3, 9: 3, 10: 3, 11: 4, 12: 29, 13: 4, 14: 35}
_TYPE_OF_TEXT = {"HEXA": 13, "Y6": 13, "OCTA": 14, "OCTA_QUAD": 14, "TRI": 15, "HELI": 4}
_SOFT_ARMED = 4  # A bit of POWR.Safety.


@dataclass(slots=True)
class Opening:
    """`armed` is None, and `firmware` empty, if the log never tells."""

    firmware: str = ""
    frame: str = ""
    mode: int | None = None
    armed: bool | None = None
    parameters: dict[str, float] = field(default_factory=dict)

    @property
    def mav_type(self) -> int:
        """A QuadPlane calls itself an aeroplane, as it does on a link."""
        firmware = self.firmware or ("Plane" if {"TECS_CLMB_MAX", "Q_ENABLE"} & set(self.parameters) else "Copter")
        if firmware != "Copter":
            return _TYPE_OF_FIRMWARE[firmware]
        by_class = (
            mav_type for number, mav_type in _TYPE_OF_CLASS.items() if self.parameters.get("FRAME_CLASS") == number
        )
        return next(by_class, _TYPE_OF_TEXT.get(self.frame, _QUAD))

    def hear(self, name: str, row: Row) -> None:
        if name == "PARM":
            self.parameters.setdefault(row["Name"], row["Value"])
        elif name in ("MSG", "VER"):
            text = row.get("Message") or row.get("FWS", "")
            if firmware := _FIRMWARE.match(text):
                self.firmware = firmware[1]
            elif text.startswith("Frame: "):
                self.frame = text.removeprefix("Frame: ").partition("/")[0]
        elif name == "MODE" and self.mode is None:
            self.mode = mode_number(row)
        elif self.armed is None:
            self.armed = _armed_before(name, row)


def read_opening(data: mmap) -> Opening:
    """Reads only as far as it must. A log is usually opened by the arming, whose own record it then lacks."""
    opening = Opening()
    for name, row in records(data, ("PARM", "MSG", "VER", "MODE", "ARM", "EV"), ("STAT", "POWR"), Reading()):
        try:
            opening.hear(name, row)
        except (KeyError, TypeError, ValueError, AttributeError):
            continue  # Its definition is damaged, which the translation will count.
        if opening.firmware and opening.mode is not None and opening.armed is not None:
            break
    return opening


def mode_number(row: Row) -> int:
    return int(row["ModeNum"] if "ModeNum" in row else row["Mode"]) & 0xFF


def _armed_before(name: str, row: Row) -> bool | None:
    """Whether the vehicle was armed until this record, if it tells."""
    if name == "ARM":
        return not row["ArmState"]
    if name == "EV":
        return False if row["Id"] == ARMED else True if row["Id"] in (DISARMED, AUTO_ARMED, NOT_LANDED) else None
    if name == "STAT":
        return bool(row["Armed"])
    return True if name == "POWR" and row.get("Safety", 0) & _SOFT_ARMED else None
