"""What has been flown and seen, as it was told. Times are seconds on one clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from phasewise.cells.lifetime import ComponentReport

__all__ = ["ComponentReport", "FlownPhase", "Situation"]


@dataclass(frozen=True, slots=True)
class FlownPhase:
    """A phase that has begun. It lasts until the next one starts; the last one lasts until now."""

    task: str
    start: float


@dataclass(frozen=True, slots=True)
class Situation:
    """The flown phases, of which the ground has none, and the reports on components and gates by name."""

    now: float = 0.0
    flown: tuple[FlownPhase, ...] = ()
    reports: Mapping[str, ComponentReport] = field(default_factory=dict)
