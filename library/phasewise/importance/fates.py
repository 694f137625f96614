"""When, and in which mode, each single component fails in a mission; and the cells if one of them did otherwise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phasewise.cells.builder import CellBuilder, Columns
from phasewise.cells.lifetime import CERTAIN, as_hazards, component_chances
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Role
from phasewise.importance.members import sums_of_others
from phasewise.model.elements import Mode, Phase
from phasewise.model.laws import Floats


class Fates:
    """The chances and hazards of each single component in one mission.

    Tables have a row for each mode, and columns for the start and for each phase. `rest` holds, for a component in a
    series, the hazards of the others in it.
    """

    def __init__(self, library: Library, phases: Sequence[Phase]) -> None:
        self._library, self._phases = library, phases
        self._builder = CellBuilder(library)
        self._table, self.factors = self._builder.from_the_start(phases)
        self.chances: dict[str, Floats] = {}
        self.hazards: dict[str, Floats] = {}
        self.rest: dict[str, Floats] = {}
        self._rows: dict[str, int] = {}
        variables = library.variables
        for number in variables.leaves:
            names = variables.items[number].names
            for name in names:
                self.chances[name], survival = component_chances(library.model.components[name], phases)
                self.hazards[name] = as_hazards(self.chances[name], survival)
                self._rows[name] = int(variables.rows[number])
            if variables.items[number].role is Role.SERIES:
                totals = np.array([self.hazards[name].sum(axis=0) for name in names])
                self.rest.update(zip(names, sums_of_others(totals), strict=True))
        self.cells = self._cells(self._table, self.factors)

    def mode_weights(self, name: str, column: int) -> Floats:
        """The modes' shares of a failure in that column; where there can be none, in the whole mission."""
        chances = self.chances[name]
        weights: Floats = next(w for w in (chances[:, column], chances.sum(axis=1), np.ones(len(chances))) if w.any())
        return weights / float(weights.sum())

    def if_failed(self, name: str, mode: int | None, column: int) -> Floats:
        """The cells if it surely fails in that column, unless it has before."""
        hazards = self.hazards[name].copy()
        hazards[:, column] = CERTAIN * (self.mode_weights(name, column) if mode is None else np.eye(len(hazards))[mode])
        return self._with_hazards(name, hazards)

    def if_sound(self, name: str, mode: int | None) -> Floats:
        """The cells if it never fails, or if it lacks that one mode."""
        if mode is None:
            return self._with_hazards(name, np.zeros_like(self.hazards[name]))
        component = self._library.model.components[name]
        modes = tuple(Mode(each.name) if number == mode else each for number, each in enumerate(component.modes))
        return self._with_hazards(name, as_hazards(*component_chances(replace(component, modes=modes), self._phases)))

    def if_factor(self, row: int, first: int, *, present: bool) -> Floats:
        """The cells if a factor is present, or absent, in every phase from `first` on."""
        factors = self.factors.copy()
        factors[row, first:] = present, not present
        return self._cells(self._table, factors)

    def _with_hazards(self, name: str, hazards: Floats) -> Floats:
        table, row = self._table.copy(), self._rows[name]
        if name in self.rest:
            table[row] = self.rest[name] + hazards.sum(axis=0)
        else:
            table[row : row + len(hazards)] = hazards
        return self._cells(table, self.factors)

    def _cells(self, table: Floats, factors: Floats) -> Floats:
        return self._builder.whole(Columns(table, factors))
