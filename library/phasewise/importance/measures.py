"""The importance measures of one mission."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class PhaseImportance:
    """The importance measures in one phase.

    `birnbaum` is a probability; the other two are shares of the phase's failure probability.
    """

    birnbaum: float
    in_phase: float
    transition: float


@dataclass(frozen=True, slots=True)
class Importance:
    """The importance of a component, a mode or a factor. `mission` is its share of the mission's failure.

    `raw` and `rrw` are the risk achievement and reduction worth, and may be infinite. `rrw` and `fussell_vesely` are
    None if the completed phases cannot be survived without the failure.
    """

    mission: float
    phases: tuple[PhaseImportance, ...]
    raw: float
    rrw: float | None
    fussell_vesely: float | None
    modes: Mapping[str, "Importance"] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class MissionImportance:
    """Every component and factor of the model, in the model's order."""

    name: str
    components: Mapping[str, Importance]
    factors: Mapping[str, Importance]
