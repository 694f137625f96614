"""The time flown, cut into stretches at the start of each phase and at each moment that a report on a gate dates.

Boundary 0 is the start of the flight, boundary k the end of the k-th stretch, and the last boundary is now.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import sub

import numpy as np

from phasewise.cells.hazards import Indices, Schedule
from phasewise.diagram.library import Tree
from phasewise.evidence.history import Claim, survived
from phasewise.evidence.situation import FlownPhase

_KEPT = 32


@dataclass(frozen=True, eq=False)
class Boundaries:
    """One order of phases and moments, whatever their times. `survived` has a claim for each flown phase."""

    tasks: Indices  # by stretch
    of_moments: list[int]
    phase_ends: tuple[int, ...]
    survived: tuple[Claim, ...]
    offsets: list[float]  # by boundary, where it is the start of a phase

    @property
    def now(self) -> int:
        return len(self.tasks)


class Chronology:
    """The boundaries for one sequence of flown phases. Times are seconds into the flight."""

    def __init__(self, flown: Sequence[FlownPhase], trees: Mapping[str, Tree], task_numbers: Mapping[str, int]) -> None:
        self._starts = [phase.start - flown[0].start for phase in flown]
        self._trees = [trees[phase.task] for phase in flown]
        self._tasks = np.array([task_numbers[phase.task] for phase in flown], np.intp)
        self._known: dict[tuple[int, ...], Boundaries] = {}

    def cut(self, moments: Sequence[float], elapsed: float) -> tuple[Boundaries, Schedule]:
        """The boundaries, which are the same object for the same order, and the stretches between them."""
        phases = tuple([bisect_right(self._starts, moment) - 1 for moment in moments])
        if (boundaries := self._known.get(phases)) is None:
            if len(self._known) > _KEPT:
                self._known.clear()
            boundaries = self._known[phases] = self._boundaries(phases)
        times = boundaries.offsets.copy()
        for boundary, moment in zip(boundaries.of_moments, moments, strict=True):
            times[boundary] = moment
        times[-1] = max(elapsed, times[-2]) if len(times) > 1 else 0.0
        offset, length = np.array([times[:-1], list(map(sub, times[1:], times))], float)
        return boundaries, Schedule(boundaries.tasks, offset, length)

    def stretches_until(self, moments: Sequence[float], time: float) -> int:
        """How many stretches there are up to that of a report at `time`, which belongs to the phase then flown."""
        if time <= 0:
            return 0
        phases = bisect_right(self._starts, time)
        return phases + bisect_left(moments, time)

    def _boundaries(self, phases_of_moments: tuple[int, ...]) -> Boundaries:
        edges = [phase + bisect_left(phases_of_moments, phase) for phase in range(len(self._starts) + 1)]
        offsets = np.zeros(edges[-1] + 1)
        offsets[edges[:-1]] = self._starts
        return Boundaries(
            np.repeat(self._tasks, np.diff(edges)),
            [phase + 1 + number for number, phase in enumerate(phases_of_moments)],
            tuple(edges[1:]),
            tuple(map(survived, self._trees, edges, edges[1:])),
            offsets.tolist(),
        )
