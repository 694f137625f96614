"""The `learned` section of a model: the first priors, and all the evidence since.

Each run starts again from those priors, so that many small runs give what one large run gives.
"""

import json
import zlib
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import PurePath
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from phasewise.inputs.fields import Name, NotNegative, Number
from phasewise.plan.geometry import Place
from phasewise_daemon.learning.priors import LEARNED_KEYS

# Two recordings of one flight agree to within these: seconds, and metres.
_SAME_CLOCK, _SAME_LENGTH = 0.02, (2.0, 15.0)
_SAME_HOME, _SAME_TRACK = 10.0, 150.0


class _RecordPart(BaseModel):
    model_config = ConfigDict(extra="forbid")


class CountedFlight(_RecordPart):
    """What tells one flight from another, in whatever file it comes.

    `start` is lift-off as Unix time. In a log without a date it is on the log's own clock, and `undated` is a checksum
    of the file's beginning. A flight is `whole` if the log has its lift-off and its landing. `track` is its distance
    from home at each of the first whole minutes of Unix time.
    """

    log: str
    start: Number
    seconds: NotNegative
    undated: str | None = None
    whole: bool = True
    system: int = 1
    home: tuple[Number, Number] | None = None
    track: list[int] = []

    def __str__(self) -> str:
        if self.undated is None and 0 < self.start < 1e11:
            return f"the flight of {datetime.fromtimestamp(self.start, UTC):%Y-%m-%d %H:%M} UTC"
        return f"the flight from {self.start:.0f} s"

    def is_same(self, other: "CountedFlight") -> bool:
        """Whether both are of one flight: copies of a recording, or two that do not contradict each other."""
        first, second = (self, other) if self.start <= other.start else (other, self)
        if second.start > first.start + first.seconds or (self.undated, self.system) != (other.undated, other.system):
            return False
        if self.home and other.home and Place(*self.home).distance_to(Place(*other.home)) > _SAME_HOME:
            return False
        if self.undated or second.start - first.start <= _SAME_CLOCK:
            return True
        # Formats differ in how they show the moment of landing.
        one_format = PurePath(self.log).suffix.lower() == PurePath(other.log).suffix.lower()
        if self.whole and other.whole and abs(self.seconds - other.seconds) > _SAME_LENGTH[not one_format]:
            return False
        later = int(second.start // 60 - first.start // 60)
        return all(abs(one - two) <= _SAME_TRACK for one, two in zip(first.track[later:], second.track, strict=False))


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
    """A checksum of the keys that learning may change, in which 10 and 10.0 are the same."""
    values = json.loads(json.dumps(learned_keys(entry)), parse_int=float)
    return f"x{zlib.crc32(json.dumps(values, sort_keys=True).encode()):08x}"
