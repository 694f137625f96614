"""The one way from hazards to a mission's table of cells, for every caller.

A table is built in two parts. The past is shared by all options. Each option then adds its own columns of hazards and
factors, and the kernel derives the cells of the modules.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phasewise.cells.factors import Factors
from phasewise.cells.hazards import Hazards, Schedule, Stress
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Ints
from phasewise.model.elements import Phase
from phasewise.model.laws import Floats

_ONLY_THE_START = np.zeros(1, np.int32)


class Columns(NamedTuple):
    """The hazards and the factors' chances in some phases, side by side."""

    hazards: Floats
    factors: Floats


class CellBuilder:
    """Builds the tables of one library. It keeps no state, so threads may share it."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.hazards = Hazards(library)
        self.factors = Factors(library)
        self._recipe = library.recipe

    def past(self, hazards: Floats, cell_of: Ints = _ONLY_THE_START) -> Floats:
        """The leaf variables' cells up to now. Column k of `hazards` goes to the cell `cell_of[k]`."""
        return self._recipe.past(np.ascontiguousarray(hazards), cell_of)

    def columns(self, plans: Sequence[Sequence[Phase]], schedule: Schedule, stress: Stress | None = None) -> Columns:
        """The columns of the plans' phases, one plan after the other, as `schedule` lays them out."""
        return Columns(self.hazards.ahead(schedule, stress), self.factors.table(plans, schedule.length))

    def cells(self, past: Floats, columns: Columns | None = None, first: int = 0, count: int | None = None) -> Floats:
        """The flat table for `past`, and then `count` phases from the column `first`, or all of them."""
        hazards, factors = columns or self.columns((), self.hazards.schedule(()))
        return self._recipe.cells(past, hazards, factors, first, hazards.shape[1] - first if count is None else count)

    def from_the_start(self, phases: Sequence[Phase]) -> Columns:
        """The columns of a whole mission with no reports. The hazards have one more in front, for the start."""
        lengths = np.array([phase.duration for phase in phases], float)
        return Columns(self.hazards.offline(phases), self.factors.table([phases], lengths))

    def whole(self, columns: Columns) -> Floats:
        """The flat table for columns like those of `from_the_start`."""
        hazards, factors = columns
        return self.cells(self.past(hazards[:, :1]), Columns(np.ascontiguousarray(hazards[:, 1:]), factors))
