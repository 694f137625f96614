"""The risk of each candidate, given what has been flown and seen.

A candidate's diagram depends only on sequences of tasks, so it is joined once and cached. What changes with every
report, and with time, is the table of cells: that is made afresh, and flows through each diagram in one pass.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phasewise.diagram.effort import FLIGHT_NODE_LIMIT
from phasewise.diagram.join import Joined, Joiner, Step
from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Layout
from phasewise.errors import InputError
from phasewise.mission.cache import JoinCache
from phasewise.mission.factors import Factors
from phasewise.mission.hazards import Hazards, Timeline
from phasewise.mission.history import Condition, History, Survivability, history_of
from phasewise.mission.lifetime import CERTAIN, is_by_phase
from phasewise.mission.outcomes import EXCLUDED, Outcomes, checks_ahead
from phasewise.mission.situation import ComponentReport, FlownPhase, Risk, Situation
from phasewise.model.elements import Phase
from phasewise.model.laws import Floats

_NO_REPORT = ComponentReport()
_TYPICAL_PHASE = 600.0


class JoinKey(NamedTuple):
    """All that a diagram depends on. Bounds are also fitted to the rows of the hazard table that have `failed`."""

    conditions: tuple[Condition, ...]
    past: int
    tasks: tuple[str, ...]
    failed: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Assessment:
    """A risk is None while its diagram is among the `missing`. `left_out` numbers the impossible flown phases."""

    risks: tuple[Risk | None, ...]
    left_out: tuple[int, ...]
    missing: tuple[JoinKey, ...]


class Assessor:
    """`join` may be called from any thread; the other methods from one at a time."""

    def __init__(self, library: Library, *, node_limit: int = FLIGHT_NODE_LIMIT) -> None:
        if offline := [name for name, component in library.model.components.items() if is_by_phase(component)]:
            raise InputError(
                f'component "{offline[0]}" has "by_phase", which has no meaning in flight, where phases come and go. '
                'Give it a "rate" or a "weibull" law.'
            )
        self.library = library
        self._node_limit = node_limit
        self._hazards = Hazards(library)
        self._factors = Factors(library)
        self._survivability = Survivability(library, node_limit)
        self._cache = JoinCache()
        self._histories: dict[tuple[tuple[str, ...], tuple[int, ...]], History] = {}
        self._reports: dict[str, ComponentReport] = {}
        self._flown: tuple[FlownPhase, ...] = ()
        self._tasks: tuple[str, ...] = ()
        self._behind = self._hazards.timeline([])

    def assess(self, situation: Situation, plans: Sequence[Sequence[Phase]], *, wait: bool = True) -> Assessment:
        """Each plan is what would be left to fly, from now. Without `wait`, it never joins."""
        behind = self._take_in(situation)
        left_out = self._survivability.left_out(self._tasks, behind)
        # An eviction between two calls must not take a diagram that these very candidates wait for.
        self._cache.spare = 2 * len(plans) + 2
        assessment = self._assess(situation, plans, behind, left_out, wait)
        if assessment is None:
            # The history is possible, but so unlikely that its probability rounds to 0. No credit is taken for it.
            assessment = self._assess(situation, plans, behind, tuple(range(len(self._tasks))), wait)
        assert assessment is not None
        return assessment

    def wanted(self, situation: Situation, plans: Sequence[Sequence[Phase]]) -> tuple[JoinKey, ...]:
        """The diagrams that this situation lacks, then those it would lack if its current phase proved impossible."""
        behind = self._take_in(situation)
        left_out = self._survivability.left_out(self._tasks, behind)
        histories = [self._history(left_out)]
        if self._tasks and len(self._tasks) - 1 not in left_out:
            histories.append(self._history((*left_out, len(self._tasks) - 1)))
        keys = (_key(history, plan) for history in histories for plan in plans)
        return tuple(key for key in dict.fromkeys(keys) if key not in self._cache)

    def join(self, key: JoinKey) -> None:
        self._joined(key)

    def _assess(
        self,
        situation: Situation,
        plans: Sequence[Sequence[Phase]],
        behind: Floats,
        left_out: tuple[int, ...],
        wait: bool,
    ) -> Assessment | None:
        recipe, history = self.library.recipe, self._history(left_out)
        past = recipe.past(behind, history.cell_of)
        timeline = self._hazards.timeline(plans, situation.now - self._flown[0].start if self._flown else 0.0)
        ahead = self._hazards.ahead(timeline)
        factors = self._factors.table((phase for plan in plans for phase in plan), timeline.length)
        risks: list[Risk | None] = []
        missing: list[JoinKey] = []
        first = 0
        for plan in plans:
            joined = self._fetch(_key(history, plan), behind, wait, missing)
            if joined is None:
                risks.append(None)
            else:
                outcomes = Outcomes(joined, recipe.cells(past, ahead, factors, first, len(plan)))
                if not outcomes.possible:
                    return None
                risks.append(outcomes.risk())
            first += len(plan)
        return Assessment(tuple(risks), left_out, tuple(dict.fromkeys(missing)))

    def _fetch(self, key: JoinKey, behind: Floats, wait: bool, missing: list[JoinKey]) -> Joined | None:
        found = self._joined(key) if wait else self._cache.get(key)
        if found is None:
            missing.append(key)
            return None
        [joined] = found
        if joined.exact or key.failed:
            return joined
        # Bounds that take a failed component for a sound one still hold, but are far apart.
        failed = tuple(np.flatnonzero(behind.sum(axis=1) >= CERTAIN / 2).tolist())
        return self._fetch(key._replace(failed=failed), behind, wait, missing) if failed else joined

    def _joined(self, key: JoinKey) -> list[Joined]:
        if (joined := self._cache.get(key)) is not None:
            return joined
        library = self.library
        checks = [condition.check(EXCLUDED) for condition in key.conditions]
        checks += checks_ahead(library, key.tasks, key.past - 1)
        joiner = Joiner(library.trees, Layout(library.variables, key.past, len(key.tasks)))
        try:
            joined = joiner.join([Step(checks)], self._node_limit)
        except TooLarge:
            joined = joiner.bound([Step(checks)], self._node_limit, 20 * self._node_limit, self._typical_cells(key))
        self._cache.put(key, joined)
        return joined

    def _typical_cells(self, key: JoinKey) -> Floats:
        # A table of its own, since this may run beside `assess`.
        hazards, recipe = Hazards(self.library), self.library.recipe
        phases = [Phase(task, _TYPICAL_PHASE) for task in key.tasks]
        timeline = hazards.timeline([phases])
        ahead = hazards.ahead(timeline)
        start = hazards.behind(hazards.timeline([]))
        behind = np.column_stack(
            [start, np.repeat(ahead[:, :1], key.past, axis=1)] if phases else [start] * (key.past + 1)
        )
        behind[list(key.failed), 1:] = 1.0
        behind[list(key.failed), -1] = CERTAIN
        past = recipe.past(behind, np.maximum(np.arange(-1, key.past, dtype=np.int32), 0))
        return recipe.cells(past, ahead, self._factors.table(phases, timeline.length), 0, len(phases))

    def _history(self, left_out: tuple[int, ...]) -> History:
        key = self._tasks, left_out
        if key not in self._histories:
            if len(self._histories) > 64:
                self._histories.clear()
            self._histories[key] = history_of(self.library, *key)
        return self._histories[key]

    def _take_in(self, situation: Situation) -> Floats:
        """Brings the arrays up to date with the situation, and gives the hazards of the time behind."""
        flown, known = situation.flown, self._reports
        changed: Iterable[str] = [name for name, report in situation.reports.items() if known.get(name) is not report]
        if flown is not self._flown and flown != self._flown:
            if [phase.start for phase in flown[:1]] != [phase.start for phase in self._flown[:1]]:
                changed = list(situation.reports)
            self._flown, self._tasks = flown, tuple(phase.task for phase in flown)
            offset = np.array([phase.start - flown[0].start for phase in flown], float)
            tasks = np.array([self._hazards.task_numbers[task] for task in self._tasks], np.intp)
            self._behind = Timeline(tasks, offset, np.diff(offset, append=offset[-1:]))
            self._hazards.forget_timeline()
        self._take_reports(situation.reports, changed)
        if flown:
            self._behind.length[-1] = max(situation.now - flown[0].start - self._behind.offset[-1], 0.0)
        return self._hazards.behind(self._behind)

    def _take_reports(self, reports: Mapping[str, ComponentReport], changed: Iterable[str]) -> None:
        for name in changed:
            if name not in self.library.model.components:
                raise ValueError(f"the model has no component {name!r}")
            report = self._reports[name] = reports[name]
            self._hazards.report(
                name,
                replace(report, working_at=self._since(report.working_at), failed_by=self._since(report.failed_by)),
            )
        if len(self._reports) > len(reports):
            for name in self._reports.keys() - reports.keys():
                del self._reports[name]
                self._hazards.report(name, _NO_REPORT)

    def _since(self, time: float | None) -> float | None:
        """Seconds into the flight."""
        if time is None:
            return None
        return max(time - self._flown[0].start, 0.0) if self._flown else 0.0


def _key(history: History, plan: Sequence[Phase]) -> JoinKey:
    return JoinKey(history.conditions, history.cells, tuple([phase.task for phase in plan]))
