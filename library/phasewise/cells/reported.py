"""What the reports on components do to their hazards, in the time flown and in the time to come."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from phasewise.cells.hazards import Hazards, Indices, Schedule, Stress
from phasewise.cells.lifetime import ComponentReport, given_failure
from phasewise.cells.no_chance import Suspect, small_hazards
from phasewise.model.elements import Model
from phasewise.model.laws import Floats

KnownWorking = Sequence[tuple[tuple[str, ...], float]]  # components, and a time at which they all worked

_KEPT = 64


class ReportedHazards:
    """The component reports as arrays, which a new report changes in one place. Times are seconds into the flight."""

    def __init__(self, model: Model, hazards: Hazards) -> None:
        self._model = model
        self._hazards = hazards
        self._working_at = np.zeros(len(hazards.start))
        self._unseen = hazards.start.copy()
        self._multipliers = hazards.task_stress.copy()
        self._stress: Stress | None = None
        self._reported_stress: dict[str, float] = {}
        self._failed: dict[str, ComponentReport] = {}
        self._of_failed: dict[str, tuple[object, Floats]] = {}
        self._mode_lists: dict[tuple[str, ...], Indices] = {}
        self._instants: dict[object, Floats] = {}

    def report(self, name: str, report: ComponentReport) -> None:
        hazards = self._hazards
        if (modes := hazards.modes.get(name)) is None:
            return  # no tree uses it
        failed = report.failed_by is not None
        self._working_at[modes] = report.working_at or 0.0
        self._unseen[modes] = hazards.start[modes] if report.working_at is None and not failed else 0.0
        if report.stress != self._reported_stress.get(name, 1.0) or failed != (name in self._failed):
            self._reported_stress[name] = report.stress
            self._multipliers[modes] = 0.0 if failed else hazards.task_stress[modes] * report.stress
            self._stress = None
            self._instants.clear()
        if failed:
            self._failed[name] = report
        else:
            self._failed.pop(name, None)

    @property
    def stress(self) -> Stress:
        """The stress on each mode from now on. Later reports leave this object as it is."""
        if self._stress is None:
            self._stress = self._hazards.stress(self._multipliers.copy())
        return self._stress

    def flown(self, schedule: Schedule, known_working: KnownWorking, stretches_until: Callable[[float], int]) -> Floats:
        """A new table by mode, with a column for the start and for each stretch.

        `known_working` adds what reports on gates say. `stretches_until` counts the stretches up to a report's own.
        """
        working_at, unseen, until = self._working_at, self._unseen, None
        if known_working:
            until = np.full(len(unseen), -1.0)
            for names, time in sorted(known_working, key=itemgetter(1)):
                until[self._modes_of(names)] = time
            working_at, unseen = np.maximum(working_at, until), unseen * (until < 0)
        table = self._hazards.flown(schedule, self.stress, working_at, unseen)
        for name, report in self._failed.items():
            modes, failed_by = self._hazards.modes[name], report.failed_by or 0.0
            if until is not None and 0 <= (worked := float(until[modes.start])) < failed_by:
                report = replace(report, working_at=max(worked, report.working_at or 0.0))
            count = stretches_until(failed_by)
            table[modes, : count + 1] = self._given_failure(name, report, schedule, count)
        return table

    def instant(self, names: tuple[str, ...], task: int | None, offset: float) -> Floats:
        """By mode, these components' hazards over a time so short that it changes no other number."""
        if (key := (names, task, offset)) not in self._instants:
            if len(self._instants) > _KEPT:
                self._instants.clear()
            by_mode = self._instants[key] = np.zeros(len(self._unseen))
            by_mode[self._modes_of(names)] = small_hazards(list(self._suspects(names, task, offset)))
        return self._instants[key]

    def _suspects(self, names: tuple[str, ...], task: int | None, offset: float) -> Iterable[Suspect]:
        for name in filter(self._hazards.modes.__contains__, names):
            component, stress = self._model.components[name], self._reported_stress.get(name, 1.0)
            if task is not None:
                stress *= float(self._hazards.task_stress[self._hazards.modes[name].start, task])
            for mode in component.modes:
                yield Suspect(mode, component.age + offset, stress, self._model.shares.get(name, 1.0))

    def _given_failure(self, name: str, report: ComponentReport, schedule: Schedule, count: int) -> Floats:
        tasks, offset = schedule.tasks[:count], schedule.offset[:count]
        key = report, tasks.tobytes(), offset.tobytes()
        if (known := self._of_failed.get(name)) is None or known[0] != key:
            stress = self._hazards.task_stress[self._hazards.modes[name].start, tasks]
            known = self._of_failed[name] = key, given_failure(self._model.components[name], report, offset, stress)
        return known[1]

    def _modes_of(self, names: tuple[str, ...]) -> Indices:
        if names not in self._mode_lists:
            spans = [self._hazards.modes[name] for name in names if name in self._hazards.modes]
            numbers = [mode for span in spans for mode in range(span.start, span.stop)]
            self._mode_lists[names] = np.array(numbers, np.intp)
        return self._mode_lists[names]
