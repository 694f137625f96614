"""Finds MAVLink frames in bytes that may be damaged, and writes the few that the bridge may send.

pymavlink's own parser trusts a bad frame's length, and so loses the good frames behind it. Here a bad frame costs
one byte. What is found is unpacked into pymavlink's classes, without the second check that its decoder would make.
"""

import re
from collections.abc import Collection, Iterator
from functools import cache
from mmap import mmap
from typing import Any

from phasewise_daemon.autopilot.sources.dialect import KINDS_BY_ID, Message, mavlink1, mavlink2

# All that the bridge can put on a link. None of these commands the vehicle or changes what it holds.
SENDABLE = frozenset({"MISSION_REQUEST_LIST", "MISSION_REQUEST_INT", "MISSION_REQUEST", "MISSION_ACK", "STATUSTEXT"})
MARKER = re.compile(b"[\xfd\xfe]")
_VERSION_1 = 0xFE
_SIGNATURE = 13

Bytes = bytes | bytearray | mmap


class Decoder:
    """Decodes only the `wanted` kinds, which saves most of the work. `corrupt` counts frames that fail their check."""

    def __init__(self, wanted: Collection[str]) -> None:
        self.corrupt = 0
        self.wanted = wanted
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[Message]:
        """The messages that these bytes of a stream complete."""
        buffer, start = self._buffer + data, 0
        self._buffer = bytearray()
        while marker := MARKER.search(buffer, start):
            start = marker.start()
            end = frame_end(buffer, start)
            if end is None:
                start += 1
            elif end > len(buffer):
                self._buffer = buffer[start:]
                return
            elif sound_kind(frame := buffer[start:end]):
                start = end
                if message := self.decode(frame):
                    yield message
            else:
                self.corrupt += kind_of(frame) is not None
                start += 1

    def decode(self, frame: Bytes) -> Message | None:
        """The message of a sound frame, or None if it is not wanted."""
        if (kind := kind_of(frame)).msgname not in self.wanted:
            return None
        version_1 = frame[0] == _VERSION_1
        payload = bytes(frame[6 if version_1 else 10 :][: frame[1]])
        # MAVLink 2 leaves out a payload's last zeros, and MAVLink 1 the fields that were added later.
        values = kind.unpacker.unpack_from(payload.ljust(kind.unpacker.size, b"\0"))
        message = kind(*[list(values[at]) if type(at) is slice else values[at] for at in _places(kind)])
        header = message.get_header()
        header.seq, header.srcSystem, header.srcComponent = frame[2:5] if version_1 else frame[4:7]
        message.get_msgbuf().extend(frame)
        return message


@cache
def _places(kind: Any) -> list[int | slice]:
    """Where each field of a kind of message lies among the values of its payload."""
    types = dict(zip(kind.fieldnames, kind.fieldtypes, strict=True))
    places: dict[str, int | slice] = {}
    at = 0
    for name, size in zip(kind.ordered_fieldnames, kind.array_lengths, strict=True):
        is_array = size and types[name] != "char"
        places[name] = slice(at, at + size) if is_array else at
        at += size if is_array else 1
    return [places[name] for name in kind.fieldnames]


def frame_end(data: Bytes, start: int) -> int | None:
    """Where a frame that starts here would end, which may be beyond the data. None if none can start here."""
    if start + 3 > len(data):
        return start + 3
    if data[start] == _VERSION_1:
        return start + 8 + data[start + 1]
    flags = data[start + 2]
    return start + 12 + data[start + 1] + _SIGNATURE * flags if flags <= 1 else None


def kind_of(frame: Bytes) -> Message:
    """The class of a frame's message, or None if the dialect lacks it."""
    return KINDS_BY_ID.get(frame[5] if frame[0] == _VERSION_1 else frame[7] | frame[8] << 8 | frame[9] << 16)


def sound_kind(frame: Bytes) -> Message:
    """The class of a frame's message if its checksum is right. That of a kind which the dialect lacks cannot be."""
    if (kind := kind_of(frame)) is None:
        return None
    end = frame[1] + (6 if frame[0] == _VERSION_1 else 10)
    checksum = mavlink2.x25crc(bytes(frame[1:end]) + kind.crc_extra.to_bytes()).crc
    return kind if checksum == frame[end] | frame[end + 1] << 8 else None


def is_version_1(message: Message) -> bool:
    return _VERSION_1 in message.get_msgbuf()[:1]


class Encoder:
    """Makes frames of the bridge's messages, and refuses any kind that could command the vehicle."""

    def __init__(self, component: int) -> None:
        self._component = component
        self._sequence = 0

    def encode(self, message: Message, system: int, *, version_1: bool) -> bytes:
        kind = message.get_type()
        if kind not in SENDABLE:
            raise ValueError(f"the bridge must not send {kind}")
        if version_1:
            old = mavlink1.mavlink_map[message.get_msgId()]
            values = (getattr(message, name) for name in old.fieldnames)
            message = old(*(value.encode() if isinstance(value, str) else value for value in values))
        codec = (mavlink1 if version_1 else mavlink2).MAVLink(None, system, self._component)
        codec.seq, self._sequence = self._sequence, (self._sequence + 1) % 256
        return bytes(message.pack(codec))
