"""One mission's diagrams under many durations and hazards at once. These change only the table of cells."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from phasewise.cells.builder import CellBuilder, Columns
from phasewise.cells.competing import cumulative_hazard
from phasewise.cells.hazards import Schedule
from phasewise.cells.lifetime import (
    Stretches,
    as_hazards,
    component_chances,
    is_by_phase,
    lives,
    start_hazards,
    stretch_hazards,
)
from phasewise.diagram.kernel import Program
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Role
from phasewise.model.elements import Component, Mode, Phase
from phasewise.model.laws import Chance, Floats

# By component or factor, what its hazard is multiplied by: a row for each mode, and a column for each case.
Scales = Mapping[str, Floats]

_CELLS_AT_ONCE = 1_000_000


class Batches:
    """Evaluates diagrams for many cases. `scaled` names the components whose hazards differ from case to case."""

    def __init__(self, library: Library, scaled: Sequence[str] = ()) -> None:
        self._library = library
        model, variables = library.model, library.variables
        wanted = set(scaled)
        self._rows = {
            name: (int(variables.rows[number]), variables.items[number].role is Role.MODES)
            for number in variables.leaves
            for name in variables.items[number].names
            if name in wanted
        }
        # The others are summed once, and these are added to that: nothing is subtracted.
        sound = {
            name: Component(tuple(Mode(mode.name) for mode in model.components[name].modes)) for name in self._rows
        }
        self._builder = CellBuilder(replace(library, model=replace(model, components={**model.components, **sound})))
        self._hazards = self._builder.hazards
        self._factors = [variables.items[number].names[0] for number in variables.factors]

    def outcomes(self, programs: Sequence[Program], phases: Sequence[Phase], lengths: Floats, scales: Scales) -> Floats:
        """For each row of `lengths`, the probabilities of all the programs' terminals, side by side."""
        step = max(_CELLS_AT_ONCE // max(programs[0].cells, 1), 1)
        timeless = self._hazards.offline([replace(phase, duration=0.0) for phase in phases])
        results = []
        for first in range(0, len(lengths), step):
            cases = slice(first, first + step)
            cells = self._cells(phases, timeless, lengths[cases], {name: by[:, cases] for name, by in scales.items()})
            results.append(np.hstack([program.outcomes_of_each(cells) for program in programs]))
        return np.vstack(results)

    def _cells(self, phases: Sequence[Phase], timeless: Floats, lengths: Floats, scales: Scales) -> Floats:
        """The table of cells of each case.

        `timeless` has the hazards that no duration changes: those of the start, and `by_phase` chances.
        """
        builder, rows, (cases, count) = self._builder, len(timeless), lengths.shape
        offsets = np.column_stack([np.zeros(cases), np.cumsum(lengths[:, :-1], axis=1)])
        tasks = np.tile(np.array([self._hazards.task_numbers[phase.task] for phase in phases], np.intp), cases)
        ahead = self._hazards.ahead(Schedule(tasks, offsets.ravel(), lengths.ravel()))
        ahead = ahead.reshape(rows, cases, count) + timeless[:, None, 1:]
        start = np.tile(timeless[:, :1], cases)
        for name, (row, by_mode) in self._rows.items():
            component = self._library.model.components[name]
            first, later = _scaled_hazards(component, phases, offsets, lengths, scales[name], by_mode=by_mode)
            for table, added in ((start, first), (ahead, later)):
                table[row : row + (len(added) if by_mode else 1)] += added if by_mode else added.sum(axis=0)
        ahead = np.ascontiguousarray(ahead.reshape(rows, cases * count))
        columns = Columns(ahead, self._factor_table(phases, lengths, scales))
        return np.array(
            [builder.cells(builder.past(start[:, case, None]), columns, case * count, count) for case in range(cases)]
        )

    def _factor_table(self, phases: Sequence[Phase], lengths: Floats, scales: Scales) -> Floats:
        hazards = np.empty((len(self._factors), *lengths.shape))
        for row, name in zip(hazards, self._factors, strict=True):
            for place, phase in enumerate(phases):
                law = phase.factors.get(name, self._library.model.factors[name])
                with np.errstate(divide="ignore"):
                    hazard = -np.log1p(-law.probability) if isinstance(law, Chance) else law.rate * lengths[:, place]
                row[:, place] = hazard * scales[name][0] if name in scales and name not in phase.factors else hazard
        hazards = hazards.reshape(len(self._factors), lengths.size)
        return np.stack([-np.expm1(-hazards), np.exp(-hazards)], axis=2)


def _scaled_hazards(
    component: Component, phases: Sequence[Phase], offsets: Floats, lengths: Floats, scales: Floats, *, by_mode: bool
) -> tuple[Floats, Floats]:
    """A component's hazards at the start, by mode and case, and later, by mode, case and phase."""
    if is_by_phase(component):
        hazards = as_hazards(*component_chances(component, phases))[:, None, :] * scales[:, :, None]
        return hazards[:, :, 0], hazards[:, :, 1:]
    stress = scales[:, :, None] * [component.stress.get(phase.task, 1.0) for phase in phases]
    if by_mode:
        stretches = Stretches(offsets.ravel(), lengths.ravel(), stress.reshape(len(scales), -1))
        later = stretch_hazards(component, stretches).reshape(stress.shape)
    else:
        laws = zip(lives(component), stress, strict=True)
        later = np.array([cumulative_hazard(law, component.age + offsets, lengths, own) for law, own in laws])
    return start_hazards(component)[:, None] * scales, later
