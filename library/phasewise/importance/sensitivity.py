"""What each single component's fate does to a diagram's terminals, for all components from one backward pass.

A terminal's probability is linear in the cells of any one leaf variable. So its gradient by the leaves' cells gives
its value for any other distribution of one of them. That subtracts, so a result is exact to about 1e-16 of the
probability that it starts from.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasewise.cells.builder import CellBuilder
from phasewise.cells.hazards import Indices
from phasewise.diagram.kernel import Program
from phasewise.diagram.variables import Role
from phasewise.evidence.belief import Belief
from phasewise.mission.outcomes import EXCLUDED
from phasewise.model.elements import Phase
from phasewise.model.laws import Floats


@dataclass(frozen=True)
class Changed:
    """By component, the unconditional chances of success, degraded and failed if that one component's fate changed.

    `as_it_is` has them with no change. A row is NaN where this method cannot tell.
    """

    as_it_is: Floats
    if_sound: Floats
    if_failed_now: Floats


class Sensitivity:
    """The components of one library, in the order of `names`, and where their hazards and cells lie."""

    def __init__(self, builder: CellBuilder) -> None:
        self.builder = builder
        variables, modes = builder.library.variables, builder.hazards.modes
        leaves = [(variables.items[number], int(variables.rows[number])) for number in variables.leaves]
        self.names = [name for variable, _ in leaves for name in variable.names]
        self._first_modes: Indices = np.array([modes[name].start for name in self.names], np.intp)
        self._rows: Indices = np.array([row for variable, row in leaves for _ in variable.names], np.intp)
        places = {name: place for place, name in enumerate(self.names)}
        # The components whose modes the trees tell apart, all their rows, and each one's first among those rows.
        with_modes = [(variable, row) for variable, row in leaves if variable.role is Role.MODES]
        self._with_modes: Indices = np.array([places[variable.names[0]] for variable, _ in with_modes], np.intp)
        self._mode_rows: Indices = np.array([row + n for each, row in with_modes for n in range(each.modes)], np.intp)
        self._mode_counts: Indices = np.array([variable.modes for variable, _ in with_modes], np.intp)
        self._first_rows: Indices = np.cumsum(self._mode_counts) - self._mode_counts

    def hazards_flown(self, belief: Belief) -> Floats:
        """Each component's cumulative hazard in each cell of the belief's history."""
        firsts = belief.history.cell_of.searchsorted(np.arange(belief.history.cells))
        return np.add.reduceat(np.add.reduceat(belief.mode_hazards, self._first_modes), firsts, axis=1)

    def of(self, belief: Belief, phases: Sequence[Phase], program: Program) -> Changed:
        """The changes for `program`, which is the diagram of these phases behind the belief's history."""
        builder, flown = self.builder, belief.history.cells
        schedule = builder.hazards.schedule([phases], belief.elapsed)
        cells = builder.cells(
            builder.past(belief.hazards, belief.history.cell_of), builder.columns([phases], schedule, belief.stress)
        )
        as_it_is, width = np.array(program.outcomes(cells)[:EXCLUDED]), flown + len(phases) + 1
        if not self.names:
            return Changed(as_it_is, np.zeros((0, EXCLUDED)), np.zeros((0, EXCLUDED)))
        recipe = builder.library.recipe
        payoffs = np.eye(program.terminals)[:EXCLUDED]
        gradient = np.array([recipe.leaf_gradient(cells, program.gradient(cells, each), width) for each in payoffs])
        leaves = cells[: recipe.leaf_rows * width].reshape(-1, width)
        ahead = np.add.reduceat(builder.hazards.ahead(schedule, belief.stress, by_mode=True), self._first_modes)
        own = np.concatenate([self.hazards_flown(belief), ahead], axis=1)
        of_rows = np.zeros((recipe.leaf_rows, width - 1))
        np.add.at(of_rows, self._rows, own)
        others = np.maximum(of_rows[self._rows] - own, 0.0)
        by_component, now = gradient[:, self._rows], leaves[self._rows]
        sound, failed = (
            as_it_is + np.einsum("tcw,cw->ct", by_component, changed - now)
            for changed in (_cells(others), _with_failure(others, own[:, :flown]))
        )
        if len(self._with_modes):
            now, firsts = leaves[self._mode_rows], self._first_rows
            never, so_far = np.zeros_like(now), now.copy()
            never[firsts + self._mode_counts - 1, -1], so_far[:, flown:] = 1.0, 0.0
            with np.errstate(invalid="ignore"):
                so_far /= np.add.reduceat(so_far.sum(axis=1), firsts).repeat(self._mode_counts)[:, None]
            by_row = np.einsum("tmw,smw->smt", gradient[:, self._mode_rows], np.array([never, so_far]) - now)
            sound[self._with_modes], failed[self._with_modes] = as_it_is + np.add.reduceat(by_row, firsts, axis=1)
        return Changed(as_it_is, np.maximum(sound, 0.0), np.maximum(failed, 0.0))


def _survival(hazards: Floats) -> Floats:
    """The chance of working before each column, and after the last."""
    cumulative = np.zeros((len(hazards), hazards.shape[1] + 1))
    np.cumsum(hazards, axis=1, out=cumulative[:, 1:])
    return np.exp(-cumulative)


def _cells(hazards: Floats) -> Floats:
    cells = _survival(hazards)
    cells[:, :-1] *= -np.expm1(-hazards)
    return cells


def _with_failure(others: Floats, flown: Floats) -> Floats:
    """The cells of a series of `others` and one component that is known to have failed under the hazards `flown`."""
    count, when = flown.shape[1], _cells(flown)[:, :-1]
    when[:, -1] += ~when.any(axis=1)  # With no chance, it is placed at the report.
    when /= when.sum(axis=1, keepdims=True)
    later = np.zeros_like(when)
    later[:, :-1] = np.cumsum(when[:, :0:-1], axis=1)[:, ::-1]
    cells = np.zeros((len(others), others.shape[1] + 1))
    cells[:, :count] = _survival(others[:, :count])[:, :-1] * (when - later * np.expm1(-others[:, :count]))
    return cells
