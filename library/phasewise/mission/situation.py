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
    """On the ground, `flown` is empty. Objects that are passed again unchanged (`is`) are not read again."""

    now: float = 0.0
    flown: tuple[FlownPhase, ...] = ()
    reports: Mapping[str, ComponentReport] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Risk:
    """The three outcomes of a mission. They add up to 1.

    Past the node limit `exact` is false: `failure` is then an upper bound, `failure_lower` a lower bound, and
    `success` a lower bound.
    """

    failure: float
    degraded: float
    success: float
    exact: bool = True
    failure_lower: float | None = None
