"""Integrated hazards of all of a library's leaf variables at once, over the phases flown and those to fly.

Hazards of components in series add, so a table has one row for a whole series, and one for each mode that the trees
tell apart. Constant rates are summed before durations come in; other laws are called once for each kind of law.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace
from itertools import accumulate
from math import log1p
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from phasewise.cells.competing import cumulative_hazard
from phasewise.cells.lifetime import (
    Stretches,
    as_hazards,
    component_chances,
    given_failure,
    is_by_phase,
    lives,
    proportional,
    start_hazards,
    stretch_hazards,
)
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Role
from phasewise.evidence.situation import ComponentReport
from phasewise.model.elements import Phase
from phasewise.model.laws import Exponential, Floats, Life

Indices = NDArray[np.intp]

_INSTANT = 1e-15  # seconds
_NEXT_TO_NOTHING = 1e-45  # lets a component with no hazard be the cause, if nothing else can


@dataclass(frozen=True)
class Timeline:
    """Phases side by side: each begins `offset` seconds into the flight. They may belong to different candidates."""

    tasks: Indices
    offset: Floats
    length: Floats


@dataclass(frozen=True)
class _Ageing:
    """The modes that share one kind of law, whose parameters are columns."""

    law: Life
    modes: Indices
    rows: Indices
    age: Floats


class Hazards:
    """Holds the component reports too, as arrays. Their times are seconds into the flight."""

    def __init__(self, library: Library) -> None:
        model, variables = library.model, library.variables
        self.task_numbers = {task: number for number, task in enumerate(model.tasks)}
        self._components = model.components
        self._modes: dict[str, slice] = {}
        self._singly: list[str] = []  # components whose share of each mode changes with time
        rows: list[int] = []
        for number in variables.leaves:
            variable, row = variables.items[number], int(variables.rows[number])
            for name in variable.names:
                component = model.components[name]
                count = len(component.modes)
                self._modes[name] = slice(len(rows), len(rows) + count)
                rows += range(row, row + count) if variable.role is Role.MODES else [row] * count
                if variable.role is Role.MODES and not proportional(lives(component)):
                    self._singly.append(name)
        self._rows = np.array(rows, np.intp)
        self._firsts = self._rows.searchsorted(np.arange(rows[-1] + 1 if rows else 0))
        self._by_phase: list[str] = []
        self._rate, self._start = np.zeros(len(rows)), np.zeros(len(rows))
        self._task_stress = np.ones((len(rows), len(model.tasks)))
        self._ageing = self._read_laws()
        self._working_at = np.zeros(len(rows))
        self._unseen = self._start.copy()
        self._stress = self._task_stress.copy()
        self._stress_reported = np.ones(len(rows))
        self._rates: tuple[Floats, Floats] | None = None
        self._failed: dict[str, ComponentReport] = {}
        self._failed_hazards: dict[str, tuple[float | None, Floats]] = {}
        self._mode_lists: dict[tuple[str, ...], Indices] = {}
        self._instants: dict[object, Floats] = {}

    def _read_laws(self) -> list[_Ageing]:
        kinds: dict[object, list[tuple[int, Life, float]]] = defaultdict(list)
        for name, modes in self._modes.items():
            component = self._components[name]
            for task, stress in component.stress.items():
                self._task_stress[modes, self.task_numbers[task]] = stress
            first = component.modes[0]
            if len(component.modes) == 1 and isinstance(first.law, Exponential) and not first.probability:
                self._rate[modes.start] = first.law.rate
                continue
            if is_by_phase(component):
                self._by_phase.append(name)
                continue
            if len(component.modes) == 1 and first.probability < 1:
                self._start[modes.start] = -log1p(-first.probability)
            else:
                self._start[modes] = start_hazards(component)
            for mode, law in enumerate(() if name in self._singly else lives(component), modes.start):
                if isinstance(law, Exponential):
                    self._rate[mode] = law.rate
                else:
                    stacks = all(isinstance(getattr(law, field.name), float | int) for field in fields(law))
                    kinds[type(law) if stacks else law].append((mode, law, component.age))
        groups = []
        for kind, members in kinds.items():
            numbers, laws, ages = zip(*members, strict=True)
            law = kind(*np.array([astuple(law) for law in laws]).T[:, :, None]) if isinstance(kind, type) else laws[0]
            groups.append(_Ageing(law, np.array(numbers), self._rows[list(numbers)], np.array(ages)[:, None]))
        return groups

    def report(self, name: str, report: ComponentReport) -> None:
        if (modes := self._modes.get(name)) is None:
            return  # no tree uses it
        self._working_at[modes] = max(report.working_at or 0.0, 0.0)
        self._unseen[modes] = self._start[modes] if report.working_at is None else 0.0
        self._stress_reported[modes] = report.stress
        stress = self._task_stress[modes] * report.stress
        self._failed.pop(name, None)
        self._failed_hazards.pop(name, None)
        if report.failed_by is not None:
            self._failed[name] = report
            stress[:] = self._unseen[modes] = 0.0
        if (stress != self._stress[modes]).any():
            self._stress[modes], self._rates = stress, None

    def forget_timeline(self) -> None:
        """To be called when the flown phases change, other than by the current one growing."""
        self._failed_hazards.clear()
        self._instants.clear()

    def timeline(self, plans: Sequence[Sequence[Phase]], offset: float = 0.0) -> Timeline:
        """The plans' phases, one plan after the other, each plan beginning at `offset`."""
        numbers = self.task_numbers
        lengths = [[phase.duration for phase in plan] for plan in plans]
        return Timeline(
            np.array([numbers[phase.task] for plan in plans for phase in plan], np.intp),
            np.array([start for plan in lengths if plan for start in accumulate(plan[:-1], initial=offset)], float),
            np.array([length for plan in lengths for length in plan], float),
        )

    def ahead(self, timeline: Timeline) -> Floats:
        """A column for each phase. It holds for a component that enters the phase in working order."""
        table: Floats = self._constant_rates()[1].take(timeline.tasks, axis=1)
        table *= timeline.length
        self._add_ageing(table, timeline.tasks, timeline.offset, timeline.length)
        return table

    def behind(self, flown: Timeline, vouched: Sequence[tuple[tuple[str, ...], float]] = ()) -> Floats:
        """A column for the start and for each flown stretch, given the reports.

        `vouched` adds components that are known to have worked at some time, without a report of their own.
        """
        working_at, unseen, until = self._working_at, self._unseen, None
        if vouched:
            until = np.full(len(self._rows), -1.0)
            for names, time in sorted(vouched, key=itemgetter(1)):
                until[self._modes_of(names)] = time
            working_at, unseen = np.maximum(working_at, until), unseen * (until < 0)
        # What a component was known to survive is no cumulative_hazard, so each has its own part of each phase.
        skipped = np.minimum(np.maximum(working_at[:, None] - flown.offset, 0.0), flown.length)
        length = flown.length - skipped
        by_mode = np.empty((len(self._rows), 1 + len(flown.tasks)))
        by_mode[:, 0] = unseen
        np.multiply(self._constant_rates()[0].take(flown.tasks, axis=1), length, out=by_mode[:, 1:])
        for name in self._failed:
            modes = self._modes[name]
            by_mode[modes] = self._after_failure(name, flown, -1.0 if until is None else until[modes.start])
        table = self._by_row(by_mode)
        if len(flown.tasks):
            self._add_ageing(table[:, 1:], flown.tasks, flown.offset + skipped, length)
        return table

    def instant(self, names: tuple[str, ...], task: int | None, offset: float) -> Floats:
        """One column: these components' hazards over a time so short that it changes no other number."""
        if (key := (names, task, offset)) not in self._instants:
            if len(self._instants) > 64:
                self._instants.clear()
            by_mode = np.zeros(len(self._rows))
            for name in filter(self._modes.__contains__, names):
                component, modes = self._components[name], self._modes[name]
                age, length = np.array([component.age + offset]), np.array([_INSTANT])
                by_mode[modes] = [law.cumulative_hazard(age, length)[0] + _NEXT_TO_NOTHING for law in lives(component)]
            self._instants[key] = by_mode * (1.0 if task is None else np.maximum(self._task_stress[:, task], 1e-15))
        return self._by_row(self._instants[key] * np.where(self._stress_reported > 0, self._stress_reported, 1e-15))

    def offline(self, phases: Sequence[Phase]) -> Floats:
        """The start and each phase of a whole mission, `by_phase` components included."""
        table = np.concatenate([self._by_row(self._unseen)[:, None], self.ahead(self.timeline([phases]))], axis=1)
        for name in self._by_phase:
            hazards = as_hazards(*component_chances(self._components[name], phases))
            np.add.at(table, self._rows[self._modes[name]], hazards)
        return table

    def _by_row(self, by_mode: Floats) -> Floats:
        return np.add.reduceat(by_mode, self._firsts, axis=0) if len(self._firsts) < len(by_mode) else by_mode.copy()

    def _constant_rates(self) -> tuple[Floats, Floats]:
        """In each task, by mode and by row."""
        if self._rates is None:
            by_mode = self._rate[:, None] * self._stress
            self._rates = by_mode, self._by_row(by_mode)
        return self._rates

    def _add_ageing(self, table: Floats, tasks: Indices, offset: Floats, length: Floats) -> None:
        """`offset` and `length` are one row for all, or a row for each mode."""
        for group in self._ageing:
            at, lasting = (offset, length) if offset.ndim == 1 else (offset[group.modes], length[group.modes])
            stress = self._stress[group.modes].take(tasks, axis=1)
            np.add.at(table, group.rows, cumulative_hazard(group.law, group.age + at, lasting, stress))
        for name in self._singly:
            modes = self._modes[name]
            at, lasting = (offset, length) if offset.ndim == 1 else (offset[modes.start], length[modes.start])
            stretches = Stretches(at, lasting, self._stress[modes.start, tasks])
            table[self._rows[modes]] += stretch_hazards(self._components[name], stretches)

    def _after_failure(self, name: str, flown: Timeline, vouched: float) -> Floats:
        report = self._failed[name]
        if 0 <= vouched < (report.failed_by or 0.0):
            report = replace(report, working_at=max(vouched, report.working_at or 0.0))
        if (known := self._failed_hazards.get(name)) is None or known[0] != report.working_at:
            stress = self._task_stress[self._modes[name].start, flown.tasks]
            known = report.working_at, given_failure(self._components[name], report, flown.offset, flown.length, stress)
            self._failed_hazards[name] = known
        return known[1]

    def _modes_of(self, names: tuple[str, ...]) -> Indices:
        if names not in self._mode_lists:
            spans = [self._modes[name] for name in names if name in self._modes]
            self._mode_lists[names] = np.array(
                [mode for span in spans for mode in range(span.start, span.stop)], np.intp
            )
        return self._mode_lists[names]
