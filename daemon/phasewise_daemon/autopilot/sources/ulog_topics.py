"""Reads the topics of a PX4 .ulg log through pyulog, and merges their samples in time."""

import contextlib
import heapq
import io
from collections.abc import Iterator, Mapping
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy
from numpy.typing import NDArray
from pyulog import ULog

from phasewise.errors import InputError
from phasewise_daemon.autopilot.sources.reading import CUT_SHORT, Reading, mapped
from phasewise_daemon.autopilot.sources.stamps import LONGEST_GAP
from phasewise_daemon.autopilot.sources.ulog_repair import is_cut, repaired

Sample = tuple[float, str, int, dict[str, Any]]

_CHUNK = 128
# No topic goes on for this many seconds after all the others have ended, unless its stamp is damaged.
_STRAGGLER = 30.0
_NOTABLE_DROPOUT = 1.0


class UlogTopics:
    """`fields` lists, for each topic to read, the fields that are used, or the beginnings of their names up to a `[`.

    Times are seconds from the log's start. Raises InputError.
    """

    def __init__(self, path: Path, fields: Mapping[str, str], reading: Reading) -> None:
        self._log = log = _parsed(path, list(fields), reading)
        self.parameters = {name: float(value) for name, value in log.initial_parameters.items() if _is_number(value)}
        self._fields = fields
        self._topics = [topic for topic in log.data_list if "timestamp" in topic.data]
        self._kept = [_in_order(topic.data["timestamp"]) for topic in self._topics]
        stamps = [topic.data["timestamp"][kept] for topic, kept in zip(self._topics, self._kept, strict=True)]
        if not any(len(each) > 1 for each in stamps):
            raise InputError(f"{path}: the log holds no samples of the vehicle's state.")
        busiest = max(stamps, key=len)
        self._start = float(log.start_timestamp)
        if not 0 <= float(busiest[1]) - self._start < LONGEST_GAP * 1e6:
            self._start = float(busiest[1])
        self.duration = max((float(each[-2]) - self._start) / 1e6 for each in stamps if len(each) > 1)
        self.duration = max(1e-3, min(self.duration, (float(busiest[-2]) - self._start) / 1e6 + LONGEST_GAP))
        if (lost := sum(dropout.duration for dropout in log.dropouts) / 1000) >= _NOTABLE_DROPOUT:
            reading.note(f"The logger fell behind, and dropped {lost:.0f} s of data.")

    def has(self, name: str) -> bool:
        return any(topic.name == name for topic in self._topics)

    def of(self, name: str) -> list[Sample]:
        """All samples of a topic's first instance."""
        found = (index for index, topic in enumerate(self._topics) if topic.name == name)
        return [] if (index := next(found, None)) is None else list(self._samples(index, 0.0))

    def merged(self, periods: Mapping[str, float]) -> Iterator[Sample]:
        """The samples of these topics, at most one in each period, with `text` and `parameter` as two more topics."""
        streams = [
            self._samples(index, periods[topic.name])
            for index, topic in enumerate(self._topics)
            if topic.name in periods
        ]
        tagged = [each for texts in self._log.logged_messages_tagged.values() for each in texts]
        texts = [
            (self._seconds(each.timestamp), "text", 0, {"text": each.message, "level": each.log_level & 7})
            for each in (*self._log.logged_messages, *tagged)
        ]
        changes = [
            (self._seconds(stamp), "parameter", 0, {"name": name, "value": float(value)})
            for stamp, name, value in self._log.changed_parameters
            if _is_number(value)
        ]
        others = sorted((each for each in (*texts, *changes) if self._is_within(each[0])), key=itemgetter(0))
        return heapq.merge(*streams, others, key=itemgetter(0))

    def _seconds(self, stamp: int) -> float:
        return max(0.0, (stamp - self._start) / 1e6)

    def _is_within(self, seconds: Any) -> Any:
        return seconds <= self.duration + _STRAGGLER

    def _samples(self, index: int, period: float) -> Iterator[Sample]:
        topic, kept = self._topics[index], self._kept[index]
        # A topic's first sample is its state when the log began, and may be older than that.
        times = numpy.maximum((topic.data["timestamp"][kept].astype(float) - self._start) / 1e6, 0.0)
        take = self._is_within(times)
        if period and len(times):
            take[:-1] &= numpy.diff(times // period) > 0
        kept, times = kept[take], times[take]
        used = set(self._fields[topic.name].split())
        names = [name for name in topic.data if name in used or _without_index(name) in used]
        for first in range(0, len(kept), _CHUNK):
            rows = kept[first : first + _CHUNK]
            columns = [topic.data[name][rows].tolist() for name in names]
            for time, *values in zip(times[first : first + _CHUNK].tolist(), *columns, strict=True):
                yield time, topic.name, topic.multi_id, dict(zip(names, values, strict=True))


class _WatchedFile(io.BufferedReader):
    """A file that remembers how far it was read when it is closed."""

    reached = 0

    def close(self) -> None:
        if not self.closed:
            self.reached = self.tell()
        super().close()


def _parsed(path: Path, topics: list[str], reading: Reading) -> Any:
    """pyulog's reading of the log or, if that meets damage, of what is sound in it."""
    # pyulog prints its complaints, and damage comes out of it as errors of every kind.
    with mapped(path) as data, contextlib.redirect_stdout(io.StringIO()):
        if is_cut(data):
            reading.note(CUT_SHORT)
        with _WatchedFile(io.FileIO(path)) as file, contextlib.suppress(Exception):
            log = ULog(file, topics)
            if not log.file_corruption and file.reached == len(data):
                return log
        sound, damaged = repaired(data)
        reading.corrupt += max(1, damaged)
        try:
            return ULog(io.BytesIO(sound), topics)
        except Exception as error:
            raise InputError(f"{path}: this is not a PX4 log (.ulg) that can be read: {error}.") from None


def _without_index(name: str) -> str:
    """`esc[].esc_rpm` for `esc[2].esc_rpm`."""
    before, _, rest = name.partition("[")
    return f"{before}[]{rest.partition(']')[2]}"


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)


def _in_order(stamps: NDArray[numpy.uint64]) -> NDArray[numpy.intp]:
    """The indices of the stamps that are not damaged: no later than those soon after, no earlier than any before."""
    sound = numpy.ones(len(stamps), dtype=bool)
    sound[:-2] = (stamps[:-2] <= stamps[1:-1]) | (stamps[:-2] <= stamps[2:])
    sound[:-5] &= (stamps[:-5] <= stamps[4:-1]) | (stamps[:-5] <= stamps[5:])
    indices = numpy.flatnonzero(sound)
    return indices[stamps[indices] >= numpy.maximum.accumulate(stamps[indices])]
