"""From a `Situation` to a `Belief`.

Failed components weigh most, then failed gates, then working ones, then the flown phases from the oldest. Each joins
the condition only if the condition stays possible, so no report and no history can lead to a division by zero.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from math import inf
from operator import is_not
from typing import TypeVar

import numpy as np

from phasewise.cells.builder import CellBuilder
from phasewise.cells.hazards import Schedule
from phasewise.cells.reported import ReportedHazards
from phasewise.diagram.algebra import Bounds
from phasewise.evidence.belief import NO_DOUBTS, Belief, Doubts
from phasewise.evidence.chronology import Boundaries, Chronology
from phasewise.evidence.feasibility import Feasibility
from phasewise.evidence.gate_evidence import NO_GATE_EVIDENCE, GateDating, GateEvidence
from phasewise.evidence.gate_structure import GateStructures
from phasewise.evidence.history import Claim, History, TreeCondition, history_of, holding
from phasewise.evidence.situation import ComponentReport, FlownPhase, Situation
from phasewise.model.laws import Floats

Value = TypeVar("Value")

_NO_REPORT = ComponentReport()
_KEPT = 64


@dataclass(frozen=True, eq=False)
class _Claims:
    """The claims of the failed gates, the working gates and the flown phases, in that order."""

    each: tuple[Claim, ...]
    suspects: frozenset[Bounds]
    histories: dict[tuple[int, ...], tuple[tuple[Claim, ...], History]] = field(default_factory=dict)


class Estimator:
    """Makes beliefs, for a library that has diagrams for the gates that are reported on. Use it from one thread.

    From one situation to the next it redoes only what has changed: a report that is the same object is not read again.
    """

    def __init__(self, builder: CellBuilder, structures: GateStructures, node_limit: int) -> None:
        self._library = library = builder.library
        self._builder = builder
        self._structures = structures
        self._hazards = ReportedHazards(library.model, self._builder.hazards)
        self._dating = GateDating(library, structures)
        self._feasibility = Feasibility(self._builder, node_limit)
        self._reports: dict[str, ComponentReport] = {}
        self._gate_reports: dict[str, ComponentReport] = {}
        self._failed_components: dict[str, float] = {}
        self._takeoff = inf
        self._flown: tuple[FlownPhase, ...] = ()
        self._chronology = Chronology((), library.fails, self._builder.hazards.task_numbers)
        self._claims: dict[object, _Claims] = {}

    def belief(self, situation: Situation) -> Belief:
        self._take_in(situation)
        evidence = NO_GATE_EVIDENCE
        if self._gate_reports:
            evidence = self._dating.evidence(self._gate_reports, self._failed_components, self._takeoff)
        boundaries, schedule = self._chronology.cut(evidence.moments, self._since(situation.now))
        claims, failures = self._claims_of(evidence, boundaries), evidence.failures
        stretches_until = partial(self._chronology.stretches_until, evidence.moments)
        by_mode = as_reported = self._hazards.flown(schedule, evidence.known_working, stretches_until)
        hazards = self._builder.hazards.by_row(by_mode)
        dropped = self._feasibility.impossible(claims.each, claims.suspects, hazards)
        # A failure that has no chance, as on the ground, is put down to the causes that no report has cleared since.
        # Only if those cannot explain it do the reports contradict each other, and then the failure wins.
        placed: dict[tuple[str, int], tuple[str, ...]] = {}
        unexplained: set[str] = set()
        for contradictory in (False, True):
            if no_chance := [failures[place] for place in dropped if place < len(failures)]:
                for gate, moment in no_chance:
                    placed[gate, moment] = self._structures[gate].causes if contradictory else self._uncleared(gate)
                unexplained.update(gate for gate, moment in no_chance if contradictory or moment >= 0)
                by_mode = self._with_instants(as_reported, placed, boundaries, schedule)
                hazards = self._builder.hazards.by_row(by_mode)
                dropped = self._feasibility.impossible(claims.each, claims.suspects, hazards)
        if dropped not in claims.histories:
            kept = tuple(claim for place, claim in enumerate(claims.each) if place not in dropped)
            claims.histories[dropped] = kept, history_of(kept, boundaries.now)
        kept, history = claims.histories[dropped]
        of_gates = len(failures) + len(evidence.clear)
        return Belief(
            situation,
            self._builder,
            hazards,
            by_mode,
            self._hazards.stress,
            history,
            kept,
            boundaries.phase_ends,
            tuple([place - of_gates for place in dropped if place >= of_gates]),
            self._doubts(evidence, dropped, unexplained),
        )

    def _claims_of(self, evidence: GateEvidence, boundaries: Boundaries) -> _Claims:
        key = boundaries, evidence.failures, tuple(evidence.clear)
        if key not in self._claims:
            if len(self._claims) > _KEPT:
                self._claims.clear()
            at = [*boundaries.of_moments, 0]  # The last stands for the start.
            trees, structures = self._library.gates, self._structures
            each = (
                *((holding(trees[structures[gate].whole], at[moment]),) for gate, moment in evidence.failures),
                *((TreeCondition(at[moment], tree, False, coherent),) for moment, tree, coherent in evidence.clear),
                *boundaries.survived,
            )
            self._claims[key] = _Claims(each, self._feasibility.suspects(each))
        return self._claims[key]

    def _with_instants(
        self,
        table: Floats,
        placed: Mapping[tuple[str, int], tuple[str, ...]],
        boundaries: Boundaries,
        schedule: Schedule,
    ) -> Floats:
        """The table, with an instant for each of these failures' causes to fail in, just before the report."""
        table, at = table.copy(), [*boundaries.of_moments, 0]
        for moment in {moment for _, moment in placed}:
            causes = tuple(dict.fromkeys(name for (_, its), names in placed.items() if its == moment for name in names))
            column = at[moment]
            task, offset = (int(schedule.tasks[column - 1]), float(schedule.offset[column])) if column else (None, 0.0)
            np.add(table[:, column], self._hazards.instant(causes, task, offset), out=table[:, column])
        return table

    def _uncleared(self, gate: str) -> tuple[str, ...]:
        """The gate's causes that no `ok` has cleared since it failed."""
        failed_by = self._gate_reports[gate].failed_by
        assert failed_by is not None
        cleared: set[str] = set()
        for name, report in self._reports.items():
            if report.working_at is not None and report.working_at >= failed_by and name != gate:
                cleared.update(self._structures[name].components if name in self._gate_reports else (name,))
        return tuple(cause for cause in self._structures[gate].causes if cause not in cleared)

    def _doubts(self, evidence: GateEvidence, dropped: tuple[int, ...], unexplained: set[str]) -> Doubts:
        if not (evidence.failures or evidence.contradicted or dropped):
            return NO_DOUBTS
        gates = [*([gate] for gate, _ in evidence.failures), *evidence.clear.values()]
        ignored = {*evidence.contradicted, *(gate for place in dropped if place < len(gates) for gate in gates[place])}
        weather_bound = tuple(gate for gate, _ in evidence.failures if self._structures[gate].factors)
        return Doubts(tuple(sorted(unexplained - ignored)), tuple(sorted(ignored)), weather_bound)

    def _take_in(self, situation: Situation) -> None:
        flown = situation.flown
        takeoff = flown[0].start if flown else inf
        everything, self._takeoff = takeoff != self._takeoff, takeoff
        for name, report in self._changes(situation.reports, everything=everything):
            self._take_report(name, report)
        if flown is not self._flown and flown != self._flown:
            self._chronology = Chronology(flown, self._library.fails, self._builder.hazards.task_numbers)
        self._flown = flown

    def _changes(
        self, reports: Mapping[str, ComponentReport], *, everything: bool
    ) -> Iterator[tuple[str, ComponentReport]]:
        known = self._reports
        for name in list(
            reports if everything else compress(reports, map(is_not, reports.values(), map(known.get, reports)))
        ):
            known[name] = reports[name]
            yield name, reports[name]
        if len(known) > len(reports):
            for name in known.keys() - reports.keys():
                del known[name]
                yield name, _NO_REPORT

    def _take_report(self, name: str, report: ComponentReport) -> None:
        model = self._library.model
        working_at = None if report.working_at is None else self._since(report.working_at)
        if name in model.components:
            failed_by = None if report.failed_by is None else self._since(report.failed_by)
            self._hazards.report(name, ComponentReport(working_at, report.stress, failed_by, report.mode))
            _note(self._failed_components, name, report.failed_by)
            return
        if name not in model.gates:
            raise ValueError(f"the model has no component or gate {name!r}")
        _note(self._gate_reports, name, None if report is _NO_REPORT else report)
        if name in model.members:
            own = replace(_NO_REPORT, working_at=working_at, stress=report.stress)
            self._hazards.report(model.members[name].own, own)

    def _since(self, time: float) -> float:
        """Seconds into the flight, and 0 for a time before it."""
        return max(time - self._takeoff, 0.0)


def _note(table: dict[str, Value], name: str, value: Value | None) -> None:
    if value is None:
        table.pop(name, None)
    else:
        table[name] = value
