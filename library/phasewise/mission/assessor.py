"""The risk of each candidate, given what has been flown and seen.

A candidate's diagram depends only on sequences of tasks, so it is joined once and cached. What changes with every
report, and with time, is the table of cells: that is made afresh, and flows through each diagram in one pass.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import exp, inf

import numpy as np

from phasewise.cells.factors import Factors
from phasewise.cells.lifetime import CERTAIN, is_by_phase
from phasewise.diagram.effort import FLIGHT_NODE_LIMIT
from phasewise.diagram.join import Joined
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.evidence.history import History
from phasewise.evidence.past import Past, Reading
from phasewise.evidence.situation import NO_DOUBTS, Doubts, Situation
from phasewise.evidence.testimony import Units
from phasewise.mission.cache import JoinCache
from phasewise.mission.flight_join import JoinKey, goal_in_flight, join_candidate
from phasewise.mission.objectives import objectives_from
from phasewise.mission.outcomes import EXCLUDED, Outcomes
from phasewise.mission.results import Objectives, Risk
from phasewise.model.elements import Mission, Phase
from phasewise.model.formula import events
from phasewise.model.laws import Floats

__all__ = ["Assessment", "Assessor", "JoinKey"]

# Up to here, the first report that needs a gate's diagram gets one built for every gate, so that no later one waits.
_FEW_GATES = 500

# By the place of its plan, each whole mission that has objectives. The plan is the end of it.
Goals = Mapping[int, Mission]
_NO_GOALS: Goals = {}


@dataclass(frozen=True, slots=True)
class Assessment:
    """A risk is None while its diagram is among the `missing`. `left_out` numbers the impossible flown phases.

    `objectives` has, by their place, those of the plans that have some and are not missing.
    """

    risks: tuple[Risk | None, ...]
    left_out: tuple[int, ...]
    missing: tuple[JoinKey, ...]
    doubts: Doubts = NO_DOUBTS
    objectives: Mapping[int, Objectives] = field(default_factory=dict)


@dataclass(frozen=True)
class _View:
    """The library with diagrams for `units` too. That opens modules, so it is put off until a report needs it."""

    units: frozenset[str]
    past: Past
    factors: Factors

    def key(self, history: History, plan: Sequence[Phase]) -> JoinKey:
        return JoinKey(self.units, history.conditions, history.cells, tuple([phase.task for phase in plan]))

    def goal_key(
        self, history: History, plan: Sequence[Phase], mission: Mission, ends: Sequence[int]
    ) -> tuple[History, JoinKey]:
        history, goal = goal_in_flight(self.past.library, mission, len(plan), history, ends)
        return history, self.key(history, plan)._replace(goal=goal)


class Assessor:
    """`join` may be called from any thread; the other methods from one at a time."""

    def __init__(self, library: Library, *, node_limit: int = FLIGHT_NODE_LIMIT) -> None:
        _refuse_by_phase(library)
        self.library = library
        self._node_limit = node_limit
        self._units = Units(library.model)
        self._cache = JoinCache()
        self._view = _View(frozenset(), Past(library, self._units, node_limit), Factors(library))
        self._views = {self._view.units: self._view}

    def assess(
        self, situation: Situation, plans: Sequence[Sequence[Phase]], *, wait: bool = True, goals: Goals = _NO_GOALS
    ) -> Assessment:
        """Each plan is what would be left to fly, from now. Without `wait`, it never joins.

        A random duration counts as its mean.
        """
        if lacking := self._change_view(situation, wait):
            return Assessment((None,) * len(plans), (), (lacking,))
        reading = self._view.past.read(situation)
        # An eviction between two calls must not take a diagram that these very candidates wait for.
        self._cache.spare = 2 * (len(plans) + len(goals)) + 2
        assessment = self._assess(situation, plans, goals, reading, wait)
        if assessment is None:
            # The history is possible, but so unlikely that its probability rounds to 0. No credit is taken for it.
            names = {name for name, _ in reading.testimony.failures}.union(*reading.testimony.soundness.values())
            reading = replace(
                reading,
                dropped=tuple(range(len(reading.claims))),
                left_out=tuple(range(len(situation.flown))),
                doubts=Doubts(ignored=tuple(sorted(names))),
            )
            assessment = self._assess(situation, plans, goals, reading, wait)
        assert assessment is not None
        return assessment

    def wanted(
        self, situation: Situation, plans: Sequence[Sequence[Phase]], goals: Goals = _NO_GOALS
    ) -> tuple[JoinKey, ...]:
        """The diagrams that this situation lacks, then those that it would lack after a likely next report."""
        if lacking := self._change_view(situation, False):
            return (lacking,)
        view = self._view
        keys: list[JoinKey] = []
        ends = _ends(situation, view.past.read(situation)) if goals else []
        for history in self._likely_histories(situation):
            keys += (view.key(history, plan) for plan in plans)
            keys += (view.goal_key(history, plans[place], mission, ends)[1] for place, mission in goals.items())
        return tuple(key for key in dict.fromkeys(keys) if key not in self._cache)

    def join(self, key: JoinKey) -> None:
        if key.past:
            self._joined(key)
        else:
            self._view_for(key.units)

    def hidden_causes(self, situation: Situation) -> dict[str, list[tuple[str, float]]]:
        """For each failed gate, the chance that each component under it has failed, likeliest first. It may join."""
        self._change_view(situation, True)
        view = self._view
        reading = view.past.read(situation)
        if not reading.testimony.failures:
            return {}
        history, recipe = view.past.history(reading), view.past.library.recipe
        [joined] = self._joined(view.key(history, ()))
        nothing = np.zeros((recipe.leaf_rows, 0)), view.factors.table((), np.zeros(0))

        def condition(hazards: Floats) -> float:
            cells = recipe.cells(recipe.past(hazards, history.cell_of), *nothing, 0, 0)
            return sum(joined.lower.outcomes(cells)[:EXCLUDED])

        def chance(component: str) -> float:
            if (report := situation.reports.get(component)) and report.failed_by is not None:
                return 1.0
            without = view.past.hazards_without(component, reading)
            works = exp(-float((reading.hazards - without).sum()))
            return min(max(1 - works * condition(without) / total, 0.0), 1.0)

        if not joined.exact or not (total := condition(reading.hazards)):
            return {}
        return {
            name: sorted(((cause, chance(cause)) for cause in self._units[name].causes), key=lambda pair: -pair[1])
            for name, _ in reading.testimony.failures
            if name not in reading.doubts.ignored
        }

    def _assess(
        self, situation: Situation, plans: Sequence[Sequence[Phase]], goals: Goals, reading: Reading, wait: bool
    ) -> Assessment | None:
        view = self._view
        recipe, hazards, history = view.past.library.recipe, view.past.hazards, view.past.history(reading)
        past = recipe.past(reading.hazards, history.cell_of)
        timeline = hazards.timeline(plans, situation.now - situation.flown[0].start if situation.flown else 0.0)
        ahead = hazards.ahead(timeline)
        factors = view.factors.table((phase for plan in plans for phase in plan), timeline.length)
        risks: list[Risk | None] = []
        missing: list[JoinKey] = []
        objectives: dict[int, Objectives] = {}
        first = 0
        for place, plan in enumerate(plans):
            found = self._fetch(view.key(history, plan), reading.hazards, wait, missing)
            if place in goals:
                finer, key = view.goal_key(history, plan, goals[place], _ends(situation, reading))
                if of_goal := self._fetch(key, reading.hazards, wait, missing):
                    cells = recipe.cells(recipe.past(reading.hazards, finer.cell_of), ahead, factors, first, len(plan))
                    parts = [Outcomes(joined, cells) for joined in of_goal]
                    if not all(part.possible for part in parts):
                        return None
                    objectives[place] = objectives_from(self.library.model, goals[place], [p.risk() for p in parts])
                else:
                    found = None  # without its score, it cannot be compared
            if found is None:
                risks.append(None)
            else:
                outcomes = Outcomes(found[0], recipe.cells(past, ahead, factors, first, len(plan)))
                if not outcomes.possible:
                    return None
                risks.append(outcomes.risk(*found[1:]))
            first += len(plan)
        return Assessment(tuple(risks), reading.left_out, tuple(dict.fromkeys(missing)), reading.doubts, objectives)

    def _likely_histories(self, situation: Situation) -> Iterator[History]:
        """As it is; with the current phase impossible; and with the working gates all current, or all just stale."""
        past = self._view.past
        reading = past.read(situation)
        yield past.history(reading)
        if situation.flown:
            yield past.history(reading, [len(reading.claims) - 1])
        if reading.testimony.soundness:
            gates = self.library.model.gates
            reports = {
                name: replace(report, working_at=situation.now)
                if name in gates and report.failed_by is None
                else report
                for name, report in situation.reports.items()
            }
            for current_since in (-inf, inf):
                yield past.history(past.read(replace(situation, reports=reports, current_since=current_since)))

    def _fetch(self, key: JoinKey, behind: Floats, wait: bool, missing: list[JoinKey]) -> list[Joined] | None:
        found = self._joined(key) if wait else self._cache.get(key)
        if found is None:
            missing.append(key)
            return None
        if found[0].exact or key.failed:
            return found
        # Bounds that take a failed component for a sound one still hold, but are far apart.
        failed = tuple(np.flatnonzero(behind.sum(axis=1) >= CERTAIN / 2).tolist())
        return self._fetch(key._replace(failed=failed), behind, wait, missing) if failed else found

    def _joined(self, key: JoinKey) -> list[Joined]:
        if (joined := self._cache.get(key)) is None:
            joined = join_candidate(self._view_for(key.units).past.library, key, self._node_limit)
            self._cache.put(key, joined)
        return joined

    def _change_view(self, situation: Situation, wait: bool) -> JoinKey | None:
        """Moves on to a view with the diagrams that the reports need, or says which one has to be built first."""
        gates, units = self.library.model.gates, self._view.units
        if len(units) == len(gates) or gates.keys().isdisjoint(situation.reports):
            return None
        needed = {
            name
            for name, report in situation.reports.items()
            if name in gates and (report.failed_by is not None or self._units[name].rest)
        }
        if needed <= units:
            return None
        units = frozenset(gates) if len(gates) <= _FEW_GATES else units | needed
        if not wait and units not in self._views:
            return JoinKey(units)
        self._view = self._view_for(units)
        self._views = {units: self._view}
        return None

    def _view_for(self, units: frozenset[str]) -> _View:
        if (view := self._views.get(units)) is None:
            from phasewise.diagram.compiler import refined

            # Sorted, so that a key means the same in a view that is built again.
            library = refined(self.library, gates=self._units.formulas(sorted(units))) if units else self.library
            view = _View(units, Past(library, self._units, self._node_limit), Factors(library))
            self._views[units] = view
        return view


def _ends(situation: Situation, reading: Reading) -> list[int]:
    """The boundary at which each flown phase ends."""
    return [claim[-1].boundary for claim in reading.claims[len(reading.claims) - len(situation.flown) :]]


def _refuse_by_phase(library: Library) -> None:
    """Unless nothing uses the component, so that it can change no number."""
    model = library.model
    if offline := [name for name, component in model.components.items() if is_by_phase(component)]:
        used = {name for variable in library.variables.items for name in variable.names}
        used.update(event.name for formula in model.gates.values() for event in events(formula))
        for name in filter(used.__contains__, offline):
            raise InputError(
                f'component "{name}" has "by_phase", which has no meaning in flight, where phases come and go. '
                'Give it a "rate" or a "weibull" law.'
            )
