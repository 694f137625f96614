"""How hard the compiler tries. Every budget counts work, not time, so a library is the same on any machine."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

# The most nodes that one forest may hold. A node costs about 40 bytes, tables included.
ANALYSIS_NODE_LIMIT = 12_000_000
FLIGHT_NODE_LIMIT = 400_000

Progress = Callable[[float], None]  # takes the fraction that is done


class Effort(StrEnum):
    NONE = "none"
    QUICK = "quick"
    NORMAL = "normal"
    THOROUGH = "thorough"


@dataclass(frozen=True)
class SiftingStage:
    """Sifts the best `orders` so far on missions of `phases` phases, spending `work` on each."""

    phases: int
    orders: int
    work: int


@dataclass(frozen=True)
class WorkBudget:
    """What one `Effort` may spend."""

    stages: tuple[SiftingStage, ...]
    good_enough: int  # an order is left alone if its first probe has no more nodes than this
    bounding_work: int  # on the trees
    joining_work: int  # on the bounds of a mission, and again on those of its phases
    tolerance: float  # the relative gap at which a mission's bounds are close enough


_M = 1_000_000

BUDGETS = {
    Effort.NONE: WorkBudget((), good_enough=0, bounding_work=5 * _M, joining_work=3 * _M, tolerance=1e-2),
    Effort.QUICK: WorkBudget(
        (SiftingStage(3, 1, 110 * _M), SiftingStage(6, 1, 60 * _M)),
        good_enough=150,
        bounding_work=100 * _M,
        joining_work=12 * _M,
        tolerance=2e-3,
    ),
    Effort.NORMAL: WorkBudget(
        (SiftingStage(3, 5, 120 * _M), SiftingStage(6, 2, 250 * _M), SiftingStage(12, 1, 400 * _M)),
        good_enough=0,
        bounding_work=400 * _M,
        joining_work=100 * _M,
        tolerance=1e-5,
    ),
    Effort.THOROUGH: WorkBudget(
        (SiftingStage(3, 13, 400 * _M), SiftingStage(6, 5, 1000 * _M), SiftingStage(12, 2, 3000 * _M)),
        good_enough=0,
        bounding_work=2000 * _M,
        joining_work=750 * _M,
        tolerance=0,
    ),
}
