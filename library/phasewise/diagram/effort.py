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
class Stage:
    """Sifts the best `orders` so far on missions of `phases` phases, spending `work` on each."""

    phases: int
    orders: int
    work: int


@dataclass(frozen=True)
class Budget:
    stages: tuple[Stage, ...]
    good_enough: int  # an order is left alone if its first probe has no more nodes than this
    bounding_work: int  # on the trees
    joining_work: int  # on the bounds of a mission, and again on those of its phases
    tolerance: float  # the relative gap at which a mission's bounds are close enough


_M = 1_000_000

BUDGETS = {
    Effort.NONE: Budget((), 0, 5 * _M, 3 * _M, 1e-2),
    Effort.QUICK: Budget((Stage(3, 1, 110 * _M), Stage(6, 1, 60 * _M)), 150, 150 * _M, 12 * _M, 2e-3),
    Effort.NORMAL: Budget(
        (Stage(3, 5, 120 * _M), Stage(6, 2, 250 * _M), Stage(12, 1, 400 * _M)), 0, 400 * _M, 100 * _M, 1e-5
    ),
    Effort.THOROUGH: Budget(
        (Stage(3, 13, 400 * _M), Stage(6, 5, 1000 * _M), Stage(12, 2, 3000 * _M)), 0, 2000 * _M, 750 * _M, 0
    ),
}
