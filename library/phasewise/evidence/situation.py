"""What has been flown and seen, and the numbers that follow for a candidate. Times are seconds on one clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class FlownPhase:
    """It lasts until the next one starts; the last one lasts until now."""

    task: str
    start: float


@dataclass(frozen=True, slots=True)
class ComponentReport:
    """All that is known of one component. A time at or before the flight's start holds from that start.

    It worked at `working_at`, and its hazard is multiplied by `stress` from then on. If `failed_by` is set, it
    failed after `working_at` and by that time, in `mode` if that is known.
    """

    working_at: float | None = None
    stress: float = 1.0
    failed_by: float | None = None
    mode: str | None = None


@dataclass(frozen=True, slots=True)
class Situation:
    """On the ground, `flown` is empty. Objects that are passed again unchanged (`is`) are not read again.

    A report may be on a gate too. An `ok` of a gate is current if it is from `current_since` or later; from `now`, if
    that is None.
    """

    now: float = 0.0
    flown: tuple[FlownPhase, ...] = ()
    reports: Mapping[str, ComponentReport] = field(default_factory=dict)
    current_since: float | None = None


@dataclass(frozen=True, slots=True)
class Doubts:
    """The gates whose reports cannot be taken just as they stand."""

    unexplained: tuple[str, ...] = ()  # failed, though the model and the other reports give that no chance
    ignored: tuple[str, ...] = ()  # in whole or in part, since they cannot be true together with weightier reports
    weather_bound: tuple[str, ...] = ()  # failed, and a factor could be the cause, but factors count as absent


NO_DOUBTS = Doubts()
