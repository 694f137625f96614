"""What all readers of logs share: the file's bytes, and what they have learned beside the messages."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from phasewise.errors import InputError

CUT_SHORT = "The log is cut short: its last record is incomplete."
# A vehicle or ground station whose clock was never set counts from 1970, 1980 or 2000.
_FIRST_REAL_DATE = datetime(2008, 1, 1, tzinfo=UTC).timestamp()
_LAST_REAL_DATE = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
_STRIDE = 16 * mmap.PAGESIZE


@dataclass(slots=True)
class Reading:
    """`progress` runs from 0 to 1. `started` is the date of the log's time 0. `corrupt` counts damaged places."""

    progress: float = 0.0
    started: datetime | None = None
    corrupt: int = 0
    notes: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def date(self, unix_time: float, elapsed: float) -> None:
        """Sets `started` from the first believable time of day, which the log gives `elapsed` seconds in."""
        if self.started is None and _FIRST_REAL_DATE < unix_time < _LAST_REAL_DATE:
            self.started = datetime.fromtimestamp(unix_time - elapsed, UTC)

    def reach(self, data: mmap.mmap, offset: int) -> int:
        """Sets the progress and gives back the memory of what has been read. Returns where to do so again."""
        self.progress = offset / len(data)
        if hasattr(mmap, "MADV_DONTNEED"):
            data.madvise(mmap.MADV_DONTNEED, 0, offset - offset % mmap.PAGESIZE)
        return offset + _STRIDE

    def end_onboard_log(self, *, armed: bool, has_flown: bool) -> None:
        """An onboard log goes on after the disarming, and its last block often ends within a record."""
        if has_flown and CUT_SHORT in self.notes:
            self.notes.remove(CUT_SHORT)
        if armed:
            self.note("The log is cut short: it ends with the aircraft still armed.")

    def finish(self) -> None:
        self.progress = 1.0
        if self.corrupt:
            places = "1 place" if self.corrupt == 1 else f"{self.corrupt:,} places"
            self.note(f"The log is damaged in {places}. What lies between was read.")


@contextmanager
def mapped(path: Path) -> Iterator[mmap.mmap]:
    """The file's bytes. Raises InputError."""
    try:
        with path.open("rb") as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except ValueError:
        raise InputError(f"{path}: the file is empty.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    with data:
        yield data
