"""Finds the records of an ArduPilot .bin log in bytes that may be damaged.

pymavlink's own reader indexes the whole file first, stops at the first unknown type, and prints its complaints. Here a
damaged place costs the bytes up to the next record, and only the records that are asked for are unpacked.
"""

import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from importlib import import_module
from mmap import mmap
from typing import Any

from phasewise_daemon.autopilot.sources.reading import CUT_SHORT, Reading

Row = dict[str, Any]

HEAD = b"\xa3\x95"
_FMT, _FMT_LENGTH = 0x80, 89
_FMT_BODY = struct.Struct("<BB4s16s64s")
_MICROSECONDS = struct.Struct("<Q")
# Each format character's struct code, and the factor to its unit.
_CODES: dict[str, tuple[str, float | None, type]] = import_module("pymavlink.DFReader").FORMAT_TO_STRUCT
_INSTANCE_COLUMNS = ("I", "C", "Inst", "Instance", "IMU")
_FIRST_COLUMN, _SECOND_COLUMN = 3, 11
_SAMPLE_EVERY = 90_000  # Microseconds.


@dataclass(slots=True)
class _RecordType:
    """`last` holds the time of the latest record that was taken, for each instance of a type that is sampled."""

    name: str
    body: struct.Struct
    columns: list[str]
    factors: list[tuple[str, float]]
    texts: list[str]
    has_instances: bool
    last: dict[int, int] | None = field(default=None)

    def row(self, data: mmap, start: int) -> Row:
        row = dict(zip(self.columns, self.body.unpack_from(data, start + _FIRST_COLUMN), strict=True))
        for column, factor in self.factors:
            row[column] *= factor
        for column in self.texts:
            row[column] = _text(row[column])
        return row


def records(
    data: mmap, events: Collection[str], sampled: Collection[str], reading: Reading
) -> Iterator[tuple[str, Row]]:
    """Every record of the types `events`, and about ten a second of each instance of the types `sampled`."""
    lengths = [0] * 256
    lengths[_FMT] = _FMT_LENGTH
    types: list[_RecordType | None] = [None] * 256
    start, size, report_at = 0, len(data), 0
    while start + 3 <= size:
        number = data[start + 2]
        end = start + lengths[number]
        if data[start : start + 2] != HEAD or end == start or (data[end : end + 2] != HEAD and not _is_last(data, end)):
            start = _after_damage(data, start, lengths, reading)
            continue
        if kind := types[number]:
            if (last := kind.last) is None:
                yield kind.name, kind.row(data, start)
            else:
                (stamp,) = _MICROSECONDS.unpack_from(data, start + _FIRST_COLUMN)
                instance = data[start + _SECOND_COLUMN] if kind.has_instances else 0
                if not 0 <= stamp - last.get(instance, -_SAMPLE_EVERY) < _SAMPLE_EVERY:
                    last[instance] = stamp
                    yield kind.name, kind.row(data, start)
        elif number == _FMT:
            defined, length, *texts = _FMT_BODY.unpack_from(data, start + _FIRST_COLUMN)
            name, codes, columns = map(_text, texts)
            if defined != _FMT and length >= _FIRST_COLUMN:
                lengths[defined], types[defined] = length, None
                if name in events or name in sampled:
                    types[defined] = _record_type(name, length, codes, columns.split(","), sampled=name in sampled)
                    reading.corrupt += types[defined] is None
        start = end
        if start >= report_at:
            report_at = reading.reach(data, start)
    if data[start:].startswith(HEAD[:1]):
        reading.note(CUT_SHORT)


def stamp_of(name: str, row: Row) -> float | None:
    """Seconds since the autopilot started. In logs before 2015, a GPS record's TimeMS is the time of the week."""
    if isinstance(microseconds := row.get("TimeUS"), int):
        return microseconds / 1e6
    milliseconds = row.get("T" if name.startswith("GPS") else "TimeMS")
    return milliseconds / 1e3 if isinstance(milliseconds, int) else None


def _record_type(name: str, length: int, codes: str, columns: list[str], *, sampled: bool) -> _RecordType | None:
    """None if the definition is damaged."""
    if len(codes) != len(columns) or len(set(columns)) != len(columns) or not set(codes) <= set(_CODES):
        return None
    body = struct.Struct("<" + "".join(_CODES[code][0] for code in codes))
    if body.size + _FIRST_COLUMN != length:
        return None
    described = list(zip(columns, (_CODES[code] for code in codes), strict=True))
    return _RecordType(
        name,
        body,
        columns,
        factors=[(column, factor) for column, (_, factor, _) in described if factor],
        texts=[column for column, (_, _, kind) in described if kind is str],
        has_instances=len(columns) > 1 and columns[1] in _INSTANCE_COLUMNS,
        last={} if sampled and codes.startswith("Q") else None,
    )


def _is_last(data: mmap, end: int) -> bool:
    """Whether a record that ends here is whole, and followed only by padding or by the start of a cut one."""
    return end <= len(data) and len(data) - end < 4096 and data[end:].strip(b"\0\xff") in (b"", HEAD[:1])


def _after_damage(data: mmap, start: int, lengths: list[int], reading: Reading) -> int:
    """Where the next record starts that another follows, or else the file's end."""
    found = start
    while 0 <= (found := data.find(HEAD, found + 1)) < len(data) - 2:
        end = found + lengths[data[found + 2]]
        if end > found and (data[end : end + 2] == HEAD or _is_last(data, end)):
            reading.corrupt += 1
            return found
    if data[start : start + 2] == HEAD and start + lengths[data[start + 2]] > len(data):
        reading.note(CUT_SHORT)
    elif data[start : start + 4096].strip(b"\0\xff"):
        reading.corrupt += 1
    return len(data)


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("ascii", "replace")
