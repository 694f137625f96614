"""Cumulative hazards of all of a library's leaf variables at once, over the phases flown and those to fly.

Hazards of components in series add, so a table has one row for a whole series, and one for each mode that the trees
tell apart. Constant rates are summed before durations come in. The kernel does those and Weibull laws, and each other
kind of law is called once for all its components.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from math import log1p
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasewise.cells.competing import cumulative_hazard
from phasewise.cells.lifetime import (
    Stretches,
    as_hazards,
    component_chances,
    is_by_phase,
    lives,
    proportional,
    start_hazards,
    stretch_hazards,
)
from phasewise.diagram.kernel import hazard_table, lay_out, sum_rows
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Role
from phasewise.model.elements import Phase
from phasewise.model.laws import Exponential, Floats, Life, Weibull

Indices = NDArray[np.intp]


class Schedule(NamedTuple):
    """Phases side by side: each begins `offset` seconds into the flight. They may belong to different candidates."""

    tasks: Indices
    offset: Floats
    length: Floats


@dataclass(frozen=True)
class Stress:
    """What multiplies each mode's hazard in each task, and the constant rates that follow, by mode and by row."""

    multipliers: Floats
    mode_rates: Floats
    row_rates: Floats


@dataclass(frozen=True)
class _Ageing:
    """The modes that share one kind of law, whose parameters are columns."""

    law: Life
    modes: Indices
    rows: Indices
    age: Floats


