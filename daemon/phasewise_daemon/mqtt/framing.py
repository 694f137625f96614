"""Cuts a broker's byte stream into messages and other packets, and oversized messages down to size.

MQTT allows a payload of 256 MB, and the client library would hold all of it several times over. In a persistent
session, a message that exhausts memory comes again after each restart. So the excess is dropped as it streams by,
and what is left is still too long to be taken for a valid message. Section numbers are those of MQTT 3.1.1;
MQTT 5 adds only properties to a message, which are skipped.
"""

from dataclasses import dataclass

__all__ = ["Delivery", "Framer"]

_PUBLISH = 3
_LONGEST_HEADER = 2 + 65535 + 2  # The topic's length, the topic, and the packet's identifier.
_NOT_MQTT = "the other side does not speak MQTT"


@dataclass(frozen=True, slots=True)
class Delivery:
    """`retained`: from the broker's store, not from a sender just now. `resent`: it may have come before."""

    topic: str
    payload: bytes
    retained: bool = False
    resent: bool = False
    packet_id: int = 0  # 0 at QoS 0, which needs no acknowledgement.


class Framer:
    def __init__(self, max_payload: int, *, mqtt5: bool = False) -> None:
        self._mqtt5 = mqtt5
        self._longest = _LONGEST_HEADER + max_payload + 1
        self._buffer = bytearray()
        self._cut: Delivery | None = None
        self._excess = 0

    def feed(self, data: bytes) -> tuple[list[Delivery], bytes]:
        """The messages that `data` completes, and the other packets as they came. Raises ConnectionError."""
        buffer = self._buffer
        buffer += data
        messages, others = [], b""
        while True:
            if self._cut is not None:
                dropped = min(self._excess, len(buffer))
                del buffer[:dropped]
                self._excess -= dropped
                if self._excess:
                    break
                messages.append(self._cut)
                self._cut = None
            if (header := _read_header(buffer)) is None:
                break
            start, length = header
            end = start + min(length, self._longest)
            if len(buffer) < end:
                break
            if buffer[0] >> 4 != _PUBLISH:
                others += buffer[:end]
            elif length > self._longest:
                # Any properties pass for a part of its payload, which nobody reads.
                self._cut, self._excess = _message(buffer, start, end, False), length - self._longest
            else:
                messages.append(_message(buffer, start, end, self._mqtt5))
            del buffer[:end]
        return messages, others


def _read_header(buffer: bytearray) -> tuple[int, int] | None:
    """Where the first packet's body starts and how long it is (2.2.3), once that has arrived."""
    header = _read_length(buffer, 1)
    if header is not None and header[1] > _LONGEST_HEADER and buffer[0] >> 4 != _PUBLISH:
        raise ConnectionError(_NOT_MQTT)
    return header


def _read_length(buffer: bytearray, start: int) -> tuple[int, int] | None:
    """Where the length that is written at `start` ends, and its value."""
    length = 0
    for index, byte in enumerate(buffer[start : start + 4]):
        length |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return start + index + 1, length
    if len(buffer) >= start + 4:
        raise ConnectionError(_NOT_MQTT)
    return None


def _message(buffer: bytearray, start: int, end: int, has_properties: bool) -> Delivery:
    """A PUBLISH packet (3.3). A broker sends none above the subscription's QoS, which is 1."""
    flags = buffer[0]
    qos = flags >> 1 & 3
    topic_end = start + 2 + int.from_bytes(buffer[start : start + 2])
    payload_start = id_end = topic_end + 2 * qos
    if has_properties:
        payload_start = sum(_read_length(buffer, id_end) or (end, 1))
    if qos > 1 or payload_start > end:
        raise ConnectionError(_NOT_MQTT)
    return Delivery(
        buffer[start + 2 : topic_end].decode(errors="replace"),
        bytes(buffer[payload_start:end]),
        retained=bool(flags & 1),
        resent=bool(flags & 8),
        packet_id=int.from_bytes(buffer[topic_end:id_end]),
    )
