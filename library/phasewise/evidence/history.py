"""The condition that the time flown puts on every option: which trees held, or did not, at which boundaries.

Factors count as absent in flown time, and a coherent tree that does not hold now has never held. So of each coherent
tree only the latest check is needed, and the time between two checks is one cell, however many legs were flown in it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from phasewise.diagram.algebra import Bounds
from phasewise.diagram.join import NO_FACTORS, Check
from phasewise.diagram.library import Tree
from phasewise.diagram.variables import Ints


class TreeCondition(NamedTuple):
    """The fact that a tree had the value `holds` at `boundary`. If `monotone`, it had that at all earlier ones too."""

    boundary: int
    tree: Bounds
    holds: bool
    monotone: bool

    def check(self, outcome: int) -> Check:
        return Check(self.tree, self.boundary, NO_FACTORS, outcome, not self.holds)


Claim = tuple[TreeCondition, ...]  # they stand or fall together


def clear(tree: Tree, boundary: int) -> TreeCondition:
    return TreeCondition(boundary, tree.diagram, False, tree.coherent)


def holding(tree: Tree, boundary: int) -> TreeCondition:
    return TreeCondition(boundary, tree.diagram, True, False)


def survived(tree: Tree, entry: int, end: int) -> Claim:
    return (clear(tree, end),) if tree.coherent else (clear(tree, entry), clear(tree, end))


@dataclass(frozen=True, eq=False)
class History:
    """Conditions whose boundaries count in `cells` cells. `cell_of` sorts the start and each stretch into those."""

    conditions: tuple[TreeCondition, ...]
    cell_of: Ints
    cells: int
    _finer: dict[frozenset[int], "History"] = field(default_factory=dict, init=False, repr=False)

    def cut_at(self, boundaries: frozenset[int]) -> "History":
        """The same conditions, with cells that also end at these boundaries between stretches."""
        if boundaries and boundaries not in self._finer:
            old = (np.searchsorted(self.cell_of, np.arange(self.cells), side="right") - 1).tolist()
            new = sorted(boundaries.union(old))
            cell_of = np.searchsorted(new, np.arange(len(self.cell_of))).astype(np.int32)
            conditions = [each._replace(boundary=int(cell_of[old[each.boundary]])) for each in self.conditions]
            self._finer[boundaries] = History(tuple(conditions), cell_of, len(new))
        return self._finer[boundaries] if boundaries else self


def history_of(claims: Iterable[Claim], now: int) -> History:
    """The history with no condition and no boundary that these claims can do without."""
    needed: dict[object, TreeCondition] = {}
    for condition in sorted(condition for claim in claims for condition in claim):
        needed[condition.tree if condition.monotone else condition] = condition
    conditions = sorted(needed.values())
    boundaries = sorted({condition.boundary for condition in conditions} | {now})
    cell_of = np.searchsorted(boundaries, np.arange(now + 1)).astype(np.int32)
    merged = [condition._replace(boundary=int(cell_of[condition.boundary])) for condition in conditions]
    return History(tuple(merged), cell_of, len(boundaries))