class Hazards:
    """The laws of a library's components, as arrays. `modes` gives the place of each component's modes in them.

    `never_fall` is true only if no hazard falls with age, and no mode's share of the failures changes.
    """

    def __init__(self, library: Library) -> None:
        model, variables = library.model, library.variables
        self.task_numbers = {task: number for number, task in enumerate(model.tasks)}
        self._components = model.components
        self.modes: dict[str, slice] = {}
        self._singly: list[str] = []  # components whose share of each mode changes with time
        rows: list[int] = []
        for number in variables.leaves:
            variable, row = variables.items[number], int(variables.rows[number])
            for name in variable.names:
                component = model.components[name]
                count = len(component.modes)
                self.modes[name] = slice(len(rows), len(rows) + count)
                rows += range(row, row + count) if variable.role is Role.MODES else [row] * count
                if variable.role is Role.MODES and not proportional(lives(component)):
                    self._singly.append(name)
        self._rows = np.array(rows, np.intp)
        self._row_count = rows[-1] + 1 if rows else 0
        self._by_phase: list[str] = []
        self._rate, self.start = np.zeros(len(rows)), np.zeros(len(rows))
        self.task_stress = np.ones((len(rows), len(model.tasks)))
        self._weibulls: dict[int, tuple[float, float, float, float]] = {}
        self._ageing = self._read_laws()
        self._weibull_laws = np.array(list(self._weibulls.values()), float).reshape(-1, 4)
        self._weibull_modes = np.array(list(self._weibulls), np.intp)
        self._weibull_rows = self._rows[self._weibull_modes]
        self.never_fall = not (self._ageing or self._singly) and all(law[0] >= 1 for law in self._weibulls.values())
        self._unreported = self.stress(self.task_stress)

    def _read_laws(self) -> list[_Ageing]:
        kinds: dict[object, list[tuple[int, Life, float]]] = defaultdict(list)
        for name, modes in self.modes.items():
            component = self._components[name]
            for task, stress in component.stress.items():
                self.task_stress[modes, self.task_numbers[task]] = stress
            first = component.modes[0]
            if len(component.modes) == 1 and isinstance(first.law, Exponential) and not first.probability:
                self._rate[modes.start] = first.law.rate
                continue
            if is_by_phase(component):
                self._by_phase.append(name)
                continue
            if len(component.modes) == 1 and first.probability < 1:
                self.start[modes.start] = -log1p(-first.probability)
            else:
                self.start[modes] = start_hazards(component)
            for mode, law in enumerate(() if name in self._singly else lives(component), modes.start):
                if isinstance(law, Exponential):
                    self._rate[mode] = law.rate
                elif isinstance(law, Weibull):
                    self._weibulls[mode] = law.shape, law.scale, law.location, component.age
                else:
                    stacks = all(isinstance(getattr(law, field.name), float | int) for field in fields(law))
                    kinds[type(law) if stacks else law].append((mode, law, component.age))
        groups = []
        for kind, members in kinds.items():
            numbers, laws, ages = zip(*members, strict=True)
            law = kind(*np.array([astuple(law) for law in laws]).T[:, :, None]) if isinstance(kind, type) else laws[0]
            groups.append(_Ageing(law, np.array(numbers), self._rows[list(numbers)], np.array(ages)[:, None]))
        return groups

    def stress(self, multipliers: Floats) -> Stress:
        by_mode = self._rate[:, None] * multipliers
        return Stress(multipliers, by_mode, self.by_row(by_mode))

    def schedule(self, plans: Sequence[Sequence[Phase]], offset: float = 0.0) -> Schedule:
        """The plans' phases, one plan after the other, each plan beginning at `offset`."""
        return Schedule(*lay_out(plans, self.task_numbers, offset))

    def ahead(self, schedule: Schedule, stress: Stress | None = None, *, by_mode: bool = False) -> Floats:
        """A table with a column for each phase, for components that enter it in working order."""
        stress = stress or self._unreported
        rates, rows = (stress.mode_rates, self._weibull_modes) if by_mode else (stress.row_rates, self._weibull_rows)
        table = hazard_table(rates, stress.multipliers, self._weibull_laws, self._weibull_modes, rows, *schedule)
        self._add_ageing(table, schedule, stress, by_mode=by_mode)
        return table

    def flown(self, schedule: Schedule, stress: Stress, working_at: Floats, unseen: Floats) -> Floats:
        """A table by mode, whose first column is `unseen`. No hazard counts before a mode's `working_at`."""
        modes = self._weibull_modes
        table = hazard_table(
            stress.mode_rates, stress.multipliers, self._weibull_laws, modes, modes, *schedule, working_at
        )
        table[:, 0] = unseen
        if len(schedule.tasks) and (self._ageing or self._singly):
            skipped = np.minimum(np.maximum(working_at[:, None] - schedule.offset, 0.0), schedule.length)
            unwatched = Schedule(schedule.tasks, schedule.offset + skipped, schedule.length - skipped)
            self._add_ageing(table[:, 1:], unwatched, stress, by_mode=True)
        return table

    def offline(self, phases: Sequence[Phase]) -> Floats:
        """A table for the start and each phase of a whole mission, `by_phase` components included."""
        table = np.concatenate([self.by_row(self.start[:, None]), self.ahead(self.schedule([phases]))], axis=1)
        for name in self._by_phase:
            hazards = as_hazards(*component_chances(self._components[name], phases))
            np.add.at(table, self._rows[self.modes[name]], hazards)
        return table

    def by_row(self, by_mode: Floats) -> Floats:
        """A table by mode, with the modes of each series added up."""
        return sum_rows(by_mode, self._rows, self._row_count)

    def _add_ageing(self, table: Floats, schedule: Schedule, stress: Stress, *, by_mode: bool) -> None:
        """Adds the hazards that the kernel leaves. The schedule has one row of times for all, or one for each mode."""
        tasks, offset, length = schedule.tasks, schedule.offset, schedule.length
        for group in self._ageing:
            at, lasting = (offset, length) if offset.ndim == 1 else (offset[group.modes], length[group.modes])
            multipliers = stress.multipliers[group.modes].take(tasks, axis=1)
            added = cumulative_hazard(group.law, group.age + at, lasting, multipliers)
            np.add.at(table, group.modes if by_mode else group.rows, added)
        for name in self._singly:
            modes = self.modes[name]
            at, lasting = (offset, length) if offset.ndim == 1 else (offset[modes.start], length[modes.start])
            stretches = Stretches(at, lasting, stress.multipliers[modes.start, tasks])
            table[modes if by_mode else self._rows[modes]] += stretch_hazards(self._components[name], stretches)
