"""Reads a telemetry log: frames, each after eight bytes of microseconds that no checksum covers."""

import math
from collections.abc import Iterator
from mmap import mmap
from pathlib import Path

from phasewise.errors import InputError
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.sources.frames import MARKER, Bytes, Decoder, frame_end, kind_of, sound_kind
from phasewise_daemon.autopilot.sources.reading import CUT_SHORT, Reading, mapped
from phasewise_daemon.autopilot.sources.stamps import dated

_STAMP = 8
_TICK = 0.1


def read_tlog(path: Path, decoder: Decoder, reading: Reading | None = None) -> Iterator[tuple[float, Message | None]]:
    """Seconds from the log's start, which never run back, with each wanted message or, now and then, with None."""
    reading = reading or Reading()
    with mapped(path) as data:
        found = False
        for elapsed, last, frame in dated(_records(path, data, decoder, reading)):
            found = True
            reading.date(last or 0.0, elapsed)
            yield elapsed, decoder.decode(frame)
    reading.corrupt += decoder.corrupt
    if not found:
        raise InputError(f"{path}: this is not a telemetry log (.tlog), .bin or .ulg: it holds no MAVLink frame.")


def _records(path: Path, data: mmap, decoder: Decoder, reading: Reading) -> Iterator[tuple[float, bytes]]:
    start = expected = report_at = _STAMP
    counted, told = decoder.corrupt, -math.inf
    while marker := MARKER.search(data, start):
        start = marker.start()
        if start >= report_at:
            report_at = reading.reach(data, start)
        end = frame_end(data, start)
        if end is None or end > len(data):
            start += 1
            continue
        frame, stamp = data[start:end], data[start - _STAMP : start]
        if kind := sound_kind(frame):
            if expected == _STAMP and _lacks_times(data, end):
                raise InputError(f"{path}: this is raw MAVLink, without times. Use the .tlog of the same flight.")
            reading.corrupt += start != expected and decoder.corrupt == counted
            counted = decoder.corrupt
            seconds = int.from_bytes(stamp, "big") / 1e6
            # A frame that is not wanted only tells the time.
            if not 0 <= seconds - told < _TICK or kind.msgname in decoder.wanted:
                told = seconds
                yield seconds, frame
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
    return end is not None and end <= len(data) and sound_kind(data[start:end]) is not None
