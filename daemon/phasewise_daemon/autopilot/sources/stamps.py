"""Turns the time stamps of a log's records, which no checksum covers, into a time that never runs back."""

from collections import deque
from collections.abc import Iterable, Iterator
from statistics import median_low
from typing import TypeVar

_Record = TypeVar("_Record")

# A longer gap is a clock that was set, and the daemon would refuse a step of over a day.
LONGEST_GAP = 3600.0
# A step of the clock beyond this many seconds counts only if the records that follow agree with it.
_STEP = 0.25
# Records are written up to this many seconds out of order.
_JITTER = 1.0
_WITNESSES = 8
# The last record has none.
_LONGEST_LAST_STEP = 60.0


def dated(stamped: Iterable[tuple[float | None, _Record]]) -> Iterator[tuple[float, float | None, _Record]]:
    """Each record's seconds from the log's start, the stamp that is believed at that moment, and the record."""
    records = iter(stamped)
    ahead: deque[tuple[float | None, _Record]] = deque()
    elapsed, last = 0.0, None
    while True:
        for each in records:
            ahead.append(each)
            if len(ahead) > _WITNESSES:
                break
        if not ahead:
            return
        stamp, record = ahead.popleft()
        if stamp is None or (last is not None and -_JITTER < stamp - last <= 0):
            pass
        elif (last is not None and 0 < stamp - last <= _STEP) or _is_confirmed(stamp, last, ahead):
            elapsed += 0.0 if last is None else min(max(stamp - last, 0.0), LONGEST_GAP)
            last = stamp
        yield elapsed, last, record


def _is_confirmed(stamp: float, last: float | None, ahead: Iterable[tuple[float | None, object]]) -> bool:
    later = [each for each, _ in ahead if each is not None]
    if last is not None and stamp > last:
        # Stamps from before `last` belong to a clock that is set back later, and say nothing of this one.
        later = [each for each in later if each > last - _JITTER]
        return median_low(later) >= stamp - _STEP if later else stamp - last <= _LONGEST_LAST_STEP
    if not later:
        return last is None
    usual = median_low(later)
    if last is None:
        return any(-_JITTER <= each - stamp <= LONGEST_GAP for each in (later[0], usual))
    return -_JITTER <= usual - stamp <= LONGEST_GAP and usual < last - _JITTER
