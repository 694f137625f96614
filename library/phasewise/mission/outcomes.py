"""The checks that make up a mission, and the probabilities that its diagram's terminals stand for."""

from collections.abc import Sequence
from math import fsum

from phasewise.diagram.join import NO_FACTORS, Check, Joined
from phasewise.diagram.library import Tree
from phasewise.mission.situation import Risk
from phasewise.model.laws import Floats

# Terminals rise with how bad they are. The last is "did not get this far", and those between are ways to fail.
SUCCESS, DEGRADED, FAILED = 0, 1, 2

_ROUNDING = 1e-12  # relative room for rounding, so that a bound stays a bound after a subtraction


def checks_of(tree: Tree, entry: int, phase: int, on_entry: int, at_end: int) -> list[Check]:
    """A tree is met on entry to a phase, without factors, or at its end. For a coherent one, the end tells all."""
    end = Check(tree.diagram, entry + 1, phase, at_end)
    if tree.coherent and on_entry == at_end:
        return [end]
    return [Check(tree.diagram, entry, NO_FACTORS, on_entry), end]


class Outcomes:
    """Probabilities of a joined diagram's terminals, given that the one numbered `excluded` did not come about."""

    def __init__(self, joined: Joined, cells: Floats, excluded: int) -> None:
        self.exact = joined.exact
        self.excluded = excluded
        self._lower = joined.lower.outcomes(cells)
        self._upper = self._lower if self.exact else joined.upper.outcomes(cells)
        self._most_condition = fsum(self._lower[:excluded])
        self._least_condition = self._most_condition if self.exact else fsum(self._upper[:excluded])

    @property
    def possible(self) -> bool:
        return self._most_condition > 0

    def chance(self, first: int, stop: int) -> tuple[float, float]:
        """The least and the most that the terminals from `first` up to `stop` can have."""
        if self.exact:
            exact = min(fsum(self._lower[first:stop]) / self._most_condition, 1.0)
            return exact, exact
        least = max(_surplus(self._lower[first:], self._upper[stop:], -1), 0.0) / self._most_condition
        most = _surplus(self._upper[first:], self._lower[stop:], 1)
        return min(least, 1.0), min(most / self._least_condition, 1.0) if self._least_condition > 0 else 1.0

    def risk(self) -> Risk:
        if self.exact:
            masses, condition = self._lower, self._most_condition
            failure = fsum(masses[FAILED : self.excluded]) / condition
            return Risk(failure, fsum(masses[DEGRADED:FAILED]) / condition, masses[SUCCESS] / condition)
        least, most = self.chance(FAILED, self.excluded)
        success = min(self._upper[SUCCESS] / self._most_condition, 1 - most)
        return Risk(most, max(1 - most - success, 0.0), success, exact=False, failure_lower=least)


def _surplus(of: Sequence[float], over: Sequence[float], side: int) -> float:
    return fsum(of) * (1 + side * _ROUNDING) - fsum(over) * (1 - side * _ROUNDING)
