"""The cells and the joiner for a whole mission from its start, with no reports."""

from collections.abc import Sequence

import numpy as np

from phasewise.cells.builder import CellBuilder
from phasewise.diagram.join import Joiner
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Layout, Role
from phasewise.model.elements import Phase
from phasewise.model.laws import Floats

_LAST_CELL = 1 << 20


class Offline:
    """The joiner and the cells of whole missions of one library."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.builder = CellBuilder(library)
        self._joiner: Joiner | None = None
        # A variable that cannot fail at the start, or only then, needs fewer nodes.
        earliest, latest = [], []
        components, factor = library.model.components, Role.FACTOR
        for variable in library.variables.items[: library.variables.top]:
            first, last = 1, 0
            for name in () if variable.role is factor else variable.names:
                for mode in components[name].modes:
                    if mode.probability:
                        first = 0
                    if mode.law:
                        last = _LAST_CELL
            earliest.append(first)
            latest.append(last)
        self._earliest, self._latest = np.array(earliest, np.int32), np.array(latest, np.int32)
        self.timeless = not any(latest) and not library.variables.factors  # nothing can change after the start

    def joiner(self, phases: int) -> Joiner:
        if self._joiner is None or self._joiner.layout.phases != phases:
            layout = Layout(self.library.variables, 1, phases)
            self._joiner = Joiner(self.library.trees, layout, self._earliest, self._latest)
        return self._joiner

    def cells(self, phases: Sequence[Phase]) -> Floats:
        """The flat table that goes with the joiner's layout."""
        return self.builder.whole(self.builder.from_the_start(phases))
