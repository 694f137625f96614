"""The chance of each external factor in each phase to fly."""

from collections.abc import Iterable
from itertools import chain
from math import exp, expm1

import numpy as np

from phasewise.diagram.kernel import factor_table
from phasewise.diagram.library import Library
from phasewise.model.elements import Phase
from phasewise.model.laws import Chance, Exponential, Floats


class Factors:
    """The laws of a library's factors, as arrays."""

    def __init__(self, library: Library) -> None:
        variables = library.variables
        self.rows = {variables.items[number].names[0]: row for row, number in enumerate(variables.factors)}
        laws = [library.model.factors[name] for name in self.rows]
        self._rate = np.array([law.rate if isinstance(law, Exponential) else 0.0 for law in laws], float)
        self._chance = np.array([law.probability if isinstance(law, Chance) else 0.0 for law in laws], float)

    def table(self, plans: Iterable[Iterable[Phase]], lengths: Floats) -> Floats:
        """By factor and phase: the chance that it is present, and beside it the chance that it is absent."""
        table = factor_table(self._rate, self._chance, lengths)
        own = [(column, phase) for column, phase in enumerate(chain.from_iterable(plans)) if phase.factors]
        for column, phase in own:
            for name, law in phase.factors.items():
                if (row := self.rows.get(name)) is None:
                    continue  # no tree uses it
                if isinstance(law, Chance):
                    present, absent = law.probability, 1 - law.probability
                else:
                    present, absent = -expm1(-law.rate * phase.duration), exp(-law.rate * phase.duration)
                table[row, column, 0], table[row, column, 1] = present, absent
        return table
