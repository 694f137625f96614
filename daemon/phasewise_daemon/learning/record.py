"""The `learned` section of a model: the first priors, and all the evidence since.

Each run starts again from those priors, so that many small runs give what one large run gives.
"""

import json
import zlib
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from phasewise.inputs.fields import Name, NotNegative, Number
from phasewise.plan.geometry import Place
from phasewise_daemon.learning.priors import LEARNED_KEYS

# Two recordings of one flight agree to within these: seconds, and metres.
_SAME_CLOCK, _SAME_LENGTH = 0.02, 5.0
_SAME_HOME, _SAME_TRACK = 10.0, 150.0


class _RecordPart(BaseModel):
    model_config = ConfigDict(extra="forbid")


class CountedFlight(_RecordPart):
    """What tells one flight from another, in whatever file it comes.

    `start` is lift-off as Unix time, or on the log's own clock if it is not `dated`. A flight is `whole` if the log
    has its lift-off and its landing. `track` is its distance from home at each of the first whole minutes of Unix time.
    """

    log: str
    start: Number
    seconds: NotNegative
    dated: bool = True
    whole: bool = True
    system: int = 1
    home: tuple[Number, Number] | None = None
    track: list[int] = []

    def __str__(self) -> str:
        if self.dated and 0 < self.start < 1e11:
            return f"the flight of {datetime.fromtimestamp(self.start, UTC):%Y-%m-%d %H:%M} UTC"
        return f"the flight from {self.start:.0f} s"

    def is_same(self, other: "CountedFlight") -> bool:
        """Whether both are of one flight: copies of a recording, or two that do not contradict each other."""
        first, second = sorted((self, other), key=lambda each: each.start)
        if self.dated != other.dated or self.system != other.system or second.start > first.start + first.seconds:
            return False
        if self.home and other.home and Place(*self.home).distance_to(Place(*other.home)) > _SAME_HOME:
            return False
        if second.start - first.start <= _SAME_CLOCK and self.dated:
            return True
        if not self.dated:
            return second.start - first.start <= _SAME_CLOCK and not self._differs_in_length(other, _SAME_CLOCK)
        later = int(second.start // 60 - first.start // 60)
        gaps = (abs(one - two) for one, two in zip(first.track[later:], second.track, strict=False))
        return not self._differs_in_length(other, _SAME_LENGTH) and max(gaps, default=0) <= _SAME_TRACK

    def _differs_in_length(self, other: "CountedFlight", seconds: float) -> bool:
        return self.whole and other.whole and abs(self.seconds - other.seconds) > seconds


class WatchedTime(_RecordPart):
    """A part's hours, those hours times its stress, and the failures that its prior expects in them."""

    hours: NotNegative = 0.0
    stressed: NotNegative = 0.0
    expected: NotNegative = 0.0


class CountedFailure(_RecordPart):
    """Names that failed together, `t` seconds after lift-off, and each cause's share of the prior hazard then."""

    log: str
    t: NotNegative
    names: list[str]
    causes: dict[Name, Annotated[NotNegative, Field(le=2)]]


class LearningRecord(_RecordPart):
    """`priors` holds each changed entry's first values, and `written` a checksum of those that replaced them."""

    format: Literal[1] = 1
    frame: str | None = None
    priors: dict[Name, dict[str, Any]] = {}
    written: dict[Name, str] = {}
    watched: dict[Name, WatchedTime] = {}
    failures: list[CountedFailure] = []
    flights: list[CountedFlight] = []

    def forget(self, name: str) -> None:
        """Drops a part's evidence. Its share of each failure stays, as that of a cause which learns nothing."""

        def is_its(key: str) -> bool:
            return key.partition(".")[0] == name

        self.priors.pop(name, None)
        self.written.pop(name, None)
        self.watched = {key: each for key, each in self.watched.items() if not is_its(key)}
        for failure in self.failures:
            for key in list(filter(is_its, failure.causes)):
                failure.causes[f".{key}"] = failure.causes.pop(key)


def learned_keys(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: entry[key] for key in LEARNED_KEYS if key in entry}


def checksum(entry: Mapping[str, Any]) -> str:
    """A checksum of the keys that learning may change."""
    return f"x{zlib.crc32(json.dumps(learned_keys(entry), sort_keys=True).encode()):08x}"
