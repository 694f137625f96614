"""Integrated hazards of all of a library's leaf variables at once, over the phases flown and those to fly.

Hazards of components in series add, so a table has one row for a whole series, and one for each mode that the trees
tell apart. Constant rates are summed before durations come in; other laws are called once for each kind of law.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from phasewise.diagram.library import Library
from phasewise.diagram.variables import Role
from phasewise.mission.competing import exposure
from phasewise.mission.lifetime import (
    CERTAIN,
    Stretches,
    as_hazards,
    chances_from,
    component_chances,
    is_by_phase,
    lives,
    proportional,
    start_hazards,
    stretch_hazards,
)
from phasewise.mission.situation import ComponentReport
from phasewise.model.elements import Component, Phase
from phasewise.model.laws import Exponential, Floats, Life

Indices = NDArray[np.intp]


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
        self._firsts = np.flatnonzero(np.diff(self._rows, prepend=-1))
        self._by_phase = [name for name in self._modes if is_by_phase(model.components[name])]
        self._rate, self._start = np.zeros(len(rows)), np.zeros(len(rows))
        self._task_stress = np.ones((len(rows), len(model.tasks)))
        self._ageing = self._read_laws()
        self._working_at = np.zeros(len(rows))
        self._unseen = self._start.copy()
        self._stress = self._task_stress.copy()
        self._rates: tuple[Floats, Floats] | None = None
        self._failed: dict[str, ComponentReport] = {}
        self._failed_hazards: dict[str, Floats] = {}

    def _read_laws(self) -> list[_Ageing]:
        kinds: dict[object, list[tuple[int, Life, float]]] = defaultdict(list)
        for name, modes in self._modes.items():
            component = self._components[name]
            for task, stress in component.stress.items():
                self._task_stress[modes, self.task_numbers[task]] = stress
            if name in self._by_phase:
                continue
            if len(component.modes) == 1 and 0 <= (unseen := component.modes[0].probability) < 1:
                self._start[modes] = -np.log1p(-unseen)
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

    def behind(self, flown: Timeline) -> Floats:
        """A column for the start and for each flown phase, given the reports."""
        # What a component was known to survive is no exposure, so each has its own part of each phase.
        skipped = np.clip(self._working_at[:, None] - flown.offset, 0.0, flown.length)
        length = flown.length - skipped
        by_mode = np.empty((len(self._rows), 1 + len(flown.tasks)))
        by_mode[:, 0] = self._unseen
        np.multiply(self._constant_rates()[0].take(flown.tasks, axis=1), length, out=by_mode[:, 1:])
        for name in self._failed:
            by_mode[self._modes[name]] = self._after_failure(name, flown)
        table = self._by_row(by_mode)
        if len(flown.tasks):
            self._add_ageing(table[:, 1:], flown.tasks, flown.offset + skipped, length)
        return table

    def offline(self, phases: Sequence[Phase]) -> Floats:
        """The start and each phase of a whole mission, `by_phase` components included."""
        table = np.column_stack([self._by_row(self._unseen), self.ahead(self.timeline([phases]))])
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
            np.add.at(table, group.rows, exposure(group.law, group.age + at, lasting, stress))
        for name in self._singly:
            modes = self._modes[name]
            at, lasting = (offset, length) if offset.ndim == 1 else (offset[modes.start], length[modes.start])
            stretches = Stretches(at, lasting, self._stress[modes.start, tasks])
            table[self._rows[modes]] += stretch_hazards(self._components[name], stretches)

    def _after_failure(self, name: str, flown: Timeline) -> Floats:
        if name not in self._failed_hazards:
            stress = self._task_stress[self._modes[name].start, flown.tasks]
            self._failed_hazards[name] = _given_failure(self._components[name], self._failed[name], flown, stress)
        return self._failed_hazards[name]


def _given_failure(component: Component, report: ComponentReport, flown: Timeline, task_stress: Floats) -> Floats:
    """The hazards of a component that is known to have failed between its last `ok` and its first `failed`."""
    assert report.failed_by is not None
    begins = np.maximum(flown.offset, report.working_at or 0.0)
    length = np.maximum(np.minimum(flown.offset + flown.length, report.failed_by) - begins, 0.0)
    start = start_hazards(component) * (report.working_at is None)
    hazards = stretch_hazards(component, Stretches(begins, length, task_stress * report.stress))
    chances, _ = chances_from(np.column_stack([start, hazards]))
    allowed = np.array([report.mode in (None, mode.name) for mode in component.modes])
    chances[~allowed] = 0.0
    if chances.any():
        return as_hazards(chances, 0.0)
    # The model gives it no chance, so it is placed where it was reported.
    column = int(np.searchsorted(flown.offset, report.failed_by, side="right")) if report.failed_by > 0 else 0
    age = np.array([component.age + max(report.failed_by, 0.0)])
    for weights in _mode_weights(component, age):
        if 0 < (total := (weights := np.where(allowed, weights, 0.0)).sum()) < np.inf:
            chances[:, column] = weights / total * CERTAIN
            break
    return chances


def _mode_weights(component: Component, age: Floats) -> list[Floats]:
    """The modes' hazards, and what stands in for them where they are all 0, or one is infinite, at that very age."""
    laws = lives(component)
    return [
        np.concatenate([law.hazard(age, np.zeros(1)) for law in laws]),
        np.concatenate([law.exposure(age, np.array([1e-30])) for law in laws]),
        np.array([mode.probability for mode in component.modes]),
        np.ones(len(laws)),
    ]
