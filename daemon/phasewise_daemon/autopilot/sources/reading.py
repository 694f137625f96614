"""What a log's reader has learned so far, beside the messages that it yields."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

# A vehicle or ground station whose clock was never set counts from 1970, 1980 or 2000.
_FIRST_REAL_DATE = datetime(2008, 1, 1, tzinfo=UTC).timestamp()
_LAST_REAL_DATE = datetime(2100, 1, 1, tzinfo=UTC).timestamp()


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
