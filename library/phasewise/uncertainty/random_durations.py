"""A mission whose phases last for random times.

All components live through the same durations, so it is the whole diagram's result that is averaged. Averaging each
component by itself (Somani and Trivedi, section 4.3) is right for a series, and too hopeful for a redundant pair.
"""

from collections.abc import Iterable, Sequence
from math import fsum

import numpy as np

from phasewise.cells.batches import Batches
from phasewise.cells.lifetime import lives
from phasewise.diagram.join import Joined
from phasewise.diagram.kernel import Program
from phasewise.diagram.library import Library
from phasewise.mission.outcomes import DEGRADED, EXCLUDED, FAILED, IN_PHASE, NOT_REACHED, SUCCESS, Chances
from phasewise.mission.results import QuadratureError
from phasewise.model.durations import RandomDuration
from phasewise.model.elements import Phase
from phasewise.model.laws import Exponential, Floats
from phasewise.uncertainty.quadrature import average

_FARTHEST = np.array([-7.0, 7.0])  # standard scores, beyond which a duration has a chance of 1e-12
_STEEP = 1e6


def random_durations(phases: Iterable[Phase]) -> list[RandomDuration]:
    return [phase.random_duration for phase in phases if phase.random_duration is not None]


def lengths_at(phases: Sequence[Phase], points: Floats) -> Floats:
    """The durations of all phases, given rows of those that are random."""
    lengths = np.tile(np.array([phase.duration for phase in phases], float), (len(points), 1))
    lengths[:, [phase.random_duration is not None for phase in phases]] = points
    return lengths


def is_smooth(library: Library, phases: Sequence[Phase]) -> bool:
    """Whether the risk is smooth in the durations.

    Not if a phase may end on either side of a kink in a law, or if a law wakes up only in a very long flight.
    """
    spans = [[p.duration] * 2 if p.random_duration is None else p.random_duration.at(_FARTHEST) for p in phases]
    earliest, latest = np.array(spans, float).cumsum(axis=0).T
    totals = np.array([fsum(phase.duration for phase in phases), latest[-1]])
    variables = library.variables
    for name in (name for number in variables.leaves for name in variables.items[number].names):
        component = library.model.components[name]
        for law in lives(component):
            if isinstance(law, Exponential):
                continue
            if any(((earliest < kink - component.age) & (kink - component.age < latest)).any() for kink in law.kinks):
                return False
            usual, longest = law.cumulative_hazard(np.full(2, component.age), totals)
            if longest > _STEEP * usual:
                return False
    return True


def programs_of(diagrams: Iterable[Joined]) -> list[Program]:
    return list(dict.fromkeys(program for joined in diagrams for program in (joined.lower, joined.upper)))


def by_program(programs: Sequence[Program], row: Floats) -> Chances:
    """Takes apart a row of `Batches.outcomes`."""
    numbers = iter(row.tolist())
    return {program: [next(numbers) for _ in range(program.terminals)] for program in programs}


class Averaged:
    """The chance of each terminal of these diagrams, over all durations. Nothing is conditional yet.

    So a conditional result is a ratio of two averages: having survived makes short phases likelier.
    """

    def __init__(self, library: Library, phases: Sequence[Phase], diagrams: Iterable[Joined]) -> None:
        programs, batches = programs_of(diagrams), Batches(library)
        self._average = average(
            random_durations(phases),
            lambda points: batches.outcomes(programs, phases, lengths_at(phases, points), {}),
            smooth=is_smooth(library, phases),
        )
        self.chances = by_program(programs, self._average.values)
        self._errors = by_program(programs, self._average.errors)

    def error(self, whole: Joined, of_phases: Sequence[Joined | None], of_goal: Sequence[Joined]) -> QuadratureError:
        """A phase without a diagram has been completed."""
        condition = fsum(self.chances[whole.lower][:EXCLUDED])
        # With nothing excluded, the condition is 1 at every point.
        doubt = min(fsum(self._errors[whole.lower][:EXCLUDED]), self._errors[whole.lower][EXCLUDED]) / condition

        def of(joined: Joined, first: int, stop: int) -> float:
            return max(
                (fsum(self._errors[program][first:stop]) + doubt * fsum(self.chances[program][first:stop])) / condition
                for program in (joined.lower, joined.upper)
            )

        failure, degraded, success = (of(whole, outcome, outcome + 1) for outcome in (FAILED, DEGRADED, SUCCESS))
        phases = [0.0 if j is None else failure if j is whole else of(j, IN_PHASE, NOT_REACHED) for j in of_phases]
        objectives = max((of(joined, SUCCESS, FAILED) for joined in of_goal), default=0.0)
        method, points = self._average.method, self._average.points
        return QuadratureError(method, points, failure, degraded, success, tuple(phases), objectives)
