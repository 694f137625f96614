"""The checks that make up a mission, and the probabilities that its diagram's terminals stand for."""

from collections.abc import Sequence
from math import fsum

from phasewise.diagram.join import NO_FACTORS, Check, Joined
from phasewise.diagram.kernel import Program
from phasewise.diagram.library import Library, Tree
from phasewise.mission.results import Risk
from phasewise.model.laws import Floats

# A mission's terminals, and those of the diagram for one of its phases. The greatest that applies wins, and EXCLUDED
# is a history that is known not to have happened. One diagram for "which phase fails first" would be hundreds of times
# larger than the mission's, since it has to remember exactly when each component failed.
SUCCESS, DEGRADED, FAILED, EXCLUDED = range(4)
PASSED, IN_PHASE, TRANSITION, NOT_REACHED = range(4)

Chances = dict[Program, list[float]]  # of the terminals, where no single table of cells gives them

_ROUNDING = 1e-12  # relative room for rounding, so that a bound stays a bound after a subtraction


def checks_of(tree: Tree, entry: int, phase: int, on_entry: int, at_end: int) -> list[Check]:
    """A tree is met on entry to a phase, without factors, or at its end. For a coherent one, the end tells all."""
    end = Check(tree.diagram, entry + 1, phase, at_end, coherent=tree.coherent)
    if tree.coherent and on_entry == at_end:
        return [end]
    return [Check(tree.diagram, entry, NO_FACTORS, on_entry), end]


def checks_ahead(
    library: Library, tasks: Sequence[str], entry: int, completed: int = 0, degrades_from: int = 0
) -> list[Check]:
    """The checks for a mission's outcome, where its first phase begins at the boundary `entry`."""
    checks = []
    for phase, task in enumerate(tasks):
        outcome = EXCLUDED if phase < completed else FAILED
        checks += checks_of(library.fails[task], entry + phase, phase, outcome, outcome)
        if phase >= max(completed, degrades_from) and task in library.degrades:
            checks += checks_of(library.degrades[task], entry + phase, phase, DEGRADED, DEGRADED)
    return checks


class Outcomes:
    """The probabilities of a mission's terminals, given that it is not EXCLUDED."""

    def __init__(self, joined: Joined, cells: Floats | Chances) -> None:
        self._joined = joined
        self._cells = cells
        self._lower = self._terminals(joined.lower)
        self._upper = self._lower if joined.exact else self._terminals(joined.upper)
        self._most_condition = fsum(self._lower[:EXCLUDED])
        self._least_condition = self._most_condition if joined.exact else fsum(self._upper[:EXCLUDED])

    @property
    def possible(self) -> bool:
        return self._most_condition > 0

    def risk(self, unconditioned: Joined | None = None) -> Risk:
        """The mission's three outcomes, or bounds on them.

        `unconditioned` is the mission with nothing EXCLUDED. It keeps bounds close if the condition's are not.
        """
        lower, upper, condition = self._lower, self._upper, self._most_condition
        if self._joined.exact:
            return Risk(lower[FAILED] / condition, lower[DEGRADED] / condition, lower[SUCCESS] / condition)
        least = min(max(_surplus(lower[FAILED:], upper[EXCLUDED:], -1), 0.0) / condition, 1.0)
        most = self._at_most(_surplus(upper[FAILED:], lower[EXCLUDED:], 1))
        success = upper[SUCCESS] / condition
        if unconditioned is not None:
            alone = self._terminals(unconditioned.upper)
            most = min(most, self._at_most(_surplus(alone[FAILED:], (), 1)))
            success = max(success, (1 - self._at_most(_surplus(alone[DEGRADED:], (), 1))) * (1 - _ROUNDING))
        success = min(success, 1 - most)
        return Risk(most, max(1 - most - success, 0.0), success, exact=False, failure_lower=least)

    def of_phase(self, joined: Joined) -> list[float]:
        """Failure, transition and in-phase probability from one phase's diagram, or upper bounds on them."""
        spans = (IN_PHASE, NOT_REACHED), (TRANSITION, NOT_REACHED), (IN_PHASE, TRANSITION)
        lower = self._terminals(joined.lower)
        if joined.exact:
            return [self._at_most(fsum(lower[first:stop])) for first, stop in spans]
        upper = self._terminals(joined.upper)
        return [self._at_most(_surplus(upper[first:], lower[stop:], 1)) for first, stop in spans]

    def _terminals(self, program: Program) -> list[float]:
        cells = self._cells
        return cells[program] if isinstance(cells, dict) else program.outcomes(cells)

    def _at_most(self, unconditional: float) -> float:
        return min(unconditional / self._least_condition, 1.0) if self._least_condition > 0 else 1.0


def _surplus(of: Sequence[float], over: Sequence[float], side: int) -> float:
    return fsum(of) * (1 + side * _ROUNDING) - fsum(over) * (1 - side * _ROUNDING)
