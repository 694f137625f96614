"""pymavlink, which has no usable types, in one place. ArduPilot's dialect lacks only PX4's two ESC messages."""

import struct
from importlib import import_module
from typing import Any

__all__ = ["KINDS_BY_ID", "KINDS_BY_NAME", "Message", "mavlink1", "mavlink2", "mavutil"]

Message = Any

mavutil: Any = import_module("pymavlink.mavutil")
mavlink1: Any = import_module("pymavlink.dialects.v10.ardupilotmega")
mavlink2: Any = import_module("pymavlink.dialects.v20.ardupilotmega")


class _EscMessage(mavlink2.MAVLink_message):  # type: ignore[misc]
    """A message about four ESCs, from the one at `index`. Its fields are listed in their order on the wire."""

    def __init__(self, *values: Any, **fields: Any) -> None:
        super().__init__(self.id, self.msgname)
        self.__dict__.update(zip(self.fieldnames, values, strict=False), **fields)


def _esc_kind(number: int, name: str, crc_extra: int, **fields: str) -> type:
    types = {"B": "uint8_t", "H": "uint16_t", "h": "int16_t", "I": "uint32_t", "i": "int32_t", "Q": "uint64_t"}
    description = {
        "fieldnames": list(fields),
        "ordered_fieldnames": list(fields),
        "fieldtypes": [types.get(layout[-1], "float") for layout in fields.values()],
        "array_lengths": [int(layout[:-1] or 0) for layout in fields.values()],
        "unpacker": struct.Struct("<" + "".join(fields.values())),
    }
    return type(name, (_EscMessage,), {"id": number, "msgname": name, "crc_extra": crc_extra, **description})


_ESC_INFO = {"time_usec": "Q", "error_count": "4I", "counter": "H", "failure_flags": "4H", "temperature": "4h"}
_ESC_INFO |= dict.fromkeys(("index", "count", "connection_type", "info"), "B")

KINDS_BY_ID: dict[int, Any] = {
    290: _esc_kind(290, "ESC_INFO", 251, **_ESC_INFO),
    291: _esc_kind(291, "ESC_STATUS", 10, time_usec="Q", rpm="4i", voltage="4f", current="4f", index="B"),
    **mavlink2.mavlink_map,
}
KINDS_BY_NAME: dict[str, Any] = {kind.msgname: kind for kind in KINDS_BY_ID.values()}
