"""Cuts a broker's byte stream into whole packets, and oversized ones down to size.

MQTT allows a payload of 256 MB, and the client library would hold all of it several times over. In a persistent
session, a message that exhausts memory comes again after each restart. So the excess is dropped as it streams by,
and what is left is still too long to be taken for a valid message.
"""

__all__ = ["Framer"]

_LONGEST_HEADER = 2 + 65535 + 2  # The topic's length, the topic, and the packet's identifier.


class Framer:
    def __init__(self, max_payload: int) -> None:
        self._longest = _LONGEST_HEADER + max_payload + 1
        self._buffer = bytearray()
        self._excess = 0
        self._cut = b""

    def feed(self, data: bytes) -> bytes:
        """The packets that `data` completes. Raises ConnectionError if the stream is not MQTT."""
        buffer = self._buffer
        buffer += data
        packets = bytearray()
        while True:
            if self._cut:
                dropped = min(self._excess, len(buffer))
                del buffer[:dropped]
                self._excess -= dropped
                if self._excess:
                    break
                packets += self._cut
                self._cut = b""
            if (header := _read_header(buffer)) is None:
                break
            start, length = header
            end = start + min(length, self._longest)
            if len(buffer) < end:
                break
            if length > self._longest:
                self._cut = bytes(buffer[:1]) + _encode_length(self._longest) + buffer[start:end]
                self._excess = length - self._longest
            else:
                packets += buffer[:end]
            del buffer[:end]
        return bytes(packets)


def _read_header(buffer: bytearray) -> tuple[int, int] | None:
    """Where the first packet's body starts and how long it is (MQTT 3.1.1, 2.2.3), once that has arrived."""
    length = 0
    for index, byte in enumerate(buffer[1:5]):
        length |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return index + 2, length
    if len(buffer) >= 5:
        raise ConnectionError("the other side does not speak MQTT")
    return None


def _encode_length(length: int) -> bytes:
    encoded = bytearray()
    while length >= 0x80:
        encoded.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*encoded, length])
