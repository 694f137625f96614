"""Reads a telemetry log: frames, each after eight bytes of microseconds that no checksum covers."""

from collections.abc import Iterator
from itertools import chain, pairwise
from mmap import mmap
from pathlib import Path

from phasewise.errors import InputError
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.sources.frames import MARKER, Bytes, Decoder, frame_end, is_sound, kind_of
from phasewise_daemon.autopilot.sources.reading import CUT_SHORT, LONGEST_GAP, Reading, mapped

_STAMP = 8
_JITTER = 1.0


def read_tlog(path: Path, decoder: Decoder, reading: Reading | None = None) -> Iterator[tuple[float, Message | None]]:
    """Each sound frame's time from the log's start, which never runs back, and its message if that is wanted."""
    reading = reading or Reading()
    with mapped(path) as data:
        elapsed, last = 0.0, None
        for record, following in pairwise(chain(_records(path, data, decoder, reading), [None])):
            assert record is not None
            stamp, frame = record
            if last is None:
                last = stamp if following is None or -_JITTER <= following[0] - stamp <= LONGEST_GAP else following[0]
            # The middle one of three neighbours is the stamp itself, unless that is damaged.
            after = following[0] if following else last
            if 0 <= stamp - last <= LONGEST_GAP and (following is None or after < last):
                after = stamp
            stamp = sorted((last, stamp, after))[1]
            if not -_JITTER < stamp - last < 0:
                elapsed += min(max(stamp - last, 0.0), LONGEST_GAP)
                last = stamp
            reading.date(last, elapsed)
            yield elapsed, decoder.decode(frame)
    reading.corrupt = decoder.corrupt
    if last is None:
        raise InputError(f"{path}: this is not a telemetry log (.tlog), .bin or .ulg: it holds no MAVLink frame.")


def _records(path: Path, data: mmap, decoder: Decoder, reading: Reading) -> Iterator[tuple[float, bytes]]:
    start = expected = report_at = _STAMP
    while marker := MARKER.search(data, start):
        start = marker.start()
        if start >= report_at:
            report_at = reading.reach(data, start)
        end = frame_end(data, start)
        if end is None or end > len(data):
            start += 1
            continue
        frame, stamp = bytes(data[start:end]), data[start - _STAMP : start]
        if is_sound(frame):
            if expected == _STAMP and _lacks_times(data, end):
                raise InputError(f"{path}: this is raw MAVLink, without times. Use the .tlog of the same flight.")
            yield int.from_bytes(stamp, "big") / 1e6, frame
            start = expected = end + _STAMP
            continue
        decoder.corrupt += start == expected and kind_of(frame) is not None
        # The high bytes of the next stamp show whether this frame's length can be trusted.
        if start == expected and data[end : end + 4] == stamp[:4] and MARKER.match(data, end + _STAMP):
            start = expected = end + _STAMP
        else:
            start += 1
    if expected - _STAMP < len(data) and (expected >= len(data) or (frame_end(data, expected) or 0) > len(data)):
        reading.note(CUT_SHORT)


def _lacks_times(data: Bytes, start: int) -> bool:
    """Whether a sound frame starts here, where a stamp should."""
    end = frame_end(data, start) if MARKER.match(data, start) else None
    return end is not None and end <= len(data) and is_sound(data[start:end])
