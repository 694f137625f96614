"""Finds the sound records of a damaged .ulg log. pyulog stops at some damage, and after other damage skips much."""

import re
import struct
from mmap import mmap

_FILE_HEADER, _RECORD_HEADER = 16, 3
_SYNC = bytes.fromhex("2f731320250cbb12")
_TYPES = frozenset(b"ABCDFILMOPQRS")
# A size below 4,096, and then the type of a subscription, a sample, a format or a parameter.
_LIKELY_START = re.compile(b".[\x00-\x0f][ADFP]", re.DOTALL)
_LONGEST_RECORD = 10_000


def is_cut(data: mmap) -> bool:
    """Whether the last record runs past the end, as seen from the last sync marker. An older log has none."""
    marker = data.rfind(_SYNC)
    start: int | None = marker + len(_SYNC) if marker >= 0 else _FILE_HEADER
    while start is not None and start + _RECORD_HEADER <= len(data):
        start = _end(data, start)
    return start is not None and start != len(data)


def repaired(data: mmap) -> tuple[bytes, int]:
    """A log of the definitions, parameters, samples and texts that look sound, and the number of damaged places."""
    kept, start, damaged = bytearray(data[:_FILE_HEADER]), _FILE_HEADER, 0
    while start + _RECORD_HEADER <= len(data):
        if (end := _confirmed_end(data, start)) is not None:
            if _is_used(record := data[start:end]):
                kept += record
            start = end
            continue
        damaged += 1
        found = _LIKELY_START.search(data, start + 1)
        while found and _confirmed_end(data, found.start()) is None:
            found = _LIKELY_START.search(data, found.start() + 1)
        start = found.start() if found else len(data)
    return bytes(kept), damaged


def _end(data: mmap, start: int) -> int | None:
    """Where the record that starts here ends, or None if none can start here."""
    size, kind = struct.unpack_from("<HB", data, start)
    return start + _RECORD_HEADER + size if kind in _TYPES and 0 < size <= _LONGEST_RECORD else None


def _confirmed_end(data: mmap, start: int) -> int | None:
    """The same, if another record or the file's end follows."""
    if (end := _end(data, start)) is None or end > len(data):
        return None
    return end if end + _RECORD_HEADER > len(data) or _end(data, end) is not None else None


def _is_used(record: bytes) -> bool:
    kind, body = chr(record[2]), record[_RECORD_HEADER:]
    if kind in "LC":
        return len(body) > 11 and body[0] in b"01234567"
    if kind == "P":
        return len(body) == 1 + body[0] + 4 and body.startswith((b"float ", b"int32_t "), 1)
    if kind == "A":
        return body[3:].replace(b"_", b"").isalnum()
    return kind in "FD" and len(body) > 3
