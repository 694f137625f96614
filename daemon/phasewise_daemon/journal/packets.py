"""Recognises a message without a `t` that the broker sends a second time.

A message is acknowledged after it is journalled, so a crash or a lost connection between the two brings it again.
With a `t`, the core sees an exact repeat. Without one it would pass for news, so its packet is remembered.
"""

import re
import zlib

from phasewise_daemon.mqtt.terms import Delivery

_DATED = re.compile(rb'"t"\s*:\s*[-0-9]')
_REMEMBERED = 2048  # Several of the largest batches that one read of the socket can bring.


def is_dated(delivery: Delivery) -> bool:
    return _DATED.search(delivery.payload) is not None


def identity(delivery: Delivery) -> int:
    return delivery.packet_id << 32 | zlib.crc32(delivery.payload, zlib.crc32(delivery.topic.encode()))


class Packets:
    """The identities of the latest packets that brought a message without a `t`."""

    def __init__(self) -> None:
        self._recent: dict[int, None] = {}

    def add(self, packet: int) -> None:
        self._recent[packet] = None
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]

    def is_repeat(self, delivery: Delivery) -> bool:
        return delivery.resent and identity(delivery) in self._recent

    def recent(self) -> list[int]:
        return list(self._recent)

    def forget(self) -> None:
        """A new session numbers its packets from the start again."""
        self._recent.clear()
