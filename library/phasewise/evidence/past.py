"""From a situation to what all its candidates share: the hazards of the time behind, and the condition.

Failed units come first, then working ones, then the flown phases from the oldest. Each joins the condition only if
the condition stays possible, so no report and no history can lead to a division by zero.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from operator import is_not
from typing import TypeVar

import numpy as np

from phasewise.cells.hazards import Hazards, Timeline
from phasewise.diagram.library import Library
from phasewise.evidence.history import Claim, History, Possibility, history_of, survived
from phasewise.evidence.situation import ComponentReport, Doubts, FlownPhase, Situation
from phasewise.evidence.testimony import Calendar, Testimony, Units, Witness
from phasewise.model.laws import Floats

Value = TypeVar("Value")

_NO_REPORT = ComponentReport()
_NO_TESTIMONY = Testimony()


@dataclass(frozen=True, slots=True)
class Reading:
    """`claims` are those of the units and then one for each flown phase; `dropped` are the places of those left out."""

    hazards: Floats
    claims: tuple[Claim, ...]
    dropped: tuple[int, ...]
    left_out: tuple[int, ...]
    doubts: Doubts
    testimony: Testimony
    placed: Mapping[str, tuple[str, ...]]  # the failed units that had no chance, with the causes that they are given


class Past:
    """It keeps arrays up to date from one situation to the next, and redoes only what has changed."""

    _calendar: Calendar
    _timeline: Timeline
    _flown: tuple[FlownPhase, ...]
    _marks: tuple[float, ...]

    def __init__(self, library: Library, units: Units, node_limit: int) -> None:
        self.library = library
        self.hazards = Hazards(library)
        self._units = units
        self._witness = Witness(library, units)
        self._possibility = Possibility(library, node_limit)
        self._histories: dict[object, History] = {}
        self._reports: dict[str, ComponentReport] = {}
        self._unit_reports: dict[str, ComponentReport] = {}
        self._failed_components: dict[str, float] = {}
        self._marked: dict[str, float] = {}  # the failed members of groups
        self._lay_out((), ())

    def read(self, situation: Situation) -> Reading:
        self._take_in(situation)
        testimony = _NO_TESTIMONY
        if self._unit_reports:
            current_since = situation.now if situation.current_since is None else situation.current_since
            testimony = self._witness.hear(
                self._unit_reports, self._failed_components, self._calendar, situation.now, current_since
            )
        of_units = (*(claim for _, claim in testimony.failures), *((each,) for each in testimony.soundness))
        claims, failures = of_units + self._flown_claims, len(testimony.failures)
        suspects = self._flown_suspects | self._possibility.suspects(of_units)
        placed: dict[str, tuple[str, ...]] = {}
        unexplained: set[str] = set()
        hazards = self._behind(testimony, placed)
        dropped = self._possibility.impossible(claims, suspects, hazards)
        # A failure that has no chance, as on the ground, is put down to the causes that no report has cleared since.
        # Only if those cannot explain it do the reports contradict each other, and then the failure wins.
        for contradictory in (False, True):
            if names := [testimony.failures[place][0] for place in dropped if place < failures]:
                placed |= {name: self._units[name].causes if contradictory else self._uncleared(name) for name in names}
                unexplained.update(name for name in names if contradictory or self._failed_in_flight(name))
                hazards = self._behind(testimony, placed)
                dropped = self._possibility.impossible(claims, suspects, hazards)
        ignored = set(testimony.contradicted)
        if dropped:
            witnesses = [*([name] for name, _ in testimony.failures), *testimony.soundness.values()]
            ignored.update(name for place in dropped if place < len(of_units) for name in witnesses[place])
        doubts = Doubts(
            tuple(sorted(unexplained - ignored)),
            tuple(sorted(ignored)),
            tuple(name for name, _ in testimony.failures if self._units[name].factors),
        )
        left_out = tuple(place - len(of_units) for place in dropped if place >= len(of_units))
        return Reading(hazards, claims, dropped, left_out, doubts, testimony, placed)

    def history(self, reading: Reading, also_dropped: Iterable[int] = ()) -> History:
        """For the latest reading."""
        dropped = frozenset((*reading.dropped, *also_dropped))
        key = self._layout, reading.claims[: len(reading.claims) - len(self._flown)], dropped
        if (history := self._histories.get(key)) is None:
            if len(self._histories) > 64:
                self._histories.clear()
            kept = (claim for place, claim in enumerate(reading.claims) if place not in dropped)
            history = self._histories[key] = history_of(kept, self._calendar.now)
        return history

    def hazards_without(self, component: str, reading: Reading) -> Floats:
        """The hazards of the latest reading, if that one component were known to work."""
        return self._behind(reading.testimony, reading.placed, component)

    def _behind(self, testimony: Testimony, placed: Mapping[str, tuple[str, ...]], sound: str | None = None) -> Floats:
        vouched = [(self._units[name].components, time) for name, time in testimony.working.items()]
        table = self.hazards.behind(self._timeline, [*vouched, ((sound,), np.inf)] if sound else vouched)
        for name, suspected in placed.items():
            # An instant of exposure places the failure at its report, with its causes weighted by their hazards.
            offset = self._calendar.since(self._unit_reports[name].failed_by or 0.0)
            causes = tuple(cause for cause in suspected if cause != sound)
            column = self._calendar.marks.get(offset) if name in self._marked else None
            if column is None:
                column = int(np.searchsorted(self._timeline.offset, offset, side="right")) if offset else 0
            table[:, column] += self.hazards.instant(
                causes, self._timeline.tasks[column - 1] if column else None, offset
            )
        return table

    def _failed_in_flight(self, unit: str) -> bool:
        return self._calendar.since(self._unit_reports[unit].failed_by or 0.0) > 0

    def _uncleared(self, unit: str) -> tuple[str, ...]:
        failed_by = self._unit_reports[unit].failed_by
        assert failed_by is not None
        cleared: set[str] = set()
        for name, report in self._reports.items():
            if report.working_at is not None and report.working_at >= failed_by:
                cleared.update(self._units[name].components if name in self._unit_reports else (name,))
        return tuple(cause for cause in self._units[unit].causes if cause not in cleared)

    def _take_in(self, situation: Situation) -> None:
        flown, reports, known = situation.flown, situation.reports, self._reports
        changed = list(compress(reports, map(is_not, reports.values(), map(known.get, reports))))
        takeoff = flown[0].start if flown else None
        if takeoff != self._calendar.takeoff:
            self._calendar, changed = Calendar(takeoff), list(reports)
        for name in changed:
            known[name] = reports[name]
            self._take_report(name, reports[name])
        if len(known) > len(reports):
            for name in known.keys() - reports.keys():
                del known[name]
                self._take_report(name, _NO_REPORT)
        marks = tuple(sorted({self._calendar.since(time) for time in self._marked.values()} - {0.0}))
        if marks != self._marks or (flown is not self._flown and flown != self._flown):
            self._lay_out(flown, marks)
        if flown:
            self._timeline.length[-1] = max(self._calendar.since(situation.now) - self._timeline.offset[-1], 0.0)

    def _take_report(self, name: str, report: ComponentReport) -> None:
        model, since = self.library.model, self._calendar.since
        working_at = None if report.working_at is None else since(report.working_at)
        if name in model.components:
            failed_by = None if report.failed_by is None else since(report.failed_by)
            self.hazards.report(name, ComponentReport(working_at, report.stress, failed_by, report.mode))
            _note(self._failed_components, name, report.failed_by)
            return
        if name not in model.gates:
            raise ValueError(f"the model has no component or gate {name!r}")
        _note(self._unit_reports, name, None if report is _NO_REPORT else report)
        if name in model.members:
            self.hazards.report(
                model.members[name].own, replace(_NO_REPORT, working_at=working_at, stress=report.stress)
            )
            _note(self._marked, name, report.failed_by)

    def _lay_out(self, flown: tuple[FlownPhase, ...], marks: tuple[float, ...]) -> None:
        starts = [phase.start - flown[0].start for phase in flown]
        cuts = sorted([*((start, 0, phase) for phase, start in enumerate(starts)), *((mark, 1, 0) for mark in marks)])
        entries = [boundary for boundary, (_, is_mark, _) in enumerate(cuts) if not is_mark]
        marked = {time: boundary for boundary, (time, is_mark, _) in enumerate(cuts) if is_mark}
        self._calendar = Calendar(flown[0].start if flown else None, starts or [0.0], entries or [0], marked, len(cuts))
        offset = np.array([time for time, _, _ in cuts], float)
        ends = [*entries[1:], len(cuts)][: len(flown)]
        tasks = np.array([self.hazards.task_numbers[phase.task] for phase in flown], np.intp)
        self._timeline = Timeline(
            np.repeat(tasks, np.subtract(ends, entries).astype(int)), offset, np.diff(offset, append=offset[-1:])
        )
        self._flown, self._marks = flown, marks
        trees = self.library.fails
        self._flown_claims = tuple(map(survived, [trees[phase.task] for phase in flown], entries, ends))
        self._flown_suspects = self._possibility.suspects(self._flown_claims)
        self._layout = object()
        self.hazards.forget_timeline()


def _note(table: dict[str, Value], name: str, value: Value | None) -> None:
    if value is None:
        table.pop(name, None)
    else:
        table[name] = value
