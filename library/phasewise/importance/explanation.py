"""In flight: where each candidate's risk lies, what drives it, and what one more failure would do.

Every answer is that for a situation which differs in one thing, so an explanation conditions on the flown phases and
the reports just as a decision does. One backward pass gives the answers for all plain components. Where the change
would make the history impossible, or nearly so, the other situation is assessed afresh.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np

from phasewise.cells.builder import Columns
from phasewise.decision.advice import advise
from phasewise.decision.options import Alternatives, OptionName
from phasewise.decision.ranking import Merit
from phasewise.diagram.effort import FLIGHT_NODE_LIMIT
from phasewise.diagram.library import Library
from phasewise.evidence.belief import Belief
from phasewise.evidence.situation import ComponentReport, Situation
from phasewise.importance.sensitivity import Changed, Sensitivity
from phasewise.mission.assessor import Assessor
from phasewise.mission.outcomes import DEGRADED, FAILED, SUCCESS
from phasewise.mission.prediction import Course, Prediction
from phasewise.mission.results import Risk
from phasewise.model.elements import Phase
from phasewise.model.laws import Floats

Plans = Sequence[Sequence[Phase]]
Pause = Callable[[], None]

_LEAST_SHARE = 1e-6
_TIE = 1e-9
# Of a history's probability, after one component's fate has changed. Below the first, too few digits are left of it.
# Below the second, what is left is rounding.
_UNLIKELY, _IMPOSSIBLE = 1e-4, 1e-14


@dataclass(frozen=True, slots=True)
class PhaseShare:
    """A plan's phase, counted from 0, and the chance that the plan fails in it."""

    index: int
    task: str
    failure: float


@dataclass(frozen=True, slots=True)
class RiskDriver:
    """A cause of risk. `share` is the part that would go if the component were sound, or the factor absent."""

    name: str
    kind: Literal["component", "factor"]
    share: float


@dataclass(frozen=True, slots=True)
class ExplainedRisk:
    """A plan's risk with its drivers, the greatest first. A risk of 0, or a bound, has no driver and no phase."""

    risk: Risk
    riskiest_phase: PhaseShare | None
    drivers: tuple[RiskDriver, ...]


@dataclass(frozen=True, slots=True)
class BestAfter:
    """The best option, and its risk, if `component` were reported failed now. Both are None if there is none."""

    component: str
    option: OptionName | None
    failure: float | None


def _go_on() -> None:
    pass


