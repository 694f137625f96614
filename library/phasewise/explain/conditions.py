"""Statements about one component or factor, as sets of the engine's cells.

A component's mission goes in exactly one way: it fails in some mode at the start or in some phase, or it never fails.
Each way is a cell, and a set of them is the bits of an integer. The papers' phase algebras are all `&` on those bits.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import fsum, prod


def bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


@dataclass(frozen=True, eq=False)
class Subject:
    """What one level of a mission's diagrams asks about: a component, a module of `members`, or a factor in `phase`.

    Cell `mode * stride + j` is a failure in phase j, or before the start for j = 0. A factor's cell 0 is "present".
    The last cell is "working", or "absent". Cells outside `possible` cannot occur, and no statement mentions them.
    """

    level: int
    name: str
    members: tuple[str, ...]
    modes: tuple[str | None, ...]
    phase: int | None
    chances: tuple[float, ...]
    possible: int

    @property
    def stride(self) -> int:
        return len(self.chances) // len(self.modes)

    @property
    def working(self) -> int:
        return 1 << len(self.chances) - 1

    def failed_by(self, boundary: int, modes: Iterable[int] | None = None) -> int:
        times = 1 if self.phase else (2 << boundary) - 1
        return sum(times << mode * self.stride for mode in (range(len(self.modes)) if modes is None else modes))

    def chance(self, cells: int) -> float:
        if cells not in self._sums:
            self._sums[cells] = fsum(self.chances[cell] for cell in bits(cells))
        return self._sums[cells]

    @cached_property
    def _sums(self) -> dict[int, float]:
        return {}


@dataclass(frozen=True, slots=True)
class Condition:
    """The statement that a subject takes one of a set of cells."""

    subject: Subject
    cells: int

    @property
    def probability(self) -> float:
        return self.subject.chance(self.cells)

    @property
    def is_failure(self) -> bool:
        return not self.cells & self.subject.working


Product = tuple[Condition, ...]  # all of them hold


def simplified(conditions: Iterable[Condition]) -> Product | None:
    """One condition for each subject, or None if they contradict each other. Prescott et al. (2009), eq. 11 to 17."""
    merged: dict[Subject, int] = {}
    for condition in conditions:
        subject = condition.subject
        merged[subject] = merged.get(subject, subject.possible) & condition.cells
    if not all(merged.values()):
        return None
    return tuple(Condition(subject, cells) for subject, cells in merged.items() if cells != subject.possible)


def probability_of(product: Product) -> float:
    """The probability that all the conditions hold. Its subjects must differ."""
    return prod((condition.probability for condition in product), start=1.0)