class Explainer:
    """Explains with an assessor of its own, so that it can work `beside` another. Use it from one thread at a time.

    The work is a row of short steps. `pause` is called before each, to wait or to end the work by raising.
    """

    def __init__(
        self, library: Library, *, node_limit: int = FLIGHT_NODE_LIMIT, beside: Assessor | None = None
    ) -> None:
        self.assessor = Assessor(library, node_limit=node_limit, beside=beside)
        used = {name for variable in library.variables.items for name in variable.names}
        # A member of a common-cause group is reported on as a whole, and that report is what holds for its own part.
        members = {member.own: name for name, member in library.model.members.items()}
        self._components = [members.get(name, name) for name in library.model.components if name in used]
        self._shared = {name for member in library.model.members.values() for name in member.shared}
        self._factors = [name for name in library.model.factors if name in used]
        self._last: Belief | None = None
        self._last_tables: tuple[Belief, Plans, list[Changed]] | None = None
        self._sensitivity: Sensitivity | None = None
        self._places: dict[str, int] = {}

    def explain(
        self, situation: Situation, plans: Plans, pause: Pause = _go_on, most: int | None = None
    ) -> list[ExplainedRisk]:
        """Each plan's risk, with so many drivers at `most`, and with random durations at their means."""
        plans = [[replace(p, random_duration=None) if p.random_duration else p for p in plan] for plan in plans]
        belief = self._belief(situation)
        risks = self._risks(belief, plans, pause)
        numbers = [number for number, risk in enumerate(risks) if risk.exact and risk.failure > 0]
        explained = [ExplainedRisk(risk, None, ()) for risk in risks]
        if not numbers:
            return explained
        plans, failures = [plans[n] for n in numbers], np.array([risks[n].failure for n in numbers])
        causes: list[tuple[str, Literal["component", "factor"]]] = []
        rows = []
        for name, shares in self._component_shares(belief, plans, failures, pause):
            causes.append((name, "component"))
            rows.append(shares)
        for name, lessened in self.assessor.given(belief, partial(self._without_each_factor, plans, pause)):
            causes.append((name, "factor"))
            rows.append(_gains(failures, lessened))
        for number, plan, shares in zip(numbers, plans, np.reshape(rows, (-1, len(plans))).T, strict=True):
            # Rounded, so that twins keep the model's order.
            order = np.argsort(-shares.round(12), kind="stable")[: np.count_nonzero(shares >= _LEAST_SHARE)][
                :most
            ].tolist()
            drivers = tuple(RiskDriver(causes[place][0], causes[place][1], float(shares[place])) for place in order)
            explained[number] = ExplainedRisk(risks[number], self._riskiest_phase(belief, plan, pause), drivers)
        return explained

    def after_each_failure(
        self, situation: Situation, alternatives: Alternatives, pause: Pause = _go_on
    ) -> Iterator[BestAfter]:
        """The best option after the failure, in no stated mode, of each component that has not failed yet."""
        merits = self._merits_after_failures(self._belief(situation), alternatives, pause)
        on_plan = not situation.flown or any(each.is_route for each in alternatives.candidates)
        for name in self._components:
            report = situation.reports.get(name, ComponentReport())
            if report.failed_by is not None or name in self._shared:
                continue
            if name in merits and on_plan:
                place = alternatives.ranking.best(merits[name])
                yield BestAfter(name, alternatives.candidates[place].mission.name, merits[name][place].failure)
                continue
            pause()
            failed = _reported(situation, {name: replace(report, failed_by=situation.now)})
            best = advise(self.assessor, self.assessor.belief(failed), alternatives).best
            yield BestAfter(name, best.name if best else None, best.merit.failure if best and best.merit else None)

    def hidden_causes(self, situation: Situation) -> dict[str, list[tuple[str, float]]]:
        """For each failed gate, the chance that each component under it has failed, likeliest first."""
        gates, reports = self.assessor.library.model.gates, situation.reports
        failed = sorted(
            (report.failed_by, name)
            for name, report in reports.items()
            if name in gates and report.failed_by is not None
        )
        if not failed:
            return {}
        belief = self._belief(situation)
        if (changed := self._changed(belief, ())) is None or self._sensitivity is None:
            return {}
        works = np.exp(-self._sensitivity.hazards_flown(belief).sum(axis=1))
        chances = np.clip(1 - works * changed.if_sound.sum(axis=1) / changed.as_it_is.sum(), 0.0, 1.0).tolist()

        def chance(component: str) -> float:
            if (report := reports.get(component)) and report.failed_by is not None:
                return 1.0
            return float(chances[self._places[component]]) if component in self._places else 0.0

        return {
            gate: sorted(((name, chance(name)) for name in self.assessor.structures[gate].causes), key=lambda p: -p[1])
            for _, gate in failed
            if gate not in belief.doubts.ignored
        }

    def _belief(self, situation: Situation) -> Belief:
        if self._last is not None and self._last.situation is situation:
            return self._last
        belief = self._last = self.assessor.belief(situation)
        if self._sensitivity is None or self._sensitivity.builder is not belief.builder:
            self._sensitivity = Sensitivity(belief.builder)
            self._places = {name: place for place, name in enumerate(self._sensitivity.names)}
        return belief

    def _changed(self, belief: Belief, plan: Sequence[Phase]) -> Changed | None:
        """What each component's fate does to the plan, or None if its diagram is only bounded or has no chance."""
        assert self._sensitivity is not None
        diagrams = self.assessor.diagrams
        joined = diagrams.joined(Prediction(belief, diagrams, wait=True).key(plan))[0]
        changed = self._sensitivity.of(belief, plan, joined.lower) if joined.exact else None
        return changed if changed and changed.as_it_is.any() else None

    def _tables(self, belief: Belief, plans: Plans, pause: Pause) -> list[Changed] | None:
        plans = [list(plan) for plan in plans]
        if self._last_tables and self._last_tables[:2] == (belief, plans):
            return self._last_tables[2]
        tables = []
        for plan in plans:
            pause()
            if (changed := self._changed(belief, plan)) is None:
                return None
            tables.append(changed)
        self._last_tables = belief, plans, tables
        return tables

    def _without_each_factor(self, plans: Plans, pause: Pause, prediction: Prediction) -> list[tuple[str, Floats]]:
        """The plans' failures with each factor absent throughout."""
        courses, found = prediction.courses(plans), []
        for name in self._factors:
            pause()
            hazards, factors = courses[0].columns
            calm = Columns(hazards, factors.copy())
            calm.factors[prediction.belief.builder.factors.rows[name]] = 0.0, 1.0
            risks = [prediction.risk(Course(each.phases, calm, each.first)) for each in courses]
            found.append((name, _failures([risk for risk in risks if risk])))
        return found

    def _component_shares(
        self, belief: Belief, plans: Plans, failures: Floats, pause: Pause
    ) -> Iterator[tuple[str, Floats]]:
        situation, places = belief.situation, self._places
        quick: dict[int, Floats] = {}
        if tables := self._tables(belief, plans, pause):
            chances = np.array([each.if_sound for each in tables])
            conditions = chances.sum(axis=2)
            with np.errstate(all="ignore"):
                shares = _gains(failures, (chances[:, :, FAILED] / conditions).T)
            usable = conditions[0] >= _UNLIKELY * tables[0].as_it_is.sum()
            quick = {place: shares[place] for place in np.flatnonzero(usable).tolist()}

        def given(base: Situation, reports: Mapping[str, ComponentReport]) -> Floats:
            return _failures(self._risks(self.assessor.belief(_reported(base, reports)), plans, pause))

        sound = ComponentReport(working_at=situation.now, stress=0.0)
        failed = [name for name, report in situation.reports.items() if report.failed_by is not None]
        mended = _reported(situation, dict.fromkeys(failed, sound))
        all_mended = given(mended, {}) if len(failed) > 1 else None
        # A failed gate stands for its unknown cause: with any one component sound, another would take the blame.
        for name in dict.fromkeys([*self._components, *failed]):
            if name not in failed and places.get(name) in quick:
                yield name, quick[places[name]]
                continue
            found = _gains(failures, given(situation, {name: sound}))
            if all_mended is not None and name in failed:
                # Of two failures that each doom a plan, neither would seem to matter beside the other.
                found = np.maximum(found, _gains(given(mended, {name: situation.reports[name]}), all_mended))
            yield name, found

    def _merits_after_failures(
        self, belief: Belief, alternatives: Alternatives, pause: Pause
    ) -> dict[str, list[Merit]]:
        """The candidates' merits after each component's failure, as far as backward passes can tell them."""
        candidates, now = alternatives.candidates, belief.situation.now
        plans = [each.left_to_fly(now, alternatives.min_remaining, alternatives.outlook) for each in candidates]
        plain = not any(phase.random_duration for plan in plans for phase in plan)
        if alternatives.look_ahead or alternatives.routes_with_objectives or not plain:
            return {}
        worth = np.zeros((len(plans), 1, 3))
        worth[:, 0, [SUCCESS, DEGRADED]] = [(each.mission.value, each.mission.degraded_value) for each in candidates]
        merits: dict[str, list[Merit]] = {}
        wanted = np.ones(len(self._places), np.bool_)
        # A failure that the phase being flown cannot survive leaves that phase out of the condition.
        for given in (belief, belief.without_current_phase()):
            if not wanted.any() or not (tables := self._tables(given, plans, pause)):
                break
            chances = np.array([each.if_failed_now for each in tables])
            with np.errstate(all="ignore"):
                likelihood = chances[0].sum(axis=1) / tables[0].as_it_is.sum()
                chances /= chances.sum(axis=2, keepdims=True)
            failures = np.where(chances[:, :, FAILED] > 1 - 1e-11, 1.0, chances[:, :, FAILED]).T.tolist()
            values = (chances * worth).sum(axis=2).T.tolist()
            usable = (wanted & (likelihood >= _UNLIKELY)).tolist()
            merits |= {
                name: list(map(Merit, failures[place], values[place]))
                for name, place in self._places.items()
                if usable[place]
            }
            wanted &= likelihood <= _IMPOSSIBLE
        return merits

    def _riskiest_phase(self, belief: Belief, plan: Sequence[Phase], pause: Pause) -> PhaseShare | None:
        def beginnings(prediction: Prediction) -> list[Risk | None]:
            [course], risks = prediction.courses([plan]), []
            for count in range(1, len(plan) + 1):
                pause()
                risks.append(prediction.risk(course.head(count)))
            return risks

        so_far = [risk.failure for risk in self.assessor.given(belief, beginnings) if risk and risk.exact]
        if len(so_far) < len(plan):
            return None
        # The greatest of n steps is at least 1/n of their sum, so this subtraction costs it no precision to speak of.
        steps = [after - before for before, after in pairwise([0.0, *so_far])]
        least = max(steps) * (1 - _TIE)
        index = next(index for index, step in enumerate(steps) if step >= least)
        return PhaseShare(index, plan[index].task, steps[index])

    def _risks(self, belief: Belief, plans: Plans, pause: Pause) -> list[Risk]:
        pause()
        risks = self.assessor.given(belief, lambda prediction: list(map(prediction.risk, prediction.courses(plans))))
        return [risk for risk in risks if risk is not None]


def _reported(situation: Situation, reports: Mapping[str, ComponentReport]) -> Situation:
    return replace(situation, reports={**situation.reports, **reports})


def _failures(risks: Sequence[Risk]) -> Floats:
    """The risks' failures, with NaN for one that is only bounded."""
    return np.array([risk.failure if risk.exact else np.nan for risk in risks])


def _gains(failures: Floats, lessened: Floats) -> Floats:
    """The part of each failure that is gone in `lessened`; 0 where there was none, or either is not known."""
    with np.errstate(all="ignore"):
        gains = 1 - lessened / failures
    return np.where(gains > 0, gains, 0.0)
